"""Signals that come in records with times of their own, as in .vital and EDF+ files.

Each signal keeps its own rate. A row of the source is one frame long, so it may hold a fraction of
a sample. Samples for which there is no record are missing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.frontend.convert import MAX_RATE, MIN_RATE
from pyalarm.frontend.filters import DELAY, Samples
from pyalarm.frontend.signals import Signal
from pyalarm.sources.limits import check_days
from pyalarm.sources.source import Segment

Counts = NDArray[np.int64]

_PIECE = 128 * RATE  # rows read at once
_ABSENCE = 10 * RATE  # rows without a signal after which another may stand in for it
_FLUSH = 2 * DELAY + 3  # rows after its last sample in which the front end still holds some
_ROUNDING = 0.02  # s by which a record's time may be off and mean nothing
_JITTER = 0.25  # s, the same if the times after it do not bear it out
_WITNESSES = 6  # records after it that must


def unusable_rate(rate: float) -> str | None:
    """Say why a signal of so many Hz cannot be used, if it cannot."""
    if MIN_RATE <= rate <= MAX_RATE:
        return None
    return f"it is sampled at {rate:g} Hz, not at {MIN_RATE} to {MAX_RATE}"


def place(times: NDArray[np.float64], counts: Counts, rate: float) -> Counts:
    """Return each record's first sample, from its time in seconds and how many samples it has.

    A record abuts the one before unless its time says otherwise. Each is held to its own time, so
    no error builds up.
    """
    check_days(float(np.abs(times).max(initial=0)))
    before = np.cumsum(counts) - counts
    leads = times * rate - before  # samples by which each is later than if all abutted
    steady = np.abs(np.diff(leads, append=np.inf)) <= 1
    borne_out = np.convolve(steady, np.ones(_WITNESSES, dtype=int))[_WITNESSES - 1 :] == _WITNESSES
    slack = np.minimum(np.where(borne_out, _ROUNDING, _JITTER) * rate, np.maximum(counts / 2, 0.6))
    shifts, shift = np.empty(len(times), dtype=np.int64), None
    for index, (lead, allowed) in enumerate(zip(leads.data, slack.data, strict=True)):
        if shift is None or abs(lead - shift) > allowed:
            shift = round(lead)
        shifts[index] = shift
    return before + shifts


Load = Callable[[Counts, Counts, Counts], Samples]
"""Given runs by their numbers, and the first and stop sample of each, return those samples."""


class Wave:
    """One signal: runs of samples, each with its place, and the way to `load` them."""

    def __init__(self, signal: Signal, starts: Counts, counts: Counts, load: Load) -> None:
        self.signal, self._load = signal, load
        self._numbers = np.argsort(starts, kind="stable")
        self._starts, self._counts = starts[self._numbers], counts[self._numbers]
        self._reach = np.maximum.accumulate(self._starts + self._counts)

    @property
    def rows(self) -> int:
        """The whole rows up to the last sample."""
        return int(int(self._reach[-1]) / Fraction(self.signal.per_row))

    def presence(self, rows: int) -> list[tuple[int, int]]:
        """Return the stretches of a source's rows in which the signal is never long absent."""
        per_row = float(self.signal.per_row)
        breaks = np.flatnonzero(self._starts[1:] - self._reach[:-1] > _ABSENCE * per_row)
        firsts = np.floor(self._starts[np.append(0, breaks + 1)] / per_row).astype(int).tolist()
        stops = np.ceil(self._reach[np.append(breaks, -1)] / per_row).astype(int).tolist()
        if firsts[0] <= _ABSENCE:
            firsts[0] = 0
        if stops[-1] >= rows - _ABSENCE:
            stops[-1] = rows
        return [(max(a, 0), min(b + _FLUSH, rows)) for a, b in zip(firsts, stops, strict=True)]

    def samples(self, first: int, stop: int) -> Samples:
        """Return a stretch. Where two runs disagree about a sample, it is missing."""
        out = np.full(stop - first, np.nan)
        near = np.arange(
            np.searchsorted(self._reach, first, "right"), np.searchsorted(self._starts, stop)
        )
        near = near[self._starts[near] + self._counts[near] > first]
        if not len(near):
            return out
        near = near[np.argsort(self._numbers[near])]  # in the order of the file
        starts = self._starts[near]
        begins, ends = np.maximum(starts, first), np.minimum(starts + self._counts[near], stop)
        values = self._load(self._numbers[near], begins - starts, ends - starts)
        sizes = ends - begins
        at = np.arange(len(values)) + np.repeat(begins - first - np.cumsum(sizes) + sizes, sizes)
        if np.all(begins[1:] >= ends[:-1]):
            out[at] = values
        else:
            at, values = at[~np.isnan(values)], values[~np.isnan(values)]
            out[at] = values
            out[at[out[at] != values]] = np.nan
        return out


@dataclass(frozen=True)
class _WaveSegment:
    first: int  # row
    rows: int
    waves: dict[Signal, Wave]

    @property
    def signals(self) -> list[Signal]:
        return list(self.waves)

    def check(self, wanted: Sequence[Signal]) -> None:
        """The whole file was looked through on opening."""

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        # Pieces of whole pairs of seconds hold whole samples at all the usual rates.
        cuts = sorted({*range(0, rows, _PIECE), rows - rows % (2 * RATE), rows})
        for span in pairwise(self.first + cut for cut in cuts):
            yield [
                self.waves[signal].samples(*(math.ceil(row * signal.per_row) for row in span))
                for signal in wanted
            ]


def segments_of(waves: Sequence[Wave]) -> list[Segment]:
    """Cut the time wherever a signal comes or goes for long."""
    rows = max((wave.rows for wave in waves), default=0)
    changes: dict[int, list[tuple[int, int]]] = {0: [], max(rows, 0): []}
    for number, wave in enumerate(waves):
        for first, stop in wave.presence(rows):
            if first < stop:
                changes.setdefault(first, []).append((number, 1))
                changes.setdefault(stop, []).append((number, -1))
    segments: list[Segment] = []
    present = [0] * len(waves)
    for first, stop in pairwise(sorted(changes)):
        for number, step in changes[first]:
            present[number] += step
        here = {wave.signal: wave for wave, there in zip(waves, present, strict=True) if there}
        segments.append(_WaveSegment(first, stop - first, here))
    return segments
