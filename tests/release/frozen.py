"""Each release itself, from its source.tar.gz: its header, its firmware and its host."""

import atexit
import ctypes
import importlib
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import types
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    host_paths: str  # in its package: what `Module(port=...)` needs

    def __str__(self):
        return self.version

    @property
    def fixtures(self):
        return HERE / f"v{self.version}"

    def pinned(self, part):
        """Return one part of surface.json: "api", "flags", "outputs", "models" or "kept"."""
        everything = json.loads((self.fixtures / "surface.json").read_text())
        keys = (key.partition(" ") for key in everything)
        return {name: everything[f"{part} {name}"] for first, _, name in keys if first == part}

    @cached_property
    def source(self):
        folder = Path(tempfile.mkdtemp(prefix="pyalarm-release-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        with tarfile.open(self.fixtures / "source.tar.gz") as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(archive.extractfile(member).read())
        return folder

    @cached_property
    def firmware(self):
        """Its C core and simulated board, as a library."""
        root = self.source
        folders = [root / name for name in ("core_c/include", "core_c/src", "firmware_sim/app")]
        files = [*(root / "core_c/src").rglob("*.c"), *(root / "firmware_sim").rglob("*.c")]
        flags = ["-shared", "-fPIC", "-pipe", *(f"-I{folder}" for folder in folders)]
        subprocess.run(["cc", *flags, *files, "-o", root / "firmware.so"], check=True)
        return ctypes.CDLL(str(root / "firmware.so"))

    def c_method(self, name):
        return ctypes.byref(ctypes.c_char.in_dll(self.firmware, f"pyalarm_{name}"))

    @cached_property
    def host(self):
        """Its Python package, imported beside today's under a name such as pyalarm_0_1_0."""
        name = "pyalarm_" + self.version.replace(".", "_")
        package = self.source / "host" / name
        shutil.copytree(self.source / "pyalarm", package)
        for file in package.rglob("*.py"):
            file.write_text(re.sub(r"\bfrom pyalarm\b", f"from {name}", file.read_text()))
        # All that it asks of its binding, when a device does the judging, is to check the model.
        core = sys.modules[f"{name}.core"] = types.ModuleType("core")
        core.model_status = lambda method, image: self.firmware.pyalarm_check_model(
            self.c_method(method.name), image, ctypes.c_size_t(len(image))
        )
        sys.path.append(str(package.parent))
        return importlib.import_module(name)

    def board(self, method, model=None):
        """Return the port of a board that is flashed with it. See protocol_released.py."""
        return f"released://{self}/{method}" + (f"?{model}" if model else "")


V0_1 = Release(
    "0.1.0",
    "fb85522",
    "__init__.py alarms.py backend.py bed.py errors.py files.py frames.py model.py module.py "
    "reasons.py verdicts.py link methods models",
)
V0_2 = Release(
    "0.2.0",
    "ea17a70",
    "__init__.py errors.py module.py contract support device/__init__.py device/firmware "
    "device/link models",
)
RELEASES = {release.version: release for release in (V0_1, V0_2)}


@cache
def scenes():
    """Ten scenes of the first release's synthetic patient, by names such as "vtach-false"."""
    with np.load(V0_1.fixtures / "scenes.npz") as file:
        return dict(file)
