"""Eerikäinen et al. 2016: features of the two channels that agree best, and five forests."""

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request, events
from pyalarm.contract.frames import MISSING, RATE, Channel, Frames
from pyalarm.contract.methods.eerikainen import METHOD
from pyalarm.contract.reasons import Reason
from pyalarm.reference.classifiers.trees import Ensemble, read_ensemble
from pyalarm.reference.detectors.beats import longest_run, recent, shortest_run, slow_intervals
from pyalarm.reference.detectors.hat import NOISIEST, RPeaks
from pyalarm.reference.detectors.onset import detect_onsets
from pyalarm.reference.dsp.hold import hold
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE, Integers
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.quality import purity
from pyalarm.reference.quality.agreement import delays, f1

Pair = tuple[Channel, Channel]  # the earlier channel, then the later

_LEADS = (Channel.ECG1, Channel.ECG2)
_PULSES = (Channel.ABP, Channel.PPG)
_WITH_PULSE = (*((lead, pulse) for pulse in _PULSES for lead in _LEADS), _PULSES)
_VENTRICULAR = (AlarmType.VTACH, AlarmType.VFIB)
_SECONDS = (14, 15, 16, 16, 14)  # the window, by type
_SETTLED = 256
_R_PEAK, _NOISE, _ONSET, _DELAY, _PURITY_2S, _PURITY_4S = range(len(METHOD.stages))


def read_forests(payload: bytes) -> list[Ensemble]:
    """Return a forest for each type of alarm, or none at all if the payload is malformed."""
    forests = []
    for _ in AlarmType:
        forest = read_ensemble(payload, len(METHOD.features))
        if forest is None:
            return []
        forests.append(forest)
        payload = payload[forest.size :]
    return [] if payload else forests


def select_pair(kind: int, scores: dict[Pair, int]) -> Pair:
    """Prefer a pair with a pulse if its F1 is high enough; VT and VF always take the leads."""
    if kind in _VENTRICULAR:
        return _LEADS
    best = max(_WITH_PULSE, key=scores.__getitem__)
    enough = 0 if kind == AlarmType.ASYSTOLE else 500
    return best if scores[best] > enough or scores[best] >= scores[_LEADS] else _LEADS


def _timing(ages: Integers, alarm: Request, window: int) -> tuple[int, int, int]:
    """Return Table 1's pause in ms, its rate, and either in thousandths of the limit."""
    if alarm.type == AlarmType.ASYSTOLE:
        pause = FRAME_MS * longest_run(ages, window, 1)
        return pause, 0, 1000 * pause // alarm.limit
    if alarm.type == AlarmType.BRADYCARDIA:
        intervals = slow_intervals(ages, 4)
        frames = longest_run(ages, window, intervals)
    elif alarm.type == AlarmType.VFIB or len(ages) < 2:
        return 0, 0, 0
    else:
        intervals = min(min(alarm.run, 5) if alarm.type == AlarmType.VTACH else 17, len(ages)) - 1
        frames = shortest_run(ages, intervals)
    beats = FRAMES_A_MINUTE * intervals
    return 0, beats // frames, 1000 * beats // (frames * alarm.limit)


