"""The twin of front/sinc.c and front/resampler.c."""

import math
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.inputs import DELAY, NO_SAMPLE
from pyalarm.reference.integer import Integers

WEIGHT_BITS = 14

_MOST_PHASES = 128
_CUTOFF = 43516
_PIECE = 1 << 12  # frames weighed at once
_SINC = np.rint(32767 * np.sinc(np.arange(129) / 32)).astype(np.int64)
_KAISER = np.rint(32767 * np.kaiser(97, 3)[[*range(48, 97), 96]]).astype(np.int64)


def _between(curve: Integers, at: Integers) -> Integers:
    point = at >> 12
    return curve[point] + (np.diff(curve)[point] * (at & 4095) >> 12)


def kernel(step: Fraction, late: bool = False) -> tuple[Integers, Integers, NDArray[np.bool_]]:
    """Return for each phase its weights, its nearest tap, and the taps that a frame stands for."""
    phases = min(step.denominator, _MOST_PHASES)
    ticks = step * phases  # in a frame
    taps, every = int(2 * DELAY * step) + 1, np.arange(phases)
    age = (np.arange(taps)[::-1] + late) * phases + every[:, None]
    inside = age <= int(2 * DELAY * ticks)

    away = np.abs((DELAY << 27) - age * inside * int(2**27 / ticks)) >> 14
    sinc = _between(_SINC, away * min(int(step * 2**16), _CUTOFF) >> 12)
    weights = inside * (sinc * _between(_KAISER, away << 2) >> 15)
    total = weights.sum(axis=1, keepdims=True)
    weights = weights * ((2 ** (WEIGHT_BITS + 16) + total // 2) // total) + 2**15 >> 16

    offset = DELAY * ticks.numerator - age * ticks.denominator  # in 1/ticks.numerator of a frame
    centre = np.abs(offset).argmin(axis=1)
    weights[every, centre] += 2**WEIGHT_BITS - weights.sum(axis=1)
    own = (-ticks.numerator < 2 * offset) & (2 * offset <= ticks.numerator)
    own[every, centre] = True
    return weights, centre, own


def resample(samples: Integers, step: Fraction, late: bool) -> tuple[Integers, NDArray[np.bool_]]:
    """Return each frame's level, and whether it is present."""
    weights, centre, own = kernel(step, late)
    phases, taps = weights.shape
    count = math.floor(len(samples) / step)
    levels, present = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.bool_)
    if not count:
        return levels, present
    windows = sliding_window_view(np.append(np.full(taps - 1, samples[0]), samples), taps)
    for start in range(0, count, _PIECE):
        frame = np.arange(start, min(start + _PIECE, count))
        newest, rest = np.divmod(frame * step.numerator, step.denominator)
        phase, window = rest * phases // step.denominator, windows[newest]
        missing = window == NO_SAMPLE
        present[frame] = ~(missing & own[phase]).any(axis=1)
        near = present[frame] & missing.any(axis=1)
        window[near] = _bridged(window[near], centre[phase[near]])
        levels[frame] = np.einsum("ij,ij->i", window, weights[phase])
    return levels, present


def _bridged(windows: Integers, centre: Integers) -> Integers:
    """Give each missing tap the nearest value on the centre's side."""
    taps, missing = np.arange(windows.shape[1]), windows == NO_SAMPLE
    earlier = np.maximum.accumulate(np.where(missing, 0, taps), axis=1)
    later = np.minimum.accumulate(np.where(missing, taps[-1], taps)[:, ::-1], axis=1)[:, ::-1]
    return np.take_along_axis(windows, np.where(taps > centre[:, None], earlier, later), axis=1)
