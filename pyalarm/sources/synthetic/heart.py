"""From a sequence of rhythms to beats, and from beats to two ECG leads and the pulses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.random import Generator

from pyalarm.frontend.filters import Samples


class Rhythm(Enum):
    """What the heart does."""

    SINUS = auto()  # at any rate
    IRREGULAR = auto()  # atrial fibrillation: narrow beats at random intervals, no P waves
    PACED = auto()  # a spike and a wide beat
    VENTRICULAR = auto()  # wide beats that pump little when fast
    FLUTTER = auto()  # ventricular; no pulse
    FIBRILLATION = auto()  # ventricular; no pulse
    ASYSTOLE = auto()
    P_WAVES = auto()  # ventricular standstill: the atria go on alone
    SPIKES = auto()  # a pacemaker that does not capture


@dataclass(frozen=True)
class Episode:
    """A rhythm at `rate` a minute, from `start` in seconds until the next episode."""

    start: float
    rhythm: Rhythm
    rate: float = 75


@dataclass(frozen=True)
class TrueBeat:
    """One complex; `time` is that of its R wave, or of where that would be."""

    time: float
    rhythm: Rhythm
    interval: float  # s since the one before


# Each wave is a bell: its centre and width in s, and its height in mV in leads II and V.
_P = [(-0.16, 0.022, 0.13, 0.06)]
_NARROW = [(-0.028, 0.008, -0.08, 0.0), (0.0, 0.011, 1.0, 0.3), (0.028, 0.012, -0.22, -0.9)]
_WIDE = [(0.0, 0.034, -1.25, 1.3), (0.06, 0.028, -0.4, 0.25)]
_SPIKE = [(-0.075, 0.003, 1.6, 1.1)]
_NARROW_T = (0.28, 0.048, 0.25, 0.18)  # at 60 bpm
_WIDE_T = (0.32, 0.075, 0.55, -0.5)
_WAVES = {
    Rhythm.SINUS: (_P + _NARROW, _NARROW_T),
    Rhythm.IRREGULAR: (_NARROW, _NARROW_T),
    Rhythm.PACED: (_SPIKE + _WIDE, _WIDE_T),
    Rhythm.VENTRICULAR: (_WIDE, _WIDE_T),
    Rhythm.P_WAVES: (_P, None),
    Rhythm.SPIKES: (_SPIKE, None),
}
_PUMPING = {Rhythm.SINUS: 1.0, Rhythm.IRREGULAR: 0.9, Rhythm.PACED: 0.9, Rhythm.VENTRICULAR: 0.55}
_VARIATION = {Rhythm.IRREGULAR: 0.18, Rhythm.PACED: 0.0, Rhythm.SPIKES: 0.0}  # of the interval
_BREATH = 0.25  # Hz
LEAD_IN = 10.0  # s of beats before the recording, in which the pressure settles


def _spans(episodes: Sequence[Episode], end: float) -> Iterator[tuple[Episode, float, float]]:
    starts = [-LEAD_IN, *(episode.start for episode in episodes[1:])]
    return zip(episodes, starts, [*starts[1:], end], strict=True)


def schedule(episodes: Sequence[Episode], end: float, rng: Generator) -> list[TrueBeat]:
    """Return the beats. Each episode's first one comes no earlier than its start."""
    beats: list[TrueBeat] = []
    last = -np.inf
    for episode, start, stop in _spans(episodes, end):
        if episode.rhythm not in _WAVES:
            continue
        usual = 60 / episode.rate
        time = max(start, last + min(usual, 0.45) if usual < 0.6 else last + usual)
        while time < stop:
            beats.append(TrueBeat(time, episode.rhythm, min(time - last, 2.0)))
            spread = _VARIATION.get(episode.rhythm, 0.012)
            last, time = time, time + usual * np.exp(spread * np.clip(rng.normal(), -2, 2))
    return beats


def breathing(t: Samples | float) -> Samples:
    """Return the phase of breathing, from -1 to 1."""
    return np.sin(2 * np.pi * _BREATH * np.asarray(t))


def _near(t: Samples, start: float, stop: float) -> slice:
    return slice(*np.searchsorted(t, [start, stop]))


