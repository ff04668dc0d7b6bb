"""Pulse onsets from the slope sum function (Zong et al. 2003)."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING
from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, frames_where, piecewise

LEARNING = 1000
MAX_AGE = 32
_FILTER_DELAY = 2
_SEARCH = 15
_REFRACTORY = 32
_PATIENCE = 312
_DECAY = 256
_FLOOR = 81


class Onsets(NamedTuple):
    reported: Integers  # the frame at which each became known
    at: Integers  # the frame at which its pulse began


def slope_sum(codes: NDArray[np.uint8]) -> Narrow:
    """Sum the rises of the low-passed signal over 128 ms, in ninths of a count."""
    return piecewise(_slope_sum, 6 + 16, np.int16, codes)


def _slope_sum(codes: Integers) -> Integers:
    slope = fir(codes, [1, 1, 1, -1, -1, -1])
    whole = fir(codes != MISSING, [1] * 6) == 6
    return fir(np.where(whole, np.maximum(slope, 0), 0), [1] * 16)


def detect_onsets(codes: NDArray[np.uint8]) -> Onsets:
    sums = slope_sum(codes)
    learning = list(islice(frames_where(codes != MISSING), LEARNING))
    reported, at = [], []
    if len(learning) == LEARNING:
        level = 3 * int(sums[learning].sum()) // LEARNING
        crossing = learning[-1]
        values = sums.data
        for before in frames_where(np.diff(sums[: len(sums) - _SEARCH]) > 0):
            frame = before + 1
            quiet = frame - crossing
            if quiet < _REFRACTORY:
                continue
            decayed = max(level - max(quiet - _PATIENCE, 0) * (level // _DECAY + 1), _FLOOR)
            if not 3 * values[frame - 1] <= decayed < 3 * values[frame]:
                continue
            peak = max(values[frame : frame + _SEARCH + 1])
            level = (9 * decayed + peak) // 10
            crossing = foot = frame
            while foot > frame - _SEARCH and 100 * (values[foot] - values[foot - 1]) >= peak:
                foot -= 1
            reported.append(frame + _SEARCH)
            at.append(foot - _FILTER_DELAY)
    return Onsets(np.array(reported, dtype=np.int64), np.array(at, dtype=np.int64))