class Eerikainen(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return bool(read_forests(payload))

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._frames, self._forests = frames, read_forests(payload)
        self._peaks = {lead: RPeaks(hold(frames[:, lead])) for lead in _LEADS}
        self._purity = {lead: purity.Purity(hold(frames[:, lead])) for lead in _LEADS}
        self._onsets = {pulse: detect_onsets(frames[:, pulse]) for pulse in _PULSES}
        self._delays: dict[Pair, tuple[Integers, Integers]] = {}  # from which frame, and how long

        found = []
        for lead, peaks in self._peaks.items():
            spi = self._purity[lead]
            seconds = np.arange(purity.RATE - 1, len(spi.over_2s), purity.RATE)
            found += [
                events(peaks.reported, _R_PEAK, lead, peaks.reported - peaks.at),
                events(peaks.reported, _NOISE, lead, peaks.noise),
                events(purity.frame_of(seconds), _PURITY_2S, lead, spi.over_2s[seconds]),
                events(purity.frame_of(seconds), _PURITY_4S, lead, spi.over_4s[seconds]),
            ]
        for pulse, onsets in self._onsets.items():
            found.append(events(onsets.reported, _ONSET, pulse, onsets.reported - onsets.at))
        for earlier, later in _WITH_PULSE:
            source = self._peaks[earlier] if earlier in _LEADS else self._onsets[earlier]
            at, delay = delays(source.at, self._onsets[later].at)
            self._delays[earlier, later] = at + _SETTLED - 1, delay
            found.append(events(at + _SETTLED - 1, _DELAY, later, 1000 * earlier + delay))
        self.events = np.concatenate(found)

    def _ages(self, channel: Channel, alarm: Request, now: int, window: int) -> Integers:
        if channel in _LEADS:
            with_faint = alarm.type != AlarmType.ASYSTOLE
            return recent(self._peaks[channel].known(now, with_faint), now, window)
        onsets = self._onsets[channel]
        return recent(onsets.at[onsets.reported < now], now, window)

    def _noise(self, lead: Channel, now: int, window: int) -> int:
        peaks = self._peaks[lead]
        levels = np.sort(peaks.noise[(peaks.reported < now) & (peaks.at >= now - window)])
        return int(levels[len(levels) // 2]) if len(levels) else NOISIEST

    def _features(
        self, ages: dict[Channel, Integers], alarm: Request, now: int, window: int
    ) -> tuple[int, ...]:
        delay = {_LEADS: 0}
        for pair, (since, frames) in self._delays.items():
            delay[pair] = [0, *frames[since < now].tolist()][-1]
        scores = {(a, b): f1(ages[a], ages[b], frames, window) for (a, b), frames in delay.items()}
        pair = select_pair(alarm.type, scores)

        features = [scores[pair], FRAME_MS * delay[pair]]
        for channel in pair:
            most = least = 0
            if alarm.type in _VENTRICULAR:
                most, least, sustained = self._purity[channel].extremes(now, window)
                if alarm.type == AlarmType.VFIB:
                    most, least = sustained, 0
            leads = [channel] if channel in _LEADS else [c for c in pair if c in _LEADS]
            noise = min(self._noise(lead, now, window) for lead in leads or _LEADS)
            features += [channel, *_timing(ages[channel], alarm, window), most, least, noise]
        return tuple(features)

    def assess(self, question: Question) -> Finding:
        alarm, now = question.alarm, question.now
        window = _SECONDS[alarm.type] * RATE
        ages = {channel: self._ages(channel, alarm, now, window) for channel in _LEADS + _PULSES}
        features = self._features(ages, alarm, now, window)

        used = list(_LEADS if alarm.type in _VENTRICULAR else ages)
        present = np.any(self._frames[now - window : now, used] != MISSING, axis=0).sum()
        forest = self._forests[alarm.type]
        trees = len(forest.roots)
        if present == 0:
            return Finding(Reason.NO_SIGNAL, score=1000, features=features)
        beating = sum(len(ages[channel]) > 0 for channel in used)
        pause = FRAME_MS * min(longest_run(ages[channel], window, 1) for channel in used)
        stray = beating == 1 and alarm.type == AlarmType.ASYSTOLE and pause >= alarm.limit
        if beating == 0 or stray:
            return Finding(Reason.PAUSE, value=pause, score=1000, features=features)
        if present == 1 or trees == 0:
            return Finding(Reason.IN_DOUBT, score=1000, features=features)
        if features[0] == 0:
            return Finding(Reason.NO_AGREEMENT, features=features)
        votes = min(max(forest.sum(features), 0), trees)
        reason = Reason.CLASSED_TRUE if 2 * votes >= trees else Reason.CLASSED_FALSE
        return Finding(reason, score=1000 * votes // trees, features=features)


ANALYSIS = Eerikainen
