"""Beats from the energy of the ECG's slope (Tsimenidis and Murray 2015, section 2.3)."""

from statistics import median_high

import numpy as np

from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, frames_where, piecewise

DELAY = 14  # frames from a QRS to its report
# 5-30 Hz with a Hamming window of 33 taps, in 4096ths, less the outer ones, which round to 0.
_HALF = (12, 13, -19, -38, 0, 5, -122, -221, -98, 0, -308, -667, -224, 967, 1635)
TAPS = [*_HALF, *_HALF[-2::-1]]
_BLOCK = 250
_BLOCKS = 21
_FAINTEST = 32
_SMALLEST = 240
_CEILING = 1024
_REFRACTORY = 25


def _gains(filtered: Narrow) -> Narrow:
    """Return 2^20 over the usual beat: the median peak of the earlier blocks with signal."""
    whole = filtered[: len(filtered) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    peaks: list[int] = []
    gains = [0]
    for peak in np.abs(whole).max(axis=1).tolist():
        shrunk = gains[-1] > 0 and peak * gains[-1] < 2**19  # under half of the usual beat
        if peak >= (_SMALLEST if shrunk else _FAINTEST):
            peaks.append(peak)
        gains.append(2**20 // max(median_high(peaks[-_BLOCKS:]), _SMALLEST) if peaks else 0)
    return np.repeat(np.array(gains, dtype=np.uint16), _BLOCK)[: len(filtered)]


def slope_energy(ecg: Narrow) -> Narrow:
    """Return 65536ths of the usual beat squared, from counts from the baseline."""
    filtered = piecewise(lambda part: (fir(part, TAPS) + 128) >> 8, len(TAPS), np.int16, ecg)
    return piecewise(_energy, 8, np.int32, filtered, _gains(filtered))


def _energy(filtered: Integers, gains: Integers) -> Integers:
    scaled = np.clip((filtered * gains + 2048) >> 12, -_CEILING, _CEILING)
    return fir(fir(scaled, [1, -1]) ** 2, [1] * 8) // 8


def crossings(energy: Narrow, threshold: int) -> Integers:
    """Return the frames at which beats are reported."""
    beats: list[int] = []
    above = energy > threshold
    for frame in frames_where(above & np.diff(above, prepend=False)):
        if not beats or frame - beats[-1] >= _REFRACTORY:
            beats.append(frame)
    return np.array(beats, dtype=np.int64)
