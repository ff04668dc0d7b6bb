"""The queue's file: an SQLite database that only its owner can read. See docs/ward.md."""

import os
import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.live.network import Address

VERSION = 1
_APPLICATION = int.from_bytes(b"pyaQ")

Row = tuple[int, bool, bytes]
"""A message's number, whether it can wait for all others, and its bytes."""


class InUse(InputError):
    """Another process has the file."""


class Store:
    """One process has it at a time. A change is on the disk when `commit` returns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if not path.exists():
                os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
            if not path.is_file():
                raise InputError(f"cannot use {path} as the queue: it is not a regular file")
            self._db = sqlite3.connect(
                path.absolute(), timeout=0, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
            except BaseException:
                self._db.close()
                raise
        except OSError as error:
            raise InputError(f"cannot open the queue {path}: {error.strerror}") from error
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise InUse(f"another process is using the queue {path}") from None
            raise InputError(f"cannot open the queue {path}: {error}") from None

    def _prepare(self) -> None:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        [[application]] = db.execute("PRAGMA application_id")
        [[version]] = db.execute("PRAGMA user_version")
        [[tables]] = db.execute("SELECT count(*) FROM sqlite_master")
        if tables and application != _APPLICATION:
            raise InputError(f"cannot use {self.path} as the queue: it is another program's file")
        if version > VERSION:
            raise InputError(f"the queue {self.path} is from a later pyalarm (format {version})")
        self.path.chmod(0o600)  # the journal takes the same mode
        # What is deleted is overwritten, the file shrinks, and the journal keeps no old page.
        db.execute("PRAGMA secure_delete = ON")
        db.execute("PRAGMA auto_vacuum = FULL")
        db.execute("PRAGMA journal_mode = TRUNCATE")
        db.execute("PRAGMA synchronous = FULL")
        db.execute("BEGIN EXCLUSIVE")
        db.execute(
            "CREATE TABLE IF NOT EXISTS messages"
            " (number INTEGER PRIMARY KEY, bulk INTEGER NOT NULL, data BLOB NOT NULL)"
        )
        db.execute(f"PRAGMA application_id = {_APPLICATION}")
        db.execute(f"PRAGMA user_version = {VERSION}")
        db.execute("COMMIT")
        self.found: list[Row] = [
            (number, bool(bulk), data)
            for number, bulk, data in db.execute("SELECT * FROM messages ORDER BY number")
        ]

    def commit(self, added: Sequence[Row], removed: Sequence[int]) -> None:
        """Raise sqlite3.Error, having changed nothing, if the disk fails."""
        try:
            self._db.execute("BEGIN")
            self._db.executemany("INSERT OR REPLACE INTO messages VALUES (?, ?, ?)", added)
            self._db.executemany("DELETE FROM messages WHERE number = ?", [(n,) for n in removed])
            self._db.execute("COMMIT")
        except sqlite3.Error:
            with suppress(sqlite3.Error):
                self._db.rollback()
            raise

    def close(self) -> None:
        self._db.close()


def default_store(receiver: Address) -> Store:
    """Take the first free queue for a receiver, and what stopped processes left in the others."""
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    folder = state / "pyalarm"
    stem = "queue-" + re.sub(r"[^\w.]+", "-", str(receiver))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make {folder} for the queue ({error.strerror}): name a file with --queue"
        ) from error
    for slot in count(1):
        with suppress(InUse):
            store = Store(folder / f"{stem}-{slot}.db")
            break
    for path in sorted(set(folder.glob(f"{stem}-*.db")) - {store.path}):
        with suppress(InUse), closing(Store(path)) as other:
            _adopt(store, other)
    return store


def _adopt(store: Store, other: Store) -> None:
    last = store.found[-1][0] if store.found else 0
    rows = [(number, *row[1:]) for number, row in enumerate(other.found, last + 1)]
    try:
        store.commit(rows, [])
        other.commit([], [number for number, _, _ in other.found])
    except sqlite3.Error as error:
        raise InputError(f"cannot write the queue {store.path}: {error}") from None
    store.found += rows
