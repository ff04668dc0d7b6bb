"""CSV and TSV exports: one pass to find the rate and the length, another for the samples."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pyalarm.errors import InputError
from pyalarm.frontend.convert import check_rate
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.naming import wire
from pyalarm.frontend.signals import Signal
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.source import Source
from pyalarm.sources.table.layout import Layout, find_layout
from pyalarm.sources.table.rows import read_rows
from pyalarm.sources.table.timebase import Timebase
from pyalarm.sources.tables import is_table

_PIECE = 1 << 17  # rows yielded at once, however long a gap is


def open_csv(path: Path, options: ReadOptions) -> Source:
    """Open an export that has a time column, or whose rate `options` gives."""
    try:
        export = _Export(path, find_layout(path, options), options)
    except InputError:
        if is_table(path):
            raise InputError("it is a table of alarms: give it with --alarms") from None
        raise
    return Source(export.fs, [export])


class _Export:
    def __init__(self, path: Path, layout: Layout, options: ReadOptions) -> None:
        self._path, self._layout = path, layout
        self.signals = [column for at, column in enumerate(layout.columns) if at != layout.time]
        wire([self.signals], options.channels)  # refuse before the long pass, not after it
        self._timebase = None
        if layout.time is not None:
            column = layout.columns[layout.time]
            unit = options.unit_of(column) or column.unit
            self._timebase = Timebase(read_rows(path, layout, []), column.name, unit, options.fs)
            self.fs, self.rows = self._timebase.fs, self._timebase.rows
        elif options.fs is not None:
            self.fs = options.fs
            self.rows = sum(len(rows.lines) for rows in read_rows(path, layout, []))
        else:
            raise InputError("it has no time column: give the sampling rate with --fs")

    def check(self, wanted: Sequence[Signal]) -> None:
        next(self.read(wanted, self.rows), None)

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        holds = [_Hold(signal.name, self.fs) for signal in wanted]
        columns = [self._layout.columns.index(signal) for signal in wanted]
        done, time = 0, 0.0
        for piece in read_rows(self._path, self._layout, columns):
            if self._timebase:
                places, time = self._timebase.place(piece, (time, done - 1))
            else:
                places = done + np.arange(len(piece.lines))
            values = np.array([hold.fill(x) for hold, x in zip(holds, piece.values.T, strict=True)])
            end = min(int(places[-1]) + 1, rows)
            for start in range(done, end, _PIECE):
                out = np.full((len(wanted), min(_PIECE, end - start)), np.nan)
                inside = slice(*np.searchsorted(places, [start, start + out.shape[1]]))
                out[:, places[inside] - start] = values[:, inside]
                yield list(out)
            done = end
            if done == rows:
                return
        if done < rows:
            raise InputError("the file became shorter while it was being read")


class _Hold:
    """Fills the cells between the samples of a column that has one in every n-th row only."""

    def __init__(self, name: str, fs: float) -> None:
        self._name, self._fs = name, fs
        self._stride: int | None = None
        self._recent: Samples = np.empty(0)

    def fill(self, values: Samples) -> Samples:
        if self._stride is None:
            strides = np.diff(np.flatnonzero(~np.isnan(values))[:200])
            if len(strides) < 8:
                return values
            self._stride = int(np.ceil(np.median(strides))) if strides.min() > 1 else 1
            check_rate(self._fs / self._stride, f"the sampling rate of {self._name}")
        if self._stride == 1:
            return values
        joined = np.concatenate([self._recent, values])
        self._recent = joined[-self._stride :]
        order = np.arange(len(joined))
        latest = np.maximum.accumulate(np.where(np.isnan(joined), 0, order))
        return np.where(order - latest < self._stride, joined[latest], np.nan)[-len(values) :]
