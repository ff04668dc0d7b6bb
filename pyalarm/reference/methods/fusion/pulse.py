"""The twin of core_c/src/methods/fusion/pulse.c. Times are in frames."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING
from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.methods.fusion import history
from pyalarm.reference.methods.fusion.constants import SURE, USUAL_SIZE
from pyalarm.reference.methods.fusion.history import LIKE, VOID, ChannelBeats
from pyalarm.reference.methods.fusion.replay import repeats
from pyalarm.reference.methods.fusion.shape import (
    FLAT,
    POINTS,
    Shape,
    Templates,
    curve,
    level,
    likeness,
)
from pyalarm.reference.pieces import around, batches, pieces

_RISE = [1] * 4 + [0] * 6 + [-1] * 4
_HOLD = 22
_AGO = _HOLD + 6
_SHAPE = -36 + 4 * np.arange(POINTS)
_DICROTIC = 56
_OVERDUE = 190
_FLOOR = 7
_MOST_BLIND = 4
_UNLIKE = 96


def analyse_pulse(samples: NDArray[np.uint8]) -> ChannelBeats:
    confirmed = _upstrokes(samples) + _HOLD
    fiducial = at = confirmed - _AGO
    void = np.zeros(len(at), dtype=bool)
    templates, last = Templates(), FLAT
    rows = np.zeros((len(at), 5), dtype=np.int64)
    for some in batches(len(at)):
        slopes, void[some] = _slopes(samples, at[some])
        for index in np.flatnonzero(~void[some]).tolist():
            shape, usual = Shape(curve(slopes[index]), FLAT), templates.own.slope
            alike = likeness(usual, shape.slope), likeness(last, shape.slope)
            is_own = templates.vote(alike[0], shape, shape)
            rows[some.start + index] = *alike, shape.slope.norm, usual.norm, is_own
            last = shape.slope
    like_own, like_last, norm, own_norm, own = rows.T

    interval = history.intervals(confirmed, fiducial)
    return ChannelBeats(
        confirmed,
        fiducial,
        interval,
        like=np.where(void, VOID, np.clip(like_last - _UNLIKE + 2, 0, 4 * LIKE) >> 2),
        real=np.clip(5 * (np.maximum(like_own, like_last) - _UNLIKE), 0, SURE),
        detail=np.clip(USUAL_SIZE + level(norm) - level(own_norm), 0, 2 * USUAL_SIZE) * ~void,
        odd=(own == 0) & ~void,
        usual=history.usual_intervals(interval, own.astype(bool).tolist()),
        repeats=repeats(samples, fiducial),
    )


def pulse_levels(samples: NDArray[np.uint8], instants: Integers) -> Integers:
    """Return the mean code of the second before each instant, in 1/16."""
    levels: Integers = around(samples, instants, -1 - 8 * np.arange(16)).sum(axis=1)
    return levels


def _slopes(samples: NDArray[np.uint8], fiducial: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Return each pulse's shape, and whether it is void."""
    codes = {shift: around(samples, fiducial, _SHAPE + shift) for shift in (-3, -2, 0, 2, 3)}
    blind = history.is_blind(codes[0]).sum(axis=1)
    void = (codes[0] == MISSING).any(axis=1) | (blind >= _MOST_BLIND)
    return 16 * (codes[3] + codes[2] - codes[-2] - codes[-3]), void


def _standing(samples: NDArray[np.uint8]) -> Iterator[tuple[int, int]]:
    """Yield the frame and height of each peak of the rise that stands for the hold."""
    for start, codes in pieces(samples, len(_RISE), _HOLD):
        rise = fir(codes, _RISE)[len(_RISE) - 1 :]  # from the frame before the piece
        rising = 1 + np.flatnonzero((np.diff(rise) > 0) & (rise[1:] > _FLOOR))
        rising = rising[rising + _HOLD < len(rise)]
        if len(rising):
            standing = rising[sliding_window_view(rise, _HOLD + 1)[rising].argmax(axis=1) == 0]
            yield from zip((start - 1 + standing).tolist(), rise[standing].tolist(), strict=True)


def _upstrokes(samples: NDArray[np.uint8]) -> Integers:
    """Return the standing peaks that are pulses."""
    tops: list[int] = []
    mean = previous = 0
    last_top, judged = _AGO - _HOLD - 1, -_HOLD - 1
    for top, peak in _standing(samples):
        if top <= judged + _HOLD:
            continue
        judged, overdue = top, top - last_top >= _OVERDUE
        dicrotic = top - last_top < _DICROTIC and 2 * peak < min(previous, 5 * mean >> 2)
        if dicrotic or (8 if overdue else 4) * peak <= mean:
            mean -= mean >> 3 if overdue else 0
        else:
            mean, previous, last_top = (3 * mean + min(peak, 2 * mean + 16)) >> 2, peak, top
            tops.append(top)
    return np.array(tops, dtype=np.int64)
