"""Say sound or suppress, and why, for each alarm in WFDB, .vital, EDF or CSV recordings."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.verdicts import Verdict, action, as_json
from pyalarm.evaluation.batch import DEVICE_FAULTS, Judged, Judging
from pyalarm.sources.loading import Failure
from pyalarm.support.terminal import printable

EXAMPLE = """
pyalarm judge training/v100s
pyalarm judge bed4.csv --alarm bradycardia --at 612.5 --limit 35 --port sim://
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD", help="or a folder")
    options.add_setup(parser)
    parser.add_argument(
        "--second-look",
        action="store_true",
        help="watch a suppressed alarm for 30 s, and add a line if it is raised after all (fusion)",
    )
    options.add_port(parser, or_reference=True)
    parser.add_argument("--features", action="store_true", help="show the numbers behind a verdict")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each alarm")
    options.add_jobs(parser)
    options.add_alarm(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    setup = replace(options.setup(args), features=args.json or args.features)
    judging = Judging(options.selection(args), setup)
    status = 0
    for result in judging.over(options.listings(args), args.jobs):
        if isinstance(result, Failure):
            if args.json and result.what != "signal":
                print(json.dumps({"record": result.listing.name, "error": result.error}))
            complain(result.error)
            status = FAULT
            continue
        for warning in result.warnings:
            complain(f"{result.name}: {warning}")
        print(_as_json(result) if args.json else _as_text(result, args.features), flush=True)
        if faulty := [v for v in result.verdicts if v.reason_code in DEVICE_FAULTS]:
            complain(f"{args.port}: {faulty[0].reason}, so an alarm in {result.name} sounds")
            status = FAULT
    return status


def _as_json(judged: Judged) -> str:
    channels = {"channels": {slot.name.lower(): name for slot, name in judged.channels.items()}}
    return "\n".join(json.dumps(as_json(judged.name, v) | channels) for v in judged.verdicts)


def _as_text(judged: Judged, features: bool) -> str:
    wiring = ", ".join(f"{slot.name}={name}" for slot, name in judged.channels.items())
    lines = [printable(f"{judged.name} ({wiring})")]
    for verdict in judged.verdicts:
        lines.append(f"  {_sentence(verdict)}")
        if features:
            numbers = {"score": verdict.score, **verdict.features}
            lines += [f"    {name} = {value}" for name, value in numbers.items()]
    return "\n".join(lines)


def _sentence(verdict: Verdict) -> str:
    when = f" after {verdict.delay_s:g} s" if verdict.delay_s else ""
    again = ", at a second look" if verdict.second_look else ""
    alarm = f"{verdict.alarm.type} at {verdict.alarm.at:.10g} s"
    return f"{alarm}: {action(verdict).upper()}{when}{again}: {verdict.reason}"
