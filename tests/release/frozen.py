"""Release 0.1.0 itself, from v0.1.0/source.tar.gz: its header, its firmware and its host."""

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
from functools import cache
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).parent / "v0.1.0"
HOST = "pyalarm_0_1_0"  # the name under which its package is imported beside today's


def pinned(part):
    """Return one part of surface.json: "api", "flags", "outputs" or "models"."""
    everything = json.loads((FIXTURES / "surface.json").read_text())
    keys = (key.partition(" ") for key in everything)
    return {name: everything[f"{part} {name}"] for first, _, name in keys if first == part}


@cache
def scenes():
    """The synthetic patient's ten scenes as it made them, by names such as "vtach-false"."""
    with np.load(FIXTURES / "scenes.npz") as file:
        return dict(file)


@cache
def source():
    folder = Path(tempfile.mkdtemp(prefix="pyalarm-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(FIXTURES / "source.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@cache
def firmware():
    """Its C core and simulated board, as a library."""
    root = source()
    folders = [root / name for name in ("core_c/include", "core_c/src", "firmware_sim/app")]
    files = [*(root / "core_c/src").rglob("*.c"), *(root / "firmware_sim").rglob("*.c")]
    flags = ["-shared", "-fPIC", "-pipe", *(f"-I{folder}" for folder in folders)]
    subprocess.run(["cc", *flags, *files, "-o", root / "firmware.so"], check=True)
    return ctypes.CDLL(str(root / "firmware.so"))


def c_method(name):
    return ctypes.byref(ctypes.c_char.in_dll(firmware(), f"pyalarm_{name}"))


@cache
def host():
    """Its Python package, with `Module(port=...)` in working order."""
    package = source() / "host" / HOST
    shutil.copytree(source() / "pyalarm", package)
    for file in package.rglob("*.py"):
        file.write_text(re.sub(r"\bfrom pyalarm\b", f"from {HOST}", file.read_text()))
    # All that it asks of its binding, when a device does the judging, is to check the model.
    core = sys.modules[f"{HOST}.core"] = types.ModuleType("core")
    core.model_status = lambda method, image: firmware().pyalarm_check_model(
        c_method(method.name), image, ctypes.c_size_t(len(image))
    )
    sys.path.append(str(package.parent))
    return importlib.import_module(HOST)
