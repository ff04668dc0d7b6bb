"""The alert in a PCD-04 message."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

from pyalarm.contract.alarm_texts import alarm_type_of
from pyalarm.contract.alarms import AlarmType
from pyalarm.live.hl7 import codes
from pyalarm.live.hl7.codes import Dialect
from pyalarm.live.hl7.events import ALARM, CodedEvent
from pyalarm.live.hl7.limits import stated_limit
from pyalarm.live.hl7.message import Message, Segment, Unreadable
from pyalarm.live.hl7.patients import Place, first_place
from pyalarm.live.hl7.times import Stamps, time_in
from pyalarm.live.hl7.waves import is_attribute

# By name, since older senders number these rows differently.
_ATTRIBUTES = {
    "phase": ("MDC_ATTR_EVENT_PHASE", "68481"),
    "state": ("MDC_ATTR_ALARM_STATE", "68482"),
    "priority": ("MDC_ATTR_ALARM_PRIORITY", "68484"),
    "type": ("MDC_ATTR_ALERT_TYPE", "68485"),
}
_MEANINGS = {name: meaning for meaning, names in _ATTRIBUTES.items() for name in names}
_DEVICES = range(1 << 16, 2 << 16)  # the partition of device levels and attributes
_NOT_PHYSIOLOGICAL = {"ST", "SA"}
_PRIORITIES = {"PH": 3, "PM": 2, "PL": 1, "PN": 0}


class Step(Enum):
    """What a message does to its alert."""

    START = auto()
    INSTANT = auto()  # starts it, and no end will follow
    REPEAT = auto()  # says that it is active, so starts it if its start was lost
    REMARK = auto()  # says something else of it, such as that a nurse has seen it
    END = auto()
    UNKNOWN = auto()


_STEPS = {
    **dict.fromkeys(("start", ""), Step.START),
    **dict.fromkeys(("start_only", "tpoint"), Step.INSTANT),
    **dict.fromkeys(("continue", "present", "update", "escalate"), Step.REPEAT),
    **dict.fromkeys(("deescalate", "de_escalate"), Step.REPEAT),
    **dict.fromkeys(("inactivate", "inactivation", "acknowledged"), Step.REMARK),
    **dict.fromkeys(("end", "stop", "reset"), Step.END),
}


@dataclass(frozen=True)
class Alert:
    """One message about an alert. Times are in microseconds."""

    place: Place
    type: AlarmType | None  # None if it is not one that we judge
    code: int  # of the event; 0 if it has none
    step: Step
    id: str  # OBR-3
    parent: str  # OBR-29: the id of the alert's first message
    event_time: int | None
    built: int | None  # OBR-7
    limit: float | None
    assumed_limit: int | None  # for want of any other
    priority: int = _PRIORITIES["PM"]  # from 0, none, to 3, high
    latched: bool = False  # its cause has passed, at a time that it does not tell
    keep_alive: bool = False  # no alert at all, but a test of the path to the pager

    @property
    def time(self) -> int | None:
        return self.built if self.event_time is None else self.event_time

    @property
    def latest(self) -> int | None:
        """Some senders repeat the time of the onset in OBX-14, even in the end."""
        return max((t for t in (self.event_time, self.built) if t is not None), default=None)


def is_alert(message: Message) -> bool:
    if message.type == ("ORU", "R40"):
        return True
    return any(_is_alarm(message, obr[4]) for obr in message.named("OBR"))


def mentions_an_alert(message: Message, dialect: Dialect) -> bool:
    """Tell whether a message that is not an alert has the rows of one all the same."""
    rows = message.named("OBX")
    under_a_wave = tuple(f"{row[4]}." for row in rows if row[2] == "NA")
    for row in rows:
        code, name = message.parts(row[3], 2)
        if row[2] == "NA" or is_attribute(code, name):
            continue
        event = _event(message, row)
        if (
            (name.upper() or code) in _MEANINGS
            or _is_alarm(message, row[3])
            or (event.is_event and not row[4].startswith(under_a_wave))
            or event.alarm_type(dialect) is not None
            or alarm_type_of(event.text) is not None
        ):
            return True
    return False


def _is_alarm(message: Message, field: str) -> bool:
    code, name = message.parts(field, 2)
    return code == str(ALARM) or name == "MDC_EVT_ALARM"


def read_alert(message: Message, dialect: Dialect) -> Alert:
    """Raise Unreadable unless the message holds exactly one alert."""
    obr, rows = _alarm_section(message)
    event: Segment | None = None
    said: dict[str, str] = {}
    stamps = Stamps()
    for row in rows:
        stamps.add(row)
        code, name = message.parts(row[3], 2)
        if meaning := _MEANINGS.get(name.upper() or code):
            if meaning in said:
                raise Unreadable("it holds more than one alert")
            [said[meaning]] = message.parts(row[5], 1)
        elif event is None:
            level = name.startswith(("MDC_DEV_", "MDC_ATTR_")) or codes.number(code) in _DEVICES
            event = None if level or row[2] == "NA" else row
        elif _is_alarm(message, row[3]) or name.startswith("MDC_EVT_ECG_"):
            raise Unreadable("it holds more than one alert")
    if event is None:
        raise Unreadable("it names no event")

    coded = _event(message, event)
    kind, state = coded.alarm_type(dialect), said.get("state", "").lower()
    flags = message.flags(event[8]) | {said.get(each, "").upper() for each in ("type", "priority")}
    priorities = [_PRIORITIES[flag] for flag in flags if flag in _PRIORITIES]
    event_time = built = None
    with suppress(Unreadable):  # no other time may stand in for one that cannot be read
        event_time = time_in(message, stamps.of(event), dialect.zone)
        built = time_in(message, obr[7], dialect.zone)
    return Alert(
        place=first_place(message),
        type=None if flags & _NOT_PHYSIOLOGICAL else kind,
        code=codes.number(coded.code),
        step=_step(said.get("phase", "").lower().replace("-", "_"), state),
        id=_id(message.parts(obr[3], 2)),
        parent=_id(message.subparts(obr[29], 1)),
        event_time=event_time,
        built=built,
        limit=stated_limit(message, kind, event, rows),
        assumed_limit=coded.assumed_limit,
        priority=max(priorities, default=Alert.priority),
        latched=state == "latched",
        keep_alive=coded.is_keep_alive,
    )


def _alarm_section(message: Message) -> tuple[Segment, list[Segment]]:
    """Return the alarm's OBR and its rows. Another OBR may hold a snippet of the waves."""
    orders = message.named("OBR")
    alarms = [obr for obr in orders if _is_alarm(message, obr[4])] or orders
    if len(alarms) != 1 or len(message.named("PV1")) > 1:
        raise Unreadable("it does not hold exactly one alert")
    rows, inside = [], False
    for segment in message.segments:
        if segment[0] == "OBR":
            inside = segment is alarms[0]
        elif segment[0] == "OBX" and inside:
            rows.append(segment)
    return alarms[0], rows


def _event(message: Message, row: Segment) -> CodedEvent:
    """The code is in OBX-3 with its text in OBX-5, or in OBX-5 with its text as the ninth part."""
    if not _is_alarm(message, row[3]):
        code, name, system = message.parts(row[3], 3)
        first, second = ("", "") if row[2] == "NM" else message.parts(row[5], 2)
        return CodedEvent(code, name, system, second if codes.number(first) else first or second)
    code, name, system, *_, text = message.parts(row[5], 9)
    if name or codes.number(code):
        return CodedEvent(code, name, system, text)
    return CodedEvent("", "", "", code or text)


def _id(parts: Sequence[str]) -> str:
    """An id is a number and the namespace in which it is unique."""
    return "^".join(parts[:2]).rstrip("^")[:256]


def _step(phase: str, state: str) -> Step:
    step = _STEPS.get(phase, Step.UNKNOWN)
    if state == "latched" and phase != "reset" and step is Step.END:
        return Step.REMARK  # the monitor goes on alarming until it is reset
    if state == "inactive" and (step in (Step.REPEAT, Step.REMARK) or not phase):
        return Step.END
    return step
