"""From an export's time column to a sampling rate, and to each row's place at that rate."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.convert import MAX_RATE, MIN_RATE
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.units import seconds_in
from pyalarm.sources.source import MAX_DAYS
from pyalarm.sources.table.rows import Rows

_GAP = 1.75  # usual steps; a longer one means that rows are missing
_MOST_GAPS = 0.05  # of the steps
_SLACK = 0.1  # s by which a row may stand from where the rate puts it,
_CLOCK_ERROR = 2e-4  # plus this part of the time since the start, up to a second


class Timebase:
    """Measures the rate in one pass over the rows. A stated `fs` must agree with them."""

    fs: float
    rows: int  # including those that gaps leave out

    def __init__(self, pieces: Iterable[Rows], name: str, unit: str, fs: float | None) -> None:
        pieces = iter(pieces)
        first = next(pieces, None)
        if first is None or len(first.times) < 2:
            raise InputError("it has too few samples")
        self._start = first.times[0]
        steps = np.diff(first.times)
        forward = steps[steps > 0]
        if len(forward) <= np.count_nonzero(steps < 0):
            raise InputError(f"the column {name} does not count upwards")
        usual = forward[forward < 2.5 * np.median(forward)]
        coarse = np.count_nonzero(steps == 0) > _MOST_GAPS * len(steps)
        if coarse and fs is None:
            raise InputError(f"the column {name} repeats its values: give the rate with --fs")
        pace = usual.mean() * (len(forward) / len(steps) if coarse else 1)
        self._scale = 1.0 if first.stamped else _scale(name, unit, self._start, pace, fs)
        self._tick = usual.mean() * self._scale
        jitter = 0.0 if coarse else float(np.ptp(usual)) * self._scale

        count = gaps = 0
        span = last = 0.0
        anchor = (0.0, 0)  # the time of the row after the last gap, and how many rows preceded it
        for rows in chain([first], pieces):
            times = self._seconds(rows)
            steps = np.diff(times, prepend=last)
            wrong = steps < 0 if coarse or fs else (steps <= 0) & (rows.lines != first.lines[0])
            if wrong.any():
                line = rows.lines[wrong.argmax()]
                raise InputError(f"line {line}: the time repeats or goes backwards")
            jumps = np.flatnonzero(steps > _GAP * self._tick)
            if len(jumps):
                anchor = (times[jumps[-1]], count + int(jumps[-1]))
            span += times[-1] - last - steps[jumps].sum()
            count, gaps, last = count + len(times), gaps + len(jumps), times[-1]

        if last > MAX_DAYS * 86400:
            raise InputError(f"its times span {last / 86400:.0f} days; the limit is {MAX_DAYS}")
        if fs is None and gaps > max(_MOST_GAPS * count, 1):
            raise InputError(f"the steps of the column {name} are uneven: give the rate with --fs")
        doubt = max(jitter * (gaps + 1) ** 0.5 / span, 1e-7)
        measured = (count - 1 - gaps) / span
        self.fs = fs or _roundest(measured, doubt)
        if fs and abs(count - 1 - gaps - span * fs) > fs * (
            self._allowed(last) + gaps * self._tick
        ):
            raise InputError(f"--fs says {fs:g} Hz, but the column {name} gives {measured:.6g} Hz")
        self.rows = round(anchor[0] * self.fs) + count - anchor[1]

    def _seconds(self, rows: Rows) -> Samples:
        return (rows.times - self._start) * self._scale

    def _allowed(self, times: Samples | float) -> Samples:
        return _SLACK + self._tick + np.minimum(_CLOCK_ERROR * times, 1)

    def place(self, rows: Rows, before: tuple[float, int]) -> tuple[NDArray[np.int64], float]:
        """Return each row's sample number, and the last time; `before` is the same for the last."""
        times = self._seconds(rows)
        order = np.arange(len(times))
        jumps = np.diff(times, prepend=before[0]) > _GAP * self._tick
        skipped = np.where(jumps, np.rint(times * self.fs).astype(np.int64) - order, 0)
        places = order + np.maximum.accumulate(np.maximum(skipped, before[1] + 1))
        astray = np.abs(places / self.fs - times) > self._allowed(times)
        if astray.any():
            raise InputError(
                f"line {rows.lines[astray.argmax()]}: the times do not keep to one rate "
                f"({self.fs:g} Hz overall)"
            )
        return places, times[-1]


def _scale(name: str, unit: str, start: float, step: float, fs: float | None) -> float:
    """Return the seconds in one unit of a column of plain numbers."""
    if scale := seconds_in(unit):
        return scale
    scales = [1.0, 1e-3, 1e-6, 1e-9]
    if fs:
        agreeing = (scale for scale in [*scales, 1 / fs] if abs(step * scale * fs - 1) < 0.05)
        return next(agreeing, 1.0)
    for scale in scales:
        if 5e8 < start * scale < 5e9 and MIN_RATE <= 1 / (step * scale) <= MAX_RATE:  # Unix time
            return scale
    if unit or step >= 0.05:
        raise InputError(
            f"the column {name} steps by {step:.6g}, which in seconds is not a rate from "
            f"{MIN_RATE} to {MAX_RATE} Hz: give its unit, as in --unit {name}=ms, or give --fs"
        )
    return 1.0


def _roundest(rate: float, doubt: float) -> float:
    """Return the rate with the fewest decimals that the rounding of the times allows."""
    rounded = (round(float(rate), decimals) for decimals in range(7))
    return next((near for near in rounded if abs(near - rate) <= doubt * rate), float(rate))
