"""Opening a port by name. Importing this teaches pyserial sim://, qemu:// and emu://."""

import errno
import os
import sys
from collections.abc import Collection
from urllib.parse import parse_qsl, urlsplit

import serial

from pyalarm.contract.backend import Settings
from pyalarm.contract.methods import Method, find_method
from pyalarm.contract.model import choose_model
from pyalarm.device.firmware.boards import BAUD, Emulator
from pyalarm.device.link.locking import shut_others_out
from pyalarm.errors import DeviceError, InputError, PyalarmError

TIMEOUT = 0.25  # seconds, for each read and write

PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)
# pyserial raises ValueError for a URL that it does not know.
_OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError)

serial.protocol_handler_packages.append("pyalarm.device.link")


class BoardPort(serial.SerialBase):
    """A port that starts its own board. A subclass provides `_fetch`, `write` and `open`."""

    program: tuple[Method, bytes] | None = None  # a method and Model.image; else the URL's
    patience = TIMEOUT  # the timeout that suits it
    emulator: Emulator | None = None  # if its timer counts in an emulator's unit

    def __init__(self, *args: object, **options: object) -> None:
        self._received = bytearray()
        super().__init__(*args, **options)  # type: ignore[arg-type]

    def _fetch(self, wanted: int) -> None:
        """Add to `_received`, waiting up to the timeout for it to hold `wanted` bytes."""
        raise NotImplementedError

    def _parse_url(self, known: Collection[str] = ()) -> tuple[str, dict[str, str]]:
        """Return the URL's board and options, and settle `program`."""
        url = urlsplit(self.portstr or "")
        options = dict(parse_qsl(url.query.replace("+", "%2B"), keep_blank_values=True))
        allowed = ["method", "model", *known]
        for name in options.keys() - allowed:
            raise InputError(f"{url.scheme}:// has no option {name!r}: use {', '.join(allowed)}")
        if "image" not in options and (self.program is None or options.keys() - known):
            model = choose_model(options.get("method"), options.get("model"))
            self.program = find_method(model.method), model.image
        return url.netloc + url.path.rstrip("/"), options

    @property
    def in_waiting(self) -> int:
        if not self.is_open:
            raise serial.PortNotOpenError
        if not self._received:
            self._fetch(0)
        return len(self._received)

    def read(self, size: int = 1) -> bytes:
        if not self.is_open:
            raise serial.PortNotOpenError
        if len(self._received) < size:
            self._fetch(size)
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def reset_input_buffer(self) -> None:
        while self.in_waiting:
            self._received.clear()

    def reset_output_buffer(self) -> None:
        """Nothing is held back."""

    def _reconfigure_port(self) -> None:
        """No line settings apply."""


def open_port(name: str, settings: Settings | None = None) -> serial.SerialBase:
    """Open a port for ourselves alone. A board that it starts runs the settings' method."""
    try:
        port = serial.serial_for_url(name, BAUD, exclusive=True, do_not_open=True)
        port.timeout = port.write_timeout = getattr(port, "patience", TIMEOUT)
        if isinstance(port, BoardPort) and settings is not None:
            port.program = settings.method, settings.model
        port.open()
        shut_others_out(port)
    except PyalarmError:
        raise
    except _OPEN_ERRORS as error:
        raise DeviceError(f"cannot open the port {name}: {_cause(error)}") from error
    return port


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    if number == errno.ENOENT:
        return "it does not exist (`pyalarm ports` lists those that do)"
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program is using it"
    if number == errno.EACCES:
        return "permission denied (on Linux, join the group that owns it, often dialout)"
    if number == errno.EISDIR or "Could not configure port" in str(error):
        return "it is not a serial port"
    return os.strerror(number).lower() if number and number > 0 else str(error)
