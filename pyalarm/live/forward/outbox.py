"""The messages that we have taken and not yet delivered or suppressed."""

import asyncio
import sqlite3
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from pyalarm.live.forward.store import Row, Store
from pyalarm.live.hl7.alerts import Step, is_alert, read_alert
from pyalarm.live.hl7.codes import Dialect
from pyalarm.live.hl7.message import Message, Unreadable

_OVERHEAD = 512  # bytes that a message counts for, besides its own
_BULK_SHARE = 4  # observations may fill one part in this many, so that alerts find room
_DISK_PAUSE = 1.0  # s between attempts on a disk that fails


class Full(Exception):
    """The message was not taken, so its sender must keep it."""


@dataclass(eq=False)
class Parcel:
    number: int
    data: bytes
    id: str  # MSH-10
    wants_answer: bool
    bulk: bool = False  # an observation and no alert: it waits for all the others
    alert: Hashable = None  # the same for all messages of one alert
    ends: bool = False  # its alert, so it must not overtake that alert's start
    refusals: int = 0
    retry_at: float = 0


def _parcel(number: int, message: Message, bulk: bool) -> Parcel:
    """Nobody answers an ACK, or a message that asks for an answer never or only on an error."""
    asked = {message.header[15].strip(), message.header[16].strip()}
    wants_answer = message.type[0] != "ACK" and not asked <= {"NE", "ER"}
    return Parcel(number, message.data, message.id.strip(), wants_answer, bulk)


def _restored(number: int, message: Message, bulk: bool) -> Parcel:
    """After a restart, the bed and the event tell which messages belong together."""
    parcel = _parcel(number, message, bulk)
    with suppress(Unreadable):
        if is_alert(message):
            alert = read_alert(message, Dialect())
            parcel.alert, parcel.ends = (alert.place.key, alert.code), alert.step is Step.END
    return parcel


class Outbox:
    """Every message is on the disk from before its ACK until it is delivered or suppressed.

    Whatever is found there at the start is sent, since nothing is left that could refute it.
    """

    def __init__(self, store: Store, limit: int, notice: Callable[[str], None]) -> None:
        self._store, self._limit, self._notice = store, limit, notice
        self.ready: dict[int, Parcel] = {}  # those that may be sent, in order
        self.bulk: dict[int, Parcel] = {}
        self.refused: dict[int, Parcel] = {}
        self.changed = asyncio.Event()
        self._size = self._number = 0
        self._added: list[Row] = []
        self._removed: list[int] = []
        self._dirty = asyncio.Event()
        self._next_commit: list[asyncio.Future[bool]] = []
        self._disk = ThreadPoolExecutor(1)
        for self._number, bulk, data in store.found:
            self._size += len(data) + _OVERHEAD
            self.release(_restored(self._number, Message(data), bulk))
        store.found = []

    def __len__(self) -> int:
        """The number of messages that wait to be delivered."""
        return len(self.ready) + len(self.bulk) + len(self.refused)

    def hold(self, message: Message, *, bulk: bool = False) -> Parcel:
        """Take a message, to `release` or `drop` later. Await `saved` before acknowledging it."""
        size = self._size + len(message.data) + _OVERHEAD
        if size > (self._limit // _BULK_SHARE if bulk else self._limit):
            raise Full
        self._size, self._number = size, self._number + 1
        self._added.append((self._number, bulk, message.data))
        self._dirty.set()
        return _parcel(self._number, message, bulk)

    def release(self, parcel: Parcel) -> None:
        (self.bulk if parcel.bulk else self.ready)[parcel.number] = parcel
        self.changed.set()

    def drop(self, parcel: Parcel) -> None:
        for waiting in (self.ready, self.bulk, self.refused):
            waiting.pop(parcel.number, None)
        self._size -= len(parcel.data) + _OVERHEAD
        self._removed.append(parcel.number)
        self._dirty.set()

    def refuse(self, parcel: Parcel, retry_at: float) -> None:
        """Set a message aside, so that it delays no other."""
        for waiting in (self.ready, self.bulk):
            waiting.pop(parcel.number, None)
        parcel.retry_at = retry_at
        self.refused[parcel.number] = parcel

    async def saved(self) -> bool:
        """Wait for the disk to have all that was taken so far; return False if it fails."""
        self._next_commit.append(done := asyncio.get_running_loop().create_future())
        self._dirty.set()
        return await done

    async def write(self) -> None:
        """Run until cancelled. Whatever gathers during one commit goes into the next."""
        loop = asyncio.get_running_loop()
        while True:
            await self._dirty.wait()
            self._dirty.clear()
            added, removed, waiting = self._added, self._removed, self._next_commit
            self._added, self._removed, self._next_commit = [], [], []
            good = True
            try:
                await loop.run_in_executor(self._disk, self._store.commit, added, removed)
            except sqlite3.Error as error:
                good = False
                self._notice(
                    f"cannot write the queue {self._store.path} ({error}): alerts are passed on, "
                    "but not acknowledged"
                )
                gone = {*removed, *self._removed}
                never_stored = gone.intersection(row[0] for row in added)
                self._added[:0] = [row for row in added if row[0] not in gone]
                self._removed = list(gone - never_stored)
                loop.call_later(_DISK_PAUSE, self._dirty.set)
            for done in waiting:
                if not done.done():
                    done.set_result(good)

    def close(self) -> None:
        self._disk.shutdown()
        self._store.close()
