"""Hold `pyalarm scan` to the experts' labels, by episode and by duration, as ANSI/AAMI EC57 does.

Only records that trained nothing are used, unless --training asks for the others."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray

from pyalarm import Model, open_record, scan
from pyalarm.contract.frames import RATE
from pyalarm.scanning import FoundEpisode
from pyalarm.support.terminal import table
from pyalarm.training.fusion.databases import split, vfdb_halves
from tools.command import exit_with, parser_for

SHORTEST = 4.0  # s; a labelled episode that is shorter need not be found, but may be
PROMPT = 7.0  # s from a labelled onset
CALM = (0.6, 1.2)  # s between beats: 100 to 50 bpm
HISTORY = 16  # s for which that must have held
GROUPS = {
    "asystole": {"asystole"},
    "vtach": {"vtach"},
    "vfib": {"vfib"},
    "vtach or vfib": {"vtach", "vfib"},
    "any": {"asystole", "vtach", "vfib"},
}

_RHYTHMS = {"(ASYS": "asystole", "(VT": "vtach", "(VF": "vfib", "(VFL": "vfib", "(VFIB": "vfib"}
_BEATS = list("NLRBAaJSVrFejnE/fQ")


class Stretch(NamedTuple):
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    def overlap(self, others: Iterable[Stretch]) -> float:
        return sum(max(min(self.end, end) - max(self.start, start), 0) for start, end in others)


Named = list[tuple[str, Stretch]]


@dataclass(frozen=True)
class Compared:
    """A record's episodes, as its labels have them and as the scan has."""

    seconds: float
    labelled: Named
    found: Sequence[FoundEpisode]
    beats: NDArray[np.float64]  # their times, if they are labelled

    def sides(self, kinds: set[str]) -> tuple[list[Stretch], list[Stretch]]:
        found = [(each.finding, Stretch(each.start, each.end)) for each in self.found]
        return _merged(self.labelled, kinds), _merged(found, kinds)

    def calm(self) -> NDArray[np.bool_]:
        """Tell for each second whether it ends 16 s of intervals that are all calm."""
        calm = np.full(int(self.seconds) + 1, len(self.beats) > 0)
        for start, end in pairwise([-np.inf, *self.beats, np.inf]):
            if not CALM[0] <= end - start <= CALM[1]:
                calm[int(max(start, 0)) : int(min(end + HISTORY, self.seconds)) + 1] = False
        return calm


def _merged(named: Named, kinds: set[str]) -> list[Stretch]:
    """Return the spans of these kinds, with those that touch made one."""
    spans: list[Stretch] = []
    for span in sorted(span for kind, span in named if kind in kinds):
        if spans and span.start <= spans[-1].end:
            spans[-1] = Stretch(spans[-1].start, max(spans[-1].end, span.end))
        else:
            spans.append(span)
    return spans


def compare(record: Path, model: Path | Model | None = None) -> Compared:
    """Where only beats are labelled, the episodes are their long pauses and fast runs of V."""
    recording, labels = open_record(record), wfdb.read_annotations(record, annotator="atr")
    seconds, times = recording.length / RATE, labels.sample / labels.fs
    symbols, notes = np.array(labels.symbol), [note.rstrip("\0") for note in labels.aux_note]
    changes = np.flatnonzero(symbols == "+")
    spans = map(Stretch, times[changes], [*times[changes[1:]], seconds], strict=False)
    rhythms = [_RHYTHMS.get(notes[change], "") for change in changes]
    labelled = [(kind, span) for kind, span in zip(rhythms, spans, strict=True) if kind]
    is_beat = np.isin(symbols, _BEATS)
    labelled = labelled or list(_from_beats(times[is_beat], symbols[is_beat]))
    return Compared(seconds, labelled, scan(recording.blocks(), model=model), times[is_beat])


def _from_beats(
    times: NDArray[np.float64], kinds: NDArray[np.str_]
) -> Iterator[tuple[str, Stretch]]:
    yield from (("asystole", Stretch(a, b)) for a, b in pairwise(times) if b - a >= SHORTEST)
    for kind, group in groupby(range(len(kinds)), kinds.__getitem__):
        run = times[list(group)]
        if kind == "V" and len(run) >= 3 and np.diff(run).mean() < CALM[0]:
            yield "vtach", Stretch(run[0], run[-1])


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f}" if whole else "-"


