"""What a trial needs of a ward: the minutes around each alarm, and what became of it."""

import re
import secrets
import time as clock
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE, Channel, Frames, empty_frames
from pyalarm.contract.verdicts import Verdict
from pyalarm.frontend.naming import rank
from pyalarm.live.beds.recorded import Piece, Recorded, Wave
from pyalarm.live.hl7.patients import Place
from pyalarm.live.hl7.times import moment_of
from pyalarm.live.keeping.census import Census
from pyalarm.live.keeping.shelf import Caps, NoRoom, Shelf
from pyalarm.sources import journal, traces

_AFTER = traces.AFTER * RATE  # frames that are kept after the alarm
_MOST_OPEN = 512

# All in seconds on the host's clock.
_GIVE_UP = 75.0  # for those frames to come
_PATIENCE = 5.0  # for a record to reach the disk, after which its verdict does not name it
_EVERY = 0.25  # between searches for records that are complete
_ROUND = 3600.0  # between counts of the beds, and searches for records that are too old


class Signals(Protocol):
    """What the keeper reads of a bed's timeline."""

    @property
    def head(self) -> int: ...
    @property
    def oldest(self) -> int: ...
    @property
    def channels(self) -> Mapping[Channel, str]: ...
    @property
    def recorded(self) -> Recorded: ...
    def frame_at(self, time: int) -> int: ...
    def read(self, start: int, stop: int) -> Frames: ...


class Evidence(NamedTuple):
    """An alarm's signals, and the frames from number `start` on which it was judged, if it was."""

    timeline: Signals
    start: int
    frames: Sequence[Frames] = ()


@dataclass(eq=False)
class _Record:
    name: str
    alarm: Alarm  # timed from `start`
    stay: int
    timeline: Signals
    start: int
    at: int
    frames: Frames
    due: float
    pieces: dict[Wave, list[Piece]] = field(default_factory=dict)
    begun: bool = False  # it has been given to the disk's thread
    listed: bool = False  # that thread has written its files and its row
    tried: Event = field(default_factory=Event)


