"""Finding out whether a board took its image, and on which port it then answers."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from pyalarm import __version__
from pyalarm.device.flash.drive import Drive
from pyalarm.device.flash.serial_ports import find_ports
from pyalarm.device.link import DeviceInfo, identify
from pyalarm.errors import DeviceError

Found = TypeVar("Found")

_POLL = 0.25  # s


def _until(look: Callable[[], Found | None], patience: float) -> Found | None:
    deadline = time.monotonic() + patience
    while (found := look()) is None and time.monotonic() < deadline:
        time.sleep(_POLL)
    return found


def await_restart(drive: Drive, patience: float) -> bool:
    """Return whether the drive came back, which it does not where nothing mounts it again.

    Until then a FAIL.TXT may be left from an earlier attempt.
    """
    back = _until(drive.restarted, patience)
    if failure := (back or drive).failure():
        what = "refused the image" if back else "did not restart"
        raise DeviceError(f"the drive {drive.path} {what}, and its FAIL.TXT says: {failure}")
    return back is not None


def port_of(drive: Drive, patience: float) -> str:
    """Return the serial port of the same board, and never that of another."""
    own = _until(
        lambda: next((port for port in find_ports() if port.unique_id == drive.unique_id), None),
        patience,
    )
    if own is None:
        raise DeviceError(
            f"the board at {drive.path} is untested, since no serial port has its ID: find the "
            "port with `pyalarm ports`, then run `pyalarm flash --test-only --port PORT`"
        )
    return own.name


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
