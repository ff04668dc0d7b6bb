"""The width of a QRS complex, measured before denoising, whose ringing would widen it."""

import numpy as np

from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, batches, piecewise

_REACH = 15
_TAIL = 50


def qrs_widths(ecg: Narrow, at: Integers) -> Integers:
    """Return the frames that hold the middle 96% of the squared slope around each beat."""
    slope = piecewise(lambda part: fir(part, [2, 1, 0, -1, -2]), 4, np.int16, ecg)[2:]
    near = np.arange(-_REACH, _REACH + 1)
    return np.concatenate([_widths(slope[at[some, None] + near]) for some in batches(len(at))])


def _widths(slopes: Narrow) -> Integers:
    energy = np.cumsum(slopes.astype(np.int64) ** 2, axis=1)
    total = energy[:, -1:]
    widths: Integers = 1 + ((energy > total // _TAIL) & (energy < total - total // _TAIL)).sum(1)
    return widths
