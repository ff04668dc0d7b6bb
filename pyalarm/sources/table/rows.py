"""The rows of an export as numbers: quickly where they are clean, cell by cell where not."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.sources.table.clock import Clock
from pyalarm.sources.table.layout import Layout
from pyalarm.support import text
from pyalarm.support.terminal import counted

_PIECE = 1 << 20  # characters parsed at once


@dataclass(frozen=True)
class Rows:
    """Some consecutive rows."""

    lines: NDArray[np.int64]  # the line on which each stands
    times: Samples  # as written, or in seconds if `stamped`; zeros without a time column
    values: Samples  # a column for each one asked for
    stamped: bool


def read_rows(path: Path, layout: Layout, columns: Sequence[int]) -> Iterator[Rows]:
    """Yield the time and the given columns of every row."""
    parser = _Parser(layout, list(columns))
    with text.open_text(path) as file:
        for _ in range(layout.skip):
            file.readline()
        number = layout.skip + 1
        while piece := file.read(_PIECE):
            rest = file.readline(text.MAX_LINE)
            if len(rest) == text.MAX_LINE:
                raise InputError(f"a line is longer than the limit of {text.MAX_LINE} characters")
            piece = (piece + rest).removesuffix("\n")
            rows = parser.parse(piece, number)
            number += piece.count("\n") + 1
            if len(rows.lines):
                yield rows


class _Parser:
    def __init__(self, layout: Layout, columns: list[int]) -> None:
        self._layout, self._columns = layout, columns
        self._clock = Clock()
        self._stamped: bool | None = None  # known after the first row
        self._marks: set[str] = set()  # the decimal marks seen
        self._empty: int | None = None  # a row of empty cells that only more such rows follow

    def parse(self, piece: str, number: int) -> Rows:
        """Parse lines of which the first has this number."""
        if self._stamped is None:  # let the careful path see how this file writes its numbers
            *head, tail = piece.split("\n", 200)
            first = self._carefully(head, number)
            rest = self._quickly(tail, number + len(head))
            rest = rest or self._carefully(tail.split("\n"), number + len(head))
            return Rows(
                np.concatenate([first.lines, rest.lines]),
                np.concatenate([first.times, rest.times]),
                np.concatenate([first.values, rest.values]),
                rest.stamped,
            )
        return self._quickly(piece, number) or self._carefully(piece.split("\n"), number)

    def _quickly(self, piece: str, number: int) -> Rows | None:
        """Parse full rows of plain numbers; return None at anything else."""
        layout, delimiter = self._layout, self._layout.delimiter
        count = piece.count("\n") + 1
        if '"' in piece and '"' not in re.sub(rf'"[^"\n{re.escape(delimiter)}]*"', "", piece):
            piece = piece.replace('"', "")
        if (
            self._stamped is None
            or self._empty is not None
            or '"' in piece
            or delimiter == " "
            or piece.count(delimiter) != count * (len(layout.columns) - 1)
        ):
            return None
        if layout.time is None and re.search(rf"(?m)^[\s{re.escape(delimiter)}]*$", piece):
            return None
        if "," in self._marks:
            if delimiter == "," or ("." in piece and not self._stamped):
                return None
            piece = piece.replace(",", ".")
        elif not self._marks and "." in piece and not self._stamped:
            return None
        numeric = self._columns + ([] if layout.time is None or self._stamped else [layout.time])
        lines = piece.split("\n")
        table = self._load(lines, numeric)
        if table is None:  # perhaps only for empty cells
            piece = f"\n{piece}\n"
            for left, right in ((delimiter, delimiter),) * 2 + (
                (delimiter, "\n"),
                ("\n", delimiter),
            ):
                piece = piece.replace(left + right, f"{left}nan{right}")
            table = self._load(piece[1:-1].split("\n"), numeric)
        if table is None:
            return None

        times = np.zeros(count)
        if layout.time is not None and self._stamped:
            cells = [line.split(delimiter) for line in lines]
            if any(len(row) != len(layout.columns) for row in cells):
                return None
            written = [row[layout.time] for row in cells]
            if layout.date is not None:
                written = [f"{row[layout.date]} {row[layout.time]}" for row in cells]
            stamps = self._clock.read_many(written)
            if stamps is None:
                return None
            times = stamps
        elif layout.time is not None:
            times = table[:, -1]
        if not np.isfinite(times).all():
            return None
        return Rows(number + np.arange(count), times, table[:, : len(self._columns)], self._stamped)

    def _load(self, lines: list[str], columns: list[int]) -> Samples | None:
        if not columns:
            return np.empty((len(lines), 0))
        try:
            with warnings.catch_warnings(action="ignore"):  # of input without rows
                table = np.loadtxt(
                    lines, delimiter=self._layout.delimiter, usecols=columns, comments=None, ndmin=2
                )
        except ValueError:
            return None
        return table if len(table) == len(lines) else None

    def _carefully(self, lines: list[str], first: int) -> Rows:
        layout = self._layout
        numbers, times, values = [], [], []
        for number, cells in text.rows(lines, layout.delimiter, first):
            if not any(cells):
                could_be_a_sample = len(cells) > 1 or len(layout.columns) == 1
                if could_be_a_sample and layout.time is None and self._stamped is not None:
                    self._empty = self._empty or number
                continue
            if layout.time is not None and all(map(text.is_blank, cells)):
                continue
            if cells == layout.headings or text.is_comment(cells):
                continue
            if self._empty:
                raise InputError(
                    f"line {self._empty} is empty, and without a time column it could be a missing "
                    "sample or nothing: write NaN in it, or delete it"
                )
            try:
                self._check_width(cells)
                times.append(self._time(cells))
                values.append([self._number(cells, column) for column in self._columns])
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            numbers.append(number)
        table = np.array(values).reshape(len(numbers), len(self._columns))
        return Rows(np.array(numbers, dtype=np.int64), np.array(times), table, bool(self._stamped))

    def _check_width(self, cells: list[str]) -> None:
        headings = self._layout.headings
        if any(cells[len(headings) :]) or any(headings[len(cells) :]):
            count, cause = counted(len(cells), "cell"), "is it cut short?"
            if len(cells) > len(headings):
                cause = "decimal commas need quotes, or semicolons between the cells"
            raise InputError(f"it has {count} for {len(headings)} columns: {cause}")
        cells += [""] * (len(headings) - len(cells))

    def _time(self, cells: list[str]) -> float:
        layout = self._layout
        if self._stamped is None:
            self._stamped = layout.time is not None and ":" in cells[layout.time]
        if layout.time is None:
            return 0.0
        if self._stamped:
            date = "" if layout.date is None else cells[layout.date]
            return self._clock.read(f"{date} {cells[layout.time]}".strip())
        if not abs(time := self._number(cells, layout.time)) < 1e30:
            raise InputError("the time is missing")
        return time

    def _number(self, cells: list[str], column: int) -> float:
        cell = cells[column]
        value = text.to_number(cell)
        if value is None:
            if text.is_blank(cell):
                return np.nan
            name = self._layout.columns[column].name
            raise InputError(f"{text.shown(cell)} in the column {name} is not a number")
        self._marks.update(mark for mark in ".," if mark in cell)
        if len(self._marks) > 1:
            raise InputError(
                f"with {text.shown(cell)} the file has both '.' and ',' in numbers, so one may "
                "mark thousands: export it with one decimal mark and no grouping"
            )
        return value
