"""Tables of alarms: the user's own, the Challenge's ALARMS and VTaC's event_labels.csv."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyalarm.contract.alarm_texts import alarm_type_of
from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.errors import InputError
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.units import is_unit, seconds_in, split_unit
from pyalarm.support import text
from pyalarm.support.text import about, fold, shown

STANDARD_TIME = 300.0  # s; where the Challenge and VTaC put the alarm

_PATIENT = ("patient", "patientid", "subject", "subjectid", "stay")  # the first that is filled in
_HEADINGS = {
    "record": ("record", "recordname", "recordid", "recording", "file", "filename"),
    "time": ("time", "at", "alarmtime", "seconds"),
    "type": ("type", "alarm", "alarmtype"),
    "limit": ("limit", "alarmlimit", "threshold"),
    "label": ("label", "decision", "truth", "truealarm"),
    "sex": ("sex", "gender"),
    **{name: (name,) for name in ("run", "age", "spo2", "cvp", "event", "sound", "score")},
    **{name: (name,) for name in (*_PATIENT, "split", "samplingweight", "pump", "pacer")},
}
_COLUMNS = {heading: column for column, headings in _HEADINGS.items() for heading in headings}
_LABELS: dict[object, bool] = {
    **dict.fromkeys((1, "true", "t", "yes", "y", "true alarm"), True),
    **dict.fromkeys((0, "false", "f", "no", "n", "false alarm"), False),
}
_UNSURE = ("unsure", "u", "uncertain", "indeterminate")
_TITLE_LINES = 50
_TOTAL = re.compile(r"(grand |sub)?(total|sum|summe|gesamt):?")
_CLOCK_FORMAT = re.compile(r"h+:m+(:s+([.,]\w+)?)?")


@dataclass(frozen=True)
class LabelledAlarm:
    """An alarm and, if it is known, whether it was true."""

    alarm: Alarm
    label: bool | None
    unsure: bool = False  # a rater saw it and could not tell, so it has no label
    patient: str = ""  # any text that one patient's alarms share
    split: str = ""  # such as train or test
    weight: float = 1  # the alarms that it stands for, if it is one of a sample


@dataclass(frozen=True)
class Rejected:
    """A row that cannot be read, which spoils no other."""

    error: str


class NoAlarms(InputError):
    """A table can be read, but has no alarm for the records in question."""


Table = dict[str, list[LabelledAlarm | Rejected]]
"""Rows by record, as the table spells it. Those whose record is not known are under NO_RECORD."""

NO_RECORD = ""


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    units: dict[str, str]
    delimiter: str
    fault: str | None = None  # why its cells cannot be told apart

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

    def labelled(self, alarm: Alarm, key: str) -> LabelledAlarm:
        weight = self.number("samplingweight")
        if weight is not None and not 0 < weight < 1e9:
            raise InputError(f"the sampling weight cannot be {weight:g}")
        unsure = fold(self.cells.get("label", "")) in _UNSURE
        naming = (*_PATIENT, "record") if key == "event" else _PATIENT  # VTaC's are patients
        patient = next(filter(None, map(self.optional, naming)), "")
        split = fold(self.optional("split") or "")
        label = None if unsure else self.label()
        return LabelledAlarm(alarm, label, unsure, patient, split, weight or 1)

    def label(self) -> bool | None:
        if (cell := self.optional("label")) is None:
            return None
        if (label := _truth(cell)) is None:
            raise InputError(f"the label {shown(cell)} is not one of 1, 0, true, false and unsure")
        return label

    def says_yes(self, column: str) -> bool:
        cell = self.optional(column) or "no"
        if (said := _truth(cell)) is None:
            raise InputError(f"the {column} {shown(cell)} is not one of 1, 0, yes and no")
        return said

    def type(self) -> AlarmType:
        cell = self.required("type")
        known = alarm_type_of(cell)
        return AlarmType.parse(cell) if known is None else known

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


def _truth(cell: str) -> bool | None:
    number = text.to_number(cell)
    return _LABELS.get(fold(cell) if number is None else number)


def read_alarm_table(path: Path) -> Table:
    """Read a table with the columns record, time and type, and any of the optional ones."""
    table = _read(path, "record", _rows(path, ("record", "time", "type")), _listed_alarm)
    if not table:
        raise NoAlarms(f"{path}: it lists no alarms")
    return table


def _listed_alarm(row: Row) -> Alarm:
    sex = row.optional("sex")
    patient = Patient(
        age=row.whole("age"),
        sex=sex and {"male": "M", "female": "F"}.get(fold(sex), sex.upper()),
        spo2=row.whole("spo2"),
        cvp=row.whole("cvp"),
        pump=row.says_yes("pump"),
        pacer=row.says_yes("pacer"),
    )
    limit, run = row.number("limit"), row.whole("run")
    return Alarm(row.type(), row.time(), limit=limit, run=run, patient=patient)


def read_challenge_labels(path: Path) -> Table:
    """Read lines of `record,type,label`."""

    def alarm(row: Row) -> Alarm:
        return Alarm(row.type(), row.time() if "time" in row.cells else STANDARD_TIME)

    rows = _rows(path, ("record", "type"), ("record", "type", "label"))
    return _read(path, "record", rows, alarm, single=True)


def read_vtac_labels(path: Path) -> Table:
    """Read the columns `event` and `decision`; every alarm is ventricular tachycardia.

    The official split is in a file beside this one.
    """
    splits = {}
    if (official := path.with_name("benchmark_data_split.csv")).is_file():
        with about(official):
            listed = _rows(official, ("event", "split"))
            splits = {row.cells.get("event"): row.cells.get("split", "") for row in listed}
    rows = (
        replace(row, cells={"split": splits.get(row.cells.get("event"), "")} | row.cells)
        for row in _rows(path, ("event", "label"))
    )
    return _read(path, "event", rows, lambda _: Alarm(AlarmType.VTACH, STANDARD_TIME), single=True)


def _read(
    path: Path, key: str, rows: Iterator[Row], alarm: Callable[[Row], Alarm], single: bool = False
) -> Table:
    """Sort the rows by their `key`. A table without one good row is refused as a whole."""
    table: Table = {}
    with about(path):
        for row in rows:
            if row.fault:
                table.setdefault(NO_RECORD, []).append(Rejected(f"{path}: {row.fault}"))
                continue
            entries = table.setdefault(row.cells.get(key, NO_RECORD), [])
            try:
                name = row.required(key)
                entry = row.labelled(alarm(row), key)
                if not (single and entries):
                    entries.append(entry)
                elif entries != [entry]:
                    entries.clear()
                    raise InputError(f"it contradicts an earlier line on {name}")
            except InputError as error:
                entries.append(Rejected(f"{path}: line {row.line}: {error}"))
    every = [entry for entries in table.values() for entry in entries]
    rejected = [entry for entry in every if isinstance(entry, Rejected)]
    if rejected and len(rejected) == len(every):
        raise InputError(rejected[0].error)
    return table


def read_rows(path: Path, kinds: Sequence[Sequence[str]], implied: Sequence[str]) -> Iterator[Row]:
    """Yield the rows of a table that has any of these sets of columns, or else the `implied`."""
    lines = text.first_lines(path, _TITLE_LINES)
    needed = next((each for each in kinds if _find_headings(lines, each)), kinds[0])
    return _rows(path, needed, implied)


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


def _rows(path: Path, needed: Sequence[str], implied: Sequence[str] = ()) -> Iterator[Row]:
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
    below_headings = True
    for number, cells in text.rows(lines[start:], delimiter, start + 1):
        if (
            all(map(text.is_blank, cells))
            or text.is_comment(cells)
            or cells == headings
            or cells[0].startswith(("sep=", "```"))
        ):
            continue
        fault = None
        if any(cells[len(columns) :]):
            fault = f"line {number} has {len(cells)} cells for {len(columns)} columns"
        row = Row(number, dict(zip(columns, cells, strict=False)), units, delimiter, fault)
        if below_headings := below_headings and _gives_units(row):
            unit = _bare(row.cells.get("time", ""))
            if not (text.is_blank(unit) or _CLOCK_FORMAT.fullmatch(unit)):
                units["time"] = unit
        elif not _is_total(row):
            yield row


def _is_total(row: Row) -> bool:
    named = _TOTAL.fullmatch(fold(row.cells.get("record", "")))
    return named is not None and "type" in row.cells and not row.optional("type")


def _bare(unit: str) -> str:
    return re.sub(r"^in ", "", fold(unit).strip("()[]{}<> "))


def _gives_units(row: Row) -> bool:
    """Tell a row of units from an alarm's, even from one in which much is wrong."""
    time, kind = _bare(row.cells.get("time", "")), row.cells.get("type", "")
    if re.search(r"\d", time) or alarm_type_of(kind) is not None:
        return False
    if any(_truth(cell) is not None or text.to_number(cell) for cell in row.cells.values()):
        return False
    said = [unit for unit in map(_bare, row.cells.values()) if not text.is_blank(unit)]
    nameless = not (row.optional("record") or row.optional("event") or row.optional("type"))
    return nameless or any(is_unit(unit) or _CLOCK_FORMAT.fullmatch(unit) for unit in said)
