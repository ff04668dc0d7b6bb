"""The minutes around each alarm, kept as records for a ward to label."""

import os
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE, Frames, empty_frames
from pyalarm.errors import InputError
from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.beds.reserve import start_for
from pyalarm.live.beds.timeline import BedTimeline
from pyalarm.live.hl7.times import moment_of
from pyalarm.sources.wfdb.kept import write_kept

TABLE = "alarms.csv"
AFTER = 60 * RATE  # frames that are kept after the alarm

_GIVE_UP = 75.0  # s on the host's clock, for those to come
_MOST_OPEN = 512
_EVERY = 0.25  # s between searches for records that are complete
_HEADINGS = "record,time,type,limit,run,label\n"


@dataclass(eq=False)
class _Record:
    name: str
    alarm: Alarm  # timed from `start`
    timeline: BedTimeline
    start: int
    at: int
    frames: Frames
    due: float
    listed: bool = False


class Keeper:
    """A record is written at the verdict, in case we are killed, and again when it is complete.

    `run` is given each job that touches the disk, which may raise OSError or InputError.
    """

    def __init__(self, folder: Path, run: Callable[[Callable[[], None]], None]) -> None:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep records in {folder}: {error.strerror}") from error
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"cannot keep records in {folder}: it is not ours to write to")
        self._folder, self._run = folder, run
        self._open: list[_Record] = []
        self._next = 0.0

    def keep(self, bed: str, timeline: BedTimeline, case: Inquiry, now: float) -> str | None:
        """Return the record's name, or None if there is as yet no signal of the alarm's time."""
        at = timeline.frame_at(case.time)
        if at <= timeline.oldest:
            return None
        start = case.start if case.assigned else start_for(at, timeline)
        place = re.sub(r"[^A-Za-z0-9]+", "_", bed).strip("_")[-48:] or "bed"
        when = f"{moment_of(case.time):%Y%m%dT%H%M%SZ}"
        name = f"{place}-{when}-{case.alarm.type}-{secrets.token_hex(3)}"
        frames = np.concatenate([empty_frames(0), *case.evidence])
        alarm = replace(case.alarm, at=(at - start) / RATE)
        self._open.append(
            record := _Record(name, alarm, timeline, start, at, frames, now + _GIVE_UP)
        )
        self._write(record)
        if len(self._open) > _MOST_OPEN:
            self._write(self._open.pop(0))
        return name if record.listed else None

    def tick(self, now: float) -> None:
        if now >= self._next:
            self._next = now + _EVERY
            for record in list(self._open):
                if now >= record.due or record.timeline.head >= record.at + AFTER:
                    self._open.remove(record)
                    self._write(record)

    def flush(self) -> None:
        while self._open:
            self._write(self._open.pop(0))

    def _write(self, record: _Record) -> None:
        have = record.start + len(record.frames)
        stop = min(record.timeline.head, record.at + AFTER)
        if stop > have and stop >= record.at:
            record.frames = np.concatenate([record.frames, record.timeline.read(have, stop)])
        elif record.listed or have < record.at:
            return
        path = self._folder / record.name
        self._run(partial(write_kept, path, record.frames, record.alarm))
        if not record.listed:
            record.listed = True
            self._run(partial(self._list, record.name, record.alarm))

    def _list(self, name: str, alarm: Alarm) -> None:
        limit, run = (f"{each:g}" if each else "" for each in (alarm.limit, alarm.run))
        row = f"{name},{alarm.at:.3f},{alarm.type},{limit},{run},\n"
        with (self._folder / TABLE).open("a+b") as table:
            if table.tell():
                table.seek(-1, os.SEEK_END)
                opening = "" if table.read(1) == b"\n" else "\n"
            else:
                opening = _HEADINGS
            table.write((opening + row).encode())
