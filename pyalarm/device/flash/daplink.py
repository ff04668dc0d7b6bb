"""The USB drive by which a micro:bit's DAPLink interface chip takes an image.

DAPLink programs the board as a .hex file arrives. It then restarts the drive, which comes back
without that file, and with FAIL.TXT if programming failed.
"""

from contextlib import suppress
from pathlib import Path

from pyalarm.device.flash.intel_hex import read_hex
from pyalarm.device.flash.volume import Drive, fields_of, names_in, read_note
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


def board_named(unique_id: str) -> str | None:
    revision = REVISIONS.get(unique_id[:4])
    return revision and f"micro:bit {revision}"


class DaplinkDrive(Drive):
    target, image_name, image_format = "microbit", "pyalarm.hex", "Intel HEX"
    # DAPLink gives a stalled transfer 20 s, and stays away for 2.5 s. Then it has to be mounted.
    patience = 40

    @classmethod
    def at(cls, path: Path) -> DaplinkDrive | None:
        text = read_note(path, "details.txt") or ""
        details = fields_of(text)
        return cls(path, details) if "daplink" in text.lower() or "unique id" in details else None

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

    def read_image(self, path: Path) -> bytes:
        return read_hex(path)

    def restarted(self) -> bool:
        """Whether it is there, and without the file that was written."""
        with suppress(OSError):  # as it goes away
            names = names_in(self.path)
            return "details.txt" in names and self.image_name not in names
        return False

    def failure(self) -> str | None:
        """Return what FAIL.TXT says, if there is one."""
        text = read_note(self.path, "fail.txt")
        if text is None:
            return None
        return printable(
            fields_of(text).get("error") or " ".join(text.split()) or "no reason given"
        )
