import subprocess

import pytest


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """Each is its own authority."""
    folder = tmp_path_factory.mktemp("tls")
    for name in ("ours", "gateway", "stranger"):
        subprocess.run(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
            f"-subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key "
            f"-out {name}.pem".split(),
            cwd=folder,
            check=True,
            capture_output=True,
        )
    return folder
