"""Tsimenidis and Murray 2015: timing rules on one lead behind a gate, and then on the pulses."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request, events
from pyalarm.contract.frames import RATE, Channel, Frames
from pyalarm.contract.methods.tsimenidis import METHOD
from pyalarm.contract.reasons import NO_CHANNEL, Reason
from pyalarm.reference.detectors.beats import longest_run, recent, shortest_run, slow_intervals
from pyalarm.reference.detectors.energy import DELAY, crossings, slope_energy
from pyalarm.reference.detectors.onset import Onsets, detect_onsets
from pyalarm.reference.dsp.hold import hold
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE, Integers, fir
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.model import check_parameters, parameters
from pyalarm.reference.pieces import piecewise
from pyalarm.reference.quality.gate import FLAT, Gate

_PULSES = (Channel.ABP, Channel.PPG)
_WINDOW = 16 * RATE
_VTACH_WINDOW = 10 * RATE
_VFIB_SPAN = 4 * RATE
_ENERGY_UNIT = 64
_MOST_MISSING_MS = 200
_MOST_ROUGHNESS = 500
_LOST_BEATS_MS = 2000
_CLEAR, _FAINT, _ONSET, _ENERGY, _NOISY = range(len(METHOD.stages))

Ruling = tuple[Reason, int, int]  # with its channel and value


class Measures(NamedTuple):
    """The features of one signal."""

    connected: int = 0
    missing_ms: int = 0
    flat_ms: int = 0
    activity: int = 0
    pause_ms: int = 0
    rate_bpm: int = 0

    def pass_gate(self, most_activity: int) -> bool:
        return (
            self.missing_ms < _MOST_MISSING_MS
            and self.flat_ms < FRAME_MS * FLAT
            and self.activity <= most_activity
        )


def by_signal(features: Sequence[int]) -> list[Measures]:
    """Split a verdict's features into those of the lead, ABP and PPG."""
    each = len(Measures._fields)
    return [Measures(*features[at : at + each]) for at in range(0, len(features), each)]


def _timing(alarm: Request, rules: Mapping[str, int], channel: int, found: Measures) -> Ruling:
    pause, rate = found.pause_ms, found.rate_bpm
    match alarm.type:
        case AlarmType.ASYSTOLE:
            met = pause >= alarm.limit - rules["pause_margin"]
            return Reason.PAUSE if met else Reason.NO_PAUSE, channel, pause
        case AlarmType.BRADYCARDIA:
            met = rate <= alarm.limit + rules["brady_margin"]
            return Reason.SLOW_RATE if met else Reason.NOT_SLOW, channel, rate
        case AlarmType.TACHYCARDIA:
            least = alarm.limit - rules["tachy_margin"]
        case AlarmType.VTACH:
            least = alarm.limit - rules["vtach_margin"]
        case _:
            least = rules["vfib_rate"]
    if rate >= least:
        return Reason.FAST_RATE, channel, rate
    if pause >= _LOST_BEATS_MS:
        return Reason.POOR_SIGNAL, channel, 0
    return Reason.NOT_FAST, channel, rate


def decide(alarm: Request, rules: Mapping[str, int], signals: Sequence[Measures]) -> Ruling:
    """Apply the gate and the rule for the alarm's type."""
    lead, (ecg, *pulses) = rules["lead"] - 1, signals
    if ecg.pass_gate(rules["noise"]):
        return _timing(alarm, rules, lead, ecg)
    if not rules["pulses"]:
        return Reason.ARTEFACT if ecg.connected else Reason.NO_SIGNAL, lead, 0
    ruling = Reason.NO_SIGNAL, NO_CHANNEL, 0
    for channel, found in zip(_PULSES, pulses, strict=True):
        if found.pass_gate(_MOST_ROUGHNESS):
            ruling = _timing(alarm, rules, channel, found)
            if not ruling[0].suppresses:
                break
    return ruling


def _rate(alarm: Request, ages: Integers) -> int:
    """Return the rate that defines the alarm."""
    if alarm.type == AlarmType.BRADYCARDIA:
        intervals = slow_intervals(ages, 4)
        return FRAMES_A_MINUTE * intervals // longest_run(ages, _WINDOW, intervals)
    if alarm.type == AlarmType.VFIB:
        counts = np.searchsorted(ages, ages + _VFIB_SPAN) - np.arange(len(ages))
        return int(counts.max(initial=0)) * FRAMES_A_MINUTE // _VFIB_SPAN
    if alarm.type == AlarmType.ASYSTOLE or len(ages) < 2:
        return 0
    intervals = min(min(alarm.run, 5) if alarm.type == AlarmType.VTACH else 17, len(ages)) - 1
    return FRAMES_A_MINUTE * intervals // shortest_run(ages, intervals)


class _Signal(NamedTuple):
    clear: Onsets  # the beats that time a pause or a slow rate
    faint: Onsets  # and those that time a fast rate
    gate: Gate
    unit: int  # of activity as a feature, on the scale of the gate's sums

    def measure(self, alarm: Request, now: int) -> Measures:
        window = _VTACH_WINDOW if alarm.type == AlarmType.VTACH else _WINDOW
        kinds = self.clear, self.faint
        clear, faint = (recent(b.at[b.reported < now], now, window) for b in kinds)
        return Measures(
            connected=int(self.gate.connected(now)),
            missing_ms=FRAME_MS * self.gate.missing(now),
            flat_ms=FRAME_MS * self.gate.flat(now),
            activity=self.gate.busiest(now) // self.unit,
            pause_ms=FRAME_MS * longest_run(clear, window, 1),
            rate_bpm=_rate(alarm, clear if alarm.type == AlarmType.BRADYCARDIA else faint),
        )


class Tsimenidis(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return check_parameters(METHOD, payload)

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._rules = rules = parameters(METHOD, payload)
        lead = rules["lead"] - 1
        energy = slope_energy(hold(frames[:, lead]))
        clear, faint = (crossings(energy, _ENERGY_UNIT * rules[n]) for n in ("clear", "faint"))
        gate, unit = Gate(frames[:, lead], energy), RATE * _ENERGY_UNIT
        self._signals = [
            _Signal(Onsets(clear, clear - DELAY), Onsets(faint, faint - DELAY), gate, unit)
        ]
        found = [
            events(clear, _CLEAR, lead, DELAY),
            events(faint, _FAINT, lead, DELAY),
            events(gate.ends, _ENERGY, lead, gate.sums),
            events(gate.ends, _NOISY, lead, gate.sums // unit > rules["noise"]),
        ]
        for pulse in _PULSES if rules["pulses"] else ():
            onsets = reported, at = detect_onsets(frames[:, pulse])
            bends = piecewise(
                lambda part: np.abs(fir(part, [1, -2, 1])), 2, np.int16, hold(frames[:, pulse])
            )
            gate = Gate(frames[:, pulse], bends)
            self._signals.append(_Signal(onsets, onsets, gate, 1))
            found += [
                events(reported, _ONSET, pulse, reported - at),
                events(gate.ends, _NOISY, pulse, gate.sums > _MOST_ROUGHNESS),
            ]
        self.events = np.concatenate(found)

    def assess(self, question: Question) -> Finding:
        signals = [signal.measure(question.alarm, question.now) for signal in self._signals]
        signals += [Measures()] * (1 + len(_PULSES) - len(signals))
        features = tuple(value for found in signals for value in found)
        return Finding(*decide(question.alarm, self._rules, signals), features=features)


ANALYSIS = Tsimenidis
