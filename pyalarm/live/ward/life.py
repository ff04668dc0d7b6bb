"""The life of an alert: which messages are one alert, and what becomes of each.

This is the only place that decides either. It does no I/O and reads no clock. It promises:

- All that was held of an alert that sounds is passed on, its first message first.
- Whoever may have had an alert's start gets its end.
- A message is dropped only if its alert was suppressed, or if it is a copy of one that is held.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol

from pyalarm.contract.alarms import DANGERS, AlarmType
from pyalarm.live.forward.parcel import Parcel, Route, Urgency
from pyalarm.live.hl7.alerts import Alert, Step
from pyalarm.live.hl7.events import EVENTS

MOST_LIVES = 64  # that a bed remembers. It has fewer that hold messages, and those always stay
MOST_BEDS = 4096  # likewise
MOST_IDS = 16  # of one alert

_LETHAL_TYPES = (*DANGERS, AlarmType.VFIB_VTACH)
_LETHAL_CODES = {EVENTS[kind][0] for kind in _LETHAL_TYPES}
_BY_PRIORITY = (Urgency.NONE, Urgency.LOW, Urgency.MEDIUM, Urgency.HIGH)


class State(Enum):
    WAITING = auto()  # for its first verdict
    WAITING_ENDED = auto()
    WAITING_OWING = auto()  # ended, and the receiver must get that end whatever the verdict
    SUPPRESSED = auto()  # and watched
    SUPPRESSED_ENDED = auto()  # and watched a little longer
    DISMISSED = auto()  # suppressed, and no longer watched
    PASSED = auto()  # it has sounded, or is not ours to judge
    PASSED_ENDED = auto()


class Event(Enum):
    # Messages.
    START = auto()  # its first message, or that again
    UPDATE = auto()
    END = auto()
    OWED_END = auto()  # of an alert whose start we missed, so the receiver may have had it
    # News from its bed.
    SOUND = auto()
    SUPPRESS = auto()
    OVER = auto()  # the watch has ended, and found nothing


class Action(Enum):
    # On the message.
    HOLD = auto()
    HOLD_LATEST = auto()  # in place of the last update
    PASS = auto()
    PASS_AND_HOLD = auto()
    DROP = auto()
    # On those that are held.
    KEEP = auto()
    RELEASE = auto()
    RELEASE_END = auto()  # and hold it still, in case the start is to go after all
    DISCARD = auto()


TABLE: dict[State, dict[Event, tuple[State, Action]]] = {
    State.WAITING: {
        Event.START: (State.WAITING, Action.HOLD),
        Event.UPDATE: (State.WAITING, Action.HOLD),
        Event.END: (State.WAITING_ENDED, Action.HOLD),
        Event.OWED_END: (State.WAITING_OWING, Action.HOLD),
        Event.SOUND: (State.PASSED, Action.RELEASE),
        Event.SUPPRESS: (State.SUPPRESSED, Action.KEEP),
    },
    State.WAITING_ENDED: {
        Event.START: (State.WAITING_ENDED, Action.DROP),
        Event.UPDATE: (State.WAITING_ENDED, Action.HOLD),
        Event.END: (State.WAITING_ENDED, Action.HOLD),
        Event.SOUND: (State.PASSED_ENDED, Action.RELEASE),
        Event.SUPPRESS: (State.SUPPRESSED_ENDED, Action.KEEP),
    },
    State.WAITING_OWING: {
        Event.START: (State.WAITING_OWING, Action.DROP),
        Event.UPDATE: (State.WAITING_OWING, Action.HOLD),
        Event.OWED_END: (State.WAITING_OWING, Action.HOLD),
        Event.SOUND: (State.PASSED_ENDED, Action.RELEASE),
        Event.SUPPRESS: (State.SUPPRESSED_ENDED, Action.RELEASE_END),
    },
    State.SUPPRESSED: {
        Event.START: (State.SUPPRESSED, Action.HOLD_LATEST),
        Event.UPDATE: (State.SUPPRESSED, Action.HOLD_LATEST),
        Event.END: (State.SUPPRESSED_ENDED, Action.HOLD),
        Event.OWED_END: (State.SUPPRESSED_ENDED, Action.PASS_AND_HOLD),
        Event.SOUND: (State.PASSED, Action.RELEASE),
        Event.OVER: (State.DISMISSED, Action.DISCARD),
    },
    State.SUPPRESSED_ENDED: {
        Event.START: (State.SUPPRESSED_ENDED, Action.DROP),
        Event.UPDATE: (State.SUPPRESSED_ENDED, Action.DROP),
        Event.END: (State.SUPPRESSED_ENDED, Action.DROP),
        Event.OWED_END: (State.SUPPRESSED_ENDED, Action.DROP),
        Event.SOUND: (State.PASSED_ENDED, Action.RELEASE),
        Event.OVER: (State.DISMISSED, Action.DISCARD),
    },
    State.DISMISSED: {
        Event.UPDATE: (State.DISMISSED, Action.DROP),
        Event.END: (State.DISMISSED, Action.DROP),
        Event.OWED_END: (State.DISMISSED, Action.DROP),
    },
    State.PASSED: {
        Event.START: (State.PASSED, Action.PASS),
        Event.UPDATE: (State.PASSED, Action.PASS),
        Event.END: (State.PASSED_ENDED, Action.PASS),
        Event.OWED_END: (State.PASSED_ENDED, Action.PASS),
    },
    State.PASSED_ENDED: {
        Event.START: (State.PASSED, Action.PASS),
        Event.UPDATE: (State.PASSED_ENDED, Action.PASS),
        Event.END: (State.PASSED_ENDED, Action.PASS),
        Event.OWED_END: (State.PASSED_ENDED, Action.PASS),
    },
}
"""A pair that is left out cannot happen."""

_OPEN = (State.PASSED, State.WAITING, State.SUPPRESSED)  # the most audible first
_SUPPRESSED = (State.SUPPRESSED, State.SUPPRESSED_ENDED)
_PASSING = (Action.PASS, Action.PASS_AND_HOLD)
_HOLDING = (Action.HOLD, Action.HOLD_LATEST, Action.PASS_AND_HOLD)


class Post(Protocol):
    """Where messages go. Each parcel, or copy of one, is in the end released or dropped once."""

    def release(self, parcel: Parcel) -> None: ...

    def drop(self, parcel: Parcel) -> None: ...

    def copy(self, parcel: Parcel) -> Parcel: ...


@dataclass(eq=False)
class Life:
    """One alert. It holds messages for just as long as it is waiting or watched."""

    first: Alert
    judged: bool
    state: State
    urgency: Urgency
    ids: set[str]  # a start that is sent again may have a new one
    events: set[Hashable]  # its own, and those that it has turned into
    end: Alert | None = None
    held: dict[Parcel, Event] = field(default_factory=dict)

    @property
    def is_open(self) -> bool:
        return self.state in _OPEN

    @property
    def is_suppressed(self) -> bool:
        return self.state in _SUPPRESSED


def urgency_of(alert: Alert) -> Urgency:
    """An arrhythmia is urgent whatever priority it states, and a lethal one even if not judged."""
    if alert.type in _LETHAL_TYPES or alert.code in _LETHAL_CODES:
        return Urgency.LETHAL
    return _BY_PRIORITY[alert.priority] if alert.type is None else Urgency.HIGH


class Register:
    """The alerts of a ward. In doubt a message begins a new one, which is judged for itself."""

    def __init__(self, post: Post) -> None:
        self._post = post
        self._beds: dict[str, list[Life]] = {}  # the newest bed last, and its newest life first

    def take(self, alert: Alert, parcel: Parcel, *, judged: bool) -> list[Life]:
        """Take a message, and return the alerts that it belongs to. Only an end may have several.

        If it begins one, that waits for a verdict only if it is to be `judged`.
        """
        lives = self.matching(alert)
        if begins := not lives and _may_begin(alert):
            lives = [self._begin(alert, judged)]
        for life in lives:
            life.urgency = min(life.urgency, urgency_of(alert))
        parcel.route = _route(alert, lives, begins)
        steps = [(life, *_step(life, _event_of(alert, life))) for life in lives]
        holders = [step for step in steps if step[2] in _HOLDING]
        passes = not lives or any(action in _PASSING for _, _, action in steps)
        for number, (life, event, action) in enumerate(holders):
            self._hold(life, self._post.copy(parcel) if passes or number else parcel, event, action)
        if passes:
            self._post.release(parcel)
        elif not holders:
            self._post.drop(parcel)
        for life in lives:
            if alert.step is Step.END:
                life.end = alert
            elif _is_start(alert) and len(life.ids) < MOST_IDS:
                life.ids.add(_id_of(alert))
        return lives

    def tell(self, life: Life, event: Event) -> None:
        """Take the news of an alert from its bed."""
        _, action = _step(life, event)
        for parcel, brought in list(life.held.items()):
            parcel.refuted = life.is_suppressed
            if action is Action.RELEASE:
                self._post.release(parcel)
            elif action is Action.DISCARD:
                self._post.drop(parcel)
            elif action is Action.RELEASE_END and brought is Event.OWED_END:
                self._post.release(self._post.copy(parcel))
        if action in (Action.RELEASE, Action.DISCARD):
            life.held.clear()

    def forget(self, bed: str) -> None:
        """What follows of a forgotten alert is passed on, or is judged as a new one."""
        if self._is_idle(bed):
            self._beds.pop(bed, None)

    def matching(self, alert: Alert) -> list[Life]:
        """Return the alerts of which this is a later message, or a copy."""
        lives = [life for life in self._beds.get(alert.place.key, ()) if _may_be(life, alert)]
        if _is_start(alert):
            return [life for life in lives if _is_same_start(life, alert)][:1]
        if alert.parent:
            lives = [life for life in lives if _has_id(life, alert.parent)]
        else:  # the bed and the event must do, unless the sender repeats its first id
            lives = [life for life in lives if life.is_open and alert.id in life.ids] or lives
        # The late end of an earlier alert must not stop the watch of a later one. But if an id
        # leaves no earlier one, it is the clock that is wrong. A start that was sent again is no
        # later one either.
        timely = [life for life in lives if life.state is State.PASSED or not _is_late(alert, life)]
        began = {life.first.time for life in timely or lives}
        lives = [life for life in lives if life.first.time in began] if alert.parent else timely
        if open_lives := [life for life in lives if life.is_open]:
            if alert.step is Step.END:
                return open_lives
            return [min(open_lives, key=lambda life: _OPEN.index(life.state))]
        return [life for life in lives if _may_follow_end(life, alert)][:1]

    def _is_idle(self, bed: str) -> bool:
        return not any(life.held for life in self._beds.get(bed, ()))

    def _begin(self, alert: Alert, judged: bool) -> Life:
        lives = self._beds.pop(alert.place.key, [])
        if len(self._beds) >= MOST_BEDS:
            self.forget(next((bed for bed in self._beds if self._is_idle(bed)), alert.place.key))
        self._beds[alert.place.key] = lives
        idle = [life for life in reversed(lives) if not life.held]
        if len(lives) >= MOST_LIVES and idle:
            lives.remove(min(idle, key=lambda life: life.is_open))
        for life in lives if alert.step is Step.REPEAT else ():
            if _has_id(life, alert.parent):
                life.events.add(_event_key(alert))
        state = State.WAITING if judged else State.PASSED
        life = Life(alert, judged, state, urgency_of(alert), {_id_of(alert)}, {_event_key(alert)})
        lives.insert(0, life)
        return life

    def _hold(self, life: Life, parcel: Parcel, event: Event, action: Action) -> None:
        if action is Action.HOLD_LATEST and len(life.held) > 1:
            self._post.drop(life.held.popitem()[0])
        parcel.refuted = life.is_suppressed
        life.held[parcel] = event


def _step(life: Life, event: Event) -> tuple[Event, Action]:
    life.state, action = TABLE[life.state][event]
    return event, action


def _event_of(alert: Alert, life: Life) -> Event:
    if alert.step is Step.END:
        return Event.END if _is_start(life.first) else Event.OWED_END
    return Event.START if _is_start(alert) else Event.UPDATE


def _route(alert: Alert, lives: list[Life], begins: bool) -> Route:
    """A later message waits for its own alert's, or in doubt for all of its bed and event."""
    bed = alert.place.key
    ids = {_id_of(life.first) for life in lives} or {alert.parent}
    event = bed, "event", _event_key(alert)
    own = (bed, "id", *ids) if len(ids) == 1 and "" not in ids else event
    urgency = min((life.urgency for life in lives), default=urgency_of(alert))
    return Route(urgency, own, event, behind=None if begins else own)


