"""Bridges missing samples, so that a filter sees no step where a gap begins."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, MISSING
from pyalarm.reference.pieces import Narrow, carried


def hold(codes: NDArray[np.uint8]) -> Narrow:
    """Return, for each frame, the last sample that there was, in counts from mid-scale."""
    return carried(codes.astype(np.int16) - ECG_ZERO, codes != MISSING)
