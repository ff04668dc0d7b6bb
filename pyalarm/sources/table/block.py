"""Finding the block of numbers in an export, before anything is made of the lines above it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pyalarm.frontend.naming import is_known
from pyalarm.sources.table.cells import SPACES, is_value, is_word, split
from pyalarm.support import text

TITLE_LINES = 200  # that may stand above the numbers

_PROBED = 40  # lines that show the block's shape: so many near its start, and so many further on
_RUN = 3  # rows of numbers that are no accident
_NEVER_IN_NUMBERS = "\t;|"


@dataclass(frozen=True)
class RowBlock:
    """The shape of the rows of numbers."""

    delimiter: str
    width: int  # cells in most rows
    numeric: frozenset[int]  # the columns in which values were seen
    ragged: bool  # empty cells at the end of a row are left out
    first: int  # the line that starts the first run of values; empty rows may precede it

    @property
    def filled(self) -> int:
        """The number of columns up to the last one with values."""
        return max(self.numeric) + 1


def find_blocks(lines: Sequence[str]) -> list[RowBlock]:
    """Return the readings of the numbers: one, or two if "0,5" could be one cell or two."""
    near = TITLE_LINES + 2 * _PROBED
    early = [line for line in lines[:near] if line.strip(" ")]
    late = lines[near :: max(len(lines) // _PROBED, 1)]
    probes = [*early[len(early) // 2 :][-_PROBED:], *(line for line in late if line.strip(" "))]
    tables = {each: [split(line, each) for line in probes] for each in text.DELIMITERS}
    delimiters = [_delimiter(tables)]
    if delimiters == [","] and all(not any(map(is_word, row)) for row in tables["\t"]):
        delimiters.append("\t")
    return [_measure(lines, delimiter, tables[delimiter]) for delimiter in delimiters]


def _delimiter(tables: dict[str, list[list[str]]]) -> str:
    """Choose the delimiter that sets most values free. A single column gets a tab."""
    values = {d: sum(sum(map(is_value, row)) for row in rows) for d, rows in tables.items()}
    words = {d: sum(sum(map(is_word, row)) for row in rows) for d, rows in tables.items()}
    present = [d for d, rows in tables.items() if any(len(row) > 1 for row in rows)]
    marks = [d for d in present if d != SPACES and (values[d] or not words[d])]
    best = max(marks, key=lambda d: (values[d], d in _NEVER_IN_NUMBERS, -words[d]), default="\t")
    # Spaces also stand inside notes and names, so they must explain more than the mark does.
    rows = len(tables[SPACES])
    cleaner = not marks or 2 * words[SPACES] < rows <= 2 * words[best]
    if cleaner and SPACES in present and values[SPACES] >= max(values[best], 1):
        return SPACES
    return best if marks or values[best] or not present else present[0]


def _measure(lines: Sequence[str], delimiter: str, probes: list[list[str]]) -> RowBlock:
    rows = [row for row in probes if any(map(is_value, row))]
    rows = rows or [row for row in probes if not any(map(is_word, row))] or [[""]]
    values = Counter(at for row in rows for at, cell in enumerate(row) if is_value(cell))
    words = Counter(at for row in rows for at, cell in enumerate(row) if is_word(cell))
    width = Counter(map(len, rows)).most_common(1)[0][0]
    numeric = frozenset([at for at in values if values[at] > words[at]] or range(max(width, 1)))
    ragged = sum(len(row) <= max(numeric) for row in rows) > max(len(rows) / 20, 2)

    def is_row(cells: list[str]) -> bool:
        own = [cell for at, cell in enumerate(cells) if at in numeric]
        whole = ragged or len(own) == len(numeric)
        return whole and any(map(is_value, own)) and not any(map(is_word, own))

    run: list[int] = []
    named = 0  # the most signals that a line has named
    for at, line in enumerate(lines[: TITLE_LINES + _RUN]):
        if is_row(cells := split(line, delimiter)):
            run.append(at)
        elif any(map(is_word, cells)):
            known = sum(is_known(cell) for cell in cells)
            # Numbers above the first line of names are a table of settings.
            heads = known > named and len(cells) >= width and all(map(is_word, cells[1:width]))
            if len(run) < _RUN or (heads and not text.is_comment(cells)):
                run.clear()
            named = max(named, known)
    first = run[0] if run else min(len(lines), TITLE_LINES)
    return RowBlock(delimiter, width, numeric, ragged and delimiter != SPACES, first)
