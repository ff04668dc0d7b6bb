"""The twin of core_c/src/methods/fusion/theme.c. Times are in frames."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.frames import Channel
from pyalarm.reference.integer import FRAMES_A_MINUTE, Integers
from pyalarm.reference.methods.fusion.history import LIKE, LONG_AGO, VOID, History
from pyalarm.reference.methods.fusion.network import SURE
from pyalarm.reference.methods.fusion.pulse import USUAL_SIZE

BUSY = 150

_USUAL = 100
_NEVER = (2 * LONG_AGO, 2 * LONG_AGO)
_ALWAYS = (0, 0)


class Theme(Enum):
    AGAINST = auto()
    SHOWN = auto()
    NOISE = auto()
    ALIVE = auto()


def parts(interval: int, *shares: int) -> tuple[int, ...]:
    return tuple(interval * share >> 5 for share in shares)


def suits(knots: tuple[int, ...], interval: Integers) -> Integers:
    """A trapezoid: belief rises between the first two knots, and falls between the last two."""
    none, full, still_full, none_again = knots
    risen = (interval - none) * ((SURE << 8) // max(full - none, 1))
    left = (none_again - interval) * ((SURE << 8) // max(none_again - still_full, 1))
    suited: Integers = np.clip(np.minimum(risen, left), 0, SURE << 8) >> 8
    return suited


def _keeps_size(size: Integers, lost: int) -> Integers:
    return np.clip((size - USUAL_SIZE + lost) * (SURE // 8), 0, SURE)


@dataclass(frozen=True)
class Bearing:
    """How a channel's beats bear on one alarm."""

    history: History
    alarm: Request
    channel: Channel

    @property
    def is_lead(self) -> bool:
        return self.channel <= Channel.ECG2

    def _limit(self) -> int:
        if self.alarm.type == AlarmType.ASYSTOLE:
            return self.alarm.limit >> 3
        return FRAMES_A_MINUTE // self.alarm.limit

    def _knots(self, theme: Theme) -> tuple[int, ...]:
        """Return the intervals that suit a theme."""
        if theme in (Theme.NOISE, Theme.ALIVE):
            return _ALWAYS + ((BUSY, BUSY) if theme is Theme.NOISE else (250, 250))
        shown: tuple[int, ...]
        if self.alarm.type == AlarmType.VFIB:
            shown = (*_ALWAYS, 40, 60) if self.is_lead else (250, 400, *_NEVER)
            return (30, 42, 250, 440) if theme is Theme.AGAINST else shown
        limit = self._limit()
        usual = self.history.usual >> 4 if self.history.usual else _USUAL
        if self.alarm.type == AlarmType.ASYSTOLE:
            against, shown = _ALWAYS + parts(limit, 16, 28), parts(limit, 19, 29) + _NEVER
        elif self.alarm.type == AlarmType.BRADYCARDIA:
            against, shown = _ALWAYS + parts(limit, 25, 32), parts(limit, 28, 34) + _NEVER
        elif self.alarm.type == AlarmType.TACHYCARDIA:
            against = parts(limit, 36, 46) + parts(usual, 45, 58)
            shown = _ALWAYS + parts(limit, 34, 40)
        elif self.is_lead:
            against, shown = _ALWAYS + parts(usual, 42, 58), _ALWAYS + parts(limit, 36, 46)
        else:
            against, shown = parts(usual, 24, 29, 35, 43), parts(usual, 42, 58) + _NEVER
        return against if theme is Theme.AGAINST else shown

    def _weights(self, theme: Theme) -> Integers:
        """Return how far each beat can bear witness to a theme."""
        real, odd, shown = self.history.real, self.history.odd, theme is Theme.SHOWN
        if theme in (Theme.NOISE, Theme.ALIVE):
            weight = SURE - real * (theme is Theme.NOISE)
        elif self.alarm.type not in (AlarmType.VTACH, AlarmType.VFIB):
            weight = real
        elif self.is_lead:
            like = self.history.like * (self.alarm.type == AlarmType.VTACH)
            weight = odd if shown else np.maximum(real - (odd * (2 * LIKE - like) >> 4), 0)
        elif self.alarm.type == AlarmType.VFIB:
            weight = real if shown else real * _keeps_size(odd, 28) >> 7
        elif shown:
            weight = SURE - _keeps_size(odd, 15)
        else:
            weight = real * _keeps_size(USUAL_SIZE - np.abs(odd - USUAL_SIZE), 15) >> 7
        faint = self.history.faint & (self.alarm.type <= AlarmType.BRADYCARDIA)
        return np.where((self.history.like == VOID) | faint, 0, weight)

    def _beliefs(
        self, theme: Theme, suited: Integers, older: Integers, newer: Integers
    ) -> Integers:
        kind, weight = self.alarm.type, np.minimum(older, newer)
        if theme is Theme.NOISE or (theme is Theme.AGAINST and kind == AlarmType.VTACH):
            weight = (older + newer) >> 1
        elif theme is Theme.SHOWN and kind not in (AlarmType.BRADYCARDIA, AlarmType.TACHYCARDIA):
            if kind == AlarmType.VTACH and not self.is_lead:
                return np.maximum(suited, newer)
            weight = (older + newer) >> 1 if kind != AlarmType.ASYSTOLE and self.is_lead else older
        belief: Integers = weight * suited >> 7
        return belief
