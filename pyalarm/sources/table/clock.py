"""Timestamps in a column, as seconds that keep counting past midnight."""

import re
from contextlib import suppress
from copy import copy
from datetime import date
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.support.text import shown, trim

_DAY = 86400
_STAMP = re.compile(
    r"""(?P<before>.*?) (?<![\d:]) (?:(?P<h>\d{1,4}):)? (?P<m>\d\d?):(?P<s>\d\d(?:[.,]\d+)?)
    \s*(?P<half>[AP]M)? \s*(?:Z|UTC|(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)? (?P<after>\s.*)?""",
    re.VERBOSE | re.IGNORECASE,
)
_SECONDS = re.compile(r"(?m)^([^:\n]*:(?:\d\d?:)?)(\d\d(?:\.\d+)?)(.*)$", re.ASCII)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_EPOCH = date(1970, 1, 1).toordinal()


class Clock:
    """Reads one file's timestamps in order. Only the differences between them have meaning."""

    def __init__(self) -> None:
        self._date = ""
        self._day = 0
        self._previous = 0.0

    def read(self, cell: str) -> float:
        """Return the time of one stamp, with or without a date and a zone."""
        found = _STAMP.fullmatch(cell.strip("[] ")) if len(cell) < 80 else None
        if found is None:
            raise InputError(f"the time {shown(cell)} is neither a number nor a timestamp")
        hours = int(found["h"] or 0)
        if found["half"]:
            hours = hours % 12 + (12 if found["half"].upper() == "PM" else 0)
        seconds = hours * 3600 + int(found["m"]) * 60 + float(found["s"].replace(",", "."))
        if found["sign"]:
            seconds -= (
                int(found["sign"] + "1") * (int(found["zh"]) * 60 + int(found["zm"] or 0)) * 60
            )

        if written := (found["before"] + (found["after"] or "")).strip(" T,_"):
            if written != self._date:
                self._turn_to(written)
            return self._day * _DAY + seconds
        period = _DAY if found["h"] else 3600
        turns = max(round((self._previous - seconds) / period), 0)
        self._previous = seconds + turns * period
        return self._previous

    def read_many(self, cells: list[str]) -> Samples | None:
        """Read stamps a minute at a time. If one is wrong, return None as if none had been read."""
        found = _SECONDS.findall("\n".join(cells).replace(",", "."))
        if len(found) != len(cells):
            return None
        times = np.array([seconds for _, seconds, _ in found], dtype=np.float64)
        ahead, start = copy(self), 0
        for _, minute in groupby(found, itemgetter(0, 2)):
            stop = start + len(list(minute))
            try:
                times[start:stop] += ahead.read(trim(cells[start])) - times[start]
            except InputError:
                return None
            start = stop
        vars(self).update(vars(ahead))
        return times

    def _turn_to(self, written: str) -> None:
        """Follow the date. Whether the day or the month comes first matters only after a gap."""
        now = _readings(written)
        if not now:
            raise InputError(f"{shown(written)} is not a date")
        before = _readings(self._date)
        steps = {day - before[order] for order, day in now.items() if order in before}
        if not steps:
            self._day = min(now.values())
        elif len(steps) == 1 or 1 in steps:
            self._day += 1 if 1 in steps else steps.pop()
        else:
            raise InputError(
                f"the date goes from {self._date} to {written}, where day and month could be "
                "either way round: write dates as 2024-01-31"
            )
        self._date = written


@lru_cache(maxsize=16)
def _readings(written: str) -> dict[str, int]:
    """Return the day number for each order of day, month and year in which a date is valid."""
    if elapsed := re.fullmatch(r"(\d{1,6}) days?", written):  # a duration, as pandas writes it
        return {"days": int(elapsed[1])}
    parts = re.findall(r"\d+|[a-z]+", written.lower())
    if len(parts) != 3:
        return {}
    readings = {}
    for order in ["ymd"] if len(parts[0]) == 4 and parts[0].isdigit() else ["dmy", "mdy"]:
        day, month, year = (parts[order.index(field)] for field in "dmy")
        with suppress(ValueError, OverflowError):
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            century = 2000 if len(year) == 2 else 0
            readings[order] = date(century + int(year), number, int(day)).toordinal() - _EPOCH
    return readings
