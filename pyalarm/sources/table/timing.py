"""Which columns tell the time, and of which signals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from pyalarm.errors import InputError
from pyalarm.frontend.naming import is_known, some_of
from pyalarm.frontend.signals import Signal
from pyalarm.frontend.units import seconds_in
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.table.cells import is_value, split
from pyalarm.sources.table.clock import Clock, is_date, is_stamp
from pyalarm.support import text
from pyalarm.support.text import fold

_TIME = re.compile(
    r"(elapsed|rel|relative|abs|absolute|unix|epoch|sample|date|dateand)?time(stamps?|anddate|date)?"
    r"(utc)?|elapsed|zeit|temps|tiempo"
)
_PERHAPS_TIME = re.compile(r"t|ts|epoch|clock|tempo|date|times")  # T is a temperature too
_HEART_RATE = "hr"
_COUNTER = re.compile(r"(#\d+)?|index|idx|n|i|row|samples?(no|nr|num|number|index|interval)?")
_NEAR, _FAR = 200, 50  # rows looked at: the first ones, and others spread over the first piece


class Lacking(Enum):
    """What a row is that has no time."""

    SAMPLE = auto()  # the next sample: only some rows are stamped
    SAMPLE_IF_FILLED = auto()  # that, or nothing if it is empty altogether
    NOTHING = auto()  # it belongs to signals that have a time column of their own


@dataclass(frozen=True)
class TimeColumn:
    """A column of timestamps, of times, or of sample numbers."""

    index: int
    name: str
    unit: str
    stamped: bool
    date: int | None = None  # the column of the date, if that stands apart
    date_format: str = ""
    counter: bool = False
    sure: bool = True  # or it is given up, with a warning, if it does not keep time
    lacking: Lacking = Lacking.SAMPLE_IF_FILLED


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(re.sub(r"(?<=.)[#.]\d+$", "", name)))


def is_time_name(name: str) -> bool:
    """Tell whether a name, without its unit, may be that of a time column."""
    key = _key(name)
    in_unit = len(key) > 1 and key != _HEART_RATE and key.isalpha() and seconds_in(key)
    return bool(_TIME.fullmatch(key) or _PERHAPS_TIME.fullmatch(key) or in_unit)


def sample_rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """Return some of the rows, in order, without remarks and blank lines."""
    some = [*lines[:_NEAR], *lines[_NEAR : -1 : max(len(lines) // _FAR, 1)]]
    rows = (split(line, delimiter) for line in some if line.strip(" "))
    return [row for row in rows if row and not text.is_comment(row)]


def _numbers(cells: Sequence[str]) -> list[float]:
    clock, found = Clock(), []
    for cell in filter(is_value, cells):
        try:
            found.append(clock.read(cell) if is_stamp(cell) else text.to_number(cell, True) or 0)
        except InputError:
            continue
    return [number for number in found if abs(number) < 1e30]


def counts_up(cells: Sequence[str], strictly: float = 0) -> bool:
    """Tell whether values rise as times do, in at least this share of their steps."""
    steps = [after - before for before, after in pairwise(_numbers(cells))]
    up, down = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    return up > max(10 * down, strictly * len(steps))


def find_times(
    columns: Sequence[Signal], rows: Sequence[Sequence[str]], options: ReadOptions
) -> list[TimeColumn]:
    """Return the time column, or several if signals stand side by side with their own."""

    def cells(at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in rows]

    def describe(at: int) -> TimeColumn:
        column, own = columns[at], cells(at)
        values = list(filter(is_value, own))
        stamped = bool(values) and is_stamp(values[0])
        unit = options.unit_of(column) or column.unit
        if not unit and seconds_in(_key(column.name)):
            unit = column.name
        apart = stamped and not Clock.has_date(values[0])
        date = next((n for n in dates if apart and n != at), None)
        date_format = unit if date is None else options.unit_of(columns[date]) or columns[date].unit
        sparse = 0 < len(values) < 0.4 * len(own[own.index(values[0]) :] if values else own)
        lacking = Lacking.SAMPLE if sparse else Lacking.SAMPLE_IF_FILLED
        return TimeColumn(at, column.name, unit, stamped, date, date_format, lacking=lacking)

    dates = [at for at in range(len(columns)) if any(map(is_date, cells(at)[:3]))]
    if options.time is not None:
        meant = [at for at, column in enumerate(columns) if column.answers_to(options.time)]
        if not meant and fold(options.time) != "none":
            names = some_of([column.name for column in columns])
            raise InputError(f"--time {options.time} names no column ({names})")
        return [describe(at) for at in meant[:1]]

    signals = [at for at, c in enumerate(columns) if is_known(c.name) or options.chooses(c)]
    others = [at for at in range(len(columns)) if at not in signals]
    named = [at for at in others if is_time_name(columns[at].name)]
    named.sort(key=lambda at: bool(seconds_in(_key(columns[at].name))))  # "time" before "ms"
    hinted = [at for at in others if re.search(r"time|(^|_)t(_|\d|$)", fold(columns[at].name))]
    rising = [at for at in dict.fromkeys(named + hinted) if counts_up(cells(at))]

    # Each of several time columns governs the signals up to the next.
    owners = {max((at for at in rising if at < signal), default=-1) for signal in signals}
    if len(owners) > 1 and -1 not in owners:
        return [replace(describe(at), lacking=Lacking.NOTHING) for at in sorted(owners)]
    plain = [at for at in named if _TIME.fullmatch(_key(columns[at].name))]
    plain = [at for at in plain if any(map(is_value, cells(at)))]
    for at in [n for n in rising if n in named] or plain:
        column = describe(at)
        return [replace(column, sure=at in plain or column.stamped or not _is_counter(cells(at)))]

    # No name says time, but a column may show itself to be that, or a count of the samples.
    counters = []
    for at in [*rising, *others]:
        own, column = cells(at), describe(at)
        unnamed = _COUNTER.fullmatch(fold(column.name)) or _COUNTER.fullmatch(_key(column.name))
        if column.stamped and counts_up(own):
            return [replace(column, sure=bool(unnamed))]
        if (unnamed or at == 0 or at in rising) and counts_up(own, 0 if unnamed else 0.2):
            if at in rising or seconds_in(column.unit) or not _is_counter(own):
                return [replace(column, sure=False)]
            if unnamed or _is_counter(own, 1):
                counters.append(replace(column, counter=True, sure=False))
    return counters[:1]


def _is_counter(cells: Sequence[str], step: int | None = None) -> bool:
    """Tell whether the first values are whole, and nearly all the same step apart."""
    numbers = np.array(_numbers(cells[:_NEAR]))
    steps = np.diff(numbers)
    if not len(steps) or (numbers % 1).any() or numbers[0] > 1e11:
        return False
    return bool(np.mean(steps == (step or np.median(steps))) > 0.9 and np.median(steps) > 0)
