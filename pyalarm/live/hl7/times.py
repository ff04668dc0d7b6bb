"""HL7's timestamps, as whole microseconds since 1970."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from pyalarm.live.hl7.message import Message, Segment, Unreadable

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

# Seconds are required. One monitor writes its milliseconds with no dot.
_TIME = re.compile(
    r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.(\d{1,9})|(\d{3}))?([-+]\d\d:?\d\d|Z)?", re.ASCII
)
_ZONE = re.compile(r"([-+])([01]\d):?([0-5]\d)$", re.ASCII)
_LEVEL = re.compile(r"(\d+(?:\.\d+){0,2}?)(?:\.0){0,3}", re.ASCII)  # in OBX-4, as in 1.7.0.0
_LONGEST_PLACE = 64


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
    except ValueError, OverflowError, OSError:
        raise Unreadable("a time is not in the calendar") from None


def time_in(message: Message, field: str, usual: tzinfo | None) -> int | None:
    """Read a field, or return None if it is empty.

    A time with no zone is in that of MSH-7, or else in `usual`, or else in the host's.
    """
    [text] = message.parts(field, 1)
    return _read(text, message.parts(message.header[7], 1)[0], usual) if text else None


class Stamps:
    """The OBX-14 of a device or a channel holds for the rows below it that have none."""

    def __init__(self) -> None:
        self._by_place: dict[str, str] = {}

    def add(self, obx: Segment) -> None:
        if obx[14] and (level := _LEVEL.fullmatch(obx[4])):
            self._by_place[level[1]] = obx[14]

    def of(self, obx: Segment) -> str:
        """Return a row's own OBX-14, or else that of its nearest parent."""
        place, stamp = obx[4][:_LONGEST_PLACE], obx[14]
        while self._by_place and not stamp and (place := place.rpartition(".")[0]):
            stamp = self._by_place.get(place, "")
        return stamp


def moment_of(time: int) -> datetime:
    return _EPOCH + time * _MICROSECOND


def written(time: int) -> str:
    """Return a time as HL7 writes it, to a tenth of a millisecond."""
    return f"{moment_of(time):%Y%m%d%H%M%S.%f}"[:-2] + "+0000"
