"""HL7's timestamps, as whole microseconds since 1970."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from pyalarm.live.hl7.message import Message, Unreadable

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

# Seconds are required. One monitor writes its milliseconds with no dot.
_TIME = re.compile(
    r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.(\d{1,9})|(\d{3}))?([-+]\d\d:?\d\d|Z)?", re.ASCII
)
_ZONE = re.compile(r"([-+])([01]\d):?([0-5]\d)$", re.ASCII)


def _zone_in(text: str) -> tzinfo | None:
    if (found := _ZONE.search(text)) is None:
        return UTC if text.endswith("Z") else None
    offset = timedelta(hours=int(found[2]), minutes=int(found[3]))
    return timezone(-offset if found[1] == "-" else offset)


@lru_cache(maxsize=256)
def _read(text: str, sent: str, usual: tzinfo | None) -> int:
    found = _TIME.fullmatch(text)
    zone = _zone_in(text)
    if found is None or (found[9] and zone is None):
        raise Unreadable("a time is not of the form YYYYMMDDHHMMSS[.SSSS][+/-ZZZZ]")
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    fraction = int((found[7] or found[8] or "").ljust(6, "0")[:6])
    if not 1900 <= year < 9000:
        raise Unreadable("a time's year is out of range")
    try:
        moment = datetime(year, month, day, hour, minute, second, fraction)
        moment = moment.replace(tzinfo=zone or _zone_in(sent) or usual)
        return (moment.astimezone(UTC) - _EPOCH) // _MICROSECOND
    except (ValueError, OverflowError, OSError):
        raise Unreadable("a time is not in the calendar") from None


def time_in(message: Message, field: str, usual: tzinfo | None) -> int | None:
    """Read a field, or return None if it is empty.

    A time with no zone is in that of MSH-7, or else in `usual`, or else in the host's.
    """
    [text] = message.parts(field, 1)
    return _read(text, message.parts(message.header[7], 1)[0], usual) if text else None


def moment_of(time: int) -> datetime:
    return _EPOCH + time * _MICROSECOND


def written(time: int) -> str:
    """Return a time as HL7 writes it, to a tenth of a millisecond."""
    return f"{moment_of(time):%Y%m%d%H%M%S.%f}"[:-2] + "+0000"
