"""The USB drive that a Pico's ROM offers when BOOTSEL is held at power-on.

A second after the last block of an image, the ROM restarts the chip and the drive is gone. It
reports no failure, and nothing on it tells one board from another.
"""

from pathlib import Path

from pyalarm.device.firmware.uf2 import read_uf2
from pyalarm.device.flash.volume import Drive, fields_of, read_note
from pyalarm.support.terminal import printable

LABEL = "RPI-RP2"  # of the drive, and its Board-ID


class BootselDrive(Drive):
    target, image_name, image_format = "pico", "pyalarm.uf2", "UF2"
    patience = 20

    @classmethod
    def at(cls, path: Path) -> BootselDrive | None:
        details = fields_of(read_note(path, "info_uf2.txt") or "")
        return cls(path, details) if "board-id" in details else None

    @property
    def board(self) -> str:
        return "Raspberry Pi Pico" if self.details["board-id"] == LABEL else "UF2 board"

    def objection(self) -> str | None:
        board_id = self.details["board-id"]
        if "RP2350" in board_id:
            return "it is a Pico 2 or another RP2350, and the firmware is for the Pico's RP2040"
        if board_id != LABEL:
            return f"its board ID is {printable(board_id)}, and a Pico's is {LABEL}"
        return None

    def read_image(self, path: Path) -> bytes:
        return read_uf2(path)

    def gone(self) -> bool:
        return self.at(self.path) is None

    def _left_with_its_image(self) -> bool:
        return self.gone()
