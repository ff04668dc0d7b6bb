"""From the paths that a user names to records and their alarms. No samples are read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.sources import tables
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.paths import is_file, locate, record_name
from pyalarm.sources.table.layout import find_layout
from pyalarm.sources.tables import LabelledAlarm, Table
from pyalarm.sources.wfdb.header import read_header
from pyalarm.support import text
from pyalarm.support.text import about, fold


@dataclass(frozen=True)
class Listing:
    """A record to judge. `alarms` is empty if only its header can tell."""

    path: Path
    name: str
    alarms: tuple[LabelledAlarm, ...] = ()


def list_records(paths: Sequence[Path], table: Path | None = None) -> list[Listing]:
    """Expand folders, and give each record its alarms from `table` or from its folder's labels.

    With a table, a folder stands for the records that the table names. A missing or broken record
    is listed all the same.
    """
    found: dict[Path, Path] = {}
    named, folders = set(), []
    for path in map(Path, paths):
        if os.path.isdir(path) and not locate(path):  # noqa: PTH112 - as in is_file
            folders.append(path)
            records = list(_expand(path, set()))
            if not records and table is None:
                raise InputError(f"{path}: the folder holds no WFDB records and no CSV exports")
        else:
            records = [path]
            named.add(_identity(path))
        for record in records:
            found.setdefault(_identity(record), record)

    if table is None:
        labels = _FolderLabels()
        alarms = {key: labels.alarms_of(key) for key in found}
    else:
        alarms = _match(Path(table), found, folders)
    return [
        Listing(path, record_name(key), tuple(alarms.get(key, ())))
        for key, path in found.items()
        if key in alarms or key in named
    ]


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
        subfolders = {path for path in entries if not locate(path) and os.path.isdir(path)}  # noqa: PTH112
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
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    yield from headers
    for path in files:
        if path.suffix.lower() in (".csv", ".tsv") and _is_export(path, doubtful=not headers):
            yield path


def _is_export(path: Path, doubtful: bool) -> bool:
    """Tell a recording from a table; a file that is neither gets the answer `doubtful`."""
    try:
        if path.name in ("event_labels.csv", "benchmark_data_split.csv") or tables.is_table(path):
            return False
        find_layout(path, ReadOptions())
    except (InputError, OSError):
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
) -> dict[Path, list[LabelledAlarm]]:
    """Give each of the table's rows to its record, adding to `found` those that folders lack."""
    by_name: dict[str, list[Path]] = {}
    for record in found:
        by_name.setdefault(_key(record)[-1], []).append(record)

    alarms: dict[Path, list[LabelledAlarm]] = {}
    for spelt, rows in tables.read_alarm_table(table).items():
        given = Path(_posix(spelt))
        key = _key(given)
        matches = [path for path in by_name.get(key[-1], ()) if _key(path)[-len(key) :] == key]
        places = [folder / given for folder in (*folders, table.parent)]
        if len(matches) != 1:
            matches = [path for path in map(_identity, places) if path in found][:1] or matches
        if len(matches) > 1:
            raise InputError(
                f"{table}: the record {spelt} could be {found[matches[0]]} or {found[matches[1]]}: "
                "write its path"
            )
        if not matches and folders:
            place = next(filter(locate, places), places[0])
            matches = [_identity(place)]
            found[matches[0]] = place
        for record in matches:
            alarms.setdefault(record, []).extend(rows)
    if not alarms:
        raise InputError(f"{table}: it has no alarm for any of the records named")
    return alarms


class _FolderLabels:
    """The label files that data sets keep beside their records, each read once."""

    def __init__(self) -> None:
        self._tables: dict[Path, Table] = {}

    def alarms_of(self, record: Path) -> list[LabelledAlarm]:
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
            self._tables[path] = {_key(Path(name))[-1]: alarms for name, alarms in table.items()}
        return self._tables[path]
