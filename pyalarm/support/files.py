"""Writing a result so that an interrupted run never leaves half of one."""

import os
from pathlib import Path

from pyalarm.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse, before any long work, a path to which the result could not be written."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` with `data` in one step, or leave it as it was."""
    check_writable(path)
    try:
        if path.exists() and not path.is_file():  # a pipe or a terminal cannot be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def cache_folder() -> Path:
    """Return where downloads and firmware builds are kept; PYALARM_CACHE overrides it."""
    if chosen := os.environ.get("PYALARM_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pyalarm"
