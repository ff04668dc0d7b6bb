"""Wavelet denoising: the coif4 transform with its two finest details set to zero."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.reference.dsp.hold import hold
from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, piecewise

DELAY = 39
_TAPS = [
    *(-3, -3, -1, 7, 19, 20, 6, -29, -84, -87, -3, 132, 284, 237, -117, -536, -788, -414, 858),
    *(2502, 3958, 4571, 3869, 2402, 819, -355, -677, -457, -114, 166, 195, 83, 2, -43, -38, -6),
    *(4, 4, 3, 0),
]


def denoise(codes: NDArray[np.uint8]) -> Narrow:
    """Return the signal of DELAY frames before, in sixteenths of a count."""
    return piecewise(_transform, 2 * len(_TAPS), np.int16, hold(codes))


def _transform(ecg: Integers) -> Integers:
    approximation = np.zeros(len(ecg), dtype=np.int64)
    approximation[3::4] = (fir(ecg, _TAPS)[3::4] + 256) >> 9
    return (fir(approximation, _TAPS[::-1]) + 4096) >> 13
