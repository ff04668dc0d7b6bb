"""Finding the columns of a CSV or TSV export among its titles and unit rows."""

import re
from dataclasses import dataclass
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.signals import Signal
from pyalarm.frontend.units import is_unit, seconds_in, split_unit
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.source import MAX_SIGNALS, distinct
from pyalarm.support import text
from pyalarm.support.text import fold

_TITLE_LINES = 200
_TIME = re.compile(
    r"t|(elapsed|rel|relative|abs|absolute|unix|epoch|sample|date|dateand)?time(stamp|anddate)?"
    r"(utc)?|elapsed|epoch|clock|ts|zeit|temps|tiempo|tempo"
)


@dataclass(frozen=True)
class Layout:
    """How to read the rows of an export."""

    delimiter: str
    skip: int  # lines before the first row
    headings: list[str]  # as written
    columns: list[Signal]
    time: int | None  # which column holds the time
    date: int | None  # and which the date, if it stands apart


def find_layout(path: Path, options: ReadOptions) -> Layout:
    """Take for the headings the line that names the most signals and has no number in it."""
    lines = text.first_lines(path, _TITLE_LINES)
    if not any(map(text.trim, lines)):
        raise InputError("the file is empty" if path.stat().st_size < 1024 else "it has no rows")
    chosen = {fold(name) for name in options.channels.values()}
    best, best_score = None, (0, 0)
    for delimiter in text.DELIMITERS:
        rows = [text.split(line, delimiter) for line in lines]
        for index, cells in enumerate(rows):
            if all(map(text.is_blank, cells)) or any(map(_is_value, cells)):
                continue
            if best and best.delimiter == delimiter and index < best.skip:
                continue  # its unit row
            layout = _layout(rows, index, delimiter)
            names = [column.name for column in layout.columns]
            known = sum(is_known(name) or fold(name) in chosen for name in names)
            filled = (row for row in rows[layout.skip :] if not all(map(text.is_blank, row)))
            first = next(filled, [])
            if any(map(_is_value, first)) or not first:
                fits = not any(first[len(cells) :]) and len(first) >= len(cells)
                score = (known + (layout.time is not None), len(cells) if fits else 0)
                if score > best_score:
                    best, best_score = layout, score
    if best is None:
        raise InputError(
            "no line above the numbers names the columns: add one, such as time,II,ABP"
        )
    if len(best.columns) > MAX_SIGNALS:
        raise InputError(f"it has {len(best.columns)} columns, and the limit is {MAX_SIGNALS}")
    return best


def _is_value(cell: str) -> bool:
    return text.to_number(cell) is not None or bool(re.search(r"^[\[\d].*\d:\d\d|^\d+:\d\d", cell))


def _layout(rows: list[list[str]], index: int, delimiter: str) -> Layout:
    headings = rows[index]
    pairs = [split_unit(heading.lstrip("#% ")) for heading in headings]
    names, units = [name for name, _ in pairs], [unit for _, unit in pairs]

    skip = index + 1
    below = next((at for at in range(skip, len(rows)) if any(rows[at])), None)
    if below is not None and not any(map(_is_value, rows[below])):
        stated = [cell.strip("()[] ") for cell in rows[below]]
        named = any(is_known(cell) and not is_unit(cell) for cell in stated)  # V may be either
        ruled = not "".join(stated).strip("-") and rows[below + 1 : below + 2] != [rows[below]]
        if ruled or (not named and any(is_unit(c) and not text.is_blank(c) for c in stated)):
            skip = below + 1
            stated = [cell.strip("-") for cell in stated] + [""] * len(units)
            units = [second or first for first, second in zip(units, stated, strict=False)]

    keys = [re.sub(r"[\W_]", "", fold(name)) for name in names]
    time = next((at for at, key in enumerate(keys) if _TIME.fullmatch(key)), None)
    date = keys.index("date") if "date" in keys else None
    if time is None:
        time = next((at for at, key in enumerate(keys) if len(key) > 1 and seconds_in(key)), None)
        if time is not None:
            units[time] = names[time]
        else:
            time, date = date, None
    if time is None and keys[0] == "":  # pandas leaves its index unnamed
        time = 0 if any(re.search("[:.,]", row[0]) for row in rows[skip:] if row) else None
    columns = [Signal(name, unit) for name, unit in zip(distinct(names), units, strict=True)]
    return Layout(delimiter, skip, headings, columns, time, date)
