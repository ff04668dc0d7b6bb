"""Splitting a line into cells, and telling values from words."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from pyalarm.sources.table.clock import is_stamp
from pyalarm.support import text

SPACES = " "  # as a delimiter: any run of spaces and tabs

_CLOCK = r"\d+:\d\d\S*(?: ?[AaPp][Mm]\b)?"
_DAY = r"(?:\d+[-/.]\w+[-/.]\d+|\d+ days?)"
_ENCLOSED = r"\[[^\]]*\]|\([^)]*\)(?!\S)|\"[^\"]*\"|'[^']*'"
_WORD = re.compile(rf"{_ENCLOSED}|(?:{_DAY} +)?{_CLOCK}|\S+")


def rows(lines: Sequence[str], delimiter: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row. Spaces do not split a timestamp."""
    if delimiter != SPACES:
        return text.rows(lines, delimiter, first)
    words = ([text.trim(word.strip('"')) for word in _WORD.findall(line)] for line in lines)
    return enumerate(words, first)


def split(line: str, delimiter: str) -> list[str]:
    """Return one line's cells, unquoted and trimmed."""
    return next(rows([line], delimiter))[1]


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number or a timestamp."""
    return text.to_number(cell, grouped=True) is not None or is_stamp(cell)


def is_word(cell: str) -> bool:
    """Tell whether a cell holds something other than a value or the lack of one."""
    return not is_value(cell) and not text.is_blank(cell)


def filled(cells: Sequence[str]) -> int:
    """Return how many cells there are without the empty ones at the end."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)
