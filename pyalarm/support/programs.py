"""Finding the compilers and emulators."""

import shutil

from pyalarm.errors import DeviceError


def find_tool(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise DeviceError(f"{name} is not installed: `make tools` installs the compilers and emulators")
