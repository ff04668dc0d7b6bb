"""Aboukhalil et al. 2008: five rules on the timing and abnormality of ABP beats."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request, events
from pyalarm.contract.frames import MISSING, RATE, Channel, Frames
from pyalarm.contract.methods.aboukhalil import METHOD
from pyalarm.contract.reasons import Reason
from pyalarm.reference.detectors.onset import detect_onsets
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.model import check_parameters, parameters
from pyalarm.reference.quality.sai import LONGEST, judge_beats, overdue

_BEFORE = 13 * RATE
_MOST_INTERVALS = 10


class _Stretch(NamedTuple):
    """From onset to onset (a whole beat), or between an onset and an edge of the window."""

    frames: int
    abnormal: bool
    whole: bool


def _rate(intervals: Sequence[int]) -> int:
    """Return tenths of a bpm; 0 without an interval."""
    return 10 * FRAMES_A_MINUTE * len(intervals) // sum(intervals) if intervals else 0


def decide(alarm: Request, rules: Mapping[str, int], features: Sequence[int]) -> tuple[Reason, int]:
    """Apply the paper's rule for the alarm's type; return the reason and its value."""
    _, gap, abnormal, abnormal_ms, *rates = features
    match alarm.type:
        case AlarmType.ASYSTOLE:
            too_long = gap > min(1000 * rules["T_A"], alarm.limit)
            return (Reason.PAUSE if too_long else Reason.NO_PAUSE), gap
        case AlarmType.BRADYCARDIA:
            rate = rates[rules["N_B"] - 1]
            if rate == 0:
                return Reason.PAUSE, gap
            fast_enough = rate >= 10 * (alarm.limit + rules["E_B"])
            return (Reason.NOT_SLOW if fast_enough else Reason.SLOW_RATE), rate // 10
        case AlarmType.TACHYCARDIA:
            brief = abnormal == 0 or abnormal_ms < 1000 * rules["T_T"]
            clean = abnormal <= rules["M_T"] and brief
            rate, most = rates[rules["N_T"] - 1], alarm.limit - rules["E_T"]
        case AlarmType.VTACH:
            clean = abnormal <= rules["M_VT"]
            rate, most = rates[rules["N_VT"] - 1], min(rules["R_VT"], alarm.limit)
        case _:
            clean = abnormal_ms < 1000 * rules["T_VF"]
            rate, most = rates[rules["N_VF"] - 1], rules["R_VF"]
    if not clean or rate == 0:
        return Reason.POOR_SIGNAL, 0
    return (Reason.NOT_FAST if rate < 10 * most else Reason.FAST_RATE), rate // 10


class Aboukhalil(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return check_parameters(METHOD, payload)

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._rules = parameters(METHOD, payload)
        self._codes = frames[:, Channel.ABP]
        self._onsets = reported, at = detect_onsets(self._codes)
        self._beats = judge_beats(self._codes, at)
        self.events = np.concatenate(
            [
                events(reported, 0, Channel.ABP, reported - at),
                events(reported[1:], 1, Channel.ABP, self._beats.flags),
            ]
        )

    def _stretches(self, start: int, now: int) -> list[_Stretch]:
        known = int(np.searchsorted(self._onsets.reported, now))
        at, (period, _, _, flags) = self._onsets.at[:known], self._beats
        edge = int(at[-1]) if known else now - LONGEST
        late = overdue(now - edge, int(period[known - 2]) if known > 1 else None)
        stretches = [_Stretch(now - max(edge, start), late, False)]
        for beat in range(known - 2, -1, -1):
            if edge <= start:
                break
            began = int(at[beat])
            stretches.append(_Stretch(edge - max(began, start), flags[beat] != 0, began >= start))
            edge = began
        if edge > start:
            stretches.append(_Stretch(edge - start, True, False))
        return stretches

    def assess(self, question: Question) -> Finding:
        start = question.now - question.elapsed - _BEFORE
        stretches = self._stretches(start, question.now)
        slow = question.alarm.type == AlarmType.BRADYCARDIA
        intervals = sorted((s.frames for s in stretches if s.whole or slow), reverse=slow)
        whole = sum(s.whole for s in stretches)
        # A cut stretch counts only in place of a shorter whole interval, so it raises no rate.
        rates = [
            _rate(intervals[: min(count, whole)]) if count <= len(intervals) else 0
            for count in range(1, _MOST_INTERVALS + 1)
        ]
        abnormal = [s.frames for s in stretches if s.abnormal]
        features = (
            whole,
            FRAME_MS * max(s.frames for s in stretches),
            len(abnormal),
            FRAME_MS * sum(abnormal),
            *rates,
        )
        if np.all(self._codes[start : question.now] == MISSING):
            return Finding(Reason.NO_SIGNAL, Channel.ABP, features=features)
        reason, value = decide(question.alarm, self._rules, features)
        return Finding(reason, Channel.ABP, value, features=features)


ANALYSIS = Aboukhalil
