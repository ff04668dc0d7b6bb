"""The serial ports that the system knows. Listing them opens none."""

from dataclasses import dataclass

from serial.tools import list_ports

from pyalarm.device.flash.drive import board_named

_DAPLINK = (0x0D28, 0x0204)  # USB vendor and product


@dataclass(frozen=True)
class Port:
    name: str
    description: str
    usb: str | None  # vendor:product
    unique_id: str | None  # of a DAPLink board

    @property
    def microbit(self) -> bool:
        return board_named(self.unique_id or "") is not None


def find_ports() -> list[Port]:
    """Return micro:bits first, then other USB ports, then the rest."""
    ports = []
    for found in sorted(list_ports.comports()):
        usb = None if found.vid is None else f"{found.vid:04x}:{found.pid:04x}"
        unique = (found.serial_number or "").lower() if (found.vid, found.pid) == _DAPLINK else None
        described = "serial port" if found.description == "n/a" else found.description
        ports.append(Port(found.device, board_named(unique or "") or described, usb, unique))
    return sorted(ports, key=lambda port: (not port.microbit, port.usb is None))
