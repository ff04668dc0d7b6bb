"""Build the firmware, write it to a BBC micro:bit v1, and test what then runs.

The test is a handshake, then two synthetic alarms on which the board must match the NumPy
reference bit for bit. The alarm pin sounds during it, so do not flash a module that is in use.

This command has been tested against a stand-in drive and QEMU, never with a physical board."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import MISMATCH, options
from pyalarm.contract.methods import find_method
from pyalarm.device.firmware import cached_image, find_board
from pyalarm.device.flash import confirm
from pyalarm.device.flash.drive import Drive, choose_drive
from pyalarm.device.flash.image import read_image
from pyalarm.errors import InputError
from pyalarm.evaluation.batch import starts_own_board
from pyalarm.evaluation.selftest import self_test
from pyalarm.module import Setup
from pyalarm.support.terminal import counted, printable

EXAMPLE = """
pyalarm flash
pyalarm flash /media/ann/MICROBIT --model ward7.model
pyalarm flash --test-only --port qemu://microbit
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "drive", nargs="?", type=Path, metavar="DRIVE", help="default: the one that is plugged in"
    )
    options.add_model(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--image",
        type=Path,
        metavar="FILE",
        help="write this .hex from `make firmware`, which needs no compiler here; --method and "
        "--model must say what it holds",
    )
    instead.add_argument("--test-only", action="store_true", help="write nothing")
    parser.add_argument("--port", help="where to test it (default: the same board's serial port)")
    parser.add_argument(
        "--timeout",
        type=float,
        default=20,
        metavar="SECONDS",
        help="how long the drive, and then the port, may take to come back (default: 20)",
    )


def run(args: Namespace) -> int:
    if not 0 <= args.timeout <= 3600:
        raise InputError(f"--timeout must be from 0 to 3600 s, not {args.timeout:g}")
    setup = Setup(options.model(args))
    port = args.port
    if not (args.test_only and port):
        drive = choose_drive(args.drive)
        _say(f"found a {drive.board} at {drive.path}")
        if not args.test_only:
            _write(drive, _image(args.image, setup), args.timeout)
        port = port or confirm.port_of(drive, args.timeout)
    return _test(replace(setup, port=port), port, 0 if args.test_only else args.timeout)


def _say(line: str) -> None:
    print(printable(line), flush=True)


def _image(given: Path | None, setup: Setup) -> bytes:
    if given:
        return read_image(given)
    model = setup.model
    _say(f"building {model.method} with model {model.checksum:08x}")
    built = cached_image(find_board("microbit"), find_method(model.method), model.image)
    return read_image(built.with_suffix(".hex"))


def _write(drive: Drive, image: bytes, patience: float) -> None:
    _say(f"writing {len(image)} bytes of Intel HEX; leave the board plugged in")
    drive.write(image)
    if confirm.await_restart(drive, patience):
        _say("the drive restarted and reports no failure")
    else:
        _say(
            "the drive was not seen to restart, so only the test can tell whether it took the image"
        )
    if not drive.resets_itself:
        _say("this board does not reset itself: press its reset button now")


def _test(setup: Setup, port: str, patience: float) -> int:
    if starts_own_board(port):
        _say(f"{port} starts a board of its own, so no physical board is tested")
    else:
        info = confirm.greet(port, patience)
        _say(f"{port} answers: {info.board}, firmware {info.firmware}, {', '.join(info.methods)}")
    results = self_test(setup)
    for result in results:
        if result.mismatch:
            _say(f"self-test FAILED, do not use this board: {result.name}, {result.mismatch}")
            return MISMATCH
    events = counted(sum(result.events for result in results), "event")
    _say(f"self-test passed: {len(results)} verdicts and {events} match the reference bit for bit")
    return 0
