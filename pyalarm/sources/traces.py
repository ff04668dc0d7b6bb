"""The signals around an alarm as the monitor recorded them, for a person to read.

Frames are made for the module: filtered, at 125 Hz, and clipped at 2.5 mV. So beside each kept
record stands NAME.npz, with every wired signal under its own name and at its own rate.
"""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.support.files import write_atomically

VERSION = 1
SUFFIX = ".npz"
BEFORE = 60  # s before the alarm
AFTER = 60

_MISSING = -0x8000
_STEPS = 60_000  # between a trace's lowest sample and its highest


@dataclass(frozen=True)
class Trace:
    """One signal in mV, in mmHg or in any unit for a PPG. NaN is a missing sample."""

    name: str
    kind: Channel  # ECG1 for any lead
    rate: float  # Hz
    start: float  # s from the alarm to the first sample; negative if that came before it
    samples: Samples


def joined(
    name: str, kind: Channel, rate: float, at: float, pieces: Sequence[tuple[int, Samples]]
) -> Trace | None:
    """Return what the pieces have of the time around an alarm, or None if they have nothing.

    Each piece begins with the number of its first sample. Sample 0 is `at` s before the alarm.
    """
    first, stop = round((at - BEFORE) * rate), round((at + AFTER) * rate)
    samples = np.full(stop - first, np.nan)
    for start, piece in pieces:
        low, high = max(start, first), min(start + len(piece), stop)
        if low < high:
            samples[low - first : high - first] = piece[low - start : high - start]
    present = np.flatnonzero(np.isfinite(samples))
    if not len(present):
        return None
    samples = samples[present[0] : present[-1] + 1]
    return Trace(name, kind, rate, (first + int(present[0])) / rate - at, samples)


def write_traces(path: Path, traces: Sequence[Trace]) -> None:
    coded = [_coded(trace.samples) for trace in traces]
    arrays: dict[str, Any] = {
        "version": np.array(VERSION),
        "names": np.array([trace.name for trace in traces]),
        "kinds": np.array([trace.kind.name for trace in traces]),
        "rates": np.array([trace.rate for trace in traces]),
        "starts": np.array([trace.start for trace in traces]),
        "steps": np.array([step for _, step, _ in coded]),
        "offsets": np.array([offset for _, _, offset in coded]),
    } | {f"samples{number}": counts for number, (counts, _, _) in enumerate(coded)}
    file = io.BytesIO()
    np.savez(file, **arrays)
    write_atomically(path, file.getvalue())


def read_traces(path: Path) -> list[Trace]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as found:
            if (version := int(found["version"])) > VERSION:
                raise InputError(f"{path}: it was kept by a later pyalarm (format {version})")
            columns = ("names", "kinds", "rates", "starts", "steps", "offsets")
            traces = []
            for number, row in enumerate(zip(*(found[c].tolist() for c in columns), strict=True)):
                name, kind, rate, start, step, offset = row
                counts = found[f"samples{number}"]
                samples = np.where(counts == _MISSING, np.nan, counts * step + offset)
                traces.append(Trace(name, Channel[kind], rate, start, samples))
            return traces
    except InputError:
        raise
    except OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile:
        raise InputError(f"{path}: the recorded signal is damaged") from None


def _coded(samples: Samples) -> tuple[NDArray[np.int16], float, float]:
    """Return 16-bit counts that clip nothing, with their step and offset."""
    present = np.isfinite(samples)
    low, high = float(samples[present].min()), float(samples[present].max())
    step, offset = (high - low) / _STEPS or 1.0, (high + low) / 2
    counts = np.where(present, np.rint((samples - offset) / step), _MISSING)
    return counts.astype(np.int16), step, offset
