"""An engine that is fed from a timeline, and is stopped at each frame where there is a question."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, Self

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import RATE, Frames
from pyalarm.contract.verdicts import Verdict
from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.beds.timeline import BedTimeline
from pyalarm.module import Setup

_FORGOTTEN = 120 * RATE  # frames after a question, by which any wait and watch have run out


class Runner(Protocol):
    """A `Bed`, or a stand-in for one whose verdicts come out of later calls."""

    def push(self, frames: Frames) -> list[Verdict]: ...

    def alarm(self, alarm: Alarm) -> list[Verdict]: ...


class Ruling(NamedTuple):
    """A verdict on the question that was asked at a frame."""

    inquiry: Inquiry
    frame: int
    verdict: Verdict


def open_runner(setup: Setup) -> Bed:
    """A live feed always gets the second look, and may repeat a block that is stuck."""
    bed = replace(setup, second_look=True).open()
    bed.may_stick = True
    return bed


class Engine:
    """`runner` is fresh, and begins at the timeline's frame `start`."""

    def __init__(self, runner: Runner, start: int) -> None:
        self._runner = runner
        self._owner: Inquiry | None = None
        self.start = self.now = start
        self.checksum = 0  # of the frames so far
        self.inquiries: list[Inquiry] = []
        self._asked: dict[int, tuple[Alarm, Inquiry, int]] = {}  # by the identity of the alarm

    def give_to(self, owner: Inquiry) -> Self:
        """Make it one inquiry's own. That inquiry's evidence gets the frames from here on."""
        self._owner, self.inquiries = owner, [owner]
        return self

    def run_to(self, timeline: BedTimeline, stop: int) -> list[Ruling]:
        frames = timeline.read(self.now, stop)
        self.now, self.checksum = stop, zlib.crc32(frames.data, self.checksum)
        if self._owner and self._owner.verdict is None:
            self._owner.evidence.append(frames)
        return self._rulings(self._runner.push(frames))

    def ask(self, inquiry: Inquiry) -> list[Ruling]:
        for key, (_, other, frame) in list(self._asked.items()):
            if other.closed or (frame < other.seen - _FORGOTTEN and not other.asked):
                del self._asked[key]
        alarm = replace(inquiry.alarm, at=(self.now - self.start) / RATE)
        self._asked[id(alarm)] = (alarm, inquiry, self.now)
        inquiry.asked += 1
        return self._rulings(self._runner.alarm(alarm))

    def _rulings(self, verdicts: Sequence[Verdict]) -> list[Ruling]:
        rulings = []
        for verdict in verdicts:
            if asked := self._asked.get(id(verdict.alarm)):
                _, inquiry, frame = asked
                inquiry.asked -= not verdict.second_look
                rulings.append(Ruling(inquiry, frame, verdict))
        return rulings
