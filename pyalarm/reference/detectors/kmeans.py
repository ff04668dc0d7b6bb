"""QRS complexes as the steeper of two K-means clusters of the ECG's slope."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyalarm.reference.dsp.coif4 import DELAY
from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, batches, frames_where, narrowed, piecewise

AGE = DELAY - 4
_POINTS = 256
_STRIDE = 4
_PASS = 16
_PASSES = 8
_FLOOR = 96
_REFRACTORY = 25


def steepness(clean: Narrow) -> Narrow:
    """Sum the absolute slope over 64 ms."""
    return piecewise(lambda part: fir(np.abs(fir(part, [1, -1])), [1] * 8), 8, np.uint16, clean)


def boundaries(steep: Narrow) -> Integers:
    """Return the boundary between the clusters that each whole round of Lloyd's passes finds."""
    rounds = len(steep) // (_PASS * _PASSES)
    points = np.concatenate([np.zeros(_POINTS, dtype=steep.dtype), steep[_STRIDE - 1 :: _STRIDE]])
    by_pass = sliding_window_view(points, _POINTS)[:: _PASS // _STRIDE][1:]
    passes = (by_pass[some.start * _PASSES : some.stop * _PASSES] for some in batches(rounds))
    return np.concatenate([_lloyd(each) for each in passes])


def _lloyd(by_pass: Narrow) -> Integers:
    """Run whole rounds, given the points that each of their passes sees."""
    boundary = np.zeros(len(by_pass) // _PASSES, dtype=np.int64)
    for number in range(_PASSES):
        window = by_pass[number::_PASSES].astype(np.int64)
        total = window.sum(axis=1)
        upper = window > boundary[:, None]
        count, high = upper.sum(axis=1), (window * upper).sum(axis=1)
        centres = high // np.maximum(count, 1) + (total - high) // np.maximum(_POINTS - count, 1)
        split = (number > 0) & (count > 0) & (count < _POINTS)
        boundary = np.where(split, centres // 2, total // _POINTS)
    return boundary


def detect_kmeans(clean: Narrow) -> Integers:
    """Return the frames at which beats are reported; each lay AGE frames before."""
    steep = steepness(clean)
    boundary = np.maximum(np.concatenate([[0], boundaries(steep)]), _FLOOR)
    inside = steep > np.repeat(narrowed(boundary, np.uint16), _PASS * _PASSES)[: len(steep)]
    inside[: _POINTS * _STRIDE] = False
    reported = [-_REFRACTORY]
    for entry in frames_where(inside & np.diff(inside, prepend=False)):
        if entry - reported[-1] >= _REFRACTORY:
            reported.append(entry)
    return np.array(reported[1:], dtype=np.int64)