def _a_day(count: int, seconds: float) -> str:
    return f"{count * 86400 / seconds:.1f}" if seconds else "-"


def by_episode_and_duration(records: Sequence[Compared], kinds: set[str]) -> dict[str, object]:
    """Return EC57's gross statistics. An episode counts as matched if there is any overlap."""
    labelled, found = [], []  # each span's length, and how much of it the other side has
    for truth, test in (record.sides(kinds) for record in records):
        labelled += [(span.length, span.overlap(test)) for span in truth]
        found += [(span.length, span.overlap(truth)) for span in test]
    due = [shared > 0 for length, shared in labelled if length >= SHORTEST]
    false = sum(not shared for _, shared in found)
    both = sum(shared for _, shared in found)
    return {
        "labelled": len(due),
        "episode Se": _share(sum(due), len(due)),
        "found": len(found),
        "episode +P": _share(len(found) - false, len(found)),
        "duration Se": _share(both, sum(length for length, _ in labelled)),
        "duration +P": _share(both, sum(length for length, _ in found)),
        "false in 24 h": _a_day(false, sum(record.seconds for record in records)),
    }


def onsets(records: Sequence[Compared], kinds: set[str]) -> dict[str, object]:
    """Count the labelled onsets of VF that an episode of these kinds meets within `PROMPT` s.

    One that is "detected" by then may have started long before, as in VT that leads to the VF.
    """
    total = detected = placed = 0
    for record in records:
        found = [each for each in record.found if each.finding in kinds]
        for onset, end in _merged(record.labelled, {"vfib"}):
            if end - onset >= PROMPT:
                total += 1
                detected += any(each.end > onset >= each.detected - PROMPT for each in found)
                placed += any(abs(each.start - onset) <= PROMPT for each in found)
    return {"onsets": total, "detected by then": detected, "starts that near": placed}


def false_episodes(records: Sequence[Compared]) -> dict[str, object]:
    """Count the episodes that meet no labelled one of any kind: in all, and in calm signal."""
    false = in_calm = calm_seconds = 0
    for record in records:
        calm, truth = record.calm(), _merged(record.labelled, GROUPS["any"])
        wrong = [each for each in record.found if not Stretch(each.start, each.end).overlap(truth)]
        false += len(wrong)
        in_calm += sum(calm[int(each.detected)] for each in wrong)
        calm_seconds += int(calm.sum())
    seconds = sum(record.seconds for record in records)
    return {
        "records": len(records),
        "hours": f"{seconds / 3600:.1f}",
        "false": false,
        "in 24 h": _a_day(false, seconds),
        "calm hours": f"{calm_seconds / 3600:.1f}",
        "false in them": in_calm,
        "in 24 calm h": _a_day(in_calm, calm_seconds),
    }


def _print(title: str, rows: dict[str, dict[str, object]]) -> None:
    headings = [title, *next(iter(rows.values()))]
    cells = [[name, *row.values()] for name, row in rows.items()]
    print(table([headings, *cells], "l".ljust(len(headings), "r")), end="\n\n")


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("ec57", __doc__)
    parser.add_argument("databases", type=Path, help="a folder that `pyalarm fetch all` has filled")
    parser.add_argument("--model", type=Path, metavar="FILE", help="(default: the shipped one)")
    parser.add_argument("--training", action="store_true", help="for tuning, never for a figure")
    args = parser.parse_args(arguments)
    side = 0 if args.training else 1

    vfdb = [compare(record, args.model) for record in vfdb_halves(args.databases)[side]]
    title = f"vfdb, {len(vfdb)} records"
    _print(title, {name: by_episode_and_duration(vfdb, kinds) for name, kinds in GROUPS.items()})
    ventricular = {name: onsets(vfdb, GROUPS[name]) for name in ("vfib", "vtach or vfib")}
    _print(f"VF within {PROMPT:g} s, as", ventricular)

    beating = {
        name: [compare(record, args.model) for record in split(args.databases, name)[side]]
        for name in ("challenge2014", "mitdb", "svdb")
    }
    beating["all"] = [record for records in beating.values() for record in records]
    _print("", {name: false_episodes(records) for name, records in beating.items()})
    return 0


if __name__ == "__main__":
    exit_with(main)
