"""Columns that share a clock: one pass for their rate and length, another for their samples."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.convert import MAX_RATE, MIN_RATE
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.units import seconds_in
from pyalarm.sources.table.layout import Layout
from pyalarm.sources.table.rows import RowParser, Rows, join
from pyalarm.sources.table.samples import Hold, without_markers
from pyalarm.sources.table.timeline import OVERRIDE, RowTimes, TimeFit, consecutive, pace
from pyalarm.sources.table.timing import TimeColumn

_PIECE = 1 << 17  # samples yielded at once, however long a gap is
_ENOUGH = 2000  # rows from which the pace is first estimated,
_MOST = 1 << 20  # unless their times stand still
_REPEATED = 0.003  # of the rows; if more repeat a time, the times are coarse


class TooCoarse(InputError):
    """A time column that hardly moves, as when a spreadsheet has cut the stamps to minutes."""


@dataclass(frozen=True)
class Plan:
    """Which rows and columns make a track."""

    layout: Layout
    time: TimeColumn | None
    columns: tuple[int, ...]
    sifted: bool = False  # one column, whose samples are only the rows in which it has a value


class _Pass:
    """One reading of a track's rows. Both passes must agree on which rows count."""

    def __init__(self, plan: Plan, columns: Sequence[int]) -> None:
        self._plan = plan
        self.parser = RowParser(plan.layout, plan.time, plan.columns if plan.sifted else columns)
        self.last = np.nan  # the time of the last row

    def parse(self, piece: bytes) -> Rows:
        rows = self.parser.parse(piece)
        if self._plan.sifted:
            rows = rows.only(~np.isnan(rows.values[0]))
        if self._plan.time and len(rows):
            rows = rows.only(~_duplicates(np.diff(rows.times, prepend=self.last)))
            self.last = rows.times[-1]
        return rows


def _duplicates(steps: Samples) -> NDArray[np.bool_]:
    """Mark rows that repeat a time amid even steps, as where two exports overlap by a row."""
    same = steps == 0
    count = np.count_nonzero(same)
    if not 0 < count <= max(_REPEATED * len(steps), 1) or len(steps) < 10:
        return np.zeros(len(steps), bool)
    even = np.pad(~(np.abs(steps / np.nanmedian(steps) - 1) > 0.25), 1, constant_values=True)
    return same & even[:-2] & even[2:]


