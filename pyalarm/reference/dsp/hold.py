"""Bridges missing samples, so that a filter sees no step where a gap begins."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, MISSING
from pyalarm.reference.integer import Integers


def hold(codes: NDArray[np.uint8]) -> Integers:
    """Return, for each frame, the last sample that there was, in counts from mid-scale."""
    last = np.maximum.accumulate(np.where(codes != MISSING, np.arange(len(codes)), -1))
    return np.where(last < 0, 0, codes[last].astype(np.int64) - ECG_ZERO)
