"""List what can follow --port, and the drives that `pyalarm flash` could write to.

No port is opened, since it may lead to other equipment. With --probe, micro:bits and the Picos
that have this firmware are asked what they run."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from pyalarm.device import rp2040js
from pyalarm.device.firmware import BOARDS, Board
from pyalarm.device.flash.drive import find_drives
from pyalarm.device.flash.serial_ports import Port, find_ports
from pyalarm.device.link import identify
from pyalarm.errors import DeviceError
from pyalarm.support.programs import find_tool
from pyalarm.support.terminal import counted, table

EXAMPLE = """
pyalarm ports --probe
"""

_FIELDS = ("kind", "name", "description", "note")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--probe", action="store_true", help="shake hands with each such board")
    parser.add_argument("--all", action="store_true", help="also list ports that are not on USB")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each")


def run(args: Namespace) -> int:
    ports = find_ports()
    shown = [port for port in ports if port.usb or args.all]
    rows = [
        ("serial", port.name, port.description, _probe(port.name))
        if args.probe and port.ours
        else ("serial", port.name, port.description, _note(port))
        for port in shown
    ]
    rows += [
        ("drive", str(drive.path), drive.board, drive.objection() or "ready for `pyalarm flash`")
        for drive in find_drives()
    ]
    physical = bool(rows)
    rows += _emulated()
    if args.json:
        for row in rows:
            print(json.dumps(dict(zip(_FIELDS, row, strict=True))))
        return 0
    print(table([_FIELDS, *rows]))
    if not physical:
        print("No board is plugged in. If one is, try another cable: some carry only power.")
    if hidden := len(ports) - len(shown):
        print(f"--all adds {counted(hidden, 'port')} not on USB.")
    return 0


def _note(port: Port) -> str:
    usb = f"USB {port.usb}" if port.usb else ""
    return f"{usb}, always at {lasting}" if (lasting := port.lasting_name) else usb


def _probe(port: str) -> str:
    try:
        info = identify(port)
    except DeviceError as error:
        return str(error)
    programs = ", ".join(f"{name} with model {model:08x}" for name, model in info.methods.items())
    invalid = "" if info.models_valid else ", which is invalid"
    return f"firmware {info.firmware} runs {programs}{invalid}"


def _emulated() -> Iterator[tuple[str, str, str, str]]:
    yield "emulated", "sim://", "the firmware, built for this computer", "ready"
    for board in BOARDS.values():
        described = f"the board's own image, in {board.emulator.name}"
        yield "emulated", board.port, described, _readiness(board)


def _readiness(board: Board) -> str:
    try:
        for tool in (board.emulator.program, f"{board.toolchain}gcc"):
            find_tool(tool)
        if board.emulator.name == "rp2040js" and not rp2040js.library_path().is_file():
            find_tool("npm")
            return "ready, once npm has installed rp2040js at the first use"
    except DeviceError as error:
        return str(error)
    return "ready"
