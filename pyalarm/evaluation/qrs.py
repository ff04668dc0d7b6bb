"""Score the C QRS detector against beat labels: `python -m pyalarm.evaluation.qrs DIR`."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE, Channel
from pyalarm.core.qrs import find_beats
from pyalarm.errors import InputError
from pyalarm.frontend.filters import DELAY
from pyalarm.sources import open_record

TOLERANCE = 0.15 * RATE  # frames
_BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ?")
_FLUTTER_WAVE, _FLUTTER_START, _FLUTTER_END = "!", "[", "]"

# The half of the MIT-BIH Arrhythmia Database on which the detector was tuned.
_TUNED_ON = {101, 102, 104, 106, 108, 109, 112, 114, 115, 116, 118, 119}
_TUNED_ON |= {122, 124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230}

Times = NDArray[np.float64]


class BeatCounts(NamedTuple):
    """Labelled beats found and missed, and detections without a label."""

    found: int
    missed: int
    extra: int

    @property
    def sensitivity(self) -> float:
        return 100 * self.found / (self.found + self.missed or np.nan)

    @property
    def ppv(self) -> float:
        return 100 * self.found / (self.found + self.extra or np.nan)


def total(counts: Iterable[BeatCounts]) -> BeatCounts:
    """Add up the counts of several records."""
    return BeatCounts(*map(sum, zip(BeatCounts(0, 0, 0), *counts, strict=True)))


def match(labels: Times, detections: Times) -> BeatCounts:
    """Pair sorted labels and detections one to one, as many as lie within the tolerance."""
    found = index = 0
    times = detections.tolist()
    for label in labels.tolist():
        while index < len(times) and times[index] < label - TOLERANCE:
            index += 1
        if index < len(times) and times[index] <= label + TOLERANCE:
            found += 1
            index += 1
    return BeatCounts(found, len(labels) - found, len(times) - found)


def score_record(record: Path) -> dict[str, BeatCounts]:
    """Score the first lead of a record, once for each way of counting ventricular flutter."""
    samples = open_record(record).frames()[:, Channel.ECG1]
    detections = (find_beats(samples)[1] - DELAY).astype(np.float64)
    try:
        notes = wfdb.read_annotations(record.resolve(), annotator="atr")
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{record}.atr is not a readable annotation file") from error
    times, symbols = notes.sample * RATE / notes.fs, np.array(notes.symbol, dtype=str)
    is_beat = np.isin(symbols, _BEAT_LABELS)
    beats = times[is_beat]

    def outside_flutter(these: Times) -> Times:
        started = np.searchsorted(times[symbols == _FLUTTER_START], these)
        return these[started <= np.searchsorted(times[symbols == _FLUTTER_END], these)]

    return {
        "left out": match(outside_flutter(beats), outside_flutter(detections)),
        "waves are beats": match(times[is_beat | (symbols == _FLUTTER_WAVE)], detections),
        "waves are not beats": match(beats, detections),
    }


def score_folder(folder: Path) -> dict[str, dict[str, BeatCounts]]:
    """Score every record in `folder` that has an .atr file."""
    records = sorted(path.with_suffix("") for path in folder.glob("*.atr"))
    if not records:
        raise InputError(f"{folder} holds no record with beat labels (an .atr file)")
    return {record.name: score_record(record) for record in records}


def _line(group: str, flutter: str, counts: BeatCounts) -> str:
    return (
        f"{group:<16}{flutter:<21}{counts.found + counts.missed:>7}{counts.missed:>8}"
        f"{counts.extra:>7}{counts.sensitivity:>8.2f}{counts.ppv:>8.2f}"
    )


def main(arguments: list[str] | None = None) -> int:
    """Print the figures, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m pyalarm.evaluation.qrs", description=__doc__)
    parser.add_argument("folder", type=Path, help="WFDB records with .atr beat labels")
    parser.add_argument("--each", action="store_true", help="also print a line for each record")
    options = parser.parse_args(arguments)
    try:
        scores = score_folder(options.folder)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2

    print(f"{'records':<16}{'flutter':<21}  beats  missed  extra    Se %   PPV %")
    if options.each:
        for name, score in scores.items():
            print(_line(name, "left out", score["left out"]))
    tuned = scores.keys() & set(map(str, _TUNED_ON))
    if tuned:
        for group, names in ("tuned on", tuned), ("held out", scores.keys() - tuned):
            counts = total(scores[name]["left out"] for name in names)
            print(_line(f"{group} ({len(names)})", "left out", counts))
    for flutter in next(iter(scores.values())):
        print(_line(f"all ({len(scores)})", flutter, total(s[flutter] for s in scores.values())))
    return 0


if __name__ == "__main__":
    sys.exit(main())