def _bell(t: Samples, centre: float, width: float) -> Samples:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def wander(t: Samples, pace: float, rng: Generator) -> Samples:
    """Return a smooth random curve of unit size that turns about `pace` times a second."""
    tones = rng.uniform(0.3, 1.0, 8) * pace
    curve = sum(np.sin(2 * np.pi * (tone * t + rng.random())) for tone in tones)
    return np.asarray(curve) / 2


def ecg(t: Samples, episodes: Sequence[Episode], beats: list[TrueBeat], rng: Generator) -> Samples:
    """Return leads II and V in mV, a row each."""
    leads = np.zeros((2, len(t)))
    for beat in beats:
        waves, t_wave = _WAVES[beat.rhythm]
        pace = min(beat.interval, 1.4) ** 0.5  # PR and QT shorten with the interval
        waves = [(w[0] * min(pace + 0.1, 1), *w[1:]) if w in _P else w for w in waves]
        if t_wave:
            waves.append((t_wave[0] * pace, t_wave[1] * pace, *t_wave[2:]))
        near = _near(t, beat.time - 0.3, beat.time + 0.8)
        size = 1 + 0.05 * breathing(beat.time)
        for centre, width, *heights in waves:
            leads[:, near] += size * np.outer(heights, _bell(t[near], beat.time + centre, width))

    for episode, start, stop in _spans(episodes, t[-1] + 1):
        near = _near(t, start, stop)
        if episode.rhythm in (Rhythm.FLUTTER, Rhythm.FIBRILLATION):
            chaos = 1.0 if episode.rhythm is Rhythm.FIBRILLATION else 0.1
            since = t[near] - start
            turns = episode.rate / 60 * since + 0.2 * chaos * wander(since, 1.2, rng)
            for lead, lag in zip(leads, (0.0, 0.3), strict=True):
                phase = 2 * np.pi * (turns + lag + 0.08 * chaos * wander(since, 2, rng))
                size = (0.9 - 0.45 * chaos) * np.exp(0.3 * chaos * wander(since, 1, rng))
                wave = np.sin(phase) + 0.2 * np.sin(2 * phase + chaos * wander(since, 2, rng))
                lead[near] += size * wave * np.minimum(since / 0.15, 1)
        elif episode.rhythm is Rhythm.IRREGULAR:
            leads[:, near] += 0.025 * wander(t[near], 8, rng)
    return leads


def _strokes(beats: list[TrueBeat]) -> Iterator[tuple[float, float, float]]:
    """Yield the time, duration and relative volume of each ejection."""
    for beat in beats:
        filling = 1.3 * (1 - np.exp(-max(beat.interval - 0.16, 0.02) / 0.45))
        volume = _PUMPING.get(beat.rhythm, 0) * filling * (1 + 0.04 * breathing(beat.time))
        if volume:
            yield beat.time, 0.31 * min(beat.interval, 1.1) ** 0.5, float(volume)


def _drain(inflow: Samples, fs: float, seconds: float) -> Samples:
    """Return the content of a vessel that empties with this time constant."""
    from scipy.signal import lfilter

    content: Samples = lfilter([1 / fs], [1, -np.exp(-1 / (fs * seconds))], inflow)
    return content


def _flow(t: Samples, beats: list[TrueBeat], transit: float, echo: float) -> Samples:
    """Return the flow at a site `transit` s from the heart, with its reflected wave."""
    flow = np.zeros(len(t))
    for time, duration, volume in _strokes(beats):
        near = _near(t, time + transit, time + transit + 0.8)
        part = (t[near] - time - transit) / duration
        ejection = np.sin(np.pi * np.clip(part, 0, 1) ** 0.8) ** 2
        flow[near] += 2 * volume / duration * (ejection + echo * _bell(part, 1.3, 0.16))
    return flow


def pressure(t: Samples, fs: float, beats: list[TrueBeat]) -> Samples:
    """Return arterial pressure in mmHg, from a three-element Windkessel."""
    flow = _flow(t, beats, 0.14, 0.16)
    return 18 + 26 * _drain(flow, fs, 1.9) + 4.6 * _drain(flow, fs, 0.025) / 0.025


def pleth(t: Samples, fs: float, beats: list[TrueBeat]) -> Samples:
    """Return the blood volume of a finger; a normal pulse is about 1."""
    return 2 * _drain(_flow(t, beats, 0.26, 0.18), fs, 0.22)
