"""He et al. 2015: rules on signal quality and on a heart rate fused from ECG and ABP."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.frames import Channel, Frames
from pyalarm.contract.methods.he import METHOD
from pyalarm.contract.reasons import NO_CHANNEL, Reason
from pyalarm.reference.dsp.kalman import fuse
from pyalarm.reference.integer import FRAME_MS
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.methods.he.sources import WINDOW, Lead, Pressure
from pyalarm.reference.model import check_parameters, parameters
from pyalarm.reference.quality.ecg_sqi import EPOCH

_LEAST_SQI = ("Q_A", "Q_B", "Q_T", "Q_VT", "Q_VF")  # by alarm type


class Features(NamedTuple):
    """As METHOD.features, which gives their units."""

    lead: int
    ecg_sqi: int
    abp_sqi: int
    ecg_gap: int
    abp_gap: int
    lowest_rate: int
    highest_rate: int
    unrated: int
    widest_qrs: int


def _rhythm(alarm: Request, rules: Mapping[str, int], seen: Features) -> tuple[Reason, int, int]:
    """Table 1 without its condition on the SQI."""
    if alarm.type == AlarmType.ASYSTOLE:
        gap, channel = min((seen.ecg_gap, seen.lead), (seen.abp_gap, Channel.ABP))
        return (Reason.NO_PAUSE if gap < alarm.limit - rules["E_A"] else Reason.PAUSE), channel, gap
    channel = NO_CHANNEL if seen.abp_sqi else seen.lead
    if alarm.type == AlarmType.BRADYCARDIA:
        slow = seen.lowest_rate <= 10 * (alarm.limit + rules["E_B"])
        found = (Reason.SLOW_RATE if slow else Reason.NOT_SLOW), channel, seen.lowest_rate // 10
    else:
        if alarm.type == AlarmType.VFIB:
            most = rules["R_VF"]
        else:
            most = alarm.limit - rules["E_VT" if alarm.type == AlarmType.VTACH else "E_T"]
        fast = seen.highest_rate >= 10 * most
        found = (Reason.FAST_RATE if fast else Reason.NOT_FAST), channel, seen.highest_rate // 10
    if seen.unrated and (found[0].suppresses or not seen.highest_rate):
        return Reason.IN_DOUBT, NO_CHANNEL, 0
    if alarm.type == AlarmType.VTACH and found[0].suppresses:
        if not seen.widest_qrs:
            return Reason.NO_SIGNAL, seen.lead, 0
        if seen.widest_qrs >= rules["W_VT"]:
            return Reason.WIDE_QRS, seen.lead, seen.widest_qrs
    return found


def decide(alarm: Request, rules: Mapping[str, int], seen: Features) -> tuple[Reason, int, int]:
    """Apply Table 1; return the reason, its channel and its value."""
    sqi = max(seen.ecg_sqi, seen.abp_sqi)
    if sqi == 0:
        return Reason.NO_SIGNAL, NO_CHANNEL, 0
    found = _rhythm(alarm, rules, seen)
    if found[0].suppresses and sqi <= 10 * rules[_LEAST_SQI[alarm.type]]:
        return Reason.POOR_SIGNAL, NO_CHANNEL, 0
    return found


class He(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return check_parameters(METHOD, payload)

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._rules = rules = parameters(METHOD, payload)
        self._leads = [Lead(frames[:, lead], lead, rules) for lead in (Channel.ECG1, Channel.ECG2)]
        self._abp = Pressure(frames[:, Channel.ABP], rules)
        self.events = np.concatenate(
            [part for source in (*self._leads, self._abp) for part in source.events]
        )

    def _measure(self, now: int, epochs: int) -> Features:
        start = ((now - 1) // EPOCH + 1 - epochs) * EPOCH
        times = np.minimum(start + EPOCH * np.arange(1, epochs + 1), now)
        qualities = [lead.alarm_sqi(now, epochs) for lead in self._leads]
        best = int(np.argmax(qualities))
        lead, abp = self._leads[best], self._abp
        rates = [*filter(None, map(fuse, lead.readings(times), abp.readings(times), strict=True))]
        return Features(
            lead=best,
            ecg_sqi=qualities[best],
            abp_sqi=int(abp.sqi(times).sum()) // epochs,
            ecg_gap=FRAME_MS * lead.longest_gap(start, now),
            abp_gap=FRAME_MS * abp.longest_gap(start, now),
            lowest_rate=min(rates, default=0),
            highest_rate=max(rates, default=0),
            unrated=epochs - len(rates),
            widest_qrs=FRAME_MS * lead.widest(start, now),
        )

    def assess(self, question: Question) -> Finding:
        seen = self._measure(question.now, WINDOW + -(-question.elapsed // EPOCH))
        return Finding(*decide(question.alarm, self._rules, seen), features=tuple(seen))


ANALYSIS = He
