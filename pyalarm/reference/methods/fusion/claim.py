"""The twin of core_c/src/methods/fusion/claim.c. Times are in frames."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE, Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.history import LONG_AGO, VOID, History

_SLOPE_UNIT = 256


class Claim(Enum):
    AGAINST = auto()
    SHOWN = auto()
    NOISE = auto()
    ALIVE = auto()


class Range(NamedTuple):
    """The intervals that fit a claim: belief rises, stays full, and falls again."""

    none_until: int = 0
    full_from: int = 0
    full_until: int = 2 * LONG_AGO
    none_from: int = 2 * LONG_AGO

    def fit(self, interval: Integers) -> Integers:
        rise = k.SURE * _SLOPE_UNIT // max(self.full_from - self.none_until, 1)
        fall = k.SURE * _SLOPE_UNIT // max(self.none_from - self.full_until, 1)
        lower = np.minimum((interval - self.none_until) * rise, (self.none_from - interval) * fall)
        return np.clip(lower // _SLOPE_UNIT, 0, k.SURE)


def _under(full: int, none: int) -> Range:
    return Range(full_until=full, none_from=none)


def shares(interval: int, *parts: int) -> tuple[int, ...]:
    return tuple(interval * part // k.WHOLE for part in parts)


def both(belief: Integers, other: Integers) -> Integers:
    return belief * other // k.SURE


def keeps_size(size: Integers, lost: int) -> Integers:
    return np.clip((size - k.USUAL_SIZE + lost) * (k.SURE // k.SIZE_RAMP), 0, k.SURE)


def has_usual_size(size: Integers) -> Integers:
    return keeps_size(k.USUAL_SIZE - np.abs(size - k.USUAL_SIZE), k.WEAK_SIZE)


def usual_interval(history: History) -> int:
    return history.usual // 16 if history.usual else k.DEFAULT_USUAL


@dataclass(frozen=True)
class Rules:
    """How a channel's beats bear on one alarm."""

    history: History
    alarm: Request

    def limit(self) -> int:
        """Return the pause, or the interval between beats, at which the monitor alarms."""
        if self.alarm.type == AlarmType.ASYSTOLE:
            return self.alarm.limit // FRAME_MS
        return FRAMES_A_MINUTE // self.alarm.limit

    def intervals(self, claim: Claim) -> Range:
        match claim:
            case Claim.NOISE:
                return _under(k.ARTEFACT_INTERVAL, k.ARTEFACT_INTERVAL)
            case Claim.ALIVE:
                return _under(k.BEATING_FULL, k.BEATING_FULL)
            case Claim.AGAINST:
                return self._intervals_against()
        return self._intervals_shown()

    def _intervals_against(self) -> Range:
        if self.alarm.type == AlarmType.VFIB:
            return Range(k.ORGANISED_NONE, k.ORGANISED_FULL, k.BEATING_FULL, k.BEATING_NONE)
        limit, usual = self.limit(), usual_interval(self.history)
        match self.alarm.type:
            case AlarmType.ASYSTOLE:
                return _under(*shares(limit, k.NO_PAUSE_FULL, k.NO_PAUSE_NONE))
            case AlarmType.BRADYCARDIA:
                return _under(*shares(limit, k.NOT_SLOW_FULL, k.NOT_SLOW_NONE))
            case AlarmType.TACHYCARDIA:
                not_fast = shares(limit, k.NOT_FAST_NONE, k.NOT_FAST_FULL)
                return Range(*not_fast, *shares(usual, k.UNBROKEN_FULL, k.LATE_FULL))
        if self.history.is_lead:
            return _under(*shares(usual, k.LATE_NONE, k.LATE_FULL))
        not_early = shares(usual, k.NOT_EARLY_NONE, k.NOT_EARLY_FULL)
        return Range(*not_early, *shares(usual, k.ON_TIME_FULL, k.ON_TIME_NONE))

    def _intervals_shown(self) -> Range:
        match self.alarm.type, self.history.is_lead:
            case AlarmType.VFIB, True:
                return _under(k.FIBRILLATION_FULL, k.FIBRILLATION_NONE)
            case AlarmType.VFIB, False:
                return Range(k.BEATING_FULL, k.PULSELESS_FULL)
            case AlarmType.ASYSTOLE, _:
                return Range(*shares(self.limit(), k.PAUSE_NONE, k.PAUSE_FULL))
            case AlarmType.BRADYCARDIA, _:
                return Range(*shares(self.limit(), k.SLOW_NONE, k.SLOW_FULL))
            case AlarmType.TACHYCARDIA, _:
                return _under(*shares(self.limit(), k.FAST_FULL, k.FAST_NONE))
            case AlarmType.VTACH, True:
                return _under(*shares(self.limit(), k.RUN_FULL, k.RUN_NONE))
        return Range(*shares(usual_interval(self.history), k.LATE_NONE, k.LATE_FULL))

    def weights(self, claim: Claim) -> Integers:
        """Return how far each beat can support a claim."""
        beats, kind = self.history, self.alarm.type
        real, ventricular, size = beats.real, beats.ventricular, beats.size
        if claim is Claim.NOISE:
            weight = k.SURE - real
        elif claim is Claim.ALIVE:
            weight = np.full_like(real, k.SURE)
        elif kind not in (AlarmType.VTACH, AlarmType.VFIB):
            weight = real
        elif beats.is_lead and claim is Claim.SHOWN:
            weight = ventricular
        elif beats.is_lead:
            weight = beats.own() if kind == AlarmType.VTACH else np.maximum(real - ventricular, 0)
        elif kind == AlarmType.VFIB:
            weight = real if claim is Claim.SHOWN else both(real, keeps_size(size, k.PUMPING_SIZE))
        elif claim is Claim.SHOWN:
            weight = k.SURE - keeps_size(size, k.WEAK_SIZE)
        else:
            weight = both(real, has_usual_size(size))
        faint = beats.faint & (kind in (AlarmType.ASYSTOLE, AlarmType.BRADYCARDIA))
        return np.where((beats.like == VOID) | faint, 0, weight)

    def beliefs(
        self, claim: Claim, interval: Integers, older: Integers, newer: Integers
    ) -> Integers:
        """Return the belief of each interval, from its length and the weights at its ends."""
        kind, fit = self.alarm.type, self.intervals(claim).fit(interval)
        if claim is Claim.NOISE or (claim is Claim.AGAINST and kind == AlarmType.VTACH):
            return both((older + newer) // 2, fit)
        if claim is not Claim.SHOWN or kind in (AlarmType.BRADYCARDIA, AlarmType.TACHYCARDIA):
            return both(np.minimum(older, newer), fit)
        if kind != AlarmType.ASYSTOLE and self.history.is_lead:
            return both((older + newer) // 2, fit)
        return np.maximum(fit, newer) if kind == AlarmType.VTACH else both(older, fit)
