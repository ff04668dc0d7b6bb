"""Tables of alarms: the user's own, the Challenge's ALARMS and VTaC's event_labels.csv."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.errors import InputError
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.units import seconds_in, split_unit
from pyalarm.support import text
from pyalarm.support.text import about, fold, shown

STANDARD_TIME = 300.0  # s; where the Challenge and VTaC put the alarm

_HEADINGS = {
    "record": ("record", "recordname", "recordid", "recording", "file", "filename"),
    "time": ("time", "at", "alarmtime", "seconds"),
    "type": ("type", "alarm", "alarmtype"),
    "limit": ("limit", "alarmlimit", "threshold"),
    "label": ("label", "decision", "truth", "truealarm"),
    "sex": ("sex", "gender"),
    **{name: (name,) for name in ("run", "age", "spo2", "cvp", "event")},
}
_COLUMNS = {heading: column for column, headings in _HEADINGS.items() for heading in headings}
_LABELS: dict[object, bool] = {
    **dict.fromkeys((1, "true", "t", "yes", "y", "true alarm"), True),
    **dict.fromkeys((0, "false", "f", "no", "n", "false alarm"), False),
}
_TITLE_LINES = 50


@dataclass(frozen=True)
class LabelledAlarm:
    """An alarm and, if it is known, whether it was true."""

    alarm: Alarm
    label: bool | None


Table = dict[str, list[LabelledAlarm]]
"""Alarms by record, as the table spells it."""


@dataclass(frozen=True)
class _Row:
    line: int
    cells: dict[str, str]
    units: dict[str, str]
    delimiter: str

    def required(self, column: str) -> str:
        if not self.cells.get(column):
            raise InputError(f"the {column} is missing")
        return self.cells[column]

    def optional(self, column: str) -> str | None:
        cell = self.cells.get(column, "")
        return None if text.is_blank(cell) else cell

    def number(self, column: str) -> float | None:
        if (cell := self.optional(column)) is None:
            return None
        grouping = r"\." if self.delimiter == ";" else ","
        if re.fullmatch(rf"[1-9]\d{{0,2}}{grouping}\d{{3}}", cell):
            raise InputError(
                f"the {column} {cell} could have thousands or decimals: "
                f"write {re.sub('[.,]', '', cell)} or {cell}0"
            )
        if (value := text.to_number(cell, grouped=True)) is None:
            raise InputError(f"the {column} {shown(cell)} is not a number")
        return value

    def whole(self, column: str) -> int | None:
        value = self.number(column)
        if value is not None and not (abs(value) < 1e9 and (column != "run" or value % 1 == 0)):
            raise InputError(f"the {column} cannot be {value:g}")
        return None if value is None else int(value) if column == "age" else round(value)

    def label(self) -> bool | None:
        if (cell := self.optional("label")) is None:
            return None
        number = text.to_number(cell)
        if (key := fold(cell) if number is None else number) not in _LABELS:
            raise InputError(f"the label {shown(cell)} is not one of 1, 0, true and false")
        return _LABELS[key]

    def time(self) -> float:
        cell = self.required("time")
        if found := re.fullmatch(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", cell):
            return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))
        if text.to_number(cell, grouped=True) is None:
            raise InputError(
                f"the time {shown(cell)} is neither seconds nor H:MM:SS from the record's start"
            )
        scale = seconds_in(self.units["time"] or "s")
        if scale is None:
            raise InputError(f"the time is in {shown(self.units['time'])}, not in s, ms, min or h")
        return (self.number("time") or 0) * scale


def read_alarm_table(path: Path) -> Table:
    """Read a table with the columns record, time and type, and any of the optional ones."""
    table: Table = {}
    with about(path):
        for row in _rows(path, ("record", "time", "type")):
            with about(f"line {row.line}"):
                sex = row.optional("sex")
                patient = Patient(
                    age=row.whole("age"),
                    sex=sex and {"male": "M", "female": "F"}.get(fold(sex), sex.upper()),
                    spo2=row.whole("spo2"),
                    cvp=row.whole("cvp"),
                )
                alarm = Alarm(
                    row.required("type"),
                    row.time(),
                    limit=row.number("limit"),
                    run=row.whole("run"),
                    patient=patient,
                )
                labelled = LabelledAlarm(alarm, row.label())
                table.setdefault(row.required("record"), []).append(labelled)
        if not table:
            raise InputError("it lists no alarms")
    return table


def read_challenge_labels(path: Path) -> Table:
    """Read lines of `record,type,label`."""
    return _read_labels(path, "record", ("record", "type"), ("record", "type", "label"))


def read_vtac_labels(path: Path) -> Table:
    """Read the columns `event` and `decision`; every alarm is ventricular tachycardia."""
    return _read_labels(path, "event", ("event", "label"), ())


def _read_labels(path: Path, key: str, needed: Sequence[str], implied: Sequence[str]) -> Table:
    table: Table = {}
    with about(path):
        for row in _rows(path, needed, implied):
            with about(f"line {row.line}"):
                kind = row.required("type") if "type" in needed else AlarmType.VTACH
                at = row.time() if "time" in row.cells and "type" in needed else STANDARD_TIME
                alarms = [LabelledAlarm(Alarm(kind, at), row.label())]
                if table.setdefault(row.required(key), alarms) != alarms:
                    raise InputError(f"it contradicts an earlier line on {row.required(key)}")
    return table


def is_table(path: Path) -> bool:
    """Tell whether a text file lists records or events, and so is not a recording."""
    lines = text.first_lines(path, _TITLE_LINES)
    kinds = (("record", "type"), ("record", "label"), ("record", "event"), ("event", "label"))
    found = next(filter(None, (_find_headings(lines, needed) for needed in kinds)), None)
    return found is not None and not any(
        is_known(split_unit(heading)[0]) for heading in text.split(lines[found[0]], found[1])
    )


def _column(heading: str) -> str:
    return _COLUMNS.get(re.sub(r"[\W_]", "", fold(split_unit(heading)[0])), "")


def _find_headings(lines: list[str], needed: Sequence[str]) -> tuple[int, str] | None:
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in text.DELIMITERS:
            if set(map(_column, text.split(line, delimiter))) >= set(needed):
                return index, delimiter
    return None


def _rows(path: Path, needed: Sequence[str], implied: Sequence[str] = ()) -> Iterator[_Row]:
    """Yield the rows under the headings, or all of them if the columns are `implied`."""
    lines = text.read_lines(path)
    if not any(map(text.trim, lines)):
        raise InputError("the file is empty")
    if found := _find_headings(lines, needed):
        start, delimiter = found[0] + 1, found[1]
        headings = text.split(lines[found[0]], delimiter)
    elif implied:
        sample = "".join(lines[:_TITLE_LINES])
        start, headings = 0, list(implied)
        delimiter = max(text.DELIMITERS[:-1], key=sample.count)
        delimiter = delimiter if delimiter in sample else " "
    else:
        raise InputError(f"no line names the columns {', '.join(needed)}")

    columns = list(map(_column, headings))
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise InputError(f"more than one column gives the {column}")
    units = {column: split_unit(name)[1] for column, name in zip(columns, headings, strict=True)}
    for number, cells in text.rows(lines[start:], delimiter, start + 1):
        if (
            not any(cells)
            or text.is_comment(cells)
            or cells == headings
            or cells[0].startswith("sep=")
        ):
            continue
        if any(cells[len(columns) :]):
            raise InputError(f"line {number} has {len(cells)} cells for {len(columns)} columns")
        yield _Row(number, dict(zip(columns, cells, strict=False)), units, delimiter)
