"""The Pico's emulator: rp2040js, as package-lock.json pins it, and our scripts around it.

This needs only the standard library, so that `make tools` can run it before anything is built.
"""

import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from pyalarm.errors import DeviceError
from pyalarm.support.files import cache_folder
from pyalarm.support.programs import find_tool

SCRIPTS = Path(__file__).resolve().parent

_PINS = ("package.json", "package-lock.json")
_INSTALL = ("ci", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund")
_PATIENCE = 120  # s, for npm


def library_path() -> Path:
    """Return where the module to import is, or will be once it is installed."""
    return _folder() / "node_modules/rp2040js/dist/esm/index.js"


def installed_library() -> Path:
    """Return `library_path`, after having npm put it in the cache if it is not there."""
    library, folder = library_path(), _folder()
    if not library.is_file():
        npm = find_tool("npm")
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as work:
                draft = _install(npm, Path(work, "draft"))
                if folder.exists() and not library.is_file():  # a cleaner has been at it
                    folder.rename(Path(work, "damaged"))
                draft.rename(folder)
        except OSError as error:
            if not library.is_file():  # else another process was quicker
                cause = error.strerror or error
                raise DeviceError(f"cannot install rp2040js in {folder.parent}: {cause}") from error
    return library


def _folder() -> Path:
    key = hashlib.sha256((SCRIPTS / "package-lock.json").read_bytes()).hexdigest()[:16]
    return cache_folder().absolute() / f"rp2040js-{key}"


def _install(npm: str, draft: Path) -> Path:
    draft.mkdir()
    for name in _PINS:
        shutil.copyfile(SCRIPTS / name, draft / name)
    try:
        done = subprocess.run(
            [npm, *_INSTALL],
            cwd=draft,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"npm did not finish in {_PATIENCE} s, and it needs the network") from None
    if done.returncode != 0:
        said = done.stderr.strip().partition("\n")[0]
        raise OSError(f"npm, which needs the network this once, failed ({said})")
    return draft
