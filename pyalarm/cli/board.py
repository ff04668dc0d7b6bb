"""Serve the simulated board on a pseudo-terminal, for any client that speaks the serial protocol.
The terminal's path is the first line printed. Stop it with Ctrl-C."""

import os
import select
import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, suppress
from pathlib import Path

from pyalarm.cli import options
from pyalarm.device.link.locking import reopen_if_abandoned
from pyalarm.device.link.protocol_sim import SimulatedBoard
from pyalarm.errors import DeviceError, InputError
from pyalarm.module import Setup

EXAMPLE = """
pyalarm board --link /tmp/bed1 &
pyalarm judge training/a103l --port /tmp/bed1
"""

_PIN_S = 0.1  # between looks at the alarm pin


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--link", type=Path, metavar="PATH", help="also name the terminal by this symbolic link"
    )


def run(args: Namespace) -> int:
    if sys.platform == "win32":
        raise DeviceError("Windows has no pseudo-terminals: use --port sim:// instead")
    import tty

    model = options.model(args)
    settings = Setup(model).settings()
    board = SimulatedBoard(settings.method, settings.model)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        # Holding the clients' end too keeps the terminal alive from one client to the next.
        ours, theirs = os.openpty()
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        if args.link:
            _link(args.link, os.ttyname(theirs))
            stack.callback(args.link.unlink, missing_ok=True)
        print(os.ttyname(theirs), flush=True)
        print(f"serving {model.method}, model {model.checksum:08x}", file=sys.stderr, flush=True)
        _serve(board, ours, theirs)
    return 0


def _link(link: Path, terminal: str) -> None:
    try:
        if link.is_symlink() and (not link.exists() or link.readlink() == Path(terminal)):
            link.unlink()  # left by a board that was killed
        link.symlink_to(terminal)
    except OSError as error:
        raise InputError(f"cannot make the link {link}: {error.strerror}") from error


def _serve(board: SimulatedBoard, terminal: int, clients_end: int) -> None:
    sounding = None
    while True:
        if select.select([terminal], [], [], _PIN_S)[0]:
            # Like a UART, the board does not wait for a client that has stopped reading.
            with suppress(BlockingIOError):
                os.write(terminal, board.exchange(os.read(terminal, 4096)))
        else:
            reopen_if_abandoned(clients_end)
        if sys.stderr.isatty() and sounding != board.sounding:
            sounding = board.sounding
            print("alarm pin:", "sounding" if sounding else "quiet", file=sys.stderr)
