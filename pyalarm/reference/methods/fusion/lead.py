"""The twin of core_c/src/methods/fusion/lead.c."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING
from pyalarm.reference.detectors.qrs import detect
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import history
from pyalarm.reference.methods.fusion.history import LIKE, VOID, Beats
from pyalarm.reference.methods.fusion.network import beliefs
from pyalarm.reference.methods.fusion.shape import (
    NO_SHAPE,
    POINTS,
    SHIFTS,
    Shape,
    Templates,
    align,
    curve,
    level,
    likeness,
    same_size,
)

# Frames about a beat's fiducial point.
_NEAR = np.arange(-20, 21)
_QRS = np.arange(-15, 16)
_BEFORE = np.arange(-58, -14, 2)
_SLOPE = SHIFTS[:, None] - 15 + 2 * np.arange(POINTS)
_WAVE = SHIFTS[:, None] - 12 + 2 * np.arange(POINTS)

_LEAD_IN = 80  # missing frames before the first, as the zeroed ring holds
_SPIKE = 45
_SHRUNK = -20
_SMALL = -4
_MOST_GAIN = 48
_LONGEST_INTERVAL = 160
_UNLIKE = 88


def analyse_lead(samples: NDArray[np.uint8], network: np.void) -> Beats:
    confirmed, fiducial, _ = detect(samples)
    interval = history.intervals(confirmed, fiducial)
    codes = np.concatenate([np.full(_LEAD_IN, MISSING), samples]).astype(np.int64)
    pairs = codes + np.roll(codes, -1)
    slopes = np.roll(pairs, -1) - np.roll(pairs, 2)
    at = fiducial[:, None] + _LEAD_IN
    near = codes[at + _NEAR]
    blind = (near == MISSING).any(axis=1) | (history.is_blind(near).sum(axis=1) >= 20)

    steps = codes[at + _QRS + 1] - codes[at + _QRS]
    bends = np.abs(steps - (codes[at + _QRS] - codes[at + _QRS - 1]))
    sharpness = 64 * bends.max(axis=1) // np.maximum(np.ptp(codes[at + _QRS], axis=1), 1)
    spike = sharpness >= _SPIKE

    compared = _compare(slopes[at[:, None] + _SLOPE], pairs[at[:, None] + _WAVE], blind, spike)
    void, own, sized = compared[:, 8:].T.astype(bool)
    likenesses, norms = _cut(compared[:, :4]), compared[:, 4:8]
    slope, wave, own_slope, own_wave = level(norms).T
    pace = level(np.minimum(interval, _LONGEST_INTERVAL)) - 96
    size = _cut(wave - 160)
    wave_gain = np.clip(wave - own_wave, -_MOST_GAIN, _MOST_GAIN)
    columns = [  # in the order of pa_input
        *likenesses.T,
        np.clip(slope - own_slope, -_MOST_GAIN, _MOST_GAIN),
        wave_gain,
        wave - slope,
        level(bends.sum(axis=1) + 4) - level(np.abs(steps).sum(axis=1) + 4),
        size,
        level(np.abs(slopes[at + _BEFORE]).sum(axis=1) + 8) - slope,
        level(16 * np.abs(slopes[at + _QRS]).max(axis=1)) - slope,
        sharpness,
        pace,
        np.minimum(np.abs(size - _before(size)), _MOST_GAIN),
        np.abs(pace - _before(pace)),
        *map(_before, (pace, likenesses[:, 0], likenesses[:, 3], wave_gain)),
    ]
    real, ventricular = beliefs(network, _cut(np.column_stack(columns))).T * ~void
    like = np.where(void, VOID, sized * (np.clip(likenesses[:, 0] - _UNLIKE, 0, 4 * LIKE) >> 2))
    faint = (slope - own_slope <= _SHRUNK) | ((size <= _SMALL) & (wave > slope))
    usual = history.usual_intervals(interval, own.tolist())
    return Beats(confirmed, fiducial, interval, like, real * ~spike, ventricular, faint, usual)


def _cut(values: Integers) -> Integers:
    return np.clip(values, -128, 127)


def _before(values: Integers) -> Integers:
    return np.concatenate([[0], values])[:-1]


def _compare(
    slopes: Integers, pairs: Integers, blind: NDArray[np.bool_], spike: NDArray[np.bool_]
) -> Integers:
    """Hold each beat, given at every shift, against the patient's own and against the one before.

    A row is four likenesses, the beat's norms and the template's, whether the beat is void,
    whether it is one of the patient's own, and whether it has their size.
    """
    waves = 16 * pairs - pairs.sum(axis=2, keepdims=True)
    templates, last, rows = Templates(), NO_SHAPE, []
    for beat, (slope, wave, pair) in enumerate(zip(16 * slopes, waves, pairs, strict=True)):
        own = templates.own
        to_own, to_last = align(own.slope, slope), align(last.wave, pair)
        as_own, shape = (Shape(curve(slope[to]), curve(wave[to])) for to in (to_own, to_last))
        alike = [*map(likeness, own, as_own), *map(likeness, last, shape)]
        norms = [part.norm for part in (*shape, *own)]
        void = blind[beat] or (spike[beat] and alike[2] >= _UNLIKE)
        is_own = not void and templates.vote(alike[0], as_own, shape)
        rows.append([*alike, *norms, void, is_own, same_size(own, as_own)])
        last = shape
    return np.array(rows, dtype=np.int64).reshape(-1, 11)
