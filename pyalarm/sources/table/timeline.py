"""From a time column to a sampling rate, and to each row's place at that rate.

A row's lag is its time less its number over the rate. Rounding, bursts and late packets make the
lag swing, but it comes back to its floor. Only lost rows raise the floor for good. So a gap is a
rise in the least lag of the next ten seconds, and between gaps the rows are consecutive samples.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.sources.limits import check_days

Indices = NDArray[np.int64]

OVERRIDE = "to take the rows as consecutive samples, give --time none and --fs"

_PATIENCE = 10.0  # s in which late rows must have caught up
_LAST_LATE = 1.0  # s by which the rows of a file's last second may be late
_SLACK = 0.1  # s by which a row may stand from where the rate puts it,
_CLOCK_ERROR = 2e-4  # plus this part of the time since the start, up to a second
_LEAST_GAP = 0.55  # samples
_SPREAD = 4  # a gap exceeds the lag's median step this many times; for normal noise, 3.8 sigma
_LONG = 1.75  # usual steps; where times are exact, a longer one is no measure of the rate
_MOST_GAPS = 0.05  # of the rows, if the rate is not given
_JITTERY = 6  # moves of the lag among the rows at hand; with fewer, a step back is no jitter
_SPAN = 500  # rows over which the pace is first measured, where single steps do not show it


@dataclass(frozen=True)
class RowTimes:
    """Where rows stand in time. Between gaps they form runs of consecutive samples."""

    fs: float
    origin: float  # the time of row 0, in seconds
    starts: Indices  # the first row of each run
    offsets: Indices  # the samples missing before it, in all
    rows: int
    allowed: float = _SLACK  # s between a row's time and its place, before the clock's error

    @property
    def samples(self) -> int:
        """The rows, and those that gaps leave out."""
        return self.rows + int(self.offsets[-1])

    def place(self, rows: Indices) -> Indices:
        """Return the sample numbers of rows, which are in order."""
        first, last = np.searchsorted(self.starts, rows[[0, -1]], "right") - 1
        if first == last:
            return rows + self.offsets[first]
        return rows + self.offsets[np.searchsorted(self.starts, rows, "right") - 1]

    def check(self, places: Indices, times: Samples, lines: Indices) -> None:
        """Refuse rows whose times are far from their places."""
        lag = times - (self.origin + places / self.fs)
        allowed = self.allowed + min(_CLOCK_ERROR * places[-1] / self.fs, 1)
        if (astray := (lag < -allowed) | (lag > allowed + _PATIENCE)).any():
            check_order(times, lines)
            raise _uneven(int(lines[astray.argmax()]), self.fs)


def consecutive(fs: float, rows: int) -> RowTimes:
    """Return the timeline of rows that have no times."""
    return RowTimes(fs, 0.0, np.zeros(1, np.int64), np.zeros(1, np.int64), rows)


def check_order(times: Samples, lines: Indices, before: float = -np.inf) -> None:
    """Refuse times that go back by more than a clock's jitter."""
    if (wrong := np.diff(times, prepend=before) < -_SLACK).any():
        raise _backwards(lines[wrong.argmax()])


def _backwards(line: int) -> InputError:
    return InputError(f"line {line}: the time goes backwards: {OVERRIDE}")


def _uneven(line: int, fs: float) -> InputError:
    return InputError(
        f"line {line}: the times do not keep to one rate ({fs:g} Hz overall): {OVERRIDE}"
    )


