"""Measure the time from alarm to verdict, the cost of a frame, and throughput.

On a board, the firmware's own timer measures. In QEMU that counts instructions, and on
emu://pico cycles; every time derived from them is an estimate. Without recordings, the synthetic
patient is used."""

import json
import textwrap
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, astuple
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.frames import RATE
from pyalarm.device.firmware import find_board
from pyalarm.errors import InputError
from pyalarm.evaluation.latency import Benchmark, benchmark
from pyalarm.evaluation.timing import Excerpt, Excerpting
from pyalarm.sources.loading import Failure
from pyalarm.sources.selection import Selection
from pyalarm.support.terminal import counted, printable, table

EXAMPLE = """
pyalarm bench
pyalarm bench training --port qemu://microbit --json
"""

_FORMAT = 1  # of the JSON


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="*", type=Path, metavar="DIR", help="or records")
    options.add_setup(parser, or_all=True)
    options.add_port(parser)
    parser.add_argument(
        "--before",
        type=options.at_least(0),
        default=60,
        metavar="SECONDS",
        help="signal to stream ahead of each alarm (default: 60; at least what the method needs)",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON object for each method")
    options.add_jobs(parser)
    options.add_alarm(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    args.synthetic = not args.records
    if args.synthetic and (args.alarms or options.selection(args) != Selection()):
        raise InputError("the flags for alarms and reading need recordings: name a folder of them")
    source = "the synthetic patient" if args.synthetic else "recordings"
    status = 0
    for model in options.models(args):
        setup = options.setup(args, model)
        cases, whole = _cases(args, Excerpting(options.selection(args), setup, args.before))
        status = status if whole else FAULT
        if not cases:
            break
        result = benchmark(setup, cases, args.jobs)
        facts = {"format": _FORMAT, "synthetic": args.synthetic, **asdict(result)}
        print(json.dumps(facts) if args.json else _as_text(result, source), flush=True)
    return status


def _cases(args: Namespace, excerpting: Excerpting) -> tuple[list[Excerpt], bool]:
    """Return the cases, and whether every record could be read."""
    if args.synthetic:
        return excerpting.synthetic(), True
    cases, whole = [], True
    for result in excerpting.over(options.listings(args), args.jobs):
        if isinstance(result, Failure):
            complain(result.error)
            whole = False
        else:
            cases += result
    return cases, whole


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _as_text(result: Benchmark, source: str) -> str:
    alarms = counted(result.latency["all"].alarms, "alarm")
    where = printable(result.port or "the C core")
    heading = f"{result.method} on {where}: {alarms} and {result.frames:,} frames of {source}"
    return "\n\n".join([heading, _latency(result), _costs(result), _notes(result)]) + "\n"


def _latency(result: Benchmark) -> str:
    ms = "ms, estimated" if result.estimated else "ms"
    rows: list[list[object]] = [
        ["alarm", "count", "from alarm to verdict", "p50", "p99", "max", ""]
    ]
    for name, latency in result.latency.items():
        parts = [
            ("total", latency.total_ms, ms),
            ("  signal waited for", latency.signal_ms, "ms"),
            ("  computation", latency.computation_ms, ms),
            *([("", latency.computation, result.unit)] if result.estimated else []),
            ("  link", latency.link_ms, ms),
            *([("with its features", latency.with_features_ms, ms)] if result.device else []),
        ]
        for index, (part, spread, unit) in enumerate(parts):
            first = ["", ""] if index else [name, latency.alarms]
            rows.append([*first, part, *map(_number, astuple(spread)), unit])
    return table(rows, "lrlrrr")


def _costs(result: Benchmark) -> str:
    def rate(frames: float) -> list[str]:
        estimated = ", estimated" if result.estimated else ""
        return [_number(frames), f"frames/s{estimated}: {_number(frames / RATE)} times real time"]

    rows = [
        ["A frame in a block, mean", _number(result.frame.mean), result.unit],
        ["A frame by itself, mean", _number(result.frame.mean_singly), result.unit],
        ["A frame by itself, worst", _number(result.frame.worst), result.unit],
        ["Throughput of the engine", *rate(result.throughput.engine)],
    ]
    if device := result.device:
        rows += [
            ["Throughput with the link", *rate(result.throughput.with_link)],
            ["Longest request", _number(device.longest_request), result.unit],
            ["Lost to a full receive buffer", _number(device.overruns), "bytes"],
        ]
        if device.stack_bytes:
            rows.append(["Stack in use, at most", _number(device.stack_bytes), "bytes"])
    return table(rows, "lr")


def _notes(result: Benchmark) -> str:
    if result.clock_hz and result.device:
        counts = "cycles" if result.unit == "cycles" else "instructions, which are not cycles"
        line = find_board(result.device.board).line
        notes = textwrap.wrap(
            f"The emulator counts {counts}. It leaves out {result.leaves_out}. Estimates allow "
            f"{result.clock_hz / 1e6:g} MHz and {line.name}: a board is slower.",
            width=88,
        )
    elif result.device:
        notes = ["The firmware's timer measured computation, and the host's clock the link."]
    else:
        notes = ["This process's clock measured, so the times include the call from Python."]
    if result.unjudged:
        notes.append(f"{counted(result.unjudged, 'alarm')} sounded unjudged, at almost no cost.")
    return "\n".join(notes)
