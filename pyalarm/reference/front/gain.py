"""The twin of front/gain.c and front/pulsatile.c, which say what the constants are."""

import math
from collections import deque
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.reference.integer import Integers, quotient

FINE_BITS = 4
FINE_MOST = 2**27 - 1

_SECONDS, _MEMORY = 6, 31
_PULSE_COUNTS, _FAINT, _CONVINCING = 90, 4, 12
_SLOPE_FRAMES, _SLOPES, _SLOPE_BITS = 4, 186, 11
_SHORTEST_BEAT, _LONGEST_BEAT = 7, 79
_SMOOTH, _REPEATS, _LEANS = 6, 11, 205


def gains(values: Integers) -> Integers:
    """Return the gain of each frame, from the fine values of the seconds before its own."""
    seconds = len(values) // RATE
    padded = np.pad(values[: seconds * RATE], ((_SECONDS - 1) * RATE, 0))
    by_second = padded.reshape(-1, RATE)
    jitters = (np.diff(padded, prepend=0).reshape(-1, RATE) ** 2).sum(axis=1) >> 3
    sums = values[: len(values) - len(values) % _SLOPE_FRAMES].reshape(-1, _SLOPE_FRAMES).sum(1)
    slopes = np.diff(np.pad(sums, (_SLOPES + 1, 0)))

    sizes: deque[int] = deque(maxlen=_MEMORY)
    aims, points = [0, 0], 0
    for second in range(seconds):
        window = slice(second, second + _SECONDS)
        size = median_high(np.ptp(by_second[window].reshape(3, -1), axis=1).tolist())
        oldest = (second + 1) * RATE // _SLOPE_FRAMES
        signs = _signs_of_pulse(slopes[oldest : oldest + _SLOPES], int(jitters[window].sum()))
        points = points + signs**2 if signs else 0
        if sizes:
            trusted = signs >= (1 if size * _FAINT > median_high(sizes) else 2)
        else:
            trusted = points >= _CONVINCING
        if trusted and size >= 2**FINE_BITS:
            sizes.append(size)
        aims.append((_PULSE_COUNTS << 32) // median_high(sizes) if sizes else 0)

    changes = np.diff(aims)
    steps = np.sign(changes) * (np.abs(changes) // RATE)
    ramps: Integers = np.array(aims[:-1])[:, None] + steps[:, None] * np.arange(RATE)
    return ramps.ravel()[: len(values)]


def _signs_of_pulse(slopes: Integers, jitter: int) -> int:
    slopes = slopes - quotient(int(slopes.sum()), _SLOPES)
    shift = max(int(np.abs(slopes).max()).bit_length() - _SLOPE_BITS, 0)
    slopes = slopes >> shift
    products = np.correlate(slopes, slopes, "full")[_SLOPES - 1 :][: _LONGEST_BEAT + 1]
    energy, pairs = int(products[0]), _SLOPES - np.arange(len(products))

    def clears(twentieths: int) -> NDArray[np.bool_]:
        bar = energy * (energy * twentieths**2 // 400) // _SLOPES
        cleared: NDArray[np.bool_] = (products > 0) & (products**2 > bar * pairs)
        return cleared

    if energy >> 3 <= jitter >> 2 * shift or not clears(_SMOOTH)[1]:
        return 0
    turned = np.minimum.accumulate(products) < 0
    return int((clears(_REPEATS) & turned)[_SHORTEST_BEAT:].any()) + _leans(slopes, energy)


def _leans(slopes: Integers, energy: int) -> bool:
    variance = energy // _SLOPES
    unit = variance * min(math.isqrt(variance << 8), 2 ** (_SLOPE_BITS + 4) - 1) * (_SLOPES // 2)
    if not unit:
        return False
    early, late = (quotient(int(half) << 12, unit) for half in (slopes**3).reshape(2, -1).sum(1))
    return abs(early + late) > 2 * _LEANS and early * late > _LEANS**2 // 4
