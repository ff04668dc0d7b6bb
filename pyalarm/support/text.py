"""Text files as people, Windows and spreadsheets save them. All text is decoded here."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path

from pyalarm.errors import InputError

DELIMITERS = ("\t", ";", ",", "|", " ")
MAX_LINE = 1 << 17  # characters
MAX_TABLE = 64 << 20  # bytes of a header, list or table, which are read whole
MAX_SPAN = 20  # lines that a quoted note may take
WINDOWS = "pyalarm.cp1252"  # the error handler that reads what is not UTF-8 as Windows-1252

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_BLANK = re.compile(
    r"""[-\u2013\u2014?*.]* | n/?a | <na> | nat | null | none | nil | missing | undefined | \\n
    | [-+]?[qs]?nan[qs%]?(\(\w*\))? | n\.\ ?def\. | [-+]?∞  # C, .NET and their kin
    | [-+]?1[.,]\#[a-z]+\d*                                  # Microsoft's C before 2015
    | \#(n/[abd]|nv|value!|num!|div/0!|null!|wert!|zahl!)     # spreadsheets""",
    re.VERBOSE,
)
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:[ ']\d{3})+(?:[.,]\d+)?)"
)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.ASCII)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WINDOWS, _as_windows_text)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file or line in front of any refusal, and make the system's errors refusals too."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    except OSError as error:
        raise InputError(f"{subject}: {error.strerror or error}") from error


def open_text(path: Path) -> TextIOWrapper:
    """Open UTF-8, UTF-16, UTF-32 or Windows-1252 text with any line ending."""
    if not path.is_file():  # opening a pipe would wait for ever
        raise InputError("it is not a regular file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        start = file.read(256)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("it is a workbook or an archive, not text: export or unpack it first")
    if encoding is None and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) / 3:
            raise InputError("it is not a text file")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding:
        return path.open(encoding=encoding, errors="replace")
    return path.open(encoding="utf-8-sig", errors=WINDOWS)


def read_lines(path: Path) -> list[str]:
    """Return the lines of a small file."""
    with open_text(path) as file:
        if path.stat().st_size > MAX_TABLE:
            raise InputError(f"it is larger than the limit of {MAX_TABLE >> 20} MiB")
        return file.read().translate(_INVISIBLE).split("\n")


def first_lines(path: Path, count: int) -> list[str]:
    """Return up to `count` lines from the start of a file of any size."""
    with open_text(path) as file:
        lines = file.read(8 * MAX_LINE).split("\n")
        return (lines[:-1] if file.read(1) else lines)[:count]


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, unquoted and trimmed."""
    return next(rows([line], delimiter, 1))[1]


def rows(lines: Sequence[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row; a quoted cell may span lines."""
    source = map(str.strip, lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            following = first + reader.line_num
            if following - number > MAX_SPAN or (
                following - number > 1
                and "".join(lines[number - first : reader.line_num]).count('"') % 2
            ):
                raise InputError(f"line {number} opens a quote that is not closed")
            yield number, [trim(cell) for cell in cells]
            number = following
    except csv.Error:
        raise InputError(
            f"a cell is longer than {MAX_LINE} characters: is a quote left open?"
        ) from None


def trim(cell: str) -> str:
    """Drop spaces, invisible characters and the apostrophes that mark a cell as text."""
    if not cell.isascii() or "\x1a" in cell:
        cell = cell.translate(_INVISIBLE)
    return cell.strip().strip("'").strip()


def fold(text: str) -> str:
    """Return a form in which texts that look the same, in any case, are equal."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def is_blank(cell: str) -> bool:
    """Tell whether a cell says that it has no value."""
    return _BLANK.fullmatch(fold(cell)) is not None


def is_comment(cells: Sequence[str]) -> bool:
    """Tell a remark from a row that starts with a spreadsheet's "#REF!" or a name like "#12"."""
    if re.fullmatch(r"#+|#N/A|#[A-Z/0]+[!?]", cells[0], re.IGNORECASE):
        return not any(cells[1:]) and not cells[0].strip("#")
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def to_number(cell: str, grouped: bool = False) -> float | None:
    """Read a number with a decimal point or a decimal comma; None if it is not one.

    With `grouped`, its thousands may be marked if there is no doubt which mark is which.
    """
    text = cell.strip().lower() if cell.isascii() else fold(cell).replace("\u2212", "-")
    if grouped and _GROUPED.fullmatch(text):
        text = text.replace(text.lstrip("-0123456789")[0], "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def shown(text: str) -> str:
    """Quote a piece of a file for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
