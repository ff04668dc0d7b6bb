"""Finding the boards' drives among those that are mounted, and choosing one to write to."""

import os
import re
import string
import sys
from collections.abc import Iterator
from pathlib import Path

from pyalarm.device.flash.bootsel import LABEL, BootselDrive
from pyalarm.device.flash.daplink import DaplinkDrive
from pyalarm.device.flash.volume import Drive
from pyalarm.errors import DeviceError, InputError

_MOUNTS = Path("/proc/self/mounts")
_LABELS = Path("/dev/disk/by-label")
_FILE_SYSTEMS = ("vfat", "msdos", "fuseblk", "drvfs", "9p")  # a network's could hang the search


def drive_at(path: Path) -> Drive | None:
    return DaplinkDrive.at(path) or BootselDrive.at(path)


def find_drives() -> list[Drive]:
    return list(filter(None, map(drive_at, dict.fromkeys(_mount_points()))))


def choose_drive(path: Path | None) -> Drive:
    """Return the drive at `path`, or the only one that suits, or say why there is none to write."""
    if path is None:
        found = find_drives()
        found = [drive for drive in found if not drive.objection()] or found[:1]
        if not found:
            raise DeviceError(_why_none())
        if len(found) > 1:
            places = ", ".join(str(drive.path) for drive in found)
            raise InputError(f"{len(found)} boards are plugged in: name one of {places}")
        path = found[0].path
    if (drive := drive_at(path)) is None:
        notes = "it has no DAPLink DETAILS.TXT, and no INFO_UF2.TXT"
        cause = notes if path.is_dir() else "there is no such folder"
        raise DeviceError(f"{path} is not the drive of a Pico or a micro:bit: {cause}")
    if objection := drive.objection():
        raise DeviceError(f"will not write to {drive.path}: {objection}")
    return drive


def _why_none() -> str:
    for label in (LABEL, "MICROBIT"):
        if (device := _LABELS / label).exists():
            return f"the drive {label} is not mounted: run `udisksctl mount -b {device}`"
    return (
        f"no {LABEL} drive and no micro:bit drive is mounted: plug in a Pico while holding its "
        "BOOTSEL button, or a micro:bit, and open its drive, or give the drive's path"
    )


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
