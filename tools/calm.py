"""Raise alarms on calm signal, and hold the rates that reasons quote to the labelled beats.

Only the records that train nothing are used. Signal is calm where every labelled interval of the
last 16 s lies between 50 and 100 bpm, so an alarm of any type there is false. Rates are checked
everywhere, calm or not, against the beats of the seconds that the reason speaks of."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm import Alarm, AlarmType, Module, Verdict, open_record
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import RATE, frames_in
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE
from pyalarm.support.terminal import table
from pyalarm.training.fusion.databases import read_tracing, split
from tools.command import exit_with, parser_for

DATABASES = ("challenge2014", "svdb", "mitdb")
_HISTORY = 16 * RATE
_APART = 5  # s between alarms


def raise_all(module: Module, record: Path) -> Iterator[tuple[Verdict, NDArray[np.int64]]]:
    """Yield the verdicts on alarms of every type, each with the ages in frames of the beats."""
    frames, beats = open_record(record).frames(), np.flatnonzero(read_tracing(record).beats)
    alarms = [
        Alarm(kind, at) for at in range(20, len(frames) // RATE, _APART) for kind in AlarmType
    ]
    for verdict in module.run(frames, alarms):
        now = frames_in(verdict.alarm.at or 0)
        yield verdict, now - beats[: np.searchsorted(beats, now)][:-80:-1]


def is_calm(ages: NDArray[np.int64]) -> bool:
    edges = np.r_[0, ages[: np.searchsorted(ages, _HISTORY) + 1]]
    rates = FRAMES_A_MINUTE / np.diff(edges)
    return bool(edges[-1] >= _HISTORY and rates.min() >= 50 and rates[1:].max() <= 100)


def rate_error(verdict: Verdict, ages: NDArray[np.int64]) -> float | None:
    """Return the share by which a quoted rate is out, or None if the reason quotes none."""
    if " bpm" not in verdict.reason:
        return None
    first, last = (verdict.features[f"reason_{end}_ms"] // FRAME_MS for end in ("from", "to"))
    covering = np.diff(ages)[(ages[:-1] < first) & (ages[1:] > last)]
    return abs(verdict.value * covering.mean() / FRAMES_A_MINUTE - 1) if len(covering) else 1.0


def tally(module: Module, records: Sequence[Path]) -> Counter[object]:
    counts: Counter[object] = Counter()
    for record in records:
        for verdict, ages in raise_all(module, record):
            if (error := rate_error(verdict, ages)) is not None:
                counts.update({"quoted": 1, "right": int(error <= 0.1)})
            counts["verdicts"] += 1
            if is_calm(ages):
                counts.update({"calm": 1, "named": bool(verdict.finding)})
                counts.update({verdict.alarm.type: not verdict.sound, "quiet": not verdict.sound})
    return counts


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("calm", __doc__)
    parser.add_argument("databases", type=Path, help=f"a folder that holds {', '.join(DATABASES)}")
    parser.add_argument("--model", type=Path, metavar="FILE", help="(default: the shipped one)")
    parser.add_argument("--profile", choices=PROFILES, default=PROFILES[0])
    args = parser.parse_args(arguments)
    heads = ["calm alarms", "suppressed", *map(str, AlarmType), "name a danger"]
    rows = [["", "records", *heads, "quote a rate", "within 10%"]]
    with Module("fusion", model=args.model, profile=args.profile) as module:
        for database in DATABASES:
            records = split(args.databases, database)[1]
            counts = tally(module, records)
            shares = [counts["quiet"] / counts["calm"]]
            shares += [counts[kind] * len(AlarmType) / counts["calm"] for kind in AlarmType]
            shares += [counts["named"] / counts["calm"], counts["quoted"] / counts["verdicts"]]
            shares.append(counts["right"] / counts["quoted"])
            sizes = map(str, (len(records), counts["calm"]))
            rows.append([database, *sizes, *(f"{100 * share:.1f}%" for share in shares)])
    print(table(rows, "l".ljust(len(rows[0]), "r")))
    return 0


if __name__ == "__main__":
    exit_with(main)
