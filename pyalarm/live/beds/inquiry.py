"""An alarm, from its arrival until it sounds or is over."""

from dataclasses import dataclass, field

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import Frames
from pyalarm.contract.verdicts import Verdict


@dataclass(eq=False)
class Inquiry:
    """`time` and `until` are the sender's, in microseconds. `due` is on the host's clock."""

    alarm: Alarm
    time: int
    due: float  # it sounds if its next judgement has not come by then
    until: int | None = None  # when it ceases to be active, once that is known
    ended: bool = False  # the monitor has said so
    assigned: bool = False  # to an engine
    at: int = 0  # its frame
    look: int = 0  # the frame at which it is next put to the engine
    asked: int = 0  # questions that the engine has yet to answer
    answered: int = 0  # the frame of the last that it did answer
    verdict: Verdict | None = None  # its first
    closed: bool = False

    # What the C core was given, from frame `start` up to the first verdict.
    start: int = 0
    evidence: list[Frames] = field(default_factory=list)


Outcome = tuple[Inquiry, Verdict | None]
"""A verdict, or None to say that a suppressed alarm is over."""
