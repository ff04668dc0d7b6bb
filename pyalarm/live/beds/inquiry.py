"""The judging of one alarm, from its arrival until it sounds or its watch is over."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import Frames
from pyalarm.contract.verdicts import Verdict
from pyalarm.live.beds.blocks import FRAME
from pyalarm.live.beds.timeline import BedTimeline


@dataclass(eq=False)
class Inquiry:
    alarm: Alarm
    due: float  # on the host's clock: it sounds if it has made no progress by then

    # The sender's times, in microseconds.
    time: int
    other_times: tuple[int, ...] = ()  # at which it may really have been raised
    end: int | None = None  # as the monitor reports it
    until: int | None = None  # the end of its watch, which is never before `end`

    # Frames of the bed's timeline.
    at: int = 0
    question: int = 0  # where it is next put to the engine
    seen: int = 0  # up to which the watch has found nothing
    start: int = 0  # of its evidence

    assigned: bool = False  # to an engine
    asked: int = 0  # questions that the engine has yet to answer
    verdict: Verdict | None = None  # its first
    closed: bool = False
    evidence: list[Frames] = field(default_factory=list)  # given to the C core, until that verdict

    def frame_of(self, time: int) -> int:
        return self.at + (time - self.time) // FRAME

    def is_watched(self, frame: int) -> bool:
        return self.until is None or frame <= self.frame_of(self.until)

    def is_over(self, frame: int) -> bool:
        """Tell whether the monitor has said that the alarm ended before this frame."""
        return self.end is not None and frame > self.frame_of(self.end)


class Conclusion(NamedTuple):
    """A verdict and what it rests on. With no verdict, a suppressed alarm's watch is over."""

    inquiry: Inquiry
    verdict: Verdict | None
    timeline: BedTimeline | None
    evidence: list[Frames]
