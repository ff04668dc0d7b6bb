"""Baumgartner et al. 2012: a trained classifier on features of the 20 s around an alarm."""

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import events
from pyalarm.contract.frames import MISSING, RATE, Channel, Frames
from pyalarm.contract.reasons import Reason
from pyalarm.reference.detectors.qrs import detect
from pyalarm.reference.integer import FRAME_MS
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.methods.baumgartner.experts import read_experts
from pyalarm.reference.methods.baumgartner.measure import measure

_BEFORE = 15 * RATE
_MOST_MISSING = RATE  # frames of a wave that still counts as there


class Baumgartner(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return read_experts(payload) is not None

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._frames = frames
        self._experts = read_experts(payload) or {}
        self._beats = beats = detect(frames[:, Channel.ECG1])
        self.events = events(beats.confirmed, 0, Channel.ECG1, beats.confirmed - beats.fiducial)

    def assess(self, question: Question) -> Finding:
        start = question.now - question.elapsed - _BEFORE
        scope = self._frames[start : question.now]
        beats = self._beats.fiducial[self._beats.confirmed < question.now] - start
        beats = beats[beats >= 0]
        features = measure(scope, beats, question.alarm)
        missing = np.count_nonzero(scope[:, Channel.ECG1] == MISSING)
        if missing > _MOST_MISSING:
            reason = Reason.NO_SIGNAL if missing == len(scope) else Reason.POOR_SIGNAL
            return Finding(reason, Channel.ECG1, features=features)
        no_pressure = np.count_nonzero(scope[:, Channel.ABP] == MISSING) > _MOST_MISSING
        if question.alarm.type == AlarmType.ASYSTOLE and no_pressure:
            pause = FRAME_MS * int(np.diff([0, *beats, len(scope)]).max())
            if pause >= question.alarm.limit:
                return Finding(Reason.PAUSE, Channel.ECG1, pause, features=features)
        if question.alarm.type not in self._experts:
            return Finding(Reason.IN_DOUBT, features=features)
        score = self._experts[question.alarm.type].score(features)
        reason = Reason.CLASSED_TRUE if score >= 0 else Reason.CLASSED_FALSE
        return Finding(reason, score=score, features=features)


ANALYSIS = Baumgartner
