"""From the paths that a user names to records and their alarms. No samples are read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.sources import tables
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.paths import (
    TEXT_SUFFIXES,
    TIMED_SUFFIXES,
    format_by_content,
    is_file,
    locate,
    record_name,
)
from pyalarm.sources.table.layout import find_layout
from pyalarm.sources.tables import NO_RECORD, LabelledAlarm, Rejected, Table
from pyalarm.sources.wfdb.header import read_header
from pyalarm.support import text
from pyalarm.support.text import about, fold

_Rows = list[LabelledAlarm | Rejected]


@dataclass(frozen=True)
class Listing:
    """A record to judge. `alarms` is empty if only its own file can tell, or all were rejected."""

    path: Path
    name: str
    alarms: tuple[LabelledAlarm, ...] = ()
    rejected: tuple[str, ...] = ()  # why rows of a table that name it cannot be read
    strays: tuple[str, ...] = ()  # the same for rows of no known record, on the first listing


def list_records(paths: Sequence[Path], table: Path | None = None) -> list[Listing]:
    """Expand folders, and give each record its alarms from `table` or from its folder's labels.

    With a table, a folder stands for the records that the table names. A missing or broken record
    is listed all the same.
    """
    found: dict[Path, Path] = {}
    named, folders = set(), []
    for path in map(Path, paths):
        if _is_folder(path):
            folders.append(path)
            records = list(_expand(path, set()))
            if not records and table is None:
                raise InputError(
                    f"{path}: the folder holds no WFDB records, .vital or EDF files, or CSV exports"
                )
        else:
            records = [path]
            named.add(_identity(path))
        for record in records:
            found.setdefault(_identity(record), record)

    if table is None:
        labels = _FolderLabels()
        rows, strays = {key: labels.rows_of(key) for key in found}, labels.strays
    else:
        rows, strays = _match(Path(table), found, folders)
    listings = [
        Listing(path, record_name(key), _alarms(rows.get(key, [])), _errors(rows.get(key, [])))
        for key, path in found.items()
        if key in rows or key in named
    ]
    return [replace(first, strays=_errors(strays)) for first in listings[:1]] + listings[1:]


def _is_folder(path: Path) -> bool:
    """A record of the same name comes first, but a table of that name is not one."""
    if not os.path.isdir(path):  # noqa: PTH112 - as in is_file
        return False
    if (namesake := locate(path)) and namesake.suffix.lower() in TEXT_SUFFIXES:
        with suppress(InputError, OSError):
            return tables.is_table(namesake)
    return namesake is None


def _alarms(rows: _Rows) -> tuple[LabelledAlarm, ...]:
    return tuple(row for row in rows if isinstance(row, LabelledAlarm))


def _errors(rows: _Rows) -> tuple[str, ...]:
    return tuple(row.error for row in rows if isinstance(row, Rejected))


def _identity(path: Path) -> Path:
    """Return one spelling for all the ways to name a record."""
    return Path(os.path.abspath(locate(path) or path))  # noqa: PTH100 - links keep their names


def _expand(folder: Path, visited: set[str]) -> Iterator[Path]:
    if (real := os.path.realpath(folder)) in visited:
        return
    visited.add(real)
    if is_file(index := folder / "RECORDS"):
        with about(index):
            lines = [text.trim(line).strip('"') for line in text.read_lines(index)]
        entries = [folder / _posix(line) for line in lines if line and not line.startswith("#")]
        subfolders = {path for path in entries if _is_folder(path)}
    else:
        with about(folder):
            inside = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
            subfolders = set(filter(Path.is_dir, inside))
        entries = sorted(subfolders.union(_records_among(set(inside) - subfolders)))

    segments = {name for entry in entries for name in _segments_of(entry)}
    for entry in entries:
        if entry in subfolders:
            yield from _expand(entry, visited)
        elif entry.parent / record_name(entry) not in segments:
            yield entry


def _records_among(files: set[Path]) -> Iterator[Path]:
    headers = [path for path in files if path.suffix.lower() in (".hea", *TIMED_SUFFIXES)]
    taken = {path.with_suffix("") for path in headers if path.suffix.lower() == ".hea"}
    others = (path for path in files.difference(headers) if path.with_suffix("") not in taken)
    headers += filter(format_by_content, others)
    yield from headers
    for path in files.difference(headers):
        if path.suffix.lower() in (".csv", ".tsv") and _is_export(path, doubtful=not headers):
            yield path


def _is_export(path: Path, doubtful: bool) -> bool:
    """Tell a recording from a table; a file that is neither gets the answer `doubtful`."""
    try:
        if path.name in ("event_labels.csv", "benchmark_data_split.csv") or tables.is_table(path):
            return False
        find_layout(path, ReadOptions())
    except InputError, OSError:
        return doubtful
    return True


def _segments_of(record: Path) -> list[Path]:
    with suppress(InputError, OSError):
        if (header := locate(record)) and header.suffix.lower() == ".hea":
            names = [name for name, _ in read_header(header).segments]
            return [record.parent / name for name in names if name != header.stem]
    return []


def _posix(name: str) -> str:
    return name.replace("\\", "/")


def _key(path: Path) -> tuple[str, ...]:
    return tuple(map(fold, (*path.parent.parts, record_name(path))))


def _match(
    table: Path, found: dict[Path, Path], folders: list[Path]
) -> tuple[dict[Path, _Rows], _Rows]:
    """Give each of the table's rows to its record, adding to `found` those that folders lack.

    Also return the rows whose record is not known.
    """
    by_name: dict[str, list[Path]] = {}
    by_stem: dict[str, list[Path]] = {}
    for record in found:
        by_stem.setdefault(fold(record.stem), []).append(record)
        by_name.setdefault(_key(record)[-1], []).append(record)

    alarms: dict[Path, _Rows] = {}
    listed = tables.read_alarm_table(table)
    strays = listed.pop(NO_RECORD, [])
    for spelt, rows in listed.items():
        given = Path(_posix(spelt))
        key = _key(given)
        matches = [path for path in by_name.get(key[-1], ()) if _key(path)[-len(key) :] == key]
        places = [folder / given for folder in (*folders, table.parent)]
        if not matches and len(key) == 1:  # bed4 for bed4.e01, which is known by its content
            matches = by_stem.get(key[0], [])
        if len(matches) > 1:  # bed4.edf is not bed4.vital
            matches = [path for path in matches if fold(path.name) == fold(given.name)] or matches
        if len(matches) != 1:
            matches = [path for path in map(_identity, places) if path in found][:1] or matches
        if len(matches) > 1:
            either = f"{found[matches[0]]} or {found[matches[1]]}"
            strays.append(
                Rejected(f"{table}: the record {spelt} could be {either}: write its path")
            )
            continue
        if not matches and folders:
            place = next(filter(locate, places), places[0])
            matches = [_identity(place)]
            found[matches[0]] = place
        for record in matches:
            alarms.setdefault(record, []).extend(rows)
    if not alarms:
        if strays:
            raise InputError(_errors(strays)[0])
        raise tables.NoAlarms(f"{table}: it has no alarm for any of the records named")
    return alarms, strays


class _FolderLabels:
    """The label files that data sets keep beside their records, each read once."""

    def __init__(self) -> None:
        self._tables: dict[Path, Table] = {}
        self.strays: _Rows = []

    def rows_of(self, record: Path) -> _Rows:
        places = [record.parent / "ALARMS"]
        places += [folder / "event_labels.csv" for folder in list(record.parents)[:3]]
        for place in places:
            if alarms := self._table(place).get(_key(record)[-1]):
                return alarms
        return []

    def _table(self, path: Path) -> Table:
        if path not in self._tables:
            read = (
                tables.read_challenge_labels if path.name == "ALARMS" else tables.read_vtac_labels
            )
            table = read(path) if is_file(path) else {}
            self.strays += table.pop(NO_RECORD, [])
            self._tables[path] = {_key(Path(name))[-1]: alarms for name, alarms in table.items()}
        return self._tables[path]
