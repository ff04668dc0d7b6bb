"""What the USB drives of all boards share: notes to read, and an image to write."""

import os
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from pyalarm.errors import DeviceError

_LONGEST = 4096  # bytes of one of a drive's notes


@dataclass(frozen=True)
class Drive(ABC):
    path: Path
    details: dict[str, str]  # from its note, with names in lower case

    target: ClassVar[str]  # in the table of boards
    image_name: ClassVar[str]
    image_format: ClassVar[str]
    patience: ClassVar[float]  # seconds within which it has taken an image, or has failed to

    @property
    @abstractmethod
    def board(self) -> str:
        """What to call it."""

    @abstractmethod
    def objection(self) -> str | None:
        """Say why the image must not go here."""

    @abstractmethod
    def read_image(self, path: Path) -> bytes:
        """Return what to write for this file, or say why the board could not run it."""

    def write(self, image: bytes) -> None:
        """Write in place, in one piece: the board reads sectors as they come, and has no rename."""
        written = False
        try:
            with (self.path / self.image_name).open("wb") as file:
                file.write(image)
                file.flush()
                written = True
                os.fsync(file.fileno())
        except OSError as error:
            if not (written and self._left_with_its_image()):
                raise DeviceError(
                    f"cannot write the image to {self.path}: {error.strerror}; plug the board in "
                    "again and repeat"
                ) from error

    def _left_with_its_image(self) -> bool:
        """Whether a failure to finish the file may only mean that the board has restarted."""
        return False


def names_in(folder: Path) -> dict[str, Path]:
    """FAT's names come in either case, as the mount's options have it."""
    return {path.name.lower(): path for path in folder.iterdir()}


def read_note(folder: Path, name: str) -> str | None:
    with suppress(OSError):
        if (path := names_in(folder).get(name)) and path.is_file():
            with path.open("rb") as file:
                return file.read(_LONGEST).decode("utf-8-sig", errors="replace")
    return None


def fields_of(text: str) -> dict[str, str]:
    pairs = (line.partition(":") for line in text.splitlines())
    return {name.strip().lower(): value.strip() for name, _, value in pairs}
