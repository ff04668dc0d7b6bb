"""Build the firmware, write it to a Raspberry Pi Pico or a BBC micro:bit v1, and test what runs.

Plug a Pico in while holding its BOOTSEL button.

The test is a handshake, then two synthetic alarms on which the board must match the NumPy
reference bit for bit. The alarm pin sounds during it, so do not flash a module that is in use.

This command has been tested against stand-in drives and emulators, never with a physical board."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import MISMATCH, options
from pyalarm.contract.methods import find_method
from pyalarm.device.firmware import cached_image, find_board
from pyalarm.device.flash import confirm
from pyalarm.device.flash.bootsel import BootselDrive
from pyalarm.device.flash.daplink import DaplinkDrive
from pyalarm.device.flash.drive import choose_drive, find_drives
from pyalarm.device.flash.serial_ports import find_ports
from pyalarm.device.flash.volume import Drive
from pyalarm.errors import InputError
from pyalarm.evaluation.batch import starts_own_board
from pyalarm.evaluation.selftest import self_test
from pyalarm.module import Setup
from pyalarm.support.terminal import counted, printable

EXAMPLE = """
pyalarm flash
pyalarm flash /media/ann/RPI-RP2 --model ward7.model
pyalarm flash --test-only --port emu://pico
"""

_UNSEEN = "the drive was not seen to restart, so only the test can tell whether it took the image"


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
        help="write this .uf2 or .hex from `make firmware`, which needs no compiler here; "
        "--method and --model must say what it holds",
    )
    instead.add_argument("--test-only", action="store_true", help="write nothing")
    parser.add_argument("--port", help="where to test it (default: the same board's serial port)")
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="how long the drive, and then the port, may take to restart (default: "
        f"{BootselDrive.patience:g} for a Pico, {DaplinkDrive.patience:g} for a micro:bit)",
    )


def run(args: Namespace) -> int:
    if args.timeout is not None and not 0 <= args.timeout <= 3600:
        raise InputError(f"--timeout must be from 0 to 3600 s, not {args.timeout:g}")
    setup = Setup(options.model(args))
    if args.test_only:
        port = args.port or _running_port(args)
        return _test(replace(setup, port=port), port, 0)
    drive = _found(args.drive)
    patience = _patience(args, drive)
    image = drive.read_image(args.image or _built(drive, setup))
    _say(f"writing {len(image)} bytes of {drive.image_format}; leave the board plugged in")
    if isinstance(drive, BootselDrive):
        port = _write_pico(drive, image, args.port, patience)
    else:
        assert isinstance(drive, DaplinkDrive)
        port = _write_microbit(drive, image, args.port, patience)
    return _test(replace(setup, port=port), port, patience)


def _say(line: str) -> None:
    print(printable(line), flush=True)


def _found(path: Path | None) -> Drive:
    drive = choose_drive(path)
    _say(f"found a {drive.board} at {drive.path}")
    return drive


def _patience(args: Namespace, drive: Drive) -> float:
    return drive.patience if args.timeout is None else float(args.timeout)


def _built(drive: Drive, setup: Setup) -> Path:
    model, board = setup.model, find_board(drive.target)
    _say(f"building {model.method} with model {model.checksum:08x}")
    return cached_image(board, find_method(model.method), model.image).with_suffix(board.image)


def _write_pico(drive: BootselDrive, image: bytes, port: str | None, patience: float) -> str:
    before = find_ports()
    drive.write(image)
    left = confirm.await_departure(drive, before, patience)
    _say("the board took the image and restarted" if left else _UNSEEN)
    return port or confirm.new_port(drive, before, patience if left else 0)


def _write_microbit(drive: DaplinkDrive, image: bytes, port: str | None, patience: float) -> str:
    drive.write(image)
    back = confirm.await_restart(drive, patience)
    _say("the drive restarted and reports no failure" if back else _UNSEEN)
    if not drive.resets_itself:
        _say("this board does not reset itself: press its reset button now")
    return port or confirm.port_of(drive, patience)


def _running_port(args: Namespace) -> str:
    """A micro:bit always has a drive. A Pico has a port or a drive, and never both."""
    picos = [] if args.drive else [port.name for port in find_ports() if port.pico_module]
    if picos:
        drives = [each for each in find_drives() if isinstance(each, DaplinkDrive)]
        boards = [*picos, *(str(each.path) for each in drives if not each.objection())]
        if len(boards) > 1:
            places = ", ".join(boards)
            raise InputError(f"{len(boards)} boards are plugged in ({places}): choose with --port")
        return picos[0]
    drive = _found(args.drive)
    if not isinstance(drive, DaplinkDrive):
        raise InputError(f"the Pico at {drive.path} is waiting for an image: leave out --test-only")
    return confirm.port_of(drive, _patience(args, drive))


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
