"""The frame format: one byte a channel at 125 Hz, as `pyalarm_frame` in pyalarm.h."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

RATE = 125  # frames a second
MISSING = 0  # the code for "no sample"; samples are 1..255 and saturate at both ends

ECG_ZERO = 128
ECG_MV = 0.02  # a count
ABP_ZERO = 8
ABP_MMHG = 1.25  # a count: -8.75 to 308.75 mmHg
PAP_ZERO = 20
PAP_MMHG = 0.5  # a count: -9.5 to 117.5 mmHg
PPG_ZERO = 128  # the scale is the front end's automatic gain

Frames = NDArray[np.uint8]
"""Shape (count, 5); the columns are in the order of `Channel`."""


class Channel(IntEnum):
    """A column of `Frames`."""

    ECG1 = 0
    ECG2 = 1
    ABP = 2
    PPG = 3
    PAP = 4


def empty_frames(count: int) -> Frames:
    """Return `count` frames in which every sample is missing."""
    return np.full((count, len(Channel)), MISSING, dtype=np.uint8)


def frames_in(seconds: float) -> int:
    """Return the number of whole frames in `seconds`, so that an instant never rounds forward."""
    return int(seconds * RATE + 1e-6)
