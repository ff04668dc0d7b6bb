"""The limit that an alert states in OBX-7."""

import re

from pyalarm.contract.alarms import AlarmType
from pyalarm.live.hl7.message import Message, Segment

# The codes and names that the row of a rate alarm's source may have.
_SOURCES = {
    *("147842", "MDC_ECG_HEART_RATE", "MDC_ECG_CARD_BEAT_RATE"),
    *("68480", "MDC_ATTR_ALERT_SOURCE"),
}
_NUMBER = r"\s*(\d{1,3}(?:\.\d+)?)\s*"
_UNIT = r"(?:[a-z/{][^-<>]*)?"
_ONE_SIDE = re.compile(rf"\s*([<>])=?{_NUMBER}{_UNIT}", re.ASCII | re.IGNORECASE)
_RANGE = re.compile(rf"(?:{_NUMBER})?[-^](?:{_NUMBER})?{_UNIT}", re.ASCII | re.IGNORECASE)
_BETWEEN = 100  # bpm: no upper limit lies below this, and no lower one above


def stated_limit(
    message: Message, kind: AlarmType | None, event: Segment, rows: list[Segment]
) -> float | None:
    """Return the number in the event's own row, or else the right end of the source's range.

    If that range is the ordinary one and not the extreme, more alarms sound.
    """
    if found := _ONE_SIDE.fullmatch(event[7]):
        return float(found[2])
    if kind not in (AlarmType.BRADYCARDIA, AlarmType.TACHYCARDIA):
        return None
    lower = kind is AlarmType.BRADYCARDIA
    sources = [row for row in rows if _SOURCES.intersection(message.parts(row[3], 2))]
    limits = [limit for row in (event, *sources) if (limit := _end(row[7], lower)) is not None]
    return (max if lower else min)(limits, default=None)


def _end(text: str, lower: bool) -> float | None:
    """HL7 gives the normal range, as 50-120, >50 or <120. Some give the alarming one, as <50."""
    if found := _ONE_SIDE.fullmatch(text):
        value = float(found[2])
        is_normal_range = (found[1] == ">") == lower
        return value if is_normal_range or (value < _BETWEEN) == lower else None
    found = _RANGE.fullmatch(text)
    end = found and found[1 if lower else 2]
    return float(end) if end else None
