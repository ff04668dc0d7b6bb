"""Timestamps in a column, as seconds that keep counting past midnight."""

import re
from contextlib import suppress
from copy import copy
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.support.text import shown, trim

_DAY = 86400
_STAMP = re.compile(
    r"""(?P<before>.*?) (?<![\d:]) (?:(?P<h>\d{1,4}):)? (?P<m>\d\d?):
    (?P<s>\d\d(?:[.,]\d+|(?(h):\d{3}|(?!)))?)
    \s*(?:(?P<half>[AP])\.?M\.?)? \s*(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?
    (?P<after>\s.*)?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(  # 20240201235955.004, as HL7 writes it
    r"((?:19|2[01])\d\d)([01]\d)([0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)(?:[.,](\d+)|(\d{3}))?"
    r"(Z|[-+]\d{4})?"
)
_SECONDS = re.compile(rb"[^:]*:\d\d?:(?=\d\d)|[\s\[']*\d\d?:(?=\d\d)|\d{8}[T_ ]?\d{4}(?=\d\d\D)")
_DURATION = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d\d)?) sec")  # as MATLAB writes it
_ZONE = re.compile(r"\b(?:[A-Z]{1,3}[SD]T|[CEW]ET|UTC?|GMT)$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_EPOCH = date(1970, 1, 1).toordinal()


def _match(cell: str) -> tuple[re.Match[str], str] | None:
    """Return the parts of a stamp's time, and its date."""
    cell = cell.strip("[] ").replace("\u202f", " ").replace("\xa0", " ")
    if compact := _COMPACT.fullmatch(cell):
        *parts, fraction, millis, zone = compact.groups("")
        cell = "{}-{}-{} {}:{}:{}".format(*parts) + f".{fraction or millis or 0}{zone}"
    found = _STAMP.fullmatch(cell) if len(cell) < 80 and ":" in cell else None
    if found is None:
        return None
    written = (found["before"].rstrip("T") + _ZONE.sub("", found["after"] or "")).strip(" ,_")
    if found["after"] and written.isdecimal() and len(written) < 4:
        written = ""  # rdsamp counts the days of a record that has no date
    return found, written


def is_stamp(cell: str) -> bool:
    """Tell whether a cell is a time of day or a duration with colons, with a date or without."""
    if _DURATION.fullmatch(cell):
        return True
    found = _match(cell)
    return found is not None and (not found[1] or bool(_readings(found[1])))


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date without a time."""
    return ":" not in cell and len(cell) < 40 and bool(_readings(cell)) and "day" not in cell


class Clock:
    """Reads one file's timestamps in order. Only the differences between them have meaning.

    A `date_format` such as dd/mm/yyyy says whether the day or the month comes first.
    """

    def __init__(self, date_format: str = "") -> None:
        order = re.search(r"(?i)\b(?:(d+\W?m+)|m+\W?d+)\W?y+", date_format)
        self._order = order and ("dmy" if order[1] else "mdy")
        self._date = ""
        self._day = 0
        self._previous = 0.0

    @staticmethod
    def has_date(cell: str) -> bool:
        """Tell whether a stamp includes its date."""
        found = _match(cell)
        return found is not None and bool(found[1])

    def read(self, cell: str) -> float:
        """Return the time of one stamp, with or without a date and a zone."""
        if (matched := _match(cell)) is None:
            if duration := _DURATION.fullmatch(cell.strip()):
                return float(duration[1])
            raise InputError(f"the time {shown(cell)} is neither a number nor a timestamp")
        found, written = matched
        hours, minutes = int(found["h"] or 0), int(found["m"])
        seconds = float(found["s"].replace(",", ".").replace(":", "."))
        if not found["h"] and (written or found["half"]):  # a spreadsheet has dropped the seconds
            hours, minutes, seconds = minutes, int(seconds), 0.0
        if found["half"]:
            hours = hours % 12 + (12 if found["half"].upper() == "P" else 0)
        seconds += hours * 3600 + minutes * 60
        if found["sign"]:
            seconds -= (
                int(found["sign"] + "1") * (int(found["zh"]) * 60 + int(found["zm"] or 0)) * 60
            )

        if written:
            if written != self._date:
                self._turn_to(written)
            return self._day * _DAY + seconds
        period = _DAY if found["h"] or found["half"] else 3600
        turns = max(round((self._previous - seconds) / period), 0)
        self._previous = seconds + turns * period
        return self._previous

    def read_many(
        self, cells: NDArray[np.bytes_], dates: NDArray[np.bytes_] | None = None
    ) -> Samples | None:
        """Read stamps that are padded to a multiple of eight bytes, and overwrite them.

        The seconds are read from all at once, and the rest only where it changes. If a stamp is
        wrong, or not like the first, return None as if none had been read.
        """
        chars = cells.view(np.uint8).reshape(len(cells), -1)
        if chars[:, -1].any():  # it may have been cut
            return None
        written = cells.copy()
        seconds = np.zeros(len(cells))
        if (found := _SECONDS.match(cells[0])) and found.end() + 3 < chars.shape[1]:
            at = found.end()
            tens, ones = chars[:, at] - np.uint8(48), chars[:, at + 1] - np.uint8(48)
            colons = chars[:, at - 1] == ord(":")
            if max(tens.max(), ones.max()) > 9 or (colons != colons[0]).any():
                return None
            seconds += tens * np.uint8(10) + ones
            chars[:, at : at + 2] = 0
            mark = chars[:, at + 2]
            inside = (mark == ord(".")) | (mark == ord(",")) | (mark == ord(":"))
            mark *= ~inside
            for place, column in enumerate(chars.T[at + 3 :], 1):
                digits = column - np.uint8(48)
                inside &= digits <= 9
                if not inside.any():
                    break
                seconds += digits * inside * 10.0**-place
                column *= ~inside

        changes = np.zeros(len(cells) - 1, bool)
        for each in (cells,) if dates is None else (cells, dates):
            for word in each.view(np.uint64).reshape(len(cells), -1).T:
                changes |= word[1:] != word[:-1]
        starts = np.flatnonzero(np.append(True, changes))
        ahead = copy(self)
        try:
            stamps = [b"" if dates is None else dates[at] for at in starts]
            firsts = [
                ahead.read(trim(date.decode("latin-1")) + " " + trim(cell.decode("latin-1")))
                for date, cell in zip(stamps, written[starts], strict=True)
            ]
        except InputError:
            return None
        vars(self).update(vars(ahead))
        return seconds + np.repeat(firsts - seconds[starts], np.diff(starts, append=len(cells)))

    def _turn_to(self, written: str) -> None:
        """Follow the date. Whether the day or the month comes first matters only after a gap."""
        now = _readings(written)
        if not now:
            raise InputError(f"{shown(written)} is not a date")
        if self._order in now:
            now = {self._order: now[self._order]}
        before = _readings(self._date)
        steps = {day - before[order] for order, day in now.items() if order in before}
        if not steps:
            self._day = min(now.values())
        elif len(steps) == 1 or 1 in steps:
            self._day += 1 if 1 in steps else steps.pop()
        else:
            raise InputError(
                f"the date goes from {self._date} to {written}, where day and month could be "
                "either way round: say which, as in --unit COLUMN=dd/mm/yyyy or mm/dd/yyyy"
            )
        self._date = written


@lru_cache(maxsize=256)
def _readings(written: str) -> dict[str, int]:
    """Return the day number for each order of day, month and year in which a date is valid."""
    if elapsed := re.fullmatch(r"(\d{1,6}) days?", written):  # a duration, as pandas writes it
        return {"days": int(elapsed[1])}
    if re.fullmatch(r"(19|2[01])\d{6}", written):
        written = f"{written[:4]}-{written[4:6]}-{written[6:]}"
    parts = re.findall(r"\d+|[a-z]+", _WEEKDAY.sub("", written.lower()))
    if len(parts) != 3 or re.search(r"[\t;|]|\d,\d", written):
        return {}
    readings = {}
    for order in ["ymd"] if len(parts[0]) == 4 and parts[0].isdigit() else ["dmy", "mdy"]:
        day, month, year = (parts[order.index(field)] for field in "dmy")
        with suppress(ValueError, OverflowError):
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            century = 2000 if len(year) == 2 else 0
            readings[order] = date(century + int(year), number, int(day)).toordinal() - _EPOCH
    return readings
