"""Stream a recording at 125 Hz, as a bedside monitor would, and raise its alarms on time.

A terminal shows waveforms, rates, channel quality, link health and verdicts; a pipe gets plain
lines. A method that can take a second look at a suppressed alarm does so."""

import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.errors import InputError
from pyalarm.live.lines import as_line
from pyalarm.live.log import Log
from pyalarm.live.pacing import Pacer
from pyalarm.live.screen import Screen
from pyalarm.live.signals import orderly
from pyalarm.live.stream import BedsideStream, Entry, Playback
from pyalarm.sources import list_records
from pyalarm.sources.loading import Failure, Loaded, rejected_rows
from pyalarm.sources.synthetic.record import SyntheticRecord, choose_scenes

EXAMPLE = """
pyalarm monitor --synthetic --port sim:// --speed 5
pyalarm monitor training/v101l --port /dev/ttyACM0 --start 280 --log bed4.jsonl
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("record", nargs="?", type=Path, metavar="RECORD")
    options.add_synthetic(parser)
    options.add_port(parser)
    parser.add_argument(
        "--speed", type=float, default=1, metavar="N", help="times real time, or inf (default: 1)"
    )
    parser.add_argument(
        "--start",
        type=float,
        default=0,
        metavar="SECONDS",
        help="hurry through the record up to here; no verdict changes",
    )
    parser.add_argument("--log", type=Path, metavar="FILE", help="append JSON lines to this file")
    parser.add_argument("--plain", action="store_true", help="print lines, even on a terminal")
    options.add_setup(parser)
    options.add_alarm(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    options.require_one_source(args, args.record is not None)
    pacer = Pacer(args.speed)
    setup = replace(options.setup(args), second_look=True)
    loaded, failures = _load(args)
    for failure in failures:
        complain(failure.error)
    if not loaded.alarms and any(failure.what == "alarm" for failure in failures):
        return FAULT
    stay = Playback(loaded.recording, loaded.alarms, args.start)
    with ExitStack() as opened:
        log = opened.enter_context(closing(Log(args.log))) if args.log else None
        stream = opened.enter_context(closing(BedsideStream(stay, setup, pacer)))
        live = (
            not args.plain and sys.stdout.isatty() and os.environ.get("TERM") not in (None, "dumb")
        )
        screen = opened.enter_context(closing(Screen(stream))) if live else None

        def tell(entries: list[Entry]) -> None:
            if log:
                for entry in entries:
                    log.write(entry)
            if screen:
                screen.show(entries, log.fault if log else None)
            elif entries:
                print(*map(as_line, entries), sep="\n", flush=True)

        with orderly(stream.stop, screen.leave if screen else lambda: None) as caught:
            stream.run(tell)

    faults = [log.fault] if log and log.fault else []
    if stream.device and (stream.device.health.outages or stream.device.health.resets):
        faults.append(f"{args.port}: the device restarted or fell silent, and alarms then sound")
    for fault in faults:
        complain(fault)
    return 128 + caught[0] if caught else FAULT if faults or failures else 0


def _load(args: Namespace) -> tuple[Loaded, list[Failure]]:
    """Unlike the other commands, this one has a use for a record without alarms."""
    if args.synthetic:
        return SyntheticRecord(choose_scenes(args.synthetic)), []
    listing, *more = list_records([args.record], args.alarms)
    if more:
        raise InputError(f"{args.record} holds {len(more) + 1} records: name one of them")
    loaded = Loaded(listing, options.selection(args), optional=True)
    for warning in loaded.recording.warnings:
        complain(f"{listing.name}: {warning}")
    return loaded, rejected_rows(listing) + loaded.failures