def pace(rows: Indices, times: Samples) -> float:
    """Estimate the time from one row to the next, in any unit; 0 if the times do not rise."""
    steps = np.diff(times) / np.diff(rows)
    forward = steps[steps > 0]
    if len(forward) <= np.count_nonzero(steps < 0):
        return 0.0
    usual = forward[forward < 2.5 * np.median(forward)].mean()
    middle = np.median(forward)
    decade = abs((np.log10(middle) + 0.5) % 1 - 0.5) < 1e-3  # it may be the times' last digit
    if not decade and np.mean(np.abs(steps / middle - 1) < 0.01) > 0.6:
        usual = middle
    long = np.flatnonzero(steps > _LONG * usual)
    # Just under 1000 Hz, times in ms take a double step at even distances, and nothing is missing.
    rounded = decade and len(long) > 8 and np.ptp(np.diff(long)) <= 2
    if steps.min() > 0.45 * usual and not rounded:
        return float(steps[steps <= _LONG * usual].mean())

    last = np.append(steps != 0, False)  # of the rows that share a time; the final ones may be cut
    last[-1] = np.count_nonzero(last) < 2
    rows, times = rows[last], times[last]
    reach = max(min(len(rows) // 5, _SPAN * len(rows) // int(rows[-1] - rows[0] + 1)), 1)
    slopes = (times[reach:] - times[:-reach]) / (rows[reach:] - rows[:-reach])
    off = np.abs(slopes - np.median(slopes))
    alike = off <= max(_SPREAD * np.median(off), abs(np.median(slopes)) / _SPAN * 2)
    return max(float(slopes[alike].mean()), 0.0)


class TimeFit:
    """Takes the times of all rows, piece by piece, and keeps only a few stations among them."""

    steady: bool  # every time so far was within half a step of its place

    def __init__(self, step: float) -> None:
        self._step = step  # s, roughly
        # Rows that share a time are one point: its first and last row, its time, and its line.
        self._points: list[NDArray[Any]] = [np.empty(0, np.int64)] * 4
        self._stations: list[
            tuple[int, float, float, int, int]
        ] = []  # run, row, time, weight, line
        self._probes: list[tuple[int, float, int]] = []  # row, time and line at their two ends
        self._gaps: list[tuple[int, float, int]] = []  # row, threshold, and a packet's rows
        self._noise = 1e-6  # s; what float64 leaves of Unix time
        self._intervals: list[float] = []
        self._last = -np.inf
        self.steady = True

    def add(self, rows: Indices, times: Samples, lines: Indices) -> None:
        """Take the numbers, times in seconds and lines of the next rows that have a time."""
        if not len(rows):
            return
        check_order(times, lines, self._last)
        self._last = times[-1]
        new = (rows, rows, times, lines)
        points = [np.concatenate(pair) for pair in zip(self._points, new, strict=True)]
        if not (changes := np.diff(points[2]) != 0).all():
            opens, closes = np.append(True, changes), np.append(changes, True)
            points = [points[0][opens], points[1][closes], points[2][opens], points[3][opens]]
            self.steady = False
        self._points = points
        self._digest(final=False)

    def add_even(self, rows: Indices, times: Samples, lines: Indices) -> None:
        """Take rows whose times go on evenly from the last, at no cost if none are in doubt."""
        _, lasts, held, _ = self._points
        noise = float(np.ptp(held - lasts * self._step)) if len(held) else np.inf
        if noise > _LEAST_GAP * self._step or not self._intervals:
            self.add(rows, times, lines)
            return
        for n in (0, -1):
            self._stations.append(
                (len(self._gaps), rows[n], times[n], len(rows) // 2 + 1, lines[n])
            )
        self._points = [each[-1:] for each in (rows, rows, times, lines)]
        self._last = times[-1]

    def _digest(self, final: bool) -> None:
        """Find the gaps among the points whose next ten seconds are known, and let those go."""
        firsts, lasts, times, lines = self._points
        if len(times) < 2:
            return
        some = slice(None, None, len(times) // 2000 * 2 + 1)
        lag = times - lasts * self._step
        steps = np.diff(times)
        moves = np.abs(np.diff(lag))
        interval = max(float(np.median(steps[some])), self._step)
        window = max(round(_PATIENCE / interval), 8)
        spread = _SPREAD * float(np.median(moves[some]))
        if (back := steps < 0).any():  # stamps counted on from each packet's arrival
            if (
                np.count_nonzero(moves > self._step / 4) < _JITTERY
                and steps.min() < -1.5 * self._step
            ):
                raise _backwards(lines[steps.argmin() + 1])  # or else rows that come twice
            spread = max(spread, _SPREAD * float(np.median(moves[back])))
        threshold = min(max(spread, _LEAST_GAP * self._step), _PATIENCE / 2)
        small = moves[some][moves[some] < 0.75 * self._step]
        noise = min(max(spread, small.max(initial=0)), threshold)
        self.steady = self.steady and noise < 0.4 * self._step
        done = len(times) if final else len(times) - window - 1
        if done < 2 * window and not final:
            return
        self._noise = max(self._noise, noise)
        tenth = min(max(len(steps) // 10, 5), 500)
        seen = [max(float(np.median(end)), self._step) for end in (steps[:tenth], steps[-tenth:])]
        seen += [interval, *self._intervals]
        self._intervals = [min(seen), max(seen)]

        jumps: list[int] = []
        sizes = lasts - firsts + 1
        size = int(np.median(sizes[some]))
        if moves.max() > threshold:
            rises = np.diff(_least_ahead(lag, window)) > threshold
            if size > 1:  # a clock's tick that a gap or the end cuts short is not late
                rises &= ~((steps < 1.25 * interval) & np.append(rises[1:], final))
            if final and not self.steady:  # late rows at the very end had no time to catch up
                left = (lasts[-1] - lasts[1:]) * self._step
                rises &= (left > _LAST_LATE) | (moves > _LAST_LATE)
            jumps = (np.flatnonzero(rises[:done]) + 1).tolist()
        if size > 1:
            self._noise = max(self._noise, self._step)
            if final and sizes[-1] < size and len(times) - 1 not in jumps:
                lag[-1] = lag[-2]
        packet = size if spread > self._step and np.mean(sizes == size) > 0.9 else 1
        if jumps and not final and done - jumps[-1] < window:
            done = jumps[-1]  # the run's first station needs the rows that are still to come
        for start, stop in pairwise([0, *jumps, done]):
            if start:
                self._gaps.append((int(firsts[start]), threshold, packet))
            parts = min(max((stop - start) // window, 2), 4, stop - start)
            for part in range(parts):
                a, b = (start + (stop - start) * n // parts for n in (part, part + 1))
                row = (lasts[a] + lasts[b - 1]) / 2
                level = float(np.median(lag[a : b : (b - a) // 500 * 2 + 1]))
                station = (len(self._gaps), row, level + row * self._step, b - a, int(lines[a]))
                self._stations.append(station)
                self._probes += [(lasts[n], times[n], lines[n]) for n in (a, b - 1)]
        self._points = [each[done:] for each in self._points]

    def finish(self, rows: int, name: str, fs: float | None, hint: float | None) -> RowTimes:
        """Fit one rate to all runs. `fs` must agree with it; `hint` is taken if it does."""
        self._digest(final=True)
        if len(self._stations) < 2:
            raise InputError("it has too few samples")
        runs, at, times, weights, lines = map(np.array, zip(*self._stations, strict=True))
        starts, thresholds, packets = map(np.array, zip((0, 0.0, 1), *self._gaps, strict=True))
        check_days(times[-1] - times[0])
        origin, times = times[0], times - times[0]

        # A lucky early packet can pass for a gap, which the levels on its two sides disprove.
        step = _slope(runs, at, times, weights) or self._step
        heads = np.searchsorted(runs, np.arange(len(starts)))
        lag = times - at * step
        real = np.append(True, lag[heads[1:]] - lag[heads[1:] - 1] > thresholds[1:] / 2)
        runs = np.cumsum(real)[runs] - 1
        heads, starts, thresholds, packets = (x[real] for x in (heads, starts, thresholds, packets))
        step = _slope(runs, at, times, weights) or self._step

        least, most = self._intervals
        most = min(most, 60)
        allowed = _SLACK + most + self._noise
        if fs and abs(step - 1 / fs) * rows > (
            allowed + min(_CLOCK_ERROR * times[-1], 1) + (len(starts) - 1) * most
        ):
            raise InputError(
                f"--fs says {fs:g} Hz, but the column {name} gives {1 / step:.6g} Hz: "
                "leave out --fs to follow the column, or ignore the column with --time none"
            )
        # Times that are written to so many digits grow coarser, which bends the lag.
        doubt = (self._noise * len(starts) ** 0.5 + max(most - least, 0)) / (rows * step)
        fs = fs or _roundest(1 / step, max(doubt, 1e-7), hint)

        lag = times - at / fs
        missing = (lag[heads] - lag[0]) * fs
        whole = np.rint(missing / packets) * packets
        missing = np.where(np.abs(whole - missing) <= thresholds * fs, whole, np.rint(missing))
        offsets = np.maximum.accumulate(missing).astype(np.int64)
        astray = np.abs(lag - lag[0] - offsets[runs] / fs)
        astray = astray > allowed + np.minimum(_CLOCK_ERROR * times, 1)
        if astray.any():
            raise _uneven(lines[astray.argmax()], fs)
        timeline = RowTimes(fs, origin + lag[0], starts, offsets, rows, allowed)
        at, times, lines = map(np.array, zip(*self._probes, strict=True))
        timeline.check(timeline.place(at), times, lines)
        return timeline


def is_erratic(timeline: RowTimes) -> bool:
    """Tell whether so many rows are missing that the rate itself is in doubt."""
    return len(timeline.starts) - 1 > max(_MOST_GAPS * timeline.rows, 1)


def _least_ahead(values: Samples, window: int) -> Samples:
    """Return the least of each value and the `window` - 1 that follow it, by doubling the reach."""
    least, reach = values.copy(), 1
    while reach < min(window, len(values)):
        shift = min(reach, window - reach)
        least[:-shift] = np.minimum(least[:-shift], least[shift:])
        reach += shift
    return least


def _slope(runs: Indices, rows: Samples, times: Samples, weights: Indices) -> float:
    """Return the least-squares time from row to row, each run having its own start."""
    total = np.bincount(runs, weights)
    x, y = (v - (np.bincount(runs, weights * v) / total)[runs] for v in (rows, times))
    spread = float(np.sum(weights * x * x))
    return max(float(np.sum(weights * x * y)) / spread, 0.0) if spread > 1e-6 else 0.0


def _roundest(rate: float, doubt: float, hint: float | None) -> float:
    """Return the rate with the fewest decimals that the noise of the times allows."""
    near = [hint or 0.0, *(round(rate, decimals) for decimals in range(7))]
    return next((each for each in near if each and abs(each - rate) <= doubt * rate), rate)
