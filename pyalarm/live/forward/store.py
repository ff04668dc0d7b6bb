"""The queue's file: an SQLite database that only its owner can read. See docs/operations.md."""

import os
import re
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.live.disk import DISK_FAULTS
from pyalarm.live.network import Address

VERSION = 1
_APPLICATION = int.from_bytes(b"pyaQ")
_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN")

Row = tuple[int, bool, bytes]
"""A message's number, whether it can wait for all others, and its bytes."""


class InUse(InputError):
    """Another process has the file."""


class Unwritable(Exception):
    """The disk is full or fails, and nothing has been changed."""


class Store:
    """One process has it at a time. A change is on the disk when `commit` returns.

    A full disk does not stop it from being made: each commit then tries to open the file again.
    `siblings` is a pattern for the queues of other listeners to the same receiver.
    """

    def __init__(self, path: Path, siblings: str | None = None) -> None:
        self.path, self._siblings = path, siblings
        # Later than those of an earlier run, even if its file cannot be read yet.
        self.numbers = count(time.time_ns() // 1000)
        self._db: sqlite3.Connection | None = None
        self._found: list[Row] = []
        self._passed_over = {path}
        with suppress(Unwritable):
            self._open()
        if self._found:
            self.numbers = count(max(next(self.numbers), self._found[-1][0] + 1))

    def _open(self) -> sqlite3.Connection:
        path = self.path
        try:
            if self._siblings:
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not path.exists():
                os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
            if not path.is_file():
                raise InputError(f"cannot use {path} as the queue: it is not a regular file")
            if not os.access(path, os.R_OK):
                raise InputError(f"cannot use {path} as the queue: it is not ours to read")
            db = sqlite3.connect(
                path.absolute(), timeout=0, isolation_level=None, check_same_thread=False
            )
            try:
                self._found += self._read(db)
            except BaseException:
                db.close()
                raise
        except OSError as error:
            if error.errno in DISK_FAULTS:
                raise Unwritable(error.strerror) from error
            raise InputError(f"cannot open the queue {path}: {error.strerror}") from error
        except sqlite3.Error as error:
            if error.sqlite_errorname.startswith(_DISK_FAULTS):
                raise Unwritable(error) from None
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise InUse(f"another process is using the queue {path}") from None
            raise InputError(f"cannot open the queue {path}: {error}") from None
        self._db = db
        return db

    def _read(self, db: sqlite3.Connection) -> list[Row]:
        """Lock the file. Only a new one is written to, so a full disk hides no message."""
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        [[application]] = db.execute("PRAGMA application_id")
        [[version]] = db.execute("PRAGMA user_version")
        [[tables]] = db.execute("SELECT count(*) FROM sqlite_master")
        if tables and application != _APPLICATION:
            raise InputError(f"cannot use {self.path} as the queue: it is another program's file")
        if version > VERSION:
            raise InputError(f"the queue {self.path} is from a later pyalarm (format {version})")
        if self.path.stat().st_mode & 0o777 != 0o600:
            self.path.chmod(0o600)  # the journal takes the same mode
        # What is deleted can be read in neither file: it is zeroed or cut off.
        db.execute("PRAGMA secure_delete = ON")
        db.execute("PRAGMA journal_mode = TRUNCATE")
        db.execute("PRAGMA synchronous = FULL")
        if not tables:
            db.execute("PRAGMA auto_vacuum = FULL")
        db.execute("BEGIN EXCLUSIVE")
        if not tables:
            db.execute(
                "CREATE TABLE messages"
                " (number INTEGER PRIMARY KEY, bulk INTEGER NOT NULL, data BLOB NOT NULL)"
            )
            db.execute(f"PRAGMA application_id = {_APPLICATION}")
            db.execute(f"PRAGMA user_version = {VERSION}")
        db.execute("COMMIT")
        rows = db.execute("SELECT * FROM messages ORDER BY number")
        return [(number, bool(bulk), data) for number, bulk, data in rows]

    def commit(self, added: Sequence[Row], removed: Sequence[int]) -> None:
        """Raise Unwritable if the disk fails. With nothing to change, it only tests the disk."""
        try:
            db = self._db or self._open()
        except InputError as error:
            raise Unwritable(error) from None
        try:
            db.execute("BEGIN")
            db.execute(f"PRAGMA user_version = {VERSION}")
            db.executemany("INSERT OR REPLACE INTO messages VALUES (?, ?, ?)", added)
            db.executemany("DELETE FROM messages WHERE number = ?", [(n,) for n in removed])
            db.execute("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                db.rollback()
            raise Unwritable(error) from None

    def leftovers(self) -> list[Row]:
        """Return, once, what the file held when it was opened, and what stopped siblings left."""
        with suppress(OSError):
            found = set(self.path.parent.glob(self._siblings)) if self._siblings else set()
            for path in sorted(found - self._passed_over):
                with suppress(InputError), closing(Store(path)) as other:
                    self._adopt(other)
        rows, self._found = self._found, []
        return rows

    def _adopt(self, other: Store) -> None:
        if theirs := other.leftovers():
            rows = [(next(self.numbers), bulk, data) for _, bulk, data in theirs]
            self._found += rows
            try:
                self.commit(rows, [])
                other.commit([], [number for number, _, _ in theirs])
            except Unwritable:  # they are sent all the same, and again after the next start
                self._passed_over.add(other.path)

    def close(self) -> None:
        if self._db:
            self._db.close()


def default_store(receiver: Address) -> Store:
    """Take the first free queue for a receiver."""
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    stem = "queue-" + re.sub(r"[^\w.]+", "-", str(receiver))
    slot = 1
    while True:
        try:
            return Store(state / "pyalarm" / f"{stem}-{slot}.db", f"{stem}-*.db")
        except InUse:
            slot += 1
        except InputError as error:
            raise InputError(f"{error}; name another file with --queue") from error
