"""Keeping other programs off a serial port.

pyserial's `exclusive` is flock, which only a program that asks for it obeys. TIOCEXCL makes the
kernel refuse every later open, but root's. So a port gets both. Windows needs neither.
"""

import os
import struct
import sys
from contextlib import suppress

import serial

if sys.platform != "win32":
    import fcntl
    import termios

_TIOCGEXCL = 0x8004_5440  # Linux's, which termios lacks


def shut_others_out(port: serial.SerialBase) -> None:
    """Until the open port is closed, if it is a terminal."""
    terminal = getattr(port, "fd", None)
    if sys.platform == "win32" or terminal is None:
        return
    try:
        fcntl.ioctl(terminal, termios.TIOCEXCL)
    except OSError:
        return  # a driver without it still has flock
    close, owner = port.close, os.getpid()

    # The kernel keeps the flag for as long as anything holds the terminal, as a pseudo-terminal's
    # other end does.
    def release_and_close() -> None:
        if port.is_open and os.getpid() == owner:
            with suppress(OSError):  # it may have been unplugged
                fcntl.ioctl(terminal, termios.TIOCNXCL)
        close()

    port.close = release_and_close  # type: ignore[method-assign]


def is_shut(terminal: int) -> bool:
    """Whether TIOCEXCL is in force. Only Linux can tell."""
    with suppress(OSError):
        return bool(struct.unpack("i", fcntl.ioctl(terminal, _TIOCGEXCL, bytes(4)))[0])
    return False


def reopen_if_abandoned(terminal: int) -> None:
    """For the owner of a pseudo-terminal: undo what a client left who was killed."""
    if is_shut(terminal):
        with suppress(BlockingIOError):  # the client is alive, and has its flock
            fcntl.flock(terminal, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.ioctl(terminal, termios.TIOCNXCL)
            fcntl.flock(terminal, fcntl.LOCK_UN)
