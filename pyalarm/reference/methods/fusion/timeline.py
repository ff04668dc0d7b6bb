"""The twin of core_c/src/methods/fusion/timeline.c. Times are in frames."""

from typing import NamedTuple

import numpy as np

from pyalarm.contract.frames import Channel
from pyalarm.reference.integer import FRAMES_A_MINUTE, Integers
from pyalarm.reference.methods.fusion.history import LIKE, LONG_AGO, VOID
from pyalarm.reference.methods.fusion.network import SURE
from pyalarm.reference.methods.fusion.theme import BUSY, Bearing, Theme, parts, suits

CELLS = 108
CELL_FRAMES = 16
WHOLE = slice(0, CELLS)

_NEWEST = 40
_AGES = _NEWEST + CELL_FRAMES * np.arange(CELLS)
_OLDEST = _NEWEST + CELL_FRAMES * CELLS
_OLDEST_RUN = 1600
_LATENCY = 30
_LEAST = SURE // 4
_LONGEST_RUN = 12
_TRANSIT = {Channel.ECG1: 0, Channel.ECG2: 0, Channel.ABP: 20, Channel.PPG: 40}


class Reading(NamedTuple):
    belief: int
    cells: int
    rate: int
    longest: int


class Timeline(NamedTuple):
    """For each cell, newest first: its belief, and the interval that covers it."""

    belief: Integers
    interval: Integers

    def read(self, window: slice) -> Reading:
        belief, interval = self.belief[window], self.interval[window]
        total, frames = int(belief.sum()), int(belief @ interval)
        return Reading(
            belief=total // len(belief),
            cells=int((belief >= _LEAST).sum()),
            rate=(FRAMES_A_MINUTE * total + frames // 2) // frames if total else 0,
            longest=int(interval[belief > 0].max(initial=0)),
        )


class View(Bearing):
    """A channel's timelines, for one alarm."""

    def timeline(self, theme: Theme) -> Timeline:
        weight = self._weights(theme)
        counted = weight >= (_LEAST if theme is Theme.AGAINST else 0)
        weight, ages = weight[counted], self._ages()[counted]
        if not len(ages):
            return Timeline(*np.zeros((2, CELLS), dtype=np.int64))
        # The first interval is the open one, which ends in a copy of the newest beat.
        interval = np.diff(ages, prepend=_TRANSIT[self.channel] + _LATENCY).clip(max=LONG_AGO)
        interval[0] = max(interval[0], interval[1] if len(ages) > 1 else 1)
        suited = suits(self._knots(theme), interval)
        belief = self._beliefs(theme, suited, weight, np.r_[weight[0], weight[:-1]])
        if not (self.history.live if theme is Theme.SHOWN else len(ages) > 1):
            belief[0] = 0
        covering = np.searchsorted(ages, _AGES, side="right")
        return Timeline(np.r_[belief, 0][covering], np.r_[interval, 0][covering])

    def quality(self) -> tuple[int, int]:
        """Return the mean belief that the beats are real, and that they are steady."""
        beats = self.history
        recent = self._ages()[:-1] < _OLDEST
        change = np.abs(np.diff(beats.interval))
        longer = np.maximum(beats.interval[:-1], beats.interval[1:])
        repeats = (12 * change <= longer).astype(np.int64) + (6 * change <= longer)
        steady = (np.where(beats.like == VOID, 0, beats.like)[:-1] * repeats)[recent].sum()
        count = max(int(recent.sum()), 1)
        real = beats.real[:-1][recent].sum()
        return int(real) // count, int(steady) * (SURE // LIKE // 2) // count

    def unrest(self) -> int:
        """Return the share of the time that is filled with detections that are not believed."""
        beats = self.history
        counted = (self._ages() < _OLDEST) & (beats.like != VOID) & (beats.interval < BUSY)
        return int(((SURE - beats.real) * beats.interval * counted)[:-1].sum()) >> 11

    def best_run(self) -> tuple[int, int]:
        """Return the belief in the best run of ventricular beats, and its rate."""
        length = min(self.alarm.run, _LONGEST_RUN)
        [slowest] = parts((length - 1) * self._limit(), 36)
        ages = self._ages()
        ages = ages[ages < _OLDEST_RUN]
        if len(ages) < length:
            return 0, 0
        spans = ages[length - 1 :] - ages[: 1 - length]
        sums = np.convolve(self.history.odd[: len(ages)], np.ones(length, np.int64), "valid")
        sums[spans > slowest] = 0
        best, span = int(sums.max()), int(spans[sums.argmax()])
        return best // length, ((length - 1) * FRAMES_A_MINUTE + span // 2) // span if best else 0

    def _ages(self) -> Integers:
        newest = self.history.since + _TRANSIT[self.channel]
        return newest + np.cumsum(self.history.interval) - self.history.interval
