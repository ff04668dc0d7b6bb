"""The USB drive by which a micro:bit's DAPLink interface chip takes an image.

DAPLink programs the board as a .hex file arrives. It then restarts the drive, which comes back
without that file, and with FAIL.TXT if programming failed.
"""

import os
import re
import string
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pyalarm.errors import DeviceError, InputError
from pyalarm.support.terminal import printable

# By the first four digits of the unique ID, which is also the USB serial number.
REVISIONS = {
    "9900": "v1.3",
    "9901": "v1.5",
    "9903": "v2.0",
    "9904": "v2.0",
    "9905": "v2.20",
    "9906": "v2.21",
}

_IMAGE = "pyalarm.hex"
_MOUNTS = Path("/proc/self/mounts")
_FILE_SYSTEMS = ("vfat", "msdos", "fuseblk", "drvfs", "9p")  # a network's could hang the search
_LONGEST = 4096  # bytes of one of DAPLink's notes


def board_named(unique_id: str) -> str | None:
    revision = REVISIONS.get(unique_id[:4])
    return revision and f"micro:bit {revision}"


@dataclass(frozen=True)
class Drive:
    path: Path
    details: dict[str, str]  # DETAILS.TXT, with names in lower case

    @property
    def unique_id(self) -> str:
        return self.details.get("unique id", "").lower()

    @property
    def board(self) -> str:
        return board_named(self.unique_id) or "DAPLink board"

    @property
    def resets_itself(self) -> bool:
        return self.details.get("auto reset") != "0"

    def objection(self) -> str | None:
        """Say why the image must not go here."""
        if self.details.get("daplink mode", "").lower() == "bootloader":
            return (
                "it is in maintenance mode, in which an image would replace the USB firmware: "
                "plug it in again without holding the reset button"
            )
        if not self.unique_id:
            return (
                "its DETAILS.TXT has no unique ID to tell the board by: update the board's "
                "DAPLink firmware from microbit.org"
            )
        if not board_named(self.unique_id):
            return f"its board ID {printable(self.unique_id[:4])} is not that of a known micro:bit"
        if not REVISIONS[self.unique_id[:4]].startswith("v1"):
            return f"it is a {self.board}, and the firmware is for the nRF51822 of a micro:bit v1"
        return None

    def write(self, image: bytes) -> None:
        """Write in place, in one piece: DAPLink reads sectors as they come, and has no rename."""
        try:
            with (self.path / _IMAGE).open("wb") as file:
                file.write(image)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise DeviceError(
                f"cannot write the image to {self.path}: {error.strerror}; plug the board in again "
                "and repeat"
            ) from error

    def restarted(self) -> "Drive | None":
        """Return this board's drive if it is back after `write`, perhaps at another place."""
        for drive in filter(None, [_drive_at(self.path), *find_drives()]):
            with suppress(OSError):  # as it goes away
                names = _names(drive.path)
                if drive.unique_id == self.unique_id and "details.txt" in names:
                    return None if _IMAGE in names else drive
        return None

    def failure(self) -> str | None:
        """Return what FAIL.TXT says, if there is one."""
        text = _note(self.path, "fail.txt")
        if text is None:
            return None
        return printable(_fields(text).get("error") or " ".join(text.split()) or "no reason given")


def find_drives() -> list[Drive]:
    return list(filter(None, map(_drive_at, dict.fromkeys(_mount_points()))))


def choose_drive(path: Path | None) -> Drive:
    """Return the drive at `path`, or the only micro:bit v1's, or say why there is none to write."""
    if path is None:
        found = find_drives()
        found = [drive for drive in found if not drive.objection()] or found[:1]
        if not found:
            raise DeviceError(
                "no micro:bit drive is mounted: plug the board in and open its MICROBIT drive, or "
                "give the drive's path"
            )
        if len(found) > 1:
            places = ", ".join(str(drive.path) for drive in found)
            raise InputError(f"{len(found)} micro:bits are plugged in: name one of {places}")
        path = found[0].path
    if (drive := _drive_at(path)) is None:
        cause = "it has no DAPLink DETAILS.TXT" if path.is_dir() else "there is no such folder"
        raise DeviceError(f"{path} is not a micro:bit's drive: {cause}")
    if objection := drive.objection():
        raise DeviceError(f"will not write to {drive.path}: {objection}")
    return drive


def _mount_points() -> Iterator[Path]:
    if sys.platform == "win32":
        yield from (Path(f"{letter}:/") for letter in string.ascii_uppercase[2:])
    elif sys.platform == "darwin":
        yield from sorted(Path("/Volumes").glob("*"))
    elif _MOUNTS.exists():
        for line in _MOUNTS.read_bytes().splitlines():
            _, place, kind, *_ = line.split(b" ")
            if os.fsdecode(kind) in _FILE_SYSTEMS:
                plain = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), place)
                yield Path(os.fsdecode(plain))


def _drive_at(path: Path) -> Drive | None:
    text = _note(path, "details.txt") or ""
    details = _fields(text)
    return Drive(path, details) if "daplink" in text.lower() or "unique id" in details else None


def _names(folder: Path) -> dict[str, Path]:
    """FAT's names come in either case, as the mount's options have it."""
    return {path.name.lower(): path for path in folder.iterdir()}


def _note(folder: Path, name: str) -> str | None:
    with suppress(OSError):
        if (path := _names(folder).get(name)) and path.is_file():
            with path.open("rb") as file:
                return file.read(_LONGEST).decode("utf-8-sig", errors="replace")
    return None


def _fields(text: str) -> dict[str, str]:
    pairs = (line.partition(":") for line in text.splitlines())
    return {name.strip().lower(): value.strip() for name, _, value in pairs}
