"""Which stay each bed holds, and for how long each has been watched.

A stay's number is random, so it names nobody. Intervals are widened for one stay's repeated alarms.
In doubt two patients therefore share a number, which errs towards less certainty.
"""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from pyalarm.live.hl7.patients import Place
from pyalarm.live.hl7.times import moment_of
from pyalarm.sources.journal import Line, watched_line

_SECOND = 1_000_000  # of the sender's clock
_DAY = 86_400 * _SECOND
_GAP = 30 * _SECOND  # between two blocks, beyond which the bed was not watched
_SET_BACK = 600 * _SECOND  # a block this old is not late: the clock has changed
_RESTART = 3600 * _SECOND  # a stay goes on across a restart that takes less
_MOST = 8192  # beds, and patients


def _new_stay() -> int:
    return 10**8 + secrets.randbelow(9 * 10**8)


@dataclass
class _Bed:
    stay: int = field(default_factory=_new_stay)
    patient: bytes | None = None
    time: int | None = None  # that its signal has reached
    watched: int = 0  # these two have yet to be written
    others: int = 0
    heard: bool = True  # since the last round


class Census:
    """`write` gets the journal's lines. `earlier` are the stays from before a restart."""

    def __init__(
        self, write: Callable[[list[Line]], None], earlier: Iterable[tuple[str, int, datetime]]
    ) -> None:
        self._write = write
        self._earlier = {bed: (stay, when.timestamp() * _SECOND) for bed, stay, when in earlier}
        self._beds: dict[str, _Bed] = {}
        self._stays: dict[bytes, tuple[int, str]] = {}  # each patient's, and their last bed

    def watch(self, place: Place, time: int) -> None:
        bed = self._bed(place, time)
        if bed.time is None or not -_SET_BACK <= time - bed.time <= 0:
            if bed.time is not None and time // _DAY != bed.time // _DAY:
                self._write(self.owed(place.key))
            if bed.time is not None and 0 < time - bed.time <= _GAP:
                bed.watched += time - bed.time
            bed.time = time

    def leave(self, place: Place) -> None:
        self._earlier.pop(place.key, None)
        if bed := self._beds.get(place.key):
            self._write(self.owed(place.key))
            bed.stay, bed.patient = _new_stay(), None

    def other(self, place: Place) -> None:
        if bed := self._beds.get(place.key):
            bed.others += 1

    def stay(self, place: Place, time: int | None) -> int:
        return self._bed(place, time).stay

    def owed(self, *keys: str) -> list[Line]:
        """Return the lines that have yet to be written of these beds, for the caller to write."""
        lines = []
        for key in keys:
            bed = self._beds[key]
            seconds, rest = divmod(bed.watched, _SECOND)
            if bed.time is not None and (seconds or bed.others):
                lines.append(watched_line(key, bed.stay, moment_of(bed.time), seconds, bed.others))
                bed.watched, bed.others = rest, 0
        return lines

    def round(self) -> None:
        """Write all that is owed, and forget the beds that were silent since the last round."""
        self._write(self.owed(*self._beds))
        self._beds = {key: bed for key, bed in self._beds.items() if bed.heard}
        for bed in self._beds.values():
            bed.heard = False

    def _bed(self, place: Place, time: int | None) -> _Bed:
        if (bed := self._beds.get(place.key)) is None:
            if len(self._beds) >= _MOST:
                self._write(self.owed(oldest := next(iter(self._beds))))
                del self._beds[oldest]
            bed = self._beds[place.key] = _Bed()
            stay, then = self._earlier.pop(place.key, (None, 0))
            if stay is not None and (time is None or abs(time - then) < _RESTART):
                bed.stay = stay
        bed.heard = True
        if place.patient and place.patient != bed.patient:
            if len(self._stays) >= _MOST:
                del self._stays[next(iter(self._stays))]
            stay, last = self._stays.get(place.patient, (None, place.key))
            if stay is None or (last != place.key and self._is_in(place.patient, last, time)):
                stay = _new_stay() if bed.patient else bed.stay
            bed.stay, bed.patient = stay, place.patient
            self._stays[place.patient] = stay, place.key
        return bed

    def _is_in(self, patient: bytes, key: str, time: int | None) -> bool:
        """Nobody is in two beds at once: some gateways give every bed one dummy patient."""
        bed = self._beds.get(key)
        if bed is None or bed.patient != patient or bed.time is None or time is None:
            return False
        return bed.time > time - _GAP
