"""Finding out whether a board took its image, and on which port it then answers."""

import time
from collections.abc import Callable
from contextlib import suppress

from pyalarm import __version__
from pyalarm.device.flash.bootsel import BootselDrive
from pyalarm.device.flash.daplink import DaplinkDrive
from pyalarm.device.flash.drive import drive_at, find_drives
from pyalarm.device.flash.serial_ports import Port, find_ports
from pyalarm.device.link import DeviceInfo, identify
from pyalarm.errors import DeviceError

_POLL = 0.25  # s
_BY_HAND = "find the port with `pyalarm ports`, then run `pyalarm flash --test-only --port PORT`"


def _until[Found](look: Callable[[], Found | None], patience: float) -> Found | None:
    deadline = time.monotonic() + patience
    while (found := look()) is None and time.monotonic() < deadline:
        time.sleep(_POLL)
    return found


def await_restart(drive: DaplinkDrive, patience: float) -> bool:
    """Return whether the drive came back, which it does not where nothing mounts it again.

    Until then a FAIL.TXT may be left from an earlier attempt.
    """
    back = _until(lambda: _restarted(drive), patience)
    if failure := (back or drive).failure():
        what = "refused the image" if back else "did not restart"
        raise DeviceError(f"the drive {drive.path} {what}, and its FAIL.TXT says: {failure}")
    return back is not None


def _restarted(drive: DaplinkDrive) -> DaplinkDrive | None:
    """It may come back at another place."""
    for found in (drive_at(drive.path), *find_drives()):
        if isinstance(found, DaplinkDrive) and found.unique_id == drive.unique_id:
            return found if found.restarted() else None
    return None


def port_of(drive: DaplinkDrive, patience: float) -> str:
    """Return the serial port of the same board, and never that of another."""
    own = _until(
        lambda: next((port for port in find_ports() if port.unique_id == drive.unique_id), None),
        patience,
    )
    if own is None:
        raise DeviceError(
            f"the board at {drive.path} is untested, since no serial port has its ID: {_BY_HAND}"
        )
    return own.name


def await_departure(drive: BootselDrive, before: list[Port], patience: float) -> bool:
    """Return whether the Pico left its ROM. A mount that was made by hand outlasts its drive."""
    return bool(_until(lambda: drive.gone() or bool(_new_modules(before)) or None, patience))


def new_port(drive: BootselDrive, before: list[Port], patience: float) -> str:
    """Return the Pico's serial port. Its drive has no ID, so that is the one that has appeared.

    A port that was there `before` the image was written is never taken: it may be a bed's.
    """
    found = _until(lambda: _new_modules(before) or None, patience) or []
    if len(found) == 1:
        return found[0].name
    if not found and not drive.gone():
        raise DeviceError(
            f"the Pico at {drive.path} did not start the image, since its drive is there and its "
            "serial port is not: plug it in again while holding BOOTSEL, and repeat"
        )
    count = f"{len(found)} new serial ports" if found else "no new serial port"
    raise DeviceError(f"the board at {drive.path} is untested, since {count} appeared: {_BY_HAND}")


def _new_modules(before: list[Port]) -> list[Port]:
    known = {port.unique_id or port.name for port in before if port.pico_module}
    found = (port for port in find_ports() if port.pico_module)
    return [port for port in found if (port.unique_id or port.name) not in known]


def greet(port: str, patience: float) -> DeviceInfo:
    """A port that has just appeared may be busy or forbidden for a moment."""

    def attempt() -> DeviceInfo | None:
        with suppress(DeviceError):
            return identify(port)
        return None

    info = _until(attempt, patience) or identify(port)
    if info.firmware != __version__:
        raise DeviceError(f"the device on {port} runs firmware {info.firmware}, not {__version__}")
    return info
