"""An engine that is fed from a timeline, and is stopped at each frame where there is a question."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, Self

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE, Frames
from pyalarm.contract.verdicts import Verdict
from pyalarm.live.beds.cases import Case
from pyalarm.live.beds.timeline import Timeline

Answer = tuple[Case, int, Verdict]
"""A verdict on a case at a frame."""


class Runner(Protocol):
    """A `Bed`, or a stand-in for one whose verdicts come out of later calls."""

    def push(self, frames: Frames) -> list[Verdict]: ...

    def alarm(self, alarm: Alarm) -> list[Verdict]: ...


class Engine:
    """`runner` is fresh, and begins at the timeline's frame `start`."""

    def __init__(self, runner: Runner, start: int) -> None:
        self._runner = runner
        self._owner: Case | None = None
        self.start = self.now = start
        self.checksum = 0  # of the frames so far
        self.cases: list[Case] = []
        self._asked: dict[int, tuple[Alarm, Case, int]] = {}  # by the identity of the alarm

    def give_to(self, owner: Case) -> Self:
        """Make it one case's own. That case's evidence gets the frames from here on."""
        self._owner, self.cases = owner, [owner]
        return self

    def run_to(self, timeline: Timeline, stop: int) -> list[Answer]:
        frames = timeline.read(self.now, stop)
        self.now, self.checksum = stop, zlib.crc32(frames.data, self.checksum)
        if self._owner and self._owner.verdict is None:
            self._owner.evidence.append(frames)
        return self._answers(self._runner.push(frames))

    def ask(self, case: Case) -> list[Answer]:
        alarm = replace(case.alarm, at=(self.now - self.start) / RATE)
        self._asked[id(alarm)] = (alarm, case, self.now)
        case.asked += 1
        return self._answers(self._runner.alarm(alarm))

    def _answers(self, verdicts: Sequence[Verdict]) -> list[Answer]:
        answers = []
        for verdict in verdicts:
            if asked := self._asked.pop(id(verdict.alarm), None):
                _, case, frame = asked
                case.asked -= 1
                answers.append((case, frame, verdict))
        return answers
