"""Signals that arrive while a port is open and the terminal is taken."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def orderly(stop: Callable[[], None], leave: Callable[[], None]) -> Iterator[list[int]]:
    """Yield the list of the ending signals that have come.

    The first calls `stop`, so that no request or line of the log is cut in two. A second Ctrl-C
    does not wait. Ctrl-Z calls `leave` before the process is suspended.
    """
    caught: list[int] = []

    def end(number: int, _: object) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)
        stop()

    def suspend(number: int, _: object) -> None:
        leave()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        signal.signal(number, suspend)

    handlers: dict[int, Any] = dict.fromkeys(_ENDING, end)
    if sys.platform != "win32":
        handlers[signal.SIGTSTP] = suspend
    before = {
        number: signal.signal(number, handler)
        for number, handler in handlers.items()
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
