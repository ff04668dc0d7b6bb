"""Labelled ECG leads for the beat network, from PhysioNet's mitdb, vfdb and nstdb.

Those hold few runs of ventricular tachycardia and little artefact, so each lead is also used in
altered copies: other rates, sizes and shapes, with runs built from real beats, stretches without
a QRS, and noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

from pyalarm.contract.frames import ECG_ZERO, RATE
from pyalarm.errors import InputError
from pyalarm.frontend import to_frames

Wave = NDArray[np.float64]  # in counts of 20 uV, at 125 Hz

_DELAY = 6  # frames, of the front end
_BEFORE, _AFTER = 18, 52  # frames of a beat about its label
_COPIES = 5
_SLOT = 16 * RATE  # each holds one alteration
# Frames of an episode that count. Fibrillation soon looks like noise, and would teach the network
# that noise is ventricular.
_VENTRICULAR_RHYTHMS = {"(VT": 40 * RATE, "(VFL": 20 * RATE, "(VF": 6 * RATE, "(VFIB": 6 * RATE}


class Truth(IntEnum):
    """What a beat detected at some frame would be."""

    UNKNOWN = 0
    NORMAL = 1  # any beat that is not ventricular, paced ones too
    VENTRICULAR = 2
    NO_BEAT = 3


@dataclass(frozen=True)
class Lead:
    name: str
    wave: Wave
    truth: NDArray[np.uint8]  # by frame
    normal: NDArray[np.int64]  # the frames of labelled beats
    ventricular: NDArray[np.int64]

    @property
    def codes(self) -> NDArray[np.uint8]:
        return np.clip(np.rint(self.wave) + ECG_ZERO, 1, 255).astype(np.uint8)

    def beat(self, frame: int) -> Wave:
        piece = self.wave[frame - _BEFORE : frame + _AFTER]
        return piece - np.linspace(piece[0], piece[-1], len(piece))


def records_in(folder: Path) -> list[Path]:
    found = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    if not found:
        raise InputError(f"{folder} holds no WFDB records")
    return found


def _waves(record: Path) -> list[Wave]:
    try:
        read = wfdb.rdrecord(str(record))
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(f"cannot read {record}: {error}") from error
    codes = [to_frames(read.fs, ecg1=signal)[:, 0] for signal in read.p_signal.T]
    return [lead.astype(np.float64) - ECG_ZERO for lead in codes]


def read_lead(record: Path) -> Lead:
    """Read the first lead of a record that has beat labels, rhythm labels or both."""
    wave = _waves(record)[0]
    try:
        labels = wfdb.rdann(str(record), "atr")
    except Exception as error:
        raise InputError(f"cannot read the labels of {record}: {error}") from error
    at = (labels.sample * RATE / labels.fs).astype(np.int64) + _DELAY
    symbols = np.array(labels.symbol)
    inside = (at > _BEFORE) & (at < len(wave) - _AFTER)
    normal, ventricular, other = (
        at[np.isin(symbols, list(kind)) & inside] for kind in ("NLRejAJS/", "VE", "aFfQ")
    )
    truth = np.full(len(wave), Truth.NO_BEAT if len(normal) else Truth.UNKNOWN, dtype=np.uint8)
    for frames, reach, kind in (
        (normal, 10, Truth.NORMAL),
        (other, 12, Truth.UNKNOWN),
        (ventricular, 14, Truth.VENTRICULAR),
    ):
        truth[np.add.outer(frames, np.arange(-reach, reach + 1))] = kind
    changes = np.flatnonzero(symbols == "+")
    for change, stop in zip(changes, [*at[changes[1:]], len(wave)], strict=False):
        most = _VENTRICULAR_RHYTHMS.get(labels.aux_note[change].rstrip("\0"), 0)
        truth[at[change] : stop][:most] = Truth.VENTRICULAR
    return Lead(record.name, wave, truth, normal, ventricular)


def _spread(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _drift(rng: Generator, count: int, step: int = 40) -> Wave:
    knots = np.arange(0, count + step, step)
    return np.interp(np.arange(count), knots, rng.normal(size=len(knots)))


class Alterer:
    """Makes the altered copies."""

    def __init__(self, leads: list[Lead], noise_records: list[Path], rng: Generator) -> None:
        self._rng = rng
        self._noises = [wave for record in noise_records for wave in _waves(record)]
        self._donors = [lead for lead in leads if len(lead.ventricular) >= 10]
        if not self._donors:
            raise InputError("no record has ten beats that are labelled ventricular")

    def copies(self, lead: Lead) -> Iterator[Lead]:
        yield lead
        for _ in range(_COPIES):
            yield self._copy(lead)

    def _copy(self, lead: Lead) -> Lead:
        rng = self._rng
        wave, truth = lead.wave.copy(), lead.truth.copy()
        size = float(np.percentile(np.abs(wave), 99))
        for start in range(_SLOT, len(wave) - _SLOT, _SLOT):
            slot = slice(start, start + _SLOT)
            choice = rng.random() if len(lead.normal) else 1
            if choice < 0.3:
                self._ventricular_run(lead, size, wave[slot], truth[slot])
            elif choice < 0.36:
                near = lead.normal[np.argsort(np.abs(lead.normal - start))[:8]]
                beats = [lead.beat(frame) for frame in near]
                self._run(beats, rng.uniform(40, 70), Truth.NORMAL, wave[slot], truth[slot])
            elif choice < 0.41:
                self._standstill(size, wave[slot], truth[slot])
            elif choice < 0.9:
                self._artefact(size, wave[slot], truth[slot])
            elif choice < 0.92:  # long enough for the template to be lost
                self._artefact(size, wave[start:], truth[start:], 120)
        # Another lead of another patient: mix in the slope, and change the pace and the size.
        wave = wave + np.gradient(wave) * rng.normal(0, 1.2) * rng.integers(2)
        times = np.arange(0, len(wave) - 1, rng.uniform(0.85, 1.25))
        wave, truth = np.interp(times, np.arange(len(wave)), wave), truth[times.astype(np.int64)]
        wave += self._noise(len(wave)) * size * 0.02 * np.exp(_drift(rng, len(wave), 1000))
        wave *= np.exp(0.6 * _drift(rng, len(wave), 120 * RATE) - 0.4)
        wave += rng.normal(0, 0.7, len(wave)) * np.exp(
            0.7 * _drift(rng, len(wave), 30 * RATE) - 0.5
        )
        return Lead(lead.name, wave, truth, lead.normal[:0], lead.ventricular[:0])

    def _ventricular_run(
        self, lead: Lead, size: float, wave: Wave, truth: NDArray[np.uint8]
    ) -> None:
        rng = self._rng
        interval = _spread(rng, 26, 78)
        if rng.random() < 0.15:  # wide shapes that the databases' one lead does not show
            frames = np.arange(-_BEFORE, _AFTER)
            waves = [
                (0, 1),
                (rng.uniform(4, 10), rng.uniform(-0.6, 0.5)),
                (30, -rng.uniform(0, 0.6)),
            ]
            widths = rng.uniform([3.3, 3, 5], [7, 5, 10])
            beat = sum(
                height * np.exp(-0.5 * ((frames - centre) / width) ** 2)
                for (centre, height), width in zip(waves, widths, strict=True)
            )
            gain = rng.choice([-1, 1]) * _spread(rng, 0.6, 4) * size
            self._run([gain * beat], interval, Truth.VENTRICULAR, wave, truth)
            return
        own = len(lead.ventricular) >= 10 and rng.random() < 0.5
        donor = lead if own else self._donors[rng.integers(len(self._donors))]
        beats = np.array([donor.beat(frame) for frame in rng.choice(donor.ventricular, 24)])
        alike = np.argsort(np.linalg.norm(beats - beats[0], axis=1))[: rng.choice([2, 4, 12])]
        gain = _spread(rng, 0.6, 1.6)
        if not own:
            gain = (
                rng.choice([-1, 1]) * _spread(rng, 0.5, 2.5) * size / (np.abs(beats[0]).max() + 1)
            )
        self._run(list(gain * beats[alike]), interval, Truth.VENTRICULAR, wave, truth)

    def _run(
        self, beats: list[Wave], interval: float, kind: Truth, wave: Wave, truth: NDArray[np.uint8]
    ) -> None:
        """Replace the start of a slot with a run. Faster beats have earlier T waves."""
        rng = self._rng
        count = rng.integers(4, 14)
        intervals = interval * np.exp(rng.normal(0, rng.uniform(0.01, 0.1), count))
        starts = (np.cumsum(intervals) - intervals[0]).astype(np.int64)
        frames = np.arange(_BEFORE + _AFTER)
        warp = np.where(frames < 28, frames, 28 + (frames - 28) * max(1, 60 / interval))
        wave[: starts[-1] + len(frames)] = 0
        truth[: starts[-1] + len(frames) + 10] = Truth.UNKNOWN
        for start in starts:
            beat = np.interp(warp, frames, beats[rng.integers(len(beats))])
            wave[start : start + len(frames)] += beat * np.exp(rng.normal(0, 0.1))
            truth[start + _BEFORE - 12 : start + _BEFORE + 13] = kind

    def _standstill(self, size: float, wave: Wave, truth: NDArray[np.uint8]) -> None:
        """Replace the start of a slot with P waves or pacing spikes alone."""
        rng = self._rng
        frames = np.arange(rng.integers(4 * RATE, 14 * RATE))
        interval = rng.uniform(60, 130)
        offset = frames % interval - interval / 2
        if rng.random() < 0.3:
            shape = np.exp(-0.5 * (offset / rng.uniform(2.3, 4)) ** 2) * rng.uniform(0.1, 0.35)
        else:
            shape = np.sinc(offset * rng.uniform(0.5, 0.75)) * np.exp(-((offset / 4) ** 2))
            shape -= rng.uniform(0, 0.1) * np.exp(-np.abs(offset) / 8) * (offset > 0)
            shape *= _spread(rng, 0.3, 3)
        wave[frames] = rng.choice([-1, 1]) * size * shape
        wave[frames] += rng.normal(0, size * _spread(rng, 0.005, 0.15), len(frames))
        truth[frames] = Truth.NO_BEAT

    def _artefact(self, size: float, wave: Wave, truth: NDArray[np.uint8], most: int = 9) -> None:
        rng = self._rng
        count = min(int(rng.integers(RATE, most * RATE)), len(wave))
        frames, choice = np.arange(count), rng.random()
        turns = rng.uniform(2, 8) * frames / RATE + rng.uniform(0.1, 0.4) * _drift(rng, count)
        if choice < 0.08:  # rhythmic movement
            noise = np.sin(2 * np.pi * turns) + 0.4 * np.sin(4 * np.pi * turns + _drift(rng, count))
            noise *= 1.4 * np.exp(0.4 * _drift(rng, count))
        elif choice < 0.25:  # a contact that comes and goes
            jumps = np.diff(np.floor(turns * rng.uniform(0.3, 2)), prepend=0)
            jumps *= rng.normal(size=count) if rng.random() < 0.6 else (-1) ** np.cumsum(jumps != 0)
            noise = 2 * lfilter([0.5, 0.5], [1, -rng.uniform(0.7, 0.98)], jumps)
        else:
            noise = self._noise(count) * np.exp(rng.uniform(0, 0.8) * _drift(rng, count))
        loudness = _spread(rng, 0.12, 3)
        wave[:count] += (
            size * loudness * noise * np.minimum(np.minimum(frames, frames[::-1]) / 20, 1)
        )
        if loudness > 0.3:  # a detection near a drowned beat says nothing of that beat's kind
            truth[:count][truth[:count] == Truth.VENTRICULAR] = Truth.UNKNOWN
        if loudness > 1:
            truth[:count][truth[:count] == Truth.NORMAL] = Truth.UNKNOWN

    def _noise(self, count: int) -> Wave:
        """Recorded noise of unit size, played at up to three times its speed."""
        source = self._noises[self._rng.integers(len(self._noises))]
        times = self._rng.integers(len(source)) + np.arange(count) * _spread(self._rng, 0.8, 3)
        noise = np.interp(times % (len(source) - 1), np.arange(len(source)), source)
        return noise / (noise.std() + 1e-9)
