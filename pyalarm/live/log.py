"""The monitor's log: JSON lines that are only ever appended. See docs/bedside.md."""

import json
import os
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Any

from pyalarm.errors import InputError
from pyalarm.live.disk import is_disk_fault
from pyalarm.support.files import check_writable

VERSION = 1
_OPENING = b'{"pyalarm_log": '


class Log:
    """Each line goes to the system in one call, with no buffer that a kill could lose.

    A failure to write must not stop alarms from being judged, so it is kept in `fault`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._run = uuid.uuid4().hex[:12]
        self.fault: str | None = None
        self._file: FileIO | None = None
        try:
            self._open()
        except InputError as error:
            if not is_disk_fault(error):
                raise
            self.fault = str(error)

    def _open(self) -> FileIO:
        path = self._path
        check_writable(path)
        try:
            on_disk = path.is_file() or not path.exists()
            torn = path.is_file() and _ends_torn(path)
            file = path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write the log {path}: {error.strerror}") from error
        self.close()
        self._file, self._on_disk, self._torn = file, on_disk, torn
        return file

    def reopen(self) -> None:
        """Go on in the file that now has the log's name, as after a rotation."""
        self._open()

    def write(self, entry: Mapping[str, Any]) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"pyalarm_log": VERSION, "run": self._run, "time": now, **entry})
        try:
            file = self._file or self._open()
            data = b"\n" * self._torn + line.encode() + b"\n"
            while data:
                written = file.write(data)
                self._torn, data = not data[:written].endswith(b"\n"), data[written:]
            if self._on_disk and entry["event"] != "status":
                os.fsync(file.fileno())
        except InputError as error:
            self.fault = str(error)
        except OSError as error:
            self.fault = f"lines are missing from the log {self._path}: {error.strerror}"

    def close(self) -> None:
        if self._file:
            self._file.close()


def _ends_torn(path: Path) -> bool:
    """Refuse a file that is not a log; even its first line may be torn."""
    with path.open("rb") as file:
        if not (head := file.read(len(_OPENING))):
            return False
        first = head.partition(b"\n")[0]
        if not (first and _OPENING.startswith(first)):
            raise InputError(f"cannot append to {path}: it is not a pyalarm log")
        file.seek(-1, os.SEEK_END)
        return file.read(1) != b"\n"