class ColumnTrack:
    """The columns of a plan, at one rate. `fs` is the user's word, and `hint` the file's."""

    timeline: RowTimes
    scale: float  # seconds in a unit of the time column
    footer: InputError | None  # why the last lines are not read

    def __init__(self, plan: Plan, fs: float | None, hint: float | None) -> None:
        self.plan, self.scale = plan, 1.0
        self._counts: list[int] = []  # of the rows in each piece
        self._size = plan.layout.path.stat().st_size
        reading = _Pass(plan, ())
        if plan.time:
            self.timeline = self._survey(reading, plan.time, fs, hint)
        elif rate := fs or hint:
            for piece in reading.parser.pieces():
                rows = reading.parser.glance(piece, 0, 0) if self._counts else None
                self._counts.append(len(rows or reading.parse(piece)))
            self.timeline = consecutive(rate, sum(self._counts))
        else:
            raise InputError("it has no time column: give the sampling rate with --fs")
        self.footer = reading.parser.footer

    def _survey(
        self, reading: _Pass, time: TimeColumn, fs: float | None, hint: float | None
    ) -> RowTimes:
        pieces = reading.parser.pieces()
        head: list[Rows] = []
        for piece in pieces:
            head.append(reading.parse(piece))
            times = join(head).times
            ticks = np.count_nonzero(np.diff(times[~np.isnan(times)]))
            if len(times) >= _MOST or (len(times) >= _ENOUGH and ticks >= 20):
                break
        self._counts = list(map(len, head))
        numbers = np.flatnonzero(~np.isnan(times)) if head else np.empty(0, np.int64)
        if len(numbers) < 2:
            raise InputError("it has too few samples")
        if ticks < 3 and len(numbers) > _ENOUGH / 10:
            raise TooCoarse(f"the column {time.name} does not count upwards: {OVERRIDE}")
        if not (step := pace(numbers, times[numbers])):
            raise InputError(f"the column {time.name} does not count upwards: {OVERRIDE}")
        self.scale = _scale(time, times[numbers[0]], step, fs or hint)
        near = fs and abs(step * self.scale * fs - 1) < 0.1
        survey = TimeFit(1 / fs if fs and near else step * self.scale)

        def add(rows: Rows, first: int) -> None:
            timed = ~np.isnan(rows.times)
            numbers, rows = first + np.flatnonzero(timed), rows.only(timed)
            survey.add(numbers, rows.times * self.scale, rows.lines)

        add(join(head), 0)
        done = sum(self._counts)
        for piece in pieces:
            may_glance = survey.steady and not self.plan.sifted
            rows = reading.parser.glance(piece, reading.last, step) if may_glance else None
            if rows:
                step = (rows.times[-1] - reading.last) / len(rows)
                reading.last = rows.times[-1]
                numbers = np.arange(done, done + len(rows))
                survey.add_even(numbers, rows.times * self.scale, rows.lines)
            else:
                add(rows := reading.parse(piece), done)
            self._counts.append(len(rows))
            done += len(rows)
        return survey.finish(done, time.name, fs, hint)

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        """Yield every sample of some columns, a row for each column, with NaN in the gaps."""
        timeline, layout = self.timeline, self.plan.layout
        holds = [Hold(layout.columns[at].name, timeline.fs) for at in columns]
        reading = _Pass(self.plan, columns)
        first = done = 0
        for piece, count in zip(reading.parser.pieces(), self._counts, strict=False):
            rows = reading.parse(piece)
            places = np.arange(first, first + len(rows))
            first += count if self.plan.time else len(rows)
            if not len(rows):
                continue
            places = timeline.place(places)
            if self.plan.time:
                times = rows.times * self.scale
                if len(rows) != count:  # the glance took other lines for rows
                    own = np.rint((times - timeline.origin) * timeline.fs)
                    places = np.fmax(own, places).astype(np.int64)
                    places = np.maximum.accumulate(places)
                timeline.check(places, times, rows.lines)
            values = rows.values
            for hold, column in zip(holds, values, strict=True):
                column[:] = hold.fill(without_markers(column))
            if places[0] == done and places[-1] - done + 1 == len(places):
                yield values
            else:
                for start in range(done, int(places[-1]) + 1, _PIECE):
                    out = np.full((len(columns), min(_PIECE, int(places[-1]) + 1 - start)), np.nan)
                    inside = slice(*np.searchsorted(places, [start, start + out.shape[1]]))
                    out[:, places[inside] - start] = values[:, inside]
                    yield out
            done = max(int(places[-1]) + 1, done)
        if layout.path.stat().st_size < self._size:
            raise InputError("the file became shorter while it was being read")

    def slowed(self, column: int, times: int, count: int) -> ColumnTrack:
        """Return a column as a track of `count` rows, each of which stands for `times` rows."""
        slower = ColumnTrack(
            Plan(self.plan.layout, None, (column,)), self.timeline.fs / times, None
        )
        slower.timeline = replace(slower.timeline, rows=count, origin=self.timeline.origin)
        return slower


def _scale(time: TimeColumn, start: float, step: float, fs: float | None) -> float:
    """Return the seconds in one unit of a time column, which goes from `start` by `step`."""
    if time.stamped:
        return 1.0
    if time.counter:
        if not fs:
            raise InputError("it has no time column: give the sampling rate with --fs")
        return 1 / (fs * step)
    if scale := seconds_in(time.unit):
        return scale

    def is_rate(scale: float) -> bool:
        return MIN_RATE <= 1 / (step * scale) <= MAX_RATE

    scales = [1.0, 1e-3, 1e-6, 1e-9]
    if fs:
        for scale in [*scales, 1e-7, 60, 3600, 86400, 1 / fs]:
            if abs(step * scale * fs - 1) < 0.05:
                return scale
    for scale in scales:
        if 5e8 < start * scale < 5e9 and is_rate(scale):  # Unix time
            return scale
    if start > 1e4 and is_rate(86400):  # days, as spreadsheets and MATLAB count them
        return 86400
    if time.unit or not 0.1 / MAX_RATE < step < 0.05:
        raise InputError(
            f"the column {time.name} steps by {step:.6g}, which in seconds is not a rate from "
            f"{MIN_RATE} to {MAX_RATE} Hz: give its unit, as in "
            f"--unit {shlex.quote(time.name + '=ms')}, or give --fs"
        )
    return 1.0