class Keeper:
    """A record is written at the verdict, in case we are killed, and again when it is complete.

    `run` does the jobs that touch the disk, in order. They may raise OSError or InputError. All
    else, `notice` included, happens on the caller's thread. Times are the sender's, in
    microseconds, and `now` is the host's clock.
    """

    def __init__(
        self,
        folder: Path,
        run: Callable[[Callable[[], None]], None],
        caps: Caps | None = None,
        notice: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._shelf, self._run, self._notice = Shelf(folder, caps or Caps()), run, notice
        self._census = Census(self._append, journal.last_stays(folder))
        self.watch, self.leave = self._census.watch, self._census.leave
        self.other = self._census.other
        self._open: list[_Record] = []
        self._owed: deque[tuple[_Record, float, Callable[[str | None], None]]] = deque()
        self._refusals: deque[str] = deque(maxlen=1)
        self._next = 0.0
        self._next_round: float | None = None
        run(self._shelf.sweep)

    @property
    def caps(self) -> Caps:
        return self._shelf.caps

    @caps.setter
    def caps(self, caps: Caps) -> None:
        self._shelf.caps = caps
        self._run(self._shelf.sweep)

    def begin(self, opening: Mapping[str, Any]) -> None:
        """Note the method, model, profile and `forward` under which alarms are judged from now."""
        self._append([journal.start_line(opening)])

    def note(
        self,
        place: Place,
        time: int | None,
        verdict: Verdict,
        evidence: Evidence | None,
        now: float,
        then: Callable[[str | None], None],
    ) -> str:
        """Take an arrhythmia alert at its first verdict, and return its name in the journal.

        `then` is called once: with that name when a record of it is on the disk, or with None.
        """
        bed = re.sub(r"[^A-Za-z0-9]+", "_", place.key).strip("_")[-48:] or "bed"
        when = f"{moment_of(time or 0):%Y%m%dT%H%M%SZ}"
        name = f"{bed}-{when}-{verdict.alarm.type}-{secrets.token_hex(3)}"
        stay, alarm, record = self._census.stay(place, time), replace(verdict.alarm, at=None), None
        if evidence and time is not None:
            timeline, start = evidence.timeline, evidence.start
            if (at := timeline.frame_at(time)) > timeline.oldest:
                alarm = replace(alarm, at=(at - start) / RATE)
                frames = np.concatenate([empty_frames(0), *evidence.frames])
                record = _Record(name, alarm, stay, timeline, start, at, frames, now + _GIVE_UP)

        leads = {c.name: lead for c, lead in evidence.timeline.channels.items()} if evidence else {}
        moment = None if time is None else moment_of(time)
        timed, judged = replace(verdict, alarm=alarm), not verdict.reason_code.fail_safe
        live = journal.LiveAlarm(name, place.key, stay, moment, timed, judged, leads)
        self._append([journal.alarm_line(live), *self._census.owed(place.key)])
        if record:
            self._open.append(record)
            self._write(record)
            if len(self._open) > _MOST_OPEN:
                self._write(self._open.pop(0))
        if record and record.begun:
            self._owed.append((record, now + _PATIENCE, then))
            self._answer(now)
        else:
            then(None)
        return name

    def raised(self, name: str, verdict: Verdict) -> None:
        """Note that a suppressed alarm went to the pager after all."""
        self._append([journal.raised_line(name, verdict)])

    def tick(self, now: float) -> None:
        self._answer(now)
        if now < self._next:
            return
        self._next = now + _EVERY
        for record in list(self._open):
            if now >= record.due or record.timeline.head >= record.at + _AFTER:
                self._open.remove(record)
                self._write(record)
        if self._next_round is None:
            self._next_round = now + _ROUND
        elif now >= self._next_round:
            self._next_round = now + _ROUND
            self._census.round()
            self._run(self._shelf.sweep)

    def flush(self) -> None:
        give_up = clock.monotonic() + _PATIENCE
        for record, _, _ in self._owed:
            record.tried.wait(max(give_up - clock.monotonic(), 0))
        self._answer(float("inf"))
        self._census.round()
        while self._open:
            self._write(self._open.pop(0))

    def _answer(self, now: float) -> None:
        while self._owed and (self._owed[0][0].tried.is_set() or now >= self._owed[0][1]):
            record, _, then = self._owed.popleft()
            then(record.name if record.listed else None)
        if self._refusals:
            self._notice(f"records are not being kept: {self._refusals.pop()}")

    def _append(self, lines: list[journal.Line]) -> None:
        if lines:
            self._run(partial(journal.append, self._shelf.folder, lines))

    def _write(self, record: _Record) -> None:
        """Hand over what there is of a record, if it reaches its alarm and has grown."""
        have = record.start + len(record.frames)
        stop = min(record.timeline.head, record.at + _AFTER)
        if stop > have and stop >= record.at:
            record.frames = np.concatenate([record.frames, record.timeline.read(have, stop)])
        elif record.begun or have < record.at:
            return
        record.begun = True
        fresh = record.timeline.recorded.pieces()
        record.pieces = record.pieces | {
            wave: record.pieces.get(wave, []) + pieces for wave, pieces in fresh.items()
        }
        self._run(partial(self._store, record, record.frames, record.pieces))

    def _store(self, record: _Record, frames: Frames, pieces: dict[Wave, list[Piece]]) -> None:
        store = self._shelf.extend if record.listed else self._shelf.add
        try:
            store(record.name, frames, record.alarm, record.stay, _traces(pieces, record.at))
            record.listed = True
        except NoRoom as reason:
            self._refusals.append(str(reason))
        finally:
            record.tried.set()


def _traces(pieces: Mapping[Wave, list[Piece]], at: int) -> list[traces.Trace]:
    """Return the signals in the order of the channels, and the better lead first."""
    found = []
    for (name, rate), own in pieces.items():
        kind = next(channel for channel in Channel if rank(name, channel) is not None)
        if trace := traces.joined(name, kind, rate, at / RATE, own):
            found.append(trace)
    return sorted(found, key=lambda trace: (trace.kind, rank(trace.name, trace.kind)))
