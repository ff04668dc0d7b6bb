"""The serial ports that the system knows. Listing them opens none."""

from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from pyalarm.device.flash.daplink import board_named

_DAPLINK, _PICO = (0x0D28, 0x0204), (0x2E8A, 0x000A)  # USB vendor and product
# Much other firmware has the Pico's pair. These are from firmware_sim/usb/descriptors.c.
_PRODUCT, _SERIAL_PREFIX = "pyalarm module", "pyalarm"
_BY_ID = Path("/dev/serial/by-id")


@dataclass(frozen=True)
class Port:
    name: str
    description: str
    usb: str | None = None  # vendor:product
    unique_id: str | None = None  # of a DAPLink board, or of a Pico that is a module
    microbit: bool = False
    pico_module: bool = False  # a Pico that runs this firmware

    @property
    def ours(self) -> bool:
        return self.microbit or self.pico_module

    @property
    def lasting_name(self) -> str | None:
        """Its name by ID on Linux. The other name can pass to another board at a restart."""
        links = (link for link in _BY_ID.glob("*") if link.resolve() == Path(self.name))
        return next(map(str, links), None)


def find_ports() -> list[Port]:
    """Return our boards first, then other USB ports, then the rest."""
    ports = map(_port, sorted(list_ports.comports()))
    return sorted(ports, key=lambda port: (not port.ours, port.usb is None))


def _port(found: ListPortInfo) -> Port:
    pair, unique = (found.vid, found.pid), (found.serial_number or "").lower()
    usb = None if found.vid is None else f"{found.vid:04x}:{found.pid:04x}"
    described = "serial port" if found.description == "n/a" else found.description
    if pair == _DAPLINK:
        named = board_named(unique)
        return Port(found.device, named or described, usb, unique, microbit=named is not None)
    if pair == _PICO and (found.product == _PRODUCT or unique.startswith(_SERIAL_PREFIX)):
        described = "Raspberry Pi Pico, a pyalarm module"
        return Port(found.device, described, usb, unique, pico_module=True)
    if pair == _PICO:
        described = "Raspberry Pi Pico, with other firmware"
    return Port(found.device, described, usb)
