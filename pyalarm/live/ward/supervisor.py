"""Faults of a feed that no one message shows: it falls silent, or its clocks differ."""

from collections import defaultdict, deque
from collections.abc import Collection
from statistics import median

from pyalarm.live.beds.blocks import MICROSECONDS
from pyalarm.live.beds.timed import BEHIND
from pyalarm.live.ward.beds import WardBed
from pyalarm.live.ward.notices import Notices

SILENCE = 13.0  # s without new signal: two of the longest blocks, and a little more

_FIRST_SILENCE = 30.0  # s from the start
_STEADY = 3  # alerts in a row, of the ward or of one bed


class Supervisor:
    """`now` is the host's clock."""

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self.skew = 0.0  # s by which the ward's alerts are steadily stamped early, or else 0
        self._skews: defaultdict[str | None, deque[float]] = defaultdict(
            lambda: deque(maxlen=_STEADY)
        )
        self._silent_beds: set[str] = set()
        self._moved: float | None = None  # when any bed last had new signal, or else the start
        self._ever = self._silent = False
        self._resumed = 0.0

    def silence(self, now: float) -> float:
        """Return the seconds for which no bed has had new signal."""
        return 0 if self._moved is None else now - self._moved

    def check(self, beds: Collection[WardBed], now: float) -> None:
        """One notice is for the whole feed. A bed gets its own only if others go on."""
        fed = {bed: bed.timed.intake.moved for bed in beds if bed.timed.timeline}
        self._moved = max([*fed.values(), now if self._moved is None else self._moved])
        self._ever |= bool(fed)
        silent = self.silence(now) >= (SILENCE if self._ever else _FIRST_SILENCE)
        if silent and self._ever:
            self._notices.give("THE FEED IS SILENT: no waves are coming, so all alarms sound", now)
        elif silent and not self._silent:
            self._notices.give("the feed is silent: no waves have come since the start", now)
        elif self._silent and not silent:
            self._notices.give("waves are coming again", now)
            self._resumed = now
        self._silent = silent
        for bed, moved in fed.items():
            if now - moved < SILENCE:
                self._silent_beds.discard(bed.key)
            elif (
                self._moved - max(moved, self._resumed) > SILENCE / 2
                and bed.key not in self._silent_beds
            ):
                self._silent_beds.add(bed.key)
                self._notices.give("it is silent: its waves have stopped", now, bed=bed.name)

    def note_start(self, bed: WardBed, time: int, deadline: float, now: float) -> None:
        """Compare an alert's time with that of the waves which come with it."""
        if (present := bed.timed.intake.present(now)) is None or not has_signal(bed, now):
            return
        for key in (None, bed.key):
            self._skews[key].append((present - time) / MICROSECONDS)
        self.skew = _steady(self._skews[None], deadline)
        if skew := self.skew or _steady(self._skews[bed.key], deadline):
            side = "before" if skew > 0 else "after"
            text = (
                f"alerts are stamped about {abs(skew):.0f} s {side} the waves that come with them, "
                "so more of them sound: look for a skew between the senders' clocks, or a delay"
            )
            self._notices.give(text, now, example=bed.name, topic=f"skew {side}")

    def forget(self, key: str) -> None:
        self._silent_beds.discard(key)
        self._skews.pop(key, None)


def has_signal(bed: WardBed, now: float) -> bool:
    return bed.timed.timeline is not None and now - bed.timed.intake.moved < SILENCE


def _steady(skews: Collection[float], deadline: float) -> float:
    """An alert may lead its waves by as much as it waits for them."""
    steady = len(skews) == _STEADY and (min(skews) > BEHIND or max(skews) < -deadline)
    return median(skews) if steady else 0