def _is_start(alert: Alert) -> bool:
    return alert.step in (Step.START, Step.INSTANT)


def _may_begin(alert: Alert) -> bool:
    """Besides a start, whatever says that the monitor is alarming."""
    active = alert.step is Step.REPEAT or (alert.latched and alert.step is not Step.END)
    return _is_start(alert) or active


def _event_key(alert: Alert) -> Hashable:
    return alert.code if alert.type is None else str(alert.type)


def _id_of(alert: Alert) -> str:
    return alert.parent or alert.id


def _has_id(life: Life, id: str) -> bool:
    """Either may leave out the namespace."""
    bare = id.partition("^")[0]
    return any(own in (id, bare) or own.partition("^")[0] == id for own in life.ids - {""})


def _may_be(life: Life, alert: Alert) -> bool:
    """An alert that turns into another is judged afresh, but one end may end both."""
    patients = {life.first.place.patient, alert.place.patient} - {None, b""}
    events = life.events if alert.step is Step.END else {_event_key(life.first)}
    return _event_key(alert) in events and len(patients) <= 1


def _is_same_start(life: Life, alert: Alert) -> bool:
    """A start that is sent again has the same time. Without OBX-14, it needs only the same id.

    If nobody is watching the first, or ever judged it, the copy is judged for itself.
    """
    if life.state is State.DISMISSED or life.judged != (alert.type is not None):
        return False
    same_id = _has_id(life, _id_of(alert))
    if alert.time is not None and alert.time == life.first.time:
        return same_id or (life.is_open and life.judged)
    return same_id and life.is_open and alert.event_time is None


def _is_late(alert: Alert, life: Life) -> bool:
    sent, began = alert.latest, life.first.time
    return sent is not None and began is not None and sent < began


def _may_follow_end(life: Life, alert: Alert) -> bool:
    """What says that the monitor is alarming is a new alert. A second end may be another's."""
    if alert.step is Step.REPEAT or alert.step is Step.UNKNOWN:
        return False
    if alert.parent:
        return True
    if alert.step is Step.END:
        return life.end is None or (alert.id, alert.latest) == (life.end.id, life.end.latest)
    return not alert.latched
