"""The folder of kept records, held within its caps. All of this runs on the keeper's own thread.

A label costs a clinician's time and cannot be made again. So a record is deleted only when it is
certain that nobody has labelled it or is about to.
"""

import os
import re
import shutil
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import Frames
from pyalarm.errors import InputError
from pyalarm.sources import LabelledAlarm, traces
from pyalarm.sources.journal import append_whole
from pyalarm.sources.paths import TEXT_SUFFIXES
from pyalarm.sources.tables import read_alarm_table
from pyalarm.sources.wfdb.comments import label_in
from pyalarm.sources.wfdb.header import read_header
from pyalarm.sources.wfdb.kept import NAME, TABLE, kept_stay, write_kept
from pyalarm.support.files import write_atomically
from pyalarm.support.text import about, open_text

_HEADINGS = b"record,time,type,limit,run,label\n"
_SUFFIXES = (".hea", ".dat", traces.SUFFIX)
_MEGABYTE = 1_000_000
_SPARE = 256 * _MEGABYTE  # of the disk, which is left to the queue and the log
_LOW_WATER = 0.9  # of the cap, to which a sweep empties a full folder
_RETRY = 60.0  # s after a sweep that found no room


@dataclass(frozen=True)
class Caps:
    """On the size of the whole folder, and on the age of a record."""

    megabytes: float = 4096
    days: float = 365

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value > 0:
                raise InputError(f"the {name} for kept records must be above 0, not {value:g}")


class NoRoom(InputError):
    """A record is not written, lest it break a cap."""


class Shelf:
    def __init__(self, folder: Path, caps: Caps) -> None:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep records in {folder}: {error.strerror}") from error
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"cannot keep records in {folder}: it is not ours to write to")
        self.folder, self.caps = folder, caps
        self._used = 0  # bytes
        self._retry = 0.0

    def add(
        self, name: str, frames: Frames, alarm: Alarm, stay: int, recorded: Sequence[traces.Trace]
    ) -> None:
        """Write a record and its row, or leave nothing of either."""
        limit, run = (f"{each:g}" if each else "" for each in (alarm.limit, alarm.run))
        row = f"{name},{alarm.at:.3f},{alarm.type},{limit},{run},\n"
        try:
            self._write(name, frames, alarm, stay, recorded)
            append_whole(self.folder / TABLE, row.encode(), _HEADINGS)
        except OSError, InputError:
            self._delete(name)
            raise

    def extend(
        self, name: str, frames: Frames, alarm: Alarm, stay: int, recorded: Sequence[traces.Trace]
    ) -> None:
        """Write a longer record over one that is still there."""
        if (self.folder / f"{name}.hea").exists():
            self._write(name, frames, alarm, stay, recorded)

    def sweep(self, needed: int = 0, but: str = "") -> None:
        """Delete what is too old, and then the oldest until `needed` more bytes fit."""
        sizes, written = Counter[str](), {}
        for entry in os.scandir(self.folder):
            with suppress(FileNotFoundError):
                name, found = Path(entry.name).stem, entry.stat()
                sizes[name] += found.st_size
                if entry.name.endswith(".hea") and name != but and NAME.fullmatch(name):
                    written[name] = found.st_mtime
        self._used = left = sizes.total()
        most = self.caps.megabytes * _MEGABYTE - needed
        target = _LOW_WATER * most if left > most else most
        expiry = time.time() - self.caps.days * 86400
        if left <= target and min(written.values(), default=expiry) >= expiry:
            return
        wanted, doomed = self._wanted(), []
        for name in sorted(written.keys() - wanted, key=written.__getitem__):
            if left <= target and written[name] >= expiry:
                break
            if self._is_disposable(name):
                doomed.append(name)
                left -= sizes[name]
        self._unlist(set(doomed))
        for name in doomed:
            self._delete(name)
        self._used = left

    def _write(
        self, name: str, frames: Frames, alarm: Alarm, stay: int, recorded: Sequence[traces.Trace]
    ) -> None:
        before = self._size(name)
        size = frames.size + sum(2 * len(trace.samples) + 512 for trace in recorded) + 4096
        self._make_room(size - before, name)
        if recorded:
            traces.write_traces(self.folder / f"{name}{traces.SUFFIX}", recorded)
        write_kept(self.folder / name, frames, alarm, stay)
        self._used += self._size(name) - before + 1024  # with its row and the journal's lines

    def _make_room(self, size: int, name: str) -> None:
        if shutil.disk_usage(self.folder).free < _SPARE + size:
            raise NoRoom(f"the disk has under {_SPARE // _MEGABYTE} MB free")
        most = self.caps.megabytes * _MEGABYTE - size
        if self._used > most and time.monotonic() >= self._retry:
            self._retry = time.monotonic() + _RETRY
            self.sweep(size, but=name)
        if self._used > most:
            raise NoRoom(
                f"{self.folder} has reached its cap of {self.caps.megabytes:g} MB, and what it "
                "holds may not be deleted"
            )
        self._retry = 0

    def _wanted(self) -> set[str]:
        """Return the records that have a label in our table, or that any other table names."""
        names: set[str] = set()
        for path in self.folder.iterdir():
            if path.name == TABLE:
                names |= _labelled_in(path)
            elif path.suffix.lower() in TEXT_SUFFIXES and path.is_file():
                with about(path), open_text(path) as file:
                    names.update(name for line in file for name in NAME.findall(line))
        return names

    def _is_disposable(self, name: str) -> bool:
        """Release 0.2.0 promised to delete nothing, and its labels may be anywhere."""
        try:
            comments = read_header(self.folder / f"{name}.hea").comments
        except OSError, InputError:
            return False
        return kept_stay(comments) is not None and label_in(comments) is None

    def _unlist(self, names: set[str]) -> None:
        if names and (table := self.folder / TABLE).exists():
            rows = table.read_bytes().splitlines(keepends=True)
            left = (row for row in rows if names.isdisjoint(NAME.findall(row.decode("latin-1"))))
            write_atomically(table, b"".join(left))

    def _size(self, name: str) -> int:
        paths = (self.folder / f"{name}{suffix}" for suffix in _SUFFIXES)
        return sum(path.stat().st_size for path in paths if path.exists())

    def _delete(self, name: str) -> None:
        for suffix in _SUFFIXES:
            (self.folder / f"{name}{suffix}").unlink(missing_ok=True)


def _labelled_in(table: Path) -> set[str]:
    """A row that cannot be read may hold a label, and so may a column that a rater has added."""
    with about(table), open_text(table) as file:
        headings, *rows = file.read().splitlines() or [""]
    named = {name for row in rows for name in NAME.findall(row)}
    if not named or len(re.findall(r"\w+", headings)) != len(_HEADINGS.split(b",")):
        return named
    return named - {
        name
        for name, listed in read_alarm_table(table).items()
        if all(
            isinstance(each, LabelledAlarm) and each == LabelledAlarm(each.alarm, None)
            for each in listed
        )
    }
