"""Which messages belong to one alert, and so share its fate."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.forward.outbox import Parcel
from pyalarm.live.hl7.alerts import Alert, Step

_MOST = 64  # episodes that a bed remembers


@dataclass(eq=False)
class Episode:
    """One alert of a type that we judge, from its first message to its end."""

    first: Alert
    case: Inquiry | None = None  # while it is waiting or watched
    sounded: bool = False
    suppressed: bool = False
    ended: bool = False
    held: list[Parcel] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.first.parent or self.first.id

    @property
    def began_unseen(self) -> bool:
        """The receiver may have had its start, as before a restart, so must have its end."""
        return self.first.step is Step.REPEAT


class Episodes:
    """A bed's. In doubt a message starts a new alarm, which is then judged on its own signal."""

    def __init__(self) -> None:
        self._all: list[Episode] = []

    def add(self, alert: Alert) -> Episode:
        if len(self._all) >= _MOST:
            idle = [each for each in self._all if each.case is None]
            self._all.remove(min(idle or self._all, key=lambda each: not each.ended))
        self._all.append(episode := Episode(alert))
        return episode

    def __iter__(self) -> Iterator[Episode]:
        return iter(self._all)

    def forget_suppressed(self) -> None:
        """On a new timeline, an alert with an old one's time and id is not a copy of it."""
        self._all = [each for each in self._all if each.case or each.sounded]

    def matching(self, alert: Alert) -> list[Episode]:
        """Return the episodes of which this message is a later one, or a copy; newest first."""
        same = [each for each in reversed(self._all) if _is_same_alarm(each.first, alert)]
        if alert.step in (Step.START, Step.INSTANT):
            return [each for each in same if _is_same_start(each, alert)][:1]
        if alert.parent:
            same = [each for each in same if _is_same_id(each.id, alert.parent)]
        else:  # the bed and the event must do, unless the sender repeats its first id
            same = [each for each in same if each.id == alert.id and not each.ended] or same
        same = [each for each in same if not _is_before(alert, each.first)]
        still_open = [each for each in same if not _is_over(each)]
        if alert.step is Step.REPEAT:
            # Nobody watches an episode that is over, so a repeat of it is a new alarm.
            return still_open[:1]
        return still_open or same[:1]


def _is_same_alarm(first: Alert, alert: Alert) -> bool:
    patients = {first.place.patient, alert.place.patient} - {None, b""}
    return first.type == alert.type and len(patients) <= 1


def _is_same_id(one: str, other: str) -> bool:
    """Either may leave out the namespace."""
    return one == other or one.partition("^")[0] == other or other.partition("^")[0] == one


def _is_same_start(episode: Episode, alert: Alert) -> bool:
    """A start that is sent again has the same time. Without OBX-14, it needs only the same id."""
    first = episode.first
    same_id = bool(episode.id) and episode.id == (alert.parent or alert.id)
    if alert.time is not None and alert.time == first.time:
        return same_id or not _is_over(episode)
    return same_id and alert.event_time is None and not _is_over(episode)


def _is_before(alert: Alert, first: Alert) -> bool:
    """The late end of an earlier alert must not end a later one."""
    return None not in (alert.latest, first.time) and (alert.latest or 0) < (first.time or 0)


def _is_over(episode: Episode) -> bool:
    return episode.ended or (episode.case is None and not episode.sounded)
