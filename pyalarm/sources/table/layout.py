"""How to read an export: where its rows are, what its columns hold, and which tell the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.signals import Signal
from pyalarm.frontend.units import split_unit
from pyalarm.sources.limits import MAX_SIGNALS
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.source import distinct
from pyalarm.sources.table import exporters, stream
from pyalarm.sources.table.block import RowBlock, find_blocks
from pyalarm.sources.table.cells import SPACES, filled, is_value, is_word, split
from pyalarm.sources.table.headings import Headings, explain
from pyalarm.sources.table.timing import TimeColumn, find_times, sample_rows
from pyalarm.support import text
from pyalarm.support.terminal import counted
from pyalarm.support.text import about, fold

_HEAD = 1 << 20  # bytes from which the layout is found
_MOST_BLOCKS = 10_000


@dataclass(frozen=True)
class Layout:
    """One block of rows. Only LabChart writes more than one in a file."""

    path: Path
    start: int  # the offsets of the rows, as `stream.pieces` counts
    stop: int | None
    line: int  # the number of the first
    block: RowBlock
    headings: Headings
    above: list[list[str]]  # the cells of the lines above, which files joined end to end repeat
    columns: list[Signal]
    times: list[TimeColumn]
    first_row: list[str]
    decimal: str  # the mark that the first rows use, if they use one
    blank_lines: str | None  # as in ReadOptions


def find_layout(
    path: Path, options: ReadOptions, start: int = 0, stop: int | None = None, line: int = 1
) -> Layout:
    """Find the numbers, then explain the lines above them."""
    raw = next(stream.pieces(path, start, stop, _HEAD), b"").split(b"\n")[:-1]
    lines = [stream.decode(each).replace("\r", " ") for each in raw]
    if not any(map(text.trim, lines)):
        raise InputError("the file is empty" if path.stat().st_size < 1024 else "it has no rows")
    chosen = {fold(split_unit(name)[0]) for name in options.channels.values()}
    readings = [(_headings(lines, block, chosen), block) for block in find_blocks(lines)]
    headings, block = max(readings, key=lambda each: each[0].score)
    if options.columns:
        block = next((b for _, b in readings if b.filled == len(options.columns)), block)
        headings = _renamed(next(h for h, b in readings if b is block), block, options.columns)
    if not headings.names:
        raise InputError(
            "no line above the numbers names the columns: add one, or name them with --columns, "
            "as in --columns time,II,ABP"
        )
    if len(headings.names) > MAX_SIGNALS:
        raise InputError(f"it has {len(headings.names)} columns, and the limit is {MAX_SIGNALS}")

    columns = _columns(headings)
    _check_surplus(columns[: filled(headings.names)], block, lines[headings.end :])
    rows = sample_rows(lines[headings.end :], block.delimiter)
    span = 2 if block.delimiter == "," and block.filled <= len(columns) else 1
    for at, column in enumerate(columns):
        if is_known(column.name) or options.chooses(column):
            _check_marks(column.name, [row[at : at + span] for row in rows if row[at:]])
    times = find_times(columns, rows, options)
    if headings.unbroken and headings.rate and options.time is None:
        times = [replace(time, sure=False) for time in times]
    numbers = "".join(c for row in rows for c in row if text.to_number(c) is not None)
    above = [split(each, block.delimiter) for each in lines[: headings.end]]
    body = lines[headings.end : headings.end + 200]
    if not times and options.blank_lines is None and _is_double_spaced(body, block):
        raise InputError(
            "every other line is blank, which could be a missing sample or nothing: "
            "give --blank-lines missing or --blank-lines skip"
        )
    return Layout(
        path,
        start + sum(len(each) + 1 for each in raw[: headings.end]),
        stop,
        line + headings.end,
        block,
        headings,
        [cells for cells in above if any(map(is_word, cells))],
        columns,
        times,
        next((row for row in rows if any(map(is_value, row))), []),
        max(".,", key=numbers.count) if "." in numbers or "," in numbers else "",
        options.blank_lines,
    )


def find_layouts(path: Path, options: ReadOptions) -> list[Layout]:
    """Return the layout of each block of a file."""
    head = next(stream.pieces(path, size=1 << 16), b"")
    starts = exporters.labchart_blocks(path) if b"ChannelTitle=" in head else []
    if starts and b"Interval=" not in head[: starts[0][0]]:  # the first, under titles if any
        del starts[0]
    if not starts:
        return [find_layout(path, options)]
    if len(starts) >= _MOST_BLOCKS:
        raise InputError(f"it has {len(starts) + 1} blocks, and the limit is {_MOST_BLOCKS}")
    layouts = []
    for (start, line), (stop, _) in zip([(0, 1), *starts], [*starts, (None, 0)], strict=True):
        with about(f"the block at line {line}"):
            layouts.append(find_layout(path, options, start, stop, line))
    return layouts


def _headings(lines: Sequence[str], block: RowBlock, chosen: set[str]) -> Headings:
    known = exporters.labchart(lines, block) or exporters.acqknowledge(lines, block)
    if known is None:
        return explain(lines, block, chosen)
    return replace(known, score=(len(known.names) >= block.filled,))


def _renamed(headings: Headings, block: RowBlock, names: Sequence[str]) -> Headings:
    if len(names) < block.filled or len(names) > max(block.width, block.filled):
        raise InputError(f"--columns gives {len(names)} names, but it has {block.filled} columns")
    return replace(headings, names=list(names), remarks=["--columns names the columns"])


def _check_surplus(columns: Sequence[Signal], block: RowBlock, body: Sequence[str]) -> None:
    """Refuse more names than cells, unless the last are those of notes that few rows have."""
    surplus = columns[max(block.width, block.filled) :]
    if not surplus or block.ragged or not any(body):
        return
    if block.delimiter == SPACES or any(is_known(column.name) for column in surplus):
        raise InputError(
            f"it has {len(columns)} names for rows of {counted(block.width, 'cell')}: "
            "name the columns with --columns"
        )


def _check_marks(name: str, pairs: Sequence[Sequence[str]]) -> None:
    """Refuse a signal that goes from 987 to 1,082, or one whose -0,05 has become two cells."""
    cells = [pair[0].lstrip("-") for pair in pairs]
    marked = [cell for cell in cells if re.fullmatch(r"\d+[.,]\d+", cell)]
    grouped = marked and all(re.fullmatch(r"[1-9]\d?[.,]\d{3}", cell) for cell in marked)
    if grouped and any(re.fullmatch(r"[1-9]\d\d", cell) for cell in cells):
        raise InputError(
            f"{text.shown(marked[0])} in the column {name} seems to mark thousands: "
            "export it with no grouping"
        )
    halves = [pair for pair in pairs if pair[1:] and re.fullmatch(r"-?\d+,\d+", ",".join(pair))]
    small = all(len(a.lstrip("-")) < 2 for a, _ in halves)  # unlike counts, which may round to -0
    odd = {b: a for a, b in halves if re.match(r"0\d", b) or (small and a == "-0")}
    if len(halves) > len(pairs) / 2 and not marked and len(odd) > (0 if small else 2):
        after, whole = max(odd.items())
        raise InputError(
            f"{whole},{after} in the column {name} and the next seems to be one number: "
            "decimal commas need quotes, or semicolons between the cells"
        )


def _columns(headings: Headings) -> list[Signal]:
    """A row of units has the last word over a unit beside the name."""
    pairs = [split_unit(heading) for heading in headings.names]
    names = distinct([name for name, _ in pairs])
    stated = zip_longest(pairs, headings.units, headings.aliases, fillvalue="")
    return [
        Signal(name, str(unit) or pair[1], alias=str(alias))
        for name, (pair, unit, alias) in zip(names, stated, strict=False)
    ]


def _is_double_spaced(lines: Sequence[str], block: RowBlock) -> bool:
    """Tell whether every other line is a row of empty cells, which could only be for the eye."""
    empty = [not line.strip(block.delimiter) and (bool(line) or block.width == 1) for line in lines]
    return len(lines) > 20 and any(all(empty[n::2]) and not any(empty[1 - n :: 2]) for n in (0, 1))
