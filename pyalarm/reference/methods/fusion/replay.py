"""The twin of core_c/src/methods/fusion/replay.c."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k

_MULTIPLIER = np.uint32(0x9E3779B1)


def repeats(samples: NDArray[np.uint8], fiducial: Integers) -> NDArray[np.bool_]:
    """Whether each beat and the one before it are, bit for bit, two that came shortly before."""
    state = np.zeros(len(fiducial), np.uint32)
    for offset in range(k.REPLAY_FROM, k.REPLAY_FROM + k.REPLAY_FRAMES):
        at = fiducial + offset
        state = (state + np.where(at >= 0, samples[at.clip(0)], 0).astype(np.uint32)) * _MULTIPLIER
    prints = np.r_[np.zeros(k.REPLAY_BEATS, np.uint32), state >> 16 | 1]
    found = np.zeros(len(fiducial), bool)
    for back in range(1, k.REPLAY_BEATS):
        same = prints[back:] == prints[:-back]
        found |= (same[1:] & same[:-1])[k.REPLAY_BEATS - back - 1 :]
    return found
