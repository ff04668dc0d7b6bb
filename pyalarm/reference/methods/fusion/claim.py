"""The twin of core_c/src/methods/fusion/claim.c. Times are in frames."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE, Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.history import LONG_AGO, VOID, History

_SLOPE_UNIT = 256
_FRAMES, _OF_LIMIT, _OF_USUAL = range(3)

Edge = tuple[int, int, int]  # its unit, and where belief is nil and full


class Claim(Enum):
    AGAINST = auto()
    SHOWN = auto()
    NOISE = auto()
    ALIVE = auto()


def share_of(interval: int, parts: int) -> int:
    return interval * parts // k.WHOLE


def both(belief: Integers, other: Integers | int) -> Integers:
    return belief * other // k.SURE


def keeps_size(size: Integers, lost: int) -> Integers:
    return np.clip((size - k.USUAL_SIZE + lost) * (k.SURE // k.SIZE_RAMP), 0, k.SURE)


_CONDITIONS: dict[str, Callable[[History], Integers]] = {
    "real": lambda beats: beats.real,
    "no P wave": lambda beats: beats.real * ~beats.faint,
    "unreal": lambda beats: k.SURE - beats.real,
    "detected": lambda beats: np.full_like(beats.real, k.SURE),
    "ventricular": lambda beats: beats.ventricular,
    "normal": History.normal,
    "own": History.own,
    "pumping": lambda beats: both(beats.real, keeps_size(beats.size, k.PUMPING_SIZE)),
    "weak": lambda beats: k.SURE - keeps_size(beats.size, k.WEAK_SIZE),
    "usual size": lambda beats: both(
        beats.real, keeps_size(k.USUAL_SIZE - np.abs(beats.size - k.USUAL_SIZE), k.WEAK_SIZE)
    ),
}
_JOININGS: dict[str, Callable[[Integers, Integers, Integers], Integers]] = {
    "weaker": lambda fit, older, newer: both(np.minimum(older, newer), fit),
    "both": lambda fit, older, newer: both((older + newer) // 2, fit),
    "older": lambda fit, older, _: both(older, fit),
    "late or weak": lambda fit, _, newer: np.maximum(fit, newer),
}


def weights(condition: str, beats: History) -> Integers:
    """Return how far each beat meets a condition."""
    return _CONDITIONS[condition](beats) * (beats.like != VOID)


class Rule(NamedTuple):
    condition: str
    joining: str
    longer: Edge = (_FRAMES, 0, 0)
    shorter: Edge = (_FRAMES, 2 * LONG_AGO, 2 * LONG_AGO)

    def beliefs(
        self, beats: History, alarm: Request, interval: Integers, older: Integers, newer: Integers
    ) -> Integers:
        """Return the belief of each interval, from its length and the weights at its ends."""
        (none_until, rise), (none_from, fall) = (
            _measure(edge, beats, alarm) for edge in (self.longer, self.shorter)
        )
        lower = np.minimum((interval - none_until) * rise, (none_from - interval) * fall)
        return _JOININGS[self.joining](np.clip(lower // _SLOPE_UNIT, 0, k.SURE), older, newer)


def _measure(edge: Edge, beats: History, alarm: Request) -> tuple[int, int]:
    unit, none, full = edge
    if unit != _OF_LIMIT:
        whole = k.WHOLE if unit == _FRAMES else beats.usual_interval()
    elif alarm.type == AlarmType.ASYSTOLE:
        whole = alarm.limit // FRAME_MS
    else:
        whole = FRAMES_A_MINUTE // alarm.limit
    width = abs(share_of(whole, full) - share_of(whole, none))
    return share_of(whole, none), k.SURE * _SLOPE_UNIT // max(width, 1)


_ORGANISED = (
    (_FRAMES, k.ORGANISED_NONE, k.ORGANISED_FULL),
    (_FRAMES, k.BEATING_NONE, k.BEATING_FULL),
)
# Against, then shown: of a lead, and then of a pulse if its rules differ.
_RULES: dict[int, list[tuple[Rule, Rule]]] = {
    AlarmType.ASYSTOLE: [
        (
            Rule("no P wave", "weaker", shorter=(_OF_LIMIT, k.NO_PAUSE_NONE, k.NO_PAUSE_FULL)),
            Rule("no P wave", "older", (_OF_LIMIT, k.PAUSE_NONE, k.PAUSE_FULL)),
        )
    ],
    AlarmType.BRADYCARDIA: [
        (
            Rule("no P wave", "weaker", shorter=(_OF_LIMIT, k.NOT_SLOW_NONE, k.NOT_SLOW_FULL)),
            Rule("no P wave", "weaker", (_OF_LIMIT, k.SLOW_NONE, k.SLOW_FULL)),
        )
    ],
    AlarmType.TACHYCARDIA: [
        (
            Rule(
                "real",
                "weaker",
                (_OF_LIMIT, k.NOT_FAST_NONE, k.NOT_FAST_FULL),
                (_OF_USUAL, k.LATE_FULL, k.UNBROKEN_FULL),
            ),
            Rule("real", "weaker", shorter=(_OF_LIMIT, k.FAST_NONE, k.FAST_FULL)),
        )
    ],
    AlarmType.VTACH: [
        (
            Rule("own", "both", shorter=(_OF_USUAL, k.LATE_FULL, k.LATE_NONE)),
            Rule("ventricular", "both", shorter=(_OF_LIMIT, k.RUN_NONE, k.RUN_FULL)),
        ),
        (
            Rule(
                "usual size",
                "both",
                (_OF_USUAL, k.NOT_EARLY_NONE, k.NOT_EARLY_FULL),
                (_OF_USUAL, k.ON_TIME_NONE, k.ON_TIME_FULL),
            ),
            Rule("weak", "late or weak", (_OF_USUAL, k.LATE_NONE, k.LATE_FULL)),
        ),
    ],
    AlarmType.VFIB: [
        (
            Rule("normal", "weaker", *_ORGANISED),
            Rule(
                "ventricular", "both", shorter=(_FRAMES, k.FIBRILLATION_NONE, k.FIBRILLATION_FULL)
            ),
        ),
        (
            Rule("pumping", "weaker", *_ORGANISED),
            Rule("real", "older", (_FRAMES, k.BEATING_FULL, k.PULSELESS_FULL)),
        ),
    ],
}
_OF_ANY_TYPE = {
    Claim.NOISE: Rule(
        "unreal", "both", shorter=(_FRAMES, k.ARTEFACT_INTERVAL, k.ARTEFACT_INTERVAL)
    ),
    Claim.ALIVE: Rule("detected", "weaker", shorter=(_FRAMES, k.BEATING_FULL, k.BEATING_FULL)),
}


def rule_for(beats: History, alarm: Request, claim: Claim) -> Rule:
    rules = _RULES[alarm.type][0 if beats.is_lead else -1]
    return _OF_ANY_TYPE.get(claim) or rules[claim is Claim.SHOWN]
