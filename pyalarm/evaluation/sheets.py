"""CSV that a spreadsheet can open safely, whatever a record is called."""

import csv
import io
import unicodedata
from collections.abc import Iterable, Sequence

from pyalarm.support.terminal import printable


def inert(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula, wherever it splits the row."""
    kept, opening = [], True
    for char in printable(text):
        if opening and unicodedata.normalize("NFKC", char) in ("=", "+", "-", "@"):
            kept.append("'")
        kept.append(char)
        opening = char in ",;" or (opening and char in ' "')
    return "".join(kept)


def as_sheet(rows: Iterable[Sequence[object]], ending: str = "\r\n") -> str:
    """Return the rows as CSV. Every cell that is text is made inert, and None is left empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator=ending).writerows(
        [inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()
