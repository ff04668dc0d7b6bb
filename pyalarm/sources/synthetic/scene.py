"""A patient's heart as the sensors record it."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.random import Generator

from pyalarm.contract.frames import Frames
from pyalarm.frontend.convert import to_frames
from pyalarm.frontend.filters import Samples
from pyalarm.sources.synthetic import heart
from pyalarm.sources.synthetic.heart import Episode, Rhythm
from pyalarm.sources.synthetic.machines import Machine


class Fault(Enum):
    """What goes wrong with a sensor."""

    FADE = auto()  # poor contact: the signal shrinks to almost nothing
    SHAKE = auto()  # rhythmic movement, such as brushing teeth or chest physiotherapy
    MOTION = auto()  # irregular movement
    TAPS = auto()  # sharp jolts that pass for beats
    FLAT = auto()
    MISSING = auto()


@dataclass(frozen=True)
class Artefact:
    """A fault from `start` to `stop` in seconds; `size` is in normal beats, `rate` a minute."""

    fault: Fault
    start: float
    stop: float
    channels: tuple[str, ...] = ("ecg1",)
    size: float = 1.0
    rate: float = 180


_NORMAL_BEAT = {"ecg1": 1.0, "ecg2": 1.0, "abp": 40.0, "ppg": 1.0, "pap": 15.0}


@dataclass(frozen=True)
class Scene:
    """Everything that determines a synthetic recording. Vary it with `dataclasses.replace`."""

    episodes: tuple[Episode, ...] = (Episode(0, Rhythm.SINUS),)
    artefacts: tuple[Artefact, ...] = ()
    duration: float = 90.0  # s
    channels: tuple[str, ...] = ("ecg1", "ecg2", "abp", "ppg")  # and "pap"
    amplitude: float = 1.0  # mV, of a normal R wave in the first lead
    polarity: int = 1  # -1 turns both leads over
    noise: float = 0.01  # mV RMS on the ECG; the other channels get as much for their size
    seed: int = 0
    machines: tuple[Machine, ...] = ()

    def beats(self) -> list[heart.TrueBeat]:
        """Return the true beats, including those of the seconds before the recording."""
        return heart.schedule(self.episodes, self.duration, np.random.default_rng([self.seed, 0]))

    def signals(self, fs: float = 250) -> dict[str, Samples]:
        """Return each channel's samples, named and scaled as `to_frames` takes them."""
        rng = np.random.default_rng([self.seed, 1])
        lead_in = round(heart.LEAD_IN * fs)
        t = np.arange(-lead_in, round(self.duration * fs)) / fs
        beats = self.beats()
        leads = heart.ecg(t, self.episodes, beats, rng) * self.amplitude * self.polarity
        abp = heart.pressure(t, fs, beats)
        signals = {
            "ecg1": leads[0],
            "ecg2": leads[1],
            "abp": abp,
            "ppg": heart.pleth(t, fs, beats),
            "pap": 0.3 * abp - 3,
        }
        for name, signal in signals.items():
            drift = 0.03 * heart.breathing(t) + 0.02 * heart.wander(t, 0.15, rng)
            signal += _NORMAL_BEAT[name] * drift
        hiss = {name: rng.normal(0, self.noise, len(t)) for name in signals}
        for name, signal in signals.items():
            for artefact in self.artefacts:
                if name in artefact.channels:
                    inside = (artefact.start <= t) & (t < artefact.stop)
                    if inside.any():
                        size = artefact.size * _NORMAL_BEAT[name]
                        signal[inside] = _spoil(signal[inside], t[inside], artefact, size, rng)
                        hiss[name][inside] *= artefact.fault is not Fault.FLAT
            signal += hiss[name] * _NORMAL_BEAT[name] * (1 if "ecg" in name else 0.4)
        recorded = {name: signals[name][lead_in:] for name in self.channels}
        for machine in self.machines:
            recorded = machine(recorded, fs)
        return recorded

    def frames(self, fs: float = 250) -> Frames:
        """Return the signals as they come out of the front end."""
        return to_frames(fs, **self.signals(fs))


def _spoil(clean: Samples, t: Samples, artefact: Artefact, size: float, rng: Generator) -> Samples:
    edges = np.minimum(np.minimum(t - artefact.start, artefact.stop - t) / 0.2, 1)
    turns = artefact.rate / 60 * t + 0.15 * heart.wander(t, 1, rng)
    match artefact.fault:
        case Fault.FADE:
            return clean - 0.97 * edges * (clean - np.median(clean))
        case Fault.SHAKE:
            wave = np.sin(2 * np.pi * turns) + 0.3 * np.sin(4 * np.pi * turns + 1)
            added = wave * np.exp(0.2 * heart.wander(t, 1, rng))
        case Fault.MOTION:
            added = 0.6 * heart.wander(t, artefact.rate / 45, rng) + 0.1 * heart.wander(t, 25, rng)
        case Fault.TAPS:
            added = np.exp(0.3 * heart.wander(t, 2, rng) - ((turns % 1 - 0.5) / 0.05) ** 2)
        case Fault.FLAT:
            return np.full(len(t), clean[0])
        case Fault.MISSING:
            return np.full(len(t), np.nan)
    return clean + size * edges * added
