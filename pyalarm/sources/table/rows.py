"""The rows of an export as numbers: by pandas where they are plain, cell by cell where not."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.sources.table import cells as splitting
from pyalarm.sources.table import stream
from pyalarm.sources.table.cells import SPACES, filled, is_value
from pyalarm.sources.table.clock import Clock
from pyalarm.sources.table.layout import Layout
from pyalarm.sources.table.timing import Lacking, TimeColumn
from pyalarm.support import text
from pyalarm.support.terminal import counted

_PARTS = 8  # into which a piece is cut if it is not plain throughout,
_SMALLEST = 4096  # down to this many bytes
_FOOTER = 20  # lines at the very end that may be anything
_SPACING = 5  # blank lines in a row that are taken for layout, where no time shows otherwise
_SPELLINGS = 32  # of a missing value, that pandas is told of


@dataclass(frozen=True)
class Rows:
    """Some consecutive rows."""

    lines: NDArray[np.int64]  # the line on which each stands
    times: Samples  # as written, or in seconds if stamped; NaN where a row has none
    values: Samples  # a row for each column that was asked for

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, kept: NDArray[np.bool_]) -> Rows:
        """Return the rows that are marked."""
        return (
            self if kept.all() else Rows(self.lines[kept], self.times[kept], self.values[:, kept])
        )


def join(parts: Sequence[Rows]) -> Rows:
    """Put rows end to end."""
    return Rows(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.values for part in parts], axis=1),
    )


class RowParser:
    """Reads the time and some columns from each piece of a block, in order."""

    footer: InputError | None  # what is wrong with lines that no good row has followed yet

    def __init__(self, layout: Layout, time: TimeColumn | None, columns: Sequence[int]) -> None:
        self._layout, self._time, self._columns = layout, time, list(columns)
        self._delimiter = layout.block.delimiter
        self._clock = Clock(time.date_format if time else "")
        self._decimal = layout.decimal
        self._missing: set[str] = set()  # the spellings seen
        self._line = layout.line
        self._blank = self._bad = 0  # lines since the last row
        self._any = False
        self.footer = None
        self._skips_empty = time is None and layout.blank_lines == "skip"
        # In a single column, a blank line is an empty cell.
        self._blank_is_row = time is None and (
            layout.blank_lines == "missing" or (not layout.blank_lines and len(layout.columns) == 1)
        )

    def pieces(self) -> Iterator[bytes]:
        """Yield the pieces, each of which must go to `parse` unless `glance` has taken it."""
        yield from stream.pieces(self._layout.path, self._layout.start, self._layout.stop)
        if self.footer and not self._any:
            raise self.footer

    def parse(self, piece: bytes) -> Rows:
        """Return the rows of the next piece."""
        count = stream.count(piece, b"\n")
        if rows := self._quickly(piece, count):
            self._row_follows()
        elif len(piece) > _SMALLEST and (len(parts := _cut(piece)) > 1):
            return join([self.parse(part) for part in parts])
        else:
            rows = self._carefully(piece)
        self._line += count
        return rows

    def glance(self, piece: bytes, last: float, step: float) -> Rows | None:
        """Count the rows without parsing them, if the piece's ends show that none is missing.

        Its times are then taken to go on from `last` by `step`. The columns are not read.
        """
        count = stream.count(piece, b"\n")
        if self.footer or self._blank or self._skips_empty or not self._is_plain(piece, count):
            return None
        if self._time is None and (self._delimiter == SPACES or self._layout.block.width == 1):
            return None  # nothing shows that every line is a row
        ends = (piece[: piece.find(b"\n")], piece[piece.rfind(b"\n", 0, -1) + 1 :])
        clock = copy(self._clock)
        try:
            first, final = (
                self._row(splitting.split(stream.decode(end), self._delimiter))[0] for end in ends
            )
        except InputError:
            first = final = np.inf
        if self._time is None:
            names = (max(cells, key=len).encode() for cells in self._layout.above)
            agrees = np.isnan(first) and not any(
                name[:1] in piece and name in piece for name in names
            )
        else:
            agrees = max(abs(first - last - step), abs(final - last - count * step)) < 0.45 * step
        if not agrees:
            self._clock = clock
            return None
        self._line += count
        lines = np.arange(self._line - count, self._line)
        return Rows(lines, np.linspace(first, final, count), np.empty((0, count)))

    def _is_plain(self, piece: bytes, count: int) -> bool:
        """Tell whether the delimiters are those of full rows, and no line is a remark."""
        if b"\0" in piece or (b"#" in piece and re.search(rb"(?m)^#(?!N/A)", piece)):
            return False
        if self._delimiter == SPACES:
            return True
        return stream.count(piece, self._delimiter.encode()) == count * (
            self._layout.block.width - 1
        )

    def _quickly(self, piece: bytes, count: int) -> Rows | None:
        """Parse full rows of plain values; return None at anything else."""
        import pandas as pd

        time, block = self._time, self._layout.block
        types: dict[int, Any] = dict.fromkeys(self._columns, np.float64)
        stamps = [time.index, time.date] if time and time.stamped else []
        if time:
            types[time.index] = np.float64
        types = types or {min(block.numeric): np.float64}
        size = (max(map(len, self._layout.first_row), default=0) + 20) // 8 * 8
        types |= {at: f"S{size}" for at in stamps if at is not None}
        spaced = self._delimiter == SPACES
        if not self._is_plain(piece, count) or max(types) >= block.width or self._is_too_wide():
            return None
        if self._decimal == self._delimiter or (not self._decimal and b"." in piece and not stamps):
            return None  # let the careful path see which mark the numbers have
        if spaced and stamps and " " in self._layout.first_row[stamps[0] or 0]:
            return None
        # pandas gives an empty cell for a blank line, and for what a line lacks at its end.
        unsure = spaced or self._skips_empty or (block.width == 1 and not self._blank_is_row)
        missing = self._missing - {""} if unsure else self._missing
        # Skipping spaces slows pandas by a third, and numbers are read without it.
        padded = re.search(rb"[,;|\t\n] ", piece[:_SMALLEST]) is not None
        try:
            with warnings.catch_warnings(action="error"):  # of rows that are too long
                table = pd.read_csv(
                    io.BytesIO(piece),
                    sep=r"\s+" if spaced else self._delimiter,
                    names=range(block.width),
                    usecols=None if spaced else list(types),
                    index_col=False,
                    dtype=types,
                    decimal=self._decimal or ".",
                    na_filter=bool(missing),
                    na_values={at: missing for at in types if at not in stamps},
                    keep_default_na=False,
                    skipinitialspace=padded,
                    skip_blank_lines=False,
                    low_memory=False,
                    encoding="latin-1",
                )
        except ValueError, Warning:
            return None
        if len(table) != count:
            return None

        times: Samples | None = np.full(count, np.nan)
        if time and stamps:
            written = [np.array(table[at], dtype=types[at]) for at in stamps if at is not None]
            times = self._clock.read_many(*written)
        elif time:
            times = table[time.index].to_numpy()
            if np.isinf(times).any():
                return None
            if time.lacking is Lacking.SAMPLE_IF_FILLED and np.isnan(times).any():
                return None
        if times is None:
            return None
        values = np.empty((len(self._columns), count))
        for row, at in zip(values, self._columns, strict=True):
            row[:] = table[at].to_numpy()
        rows = Rows(np.arange(self._line, self._line + count), times, values)
        return rows.only(~np.isnan(times)) if time and time.lacking is Lacking.NOTHING else rows

    def _is_too_wide(self) -> bool:
        return self._layout.block.filled > len(self._layout.columns)

    def _carefully(self, piece: bytes) -> Rows:
        lines = re.split(r"\r*\n|\r", stream.decode(piece + b".")[:-1])[:-1]
        numbers, table = [], []
        for number, cells in splitting.rows(lines, self._delimiter, self._line):
            if len(cells) <= 1 and not any(cells) and '"' not in lines[number - self._line]:
                if not self._blank_is_row:
                    self._blank += 1
                    continue
                cells = [""] * len(self._layout.columns)
            if not self._is_sample(cells):
                continue
            try:
                row = self._row(cells)
            except InputError as error:
                self.footer = self.footer or InputError(f"line {number}: {error}")
                self._bad += 1
                if self._bad > _FOOTER:
                    raise self.footer from None
                continue
            if self._time and self._time.lacking is Lacking.NOTHING and np.isnan(row[0]):
                continue
            self._row_follows(number)
            numbers.append(number)
            table.append(row)
        columns = np.array(table).reshape(len(numbers), 1 + len(self._columns)).T
        return Rows(np.array(numbers, dtype=np.int64), columns[0], columns[1:])

    def _row_follows(self, number: int | None = None) -> None:
        """What was passed over since the last row did not end the file, so it must not matter."""
        if self.footer:
            raise self.footer
        if self._blank > _SPACING and self._time is None and not self._layout.blank_lines:
            raise InputError(
                f"the {self._blank} lines before line {number or self._line} are blank, and "
                "without a time column they could be missing samples or nothing: "
                "give --blank-lines missing or --blank-lines skip"
            )
        self._blank, self._any = 0, True

    def _is_sample(self, cells: list[str]) -> bool:
        """Without a time column, a row that may be a sample is one: dropping it would move time."""
        if cells in self._layout.above or (text.is_comment(cells) and not text.is_blank(cells[0])):
            return False
        if self._time is None or self._time.lacking is Lacking.SAMPLE:
            return any(cells) or not self._skips_empty
        if len(cells) > self._time.index and is_value(cells[self._time.index]):
            return True
        said = [cell for cell in cells if not text.is_blank(cell)]
        return len(said) > 1 or any(map(is_value, said))

    def _row(self, cells: list[str]) -> list[float]:
        """Return the time and the values."""
        block, width = self._layout.block, len(self._layout.columns)
        extra = cells[width:]
        is_note = self._layout.headings.unbroken or "".join(extra).startswith("#")
        if not is_note and any(map(is_value, extra)):
            raise InputError(
                f"it has {counted(len(cells), 'cell')} for {width} columns: "
                "decimal commas need quotes, or semicolons between the cells"
            )
        if len(cells) < min(block.filled, width) and not block.ragged and filled(cells):
            count = counted(len(cells), "cell")
            raise InputError(f"it has {count} for {width} columns: is it cut short?")
        cells = cells + [""] * (width - len(cells))
        return [self._time_of(cells), *(self._number(cells, at) for at in self._columns)]

    def _time_of(self, cells: list[str]) -> float:
        time = self._time
        if time is None:
            return np.nan
        if time.stamped and not text.is_blank(cells[time.index]):
            date = "" if time.date is None else cells[time.date]
            return self._clock.read(f"{date} {cells[time.index]}".strip())
        if abs(value := self._number(cells, time.index)) > 1e30:
            raise InputError("the time is not finite")
        return value

    def _number(self, cells: list[str], column: int) -> float:
        cell = cells[column]
        value = text.to_number(cell)
        if value is None:
            if (value := text.to_number(cell, grouped=True)) is not None:
                return value
            if not text.is_blank(cell):
                name = self._layout.columns[column].name
                raise InputError(f"{text.shown(cell)} in the column {name} is not a number")
            if len(self._missing) < _SPELLINGS:
                self._missing.add(cell)
            return np.nan
        if mark := "." if "." in cell else "," if "," in cell else "":
            self._decimal = self._decimal or mark
            if mark != self._decimal:
                raise InputError(
                    f"with {text.shown(cell)} the file has both '.' and ',' in numbers, so one may "
                    "mark thousands: export it with one decimal mark and no grouping"
                )
        return value


def _cut(piece: bytes) -> list[bytes]:
    """Cut a piece into parts of whole rows."""
    parts, start = [], 0
    while start < len(piece):
        stop = piece.find(b"\n", start + len(piece) // _PARTS) + 1 or len(piece)
        for _ in range(text.MAX_SPAN):
            if piece.count(b'"', start, stop) % 2:
                stop = piece.find(b"\n", stop) + 1 or len(piece)
        parts.append(piece[start:stop])
        start = stop
    return parts
