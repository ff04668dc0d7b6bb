"""The monitor's log: JSON lines that are only ever appended. See docs/bedside.md."""

import json
import os
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pyalarm.errors import InputError
from pyalarm.support.files import check_writable

VERSION = 1
_OPENING = b'{"pyalarm_log": '


class Log:
    """Each line goes to the system in one call, with no buffer that a kill could lose.

    A failure to write must not stop alarms from being judged, so it is kept in `fault`.
    """

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self._path = path
        self._run = uuid.uuid4().hex[:12]
        self.fault: str | None = None
        try:
            self._on_disk = path.is_file() or not path.exists()
            self._torn = path.is_file() and _ends_torn(path)
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write the log {path}: {error.strerror}") from error

    def write(self, entry: Mapping[str, Any]) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"pyalarm_log": VERSION, "run": self._run, "time": now, **entry})
        data = b"\n" * self._torn + line.encode() + b"\n"
        try:
            while data:
                written = self._file.write(data)
                self._torn, data = not data[:written].endswith(b"\n"), data[written:]
            if self._on_disk and entry["event"] != "status":
                os.fsync(self._file.fileno())
        except OSError as error:
            self.fault = f"lines are missing from the log {self._path}: {error.strerror}"

    def close(self) -> None:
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
