"""The messages that we have taken and not yet delivered or suppressed."""

import asyncio
import hashlib
import time
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from pyalarm.live.forward.lineup import Lineup
from pyalarm.live.forward.parcel import Parcel, Urgency
from pyalarm.live.forward.store import Row, Store, Unwritable
from pyalarm.live.hl7.message import Message

_OVERHEAD = 512  # bytes that a message counts for, besides its own
# The part of the queue that may be in use, so that the more urgent always find room.
_SHARES = {Urgency.LETHAL: 1, Urgency.BULK: 1 / 4}
_USUAL_SHARE = 7 / 8
_PAUSE = 0.25  # s between searches for stopped listeners' queues, and tries of a disk that fails
_STALL = 3.0  # s
_RETRIED = 300.0  # s after a message was last sent, within which the same is taken for a retry
_MOST_UNSAVED = 4096


class Full(Exception):
    """The message was not taken, so its sender must keep it."""


class Outbox:
    """Every message is on the disk from before its ACK until it is delivered or suppressed.

    If the disk fails, they go on from memory. None is acknowledged while a kill could lose it.
    """

    def __init__(
        self,
        store: Store,
        limit: int,
        notice: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.store, self.limit, self._notice, self._clock = store, limit, notice, clock
        self.lineup = Lineup()
        self.changed = asyncio.Event()
        self.full = False  # a message has been refused, and none has left since
        self.fault: str | None = None  # of the disk
        self._writing_since: float | None = None
        self._size = 0
        self._added: dict[int, Row] = {}
        self._removed: set[int] = set()
        self._dirty = asyncio.Event()
        self._this_commit: list[asyncio.Future[bool]] = []  # those who wait for it
        self._next_commit: list[asyncio.Future[bool]] = []
        self._unsaved: OrderedDict[bytes, tuple[Parcel, float]] = OrderedDict()
        self._disk = ThreadPoolExecutor(1)

    def __len__(self) -> int:
        """The number of messages that wait to be delivered."""
        return len(self.lineup)

    @property
    def stalled(self) -> bool:
        """Whether the disk hangs, and with it every sender that awaits an ACK."""
        return self._writing_since is not None and self._clock() - self._writing_since > _STALL

    def hold(self, parcel: Parcel) -> None:
        """Take a message, to `release` or `drop` later. Await `saved` before acknowledging it."""
        urgency = parcel.route.urgency
        if self._size + _size_of(parcel) > self.limit * _SHARES.get(urgency, _USUAL_SHARE):
            self.full |= urgency is not Urgency.BULK
            raise Full
        self._keep(parcel)

    def hold_found(self, parcel: Parcel, number: int) -> None:
        """Take a message that is already in the file."""
        parcel.number = number
        self._size += _size_of(parcel)

    def copy(self, parcel: Parcel) -> Parcel:
        self._keep(twin := replace(parcel))
        return twin

    def release(self, parcel: Parcel) -> None:
        self.lineup.add(parcel, self._clock())
        self.changed.set()

    def take_back(self, parcel: Parcel) -> None:
        """Queue again, ahead of all, a message that seemed to be delivered."""
        self._keep(parcel)
        self.lineup.add(parcel, self._clock(), in_front=True)

    def drop(self, parcel: Parcel) -> None:
        self.lineup.remove(parcel)
        parcel.gone, self.full = True, False
        self._size -= _size_of(parcel)
        if self._added.pop(parcel.number, None) is None:
            self._removed.add(parcel.number)
            self._dirty.set()

    def _keep(self, parcel: Parcel) -> None:
        parcel.number, parcel.gone = next(self.store.numbers), False
        self._size += _size_of(parcel)
        self._added[parcel.number] = (
            parcel.number,
            parcel.route.urgency is Urgency.BULK,
            parcel.data,
        )
        self._dirty.set()

    def note_unsaved(self, message: Message, parcel: Parcel) -> None:
        """Remember a message that could not be acknowledged, since its sender will try again."""
        self._unsaved[key := _digest(message)] = parcel, self._clock() + _RETRIED
        self._unsaved.move_to_end(key)
        if len(self._unsaved) > _MOST_UNSAVED:
            self._unsaved.popitem(last=False)

    def retried(self, message: Message) -> Parcel | None:
        """Return the parcel that an earlier try of this message made, if there was one."""
        while self._unsaved and next(iter(self._unsaved.values()))[1] < self._clock():
            self._unsaved.popitem(last=False)
        known = self._unsaved.get(_digest(message)) if self._unsaved else None
        return known[0] if known else None

    def needs_disk(self, parcel: Parcel) -> bool:
        """A kill loses nothing of a message that the receiver has, or is not to get."""
        return not parcel.gone and (parcel in self.lineup or not parcel.refuted)

    async def saved(self) -> bool:
        """Wait for the disk to have all that was taken so far; return False if it fails."""
        done: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        if self._added or self._removed:
            self._next_commit.append(done)
            self._dirty.set()
        elif self._writing_since is not None:
            self._this_commit.append(done)
        else:
            return self.fault is None
        return await done

    async def write(self, restore: Callable[[list[Row]], None]) -> None:
        """Run until cancelled. Whatever gathers during one commit goes into the next.

        `restore` gets the messages that a stopped listener has left, whenever any are found.
        """
        loop = asyncio.get_running_loop()
        next_search = 0.0
        self._dirty.set()  # so that a full disk is told of at once
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PAUSE):
                    await self._dirty.wait()
            if self._dirty.is_set() or self.fault:
                await self._commit()
            if loop.time() >= next_search:
                next_search = loop.time() + _PAUSE
                if found := await loop.run_in_executor(self._disk, self.store.leftovers):
                    restore(found)

    async def _commit(self) -> None:
        self._dirty.clear()
        added, removed, self._this_commit = self._added, self._removed, self._next_commit
        self._added, self._removed, self._next_commit = {}, set(), []
        self._writing_since = self._clock()
        try:
            await asyncio.get_running_loop().run_in_executor(
                self._disk, self.store.commit, list(added.values()), list(removed)
            )
        except Unwritable as error:
            self.fault = (
                f"cannot write the queue {self.store.path} ({error}): alerts are passed on, but "
                "would not outlive a restart, so none is acknowledged until the receiver has it"
            )
            self._notice(self.fault)
            never_stored = self._removed & added.keys()
            self._added = {
                n: row for n, row in added.items() if n not in never_stored
            } | self._added
            self._removed = removed | (self._removed - never_stored)
        else:
            if self.fault:
                self._notice(f"the queue {self.store.path} can be written again")
            self.fault = None
        self._writing_since = None
        for done in self._this_commit:
            if not done.done():
                done.set_result(self.fault is None)

    def close(self) -> None:
        self._disk.shutdown()
        self.store.close()


def _size_of(parcel: Parcel) -> int:
    return len(parcel.data) + _OVERHEAD


def _digest(message: Message) -> bytes:
    """A retry may have a new time in its header."""
    return hashlib.blake2b(repr([message.id, message.segments[1:]]).encode()).digest()
