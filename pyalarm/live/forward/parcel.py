"""A message on its way to the receiver, and what decides its place in the line."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum


class Urgency(IntEnum):
    """The lower goes first."""

    LETHAL = 0
    HIGH = 1
    MEDIUM = 2
    LOW = 3
    NONE = 4  # an alert with no priority, or a message that is no alert
    BULK = 5  # an observation, a keep-alive or an ACK, which may be given up


@dataclass(frozen=True)
class Route:
    """Each message of an alert is in two lanes: its alert's, and that of its bed and event."""

    urgency: Urgency
    alert: Hashable = None
    event: Hashable = None
    behind: Hashable = None  # the one of these in which it may pass no earlier message

    @property
    def lanes(self) -> set[Hashable]:
        return {self.alert, self.event} - {None}


@dataclass(eq=False)
class Parcel:
    data: bytes
    id: str  # MSH-10
    wants_answer: bool
    route: Route
    is_adt: bool = False  # news of an admission or the like, for which a pager may have no use
    number: int = 0  # in the queue's file
    refuted: bool = False  # its alert has been suppressed
    gone: bool = False  # it has been delivered or dropped
    refusals: int = 0

    @property
    def may_be_alert(self) -> bool:
        return not (self.is_adt or self.route.urgency is Urgency.BULK)
