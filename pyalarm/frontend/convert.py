"""The causal front end: signals at any rate in, 125 Hz 8-bit frames out."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyalarm.contract import frames
from pyalarm.contract.frames import Channel, Frames
from pyalarm.errors import InputError
from pyalarm.frontend.filters import HighPass, Resampler, Samples
from pyalarm.frontend.gain import PulseGain

MIN_RATE = 50  # Hz
MAX_RATE = 20_000  # Hz

_LARGEST = 1e30  # beyond this a number is a marker for "no sample", as infinity is
_PIECE = 1 << 18  # samples converted at once

# The code for zero, the unit of a count, and the cut-off in Hz below which the baseline is removed.
_CODING = {
    Channel.ECG1: (frames.ECG_ZERO, frames.ECG_MV, 0.5),
    Channel.ECG2: (frames.ECG_ZERO, frames.ECG_MV, 0.5),
    Channel.ABP: (frames.ABP_ZERO, frames.ABP_MMHG, None),
    Channel.PPG: (frames.PPG_ZERO, 1.0, 0.25),
    Channel.PAP: (frames.PAP_ZERO, frames.PAP_MMHG, None),
}


def check_rate(fs: float, what: str = "the sampling rate") -> float:
    """Return `fs` if the front end can work with it."""
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number of Hz, not {fs!r}") from None
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"{what} must be from {MIN_RATE} to {MAX_RATE} Hz, not {rate:g}")
    return rate


class Converter:
    """The front end of one channel, which was missing for its first `absent` samples."""

    def __init__(self, channel: Channel, fs: float | Fraction, absent: int = 0) -> None:
        self._zero, self._unit, cutoff = _CODING[channel]
        self._stages: list[Resampler | HighPass | PulseGain] = [Resampler(fs)]
        if cutoff:
            self._stages.append(HighPass(cutoff))
        if channel is Channel.PPG:
            self._stages.append(PulseGain())
        self.skip(absent)

    def skip(self, count: int) -> None:
        """Pass over `count` missing samples, however many, at no cost."""
        for stage in self._stages:
            count = stage.skip(count)

    def push(self, samples: Samples) -> NDArray[np.uint8]:
        """Return this channel's code in each frame that the samples complete."""
        starts = range(0, max(len(samples), 1), _PIECE)
        return np.concatenate([self._convert(samples[at : at + _PIECE]) for at in starts])

    def _convert(self, samples: Samples) -> NDArray[np.uint8]:
        valid = np.abs(samples) < _LARGEST
        values = samples if valid.all() else np.where(valid, samples, np.nan)
        for stage in self._stages:
            values = stage.push(values)
        codes = np.clip(np.rint(values / self._unit) + self._zero, 1, 255)
        codes[np.isnan(codes)] = frames.MISSING
        return codes.astype(np.uint8)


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
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None
    if samples.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {samples.shape}")
    return samples
