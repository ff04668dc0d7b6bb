"""Signals at any rate in, 125 Hz 8-bit frames out, through the core's front end.

The host does only what the core cannot: it rounds to whole steps, and brings fast signals down.
"""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyalarm.contract import frames
from pyalarm.contract.frames import RATE, Channel, Frames
from pyalarm.contract.inputs import MAX_HZ, MIN_HZ, UNITS
from pyalarm.core.front import CoreLane
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Decimator, Samples, samples_per_frame
from pyalarm.frontend.steps import FixedSteps, RangedSteps

MIN_RATE = MIN_HZ
MAX_RATE = 20_000  # Hz

_LARGEST = 1e30  # beyond this a number is a marker for "no sample", as infinity is
_PIECE = 1 << 15  # samples converted at once, so that they stay in the processor's cache
_EPOCH = 2 * RATE  # frames that hold a pulse


def check_rate(fs: float, what: str = "the sampling rate") -> float:
    """Return `fs` if the front end can work with it."""
    try:
        rate = float(fs)
    except TypeError, ValueError:
        raise InputError(f"{what} must be a number of Hz, not {fs!r}") from None
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"{what} must be from {MIN_RATE} to {MAX_RATE} Hz, not {rate:g}")
    return rate


class Converter:
    """The front end of one channel, which was missing for its first `absent` samples."""

    def __init__(self, channel: Channel, fs: float | Fraction, absent: int = 0) -> None:
        self._step = samples_per_frame(fs)
        factor = math.ceil(self._step * RATE / MAX_HZ)
        self._decimator = Decimator(factor) if factor > 1 else None
        new_lane = partial(CoreLane, channel, self._step / factor, late=factor > 1)
        self._lane = (
            FixedSteps(new_lane(), UNITS[channel])
            if channel in UNITS
            else RangedSteps(new_lane, int(_EPOCH * self._step / factor))
        )
        self._received = 0
        self._early = np.empty(0, dtype=np.uint8)  # a decimated sample may complete a frame early
        self._factor = factor
        self.skip(absent)

    def skip(self, count: int) -> None:
        """Pass over `count` missing samples, however many, at no cost."""
        # The first of them may still complete a decimated sample that is not missing.
        first = min(count, 2 * self._factor) if self._decimator else 0
        if first:
            self._convert(np.full(first, np.nan))
        if count := count - first:
            self._lane.skip(self._decimator.skip(count) if self._decimator else count)
            self._received += count
            ahead = self._frames(self._received + -self._received % self._factor)
            self._early = np.zeros(ahead - self._frames(self._received), dtype=np.uint8)

    def push(self, samples: Samples) -> NDArray[np.uint8]:
        """Return this channel's code in each frame that the samples complete."""
        starts = range(0, max(len(samples), 1), _PIECE)
        return np.concatenate([self._convert(samples[at : at + _PIECE]) for at in starts])

    def _frames(self, samples: int) -> int:
        return samples * self._step.denominator // self._step.numerator

    def _convert(self, samples: Samples) -> NDArray[np.uint8]:
        valid = np.abs(samples) < _LARGEST
        values = samples if valid.all() else np.where(valid, samples, np.nan)
        before, self._received = self._received, self._received + len(samples)
        if not self._decimator:
            return self._lane.push(values)
        codes = np.append(self._early, self._lane.push(self._decimator.push(values)))
        due = self._frames(self._received) - self._frames(before)
        self._early = codes[due:]
        return codes[:due]


class FrontEnd:
    """Turns a live feed sampled at `fs` Hz into frames.

    Frame k depends only on samples at or before k / 125 s, and N seconds of input give
    floor(125 N) frames however they are split into pushes. Every channel lags by 48 ms.
    """

    def __init__(self, fs: float) -> None:
        self._fs = check_rate(fs)
        self._converters: dict[Channel, Converter] = {}
        self._received = 0

    def push(
        self,
        *,
        ecg1: ArrayLike | None = None,
        ecg2: ArrayLike | None = None,
        abp: ArrayLike | None = None,
        ppg: ArrayLike | None = None,
        pap: ArrayLike | None = None,
    ) -> Frames:
        """Take the next samples, equally many of each signal, and return the frames completed.

        ECG is in mV, pressures are in mmHg and PPG is in any unit. NaN is a missing sample, and
        a signal that is left out is missing for the length of this push.
        """
        given = {
            channel: as_samples(channel, signal)
            for channel, signal in zip(Channel, (ecg1, ecg2, abp, ppg, pap), strict=True)
            if signal is not None
        }
        if not given:
            raise InputError("give at least one of the signals ecg1, ecg2, abp, ppg and pap")
        count, *others = {len(samples) for samples in given.values()}
        if others:
            lengths = ", ".join(f"{key.name.lower()} has {len(x)}" for key, x in given.items())
            raise InputError(f"the signals must have equally many samples, but {lengths}")

        for channel in given.keys() - self._converters.keys():
            self._converters[channel] = Converter(channel, self._fs, self._received)
        self._received += count
        columns = {
            channel: converter.push(given[channel] if channel in given else np.full(count, np.nan))
            for channel, converter in self._converters.items()
        }
        out = frames.empty_frames(len(next(iter(columns.values()))))
        for channel, codes in columns.items():
            out[:, channel] = codes
        return out


def to_frames(
    fs: float,
    *,
    ecg1: ArrayLike | None = None,
    ecg2: ArrayLike | None = None,
    abp: ArrayLike | None = None,
    ppg: ArrayLike | None = None,
    pap: ArrayLike | None = None,
) -> Frames:
    """Convert whole signals sampled at `fs` Hz; the units are those of `FrontEnd.push`."""
    return FrontEnd(fs).push(ecg1=ecg1, ecg2=ecg2, abp=abp, ppg=ppg, pap=pap)


def as_samples(channel: Channel, signal: ArrayLike) -> Samples:
    name = channel.name.lower()
    try:
        if np.iscomplexobj(signal):
            raise TypeError
        samples: Samples = np.ma.filled(np.asanyarray(signal, dtype=np.float64), np.nan)
    except TypeError, ValueError:
        raise InputError(f"{name} must be an array of real numbers") from None
    if samples.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {samples.shape}")
    return samples
