"""Stream a synthetic patient to the simulated board, with a true and a false alarm of each type,
and check every answer against the NumPy reference. It needs no recording and no hardware.

With --trial, it leaves a small synthetic ward's trial in a folder instead, on which to try
`review`, `report`, `evaluate` and `train`."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import MISMATCH, options
from pyalarm.contract.alarms import TITLES
from pyalarm.contract.methods import find_method
from pyalarm.contract.verdicts import Verdict, action
from pyalarm.errors import InputError
from pyalarm.evaluation.mismatch import Transcriber, first_mismatch
from pyalarm.evaluation.sheets import as_sheet
from pyalarm.module import Setup
from pyalarm.sources.journal import JOURNAL, Journal
from pyalarm.sources.synthetic import SyntheticAlarm, synthetic_alarms
from pyalarm.support.files import write_atomically
from pyalarm.support.terminal import printable, table

EXAMPLE = """
pyalarm demo
pyalarm demo --method aboukhalil --port qemu://microbit
pyalarm demo --trial trial
"""

# Where the scripted raters depart from the truth, by the alarm's number.
_SLIPS: dict[str, dict[int, str]] = {
    "first": {1: "unsure", 13: "unsure"},
    "second": {1: "unsure", 9: "true", 18: "true"},
    "third": {},
}
_DISPUTED = _SLIPS["first"].keys() ^ _SLIPS["second"].keys()


def configure(parser: ArgumentParser) -> None:
    options.add_setup(parser)
    parser.add_argument("--port", default="sim://", help="the board (default: sim://)")
    parser.add_argument("--seed", type=options.at_least(0), default=0, help="another patient")
    parser.add_argument(
        "--trial", type=Path, metavar="DIR", help="leave a synthetic trial in this new folder"
    )


def run(args: Namespace) -> int:
    setup = options.setup(args)
    if args.trial:
        return _leave_trial(args.trial, setup, args.seed)
    method = find_method(setup.model.method)
    cases = synthetic_alarms(args.seed)
    verdicts: list[Verdict] = []
    mismatches, events = [], 0
    with (
        closing(Transcriber(setup)) as board,
        closing(Transcriber(replace(setup, port=None, reference=True))) as reference,
    ):
        for case in cases:
            expected, found = (side.run(case.frames, [case.alarm]) for side in (reference, board))
            verdicts += found.verdicts
            events += len(found.events)
            if mismatch := first_mismatch(method, expected, found):
                mismatches.append(f"{case.name}: MISMATCH at {mismatch}")

    print(
        f"A synthetic patient's monitor raises {len(cases)} alarms. The module on {args.port} "
        f"checks each against\nthe ECG, the arterial pressure (ABP) and the pulse oximeter (PPG), "
        f"with the method {method.name}.",
        _table(cases, verdicts),
        _tally(cases, verdicts),
        sep="\n\n",
    )
    agreement = f"The board matches the NumPy reference bit for bit ({events} events compared)."
    print("\n".join(mismatches) or agreement)
    print("Synthetic signals prove no accuracy. For real alarms, run `pyalarm fetch`.")
    return MISMATCH if mismatches else 0


def _leave_trial(folder: Path, setup: Setup, seed: int) -> int:
    from pyalarm.live.rehearsal import rehearse  # the plain demo starts sooner without the ward

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is in use: a synthetic trial needs a new or empty folder")
    truths = rehearse(folder / "kept", setup, seed)
    (journal := Journal()).read(folder / "kept" / JOURNAL)
    alarms = list(zip(journal.alarms.values(), truths, strict=True))
    for rater, slips in _SLIPS.items():
        rows = [
            [
                live.name,
                live.verdict.alarm.at,
                str(live.verdict.alarm.type),
                slips.get(number, str(truth).lower()),
            ]
            for number, (live, truth) in enumerate(alarms)
            if rater != "third" or number in _DISPUTED
        ]
        sheet = as_sheet([["record", "time", "type", "label"], *rows])
        write_atomically(folder / f"{rater}.csv", sheet.encode())
    print(
        f"A synthetic ward raised {len(alarms)} alarms, and `listen --keep` left them in kept/.\n"
        "first.csv, second.csv and third.csv stand for three raters' labels. They are the\n"
        "scenes' own truth, with a few slips. Synthetic signals prove no accuracy. Try:\n",
        f"  cd {printable(shlex.quote(str(folder)))}",
        "  pyalarm review kept -o review.html",
        "  pyalarm review kept --alarms first.csv --alarms second.csv -o disputed.html",
        "  pyalarm report kept --alarms first.csv --alarms second.csv --alarms third.csv "
        "-o trial.html",
        sep="\n",
    )
    return 0


def _table(cases: Sequence[SyntheticAlarm], verdicts: Sequence[Verdict]) -> str:
    rows = [["Alarm, and what really happened", "Verdict", "Why"]]
    for case, verdict in zip(cases, verdicts, strict=True):
        if [TITLES[case.alarm.type], "", ""] not in rows:
            rows.append([TITLES[case.alarm.type], "", ""])
        truth = "true: " if case.label else "false:"
        said = action(verdict).upper() if verdict.sound else action(verdict)
        rows.append([f"  {truth} {case.story}", said, verdict.reason])
    return table(rows)


def _tally(cases: Sequence[SyntheticAlarm], verdicts: Sequence[Verdict]) -> str:
    pairs = list(zip(cases, verdicts, strict=True))
    true = [verdict.sound for case, verdict in pairs if case.label]
    false = [not verdict.sound for case, verdict in pairs if not case.label]
    return (
        f"{sum(true)} of {len(true)} true alarms sounded, and {sum(false)} of {len(false)} false "
        "alarms were suppressed."
    )
