"""The twin of core_c/src/methods/fusion/lead.c."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING
from pyalarm.reference.detectors.qrs import detect
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import history
from pyalarm.reference.methods.fusion.beat_network import beliefs
from pyalarm.reference.methods.fusion.history import LIKE, VOID, ChannelBeats
from pyalarm.reference.methods.fusion.replay import repeats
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
from pyalarm.reference.pieces import around, batches

SPIKE, POSSIBLE_SPIKE = 52, 45

# Frames about a beat's fiducial point.
_SEEN = np.arange(-60, 25)
_NEAR = np.arange(-20, 21)
_QRS = np.arange(-15, 16)
_BEFORE = np.arange(-58, -14, 2)
_SLOPE = SHIFTS[:, None] - 15 + 2 * np.arange(POINTS)
_WAVE = SHIFTS[:, None] - 12 + 2 * np.arange(POINTS)

_SHRUNK = -20
_SMALL = -4
_MOST_GAIN = 48
_LONGEST_INTERVAL = 160
_UNLIKE = 88


def analyse_lead(samples: NDArray[np.uint8], network: np.void, sharpest: int) -> ChannelBeats:
    confirmed, fiducial, _ = detect(samples)
    interval = history.intervals(confirmed, fiducial)
    comparer = _Comparer()
    measured = [
        _measure(samples, fiducial[some], comparer, sharpest) for some in batches(len(fiducial))
    ]
    likenesses, levels, flags, (jagged, before, steepest, sharpness) = (
        np.hstack(part) for part in zip(*measured, strict=True)
    )
    slope, wave, own_slope, own_wave = levels
    void, own, sized, spike = flags
    pace = level(np.minimum(interval, _LONGEST_INTERVAL)) - 96
    size = _cut(wave - 160)
    wave_gain = np.clip(wave - own_wave, -_MOST_GAIN, _MOST_GAIN)
    columns = [  # in the order of pa_input
        *likenesses,
        np.clip(slope - own_slope, -_MOST_GAIN, _MOST_GAIN),
        wave_gain,
        wave - slope,
        jagged,
        size,
        before - slope,
        steepest - slope,
        sharpness,
        pace,
        np.abs(size - _before(size)).clip(max=_MOST_GAIN),
        np.abs(pace - _before(pace)),
        *map(_before, (pace, likenesses[0], likenesses[3], wave_gain)),
    ]
    inputs = (
        _cut(np.column_stack([each[some] for each in columns])) for some in batches(len(void))
    )
    real, ventricular = np.vstack([beliefs(network, rows) for rows in inputs]).T * ~void
    like = np.where(void, VOID, sized * (np.clip(likenesses[0] - _UNLIKE, 0, 4 * LIKE) >> 2))
    faint = (slope - own_slope <= _SHRUNK) | ((size <= _SMALL) & (wave > slope))
    usual = history.usual_intervals(interval, own.tolist())
    real, copies = real * ~spike, repeats(samples, fiducial)
    return ChannelBeats(
        confirmed, fiducial, interval, like, real, ventricular, faint, usual, copies
    )


def _cut(values: Integers) -> Integers:
    return np.clip(values, -128, 127)


def _before(values: Integers) -> Integers:
    return np.concatenate([[0], values])[:-1]


class _Comparer:
    """Holds each beat, given at every shift, against the patient's own and the one before."""

    def __init__(self) -> None:
        self._templates, self._last = Templates(), NO_SHAPE

    def __call__(
        self, slopes: Integers, pairs: Integers, blind: NDArray[np.bool_], spike: NDArray[np.bool_]
    ) -> Integers:
        """A row is four likenesses, the beat's norms and the template's, whether the beat is void,
        whether it is one of the patient's own, and whether it has their size."""
        waves = 16 * pairs - pairs.sum(axis=2, keepdims=True)
        templates, last, rows = self._templates, self._last, []
        for beat, (slope, wave, pair) in enumerate(zip(16 * slopes, waves, pairs, strict=True)):
            own = templates.own
            to_own, to_last = align(own.slope, slope), align(last.wave, pair)
            as_own, shape = (Shape(curve(slope[to]), curve(wave[to])) for to in (to_own, to_last))
            alike = [
                *map(likeness, own, as_own, strict=True),
                *map(likeness, last, shape, strict=True),
            ]
            norms = [part.norm for part in (*shape, *own)]
            void = blind[beat] or (spike[beat] and alike[2] >= _UNLIKE)
            is_own = not void and templates.vote(alike[0], as_own, shape)
            rows.append([*alike, *norms, void, is_own, same_size(own, as_own)])
            last = shape
        self._last = last
        return np.array(rows, dtype=np.int64).reshape(-1, 11)


def _measure(
    samples: NDArray[np.uint8], fiducial: Integers, comparer: _Comparer, sharpest: int
) -> tuple[Integers, Integers, NDArray[np.bool_], Integers]:
    """Return the next beats' likenesses, levels, flags and roughness, with a column for each."""
    codes = around(samples, fiducial, _SEEN)
    pairs = codes + np.roll(codes, -1, axis=1)
    slopes = np.roll(pairs, -1, axis=1) - np.roll(pairs, 2, axis=1)
    at = -_SEEN[0]
    near = codes[:, at + _NEAR]
    blind = (near == MISSING).any(axis=1) | (history.is_blind(near).sum(axis=1) >= 20)

    qrs = codes[:, at + _QRS]
    steps = codes[:, at + _QRS + 1] - qrs
    bends = np.abs(steps - (qrs - codes[:, at + _QRS - 1]))
    sharpness = 64 * bends.max(axis=1) // np.maximum(np.ptp(qrs, axis=1), 1)
    spike = sharpness >= sharpest

    compared = comparer(slopes[:, at + _SLOPE], pairs[:, at + _WAVE], blind, spike).T
    roughness = [
        level(bends.sum(axis=1) + 4) - level(np.abs(steps).sum(axis=1) + 4),
        level(np.abs(slopes[:, at + _BEFORE]).sum(axis=1) + 8),
        level(16 * np.abs(slopes[:, at + _QRS]).max(axis=1)),
        sharpness,
    ]
    flags = np.vstack([compared[8:].astype(bool), spike])
    return _cut(compared[:4]), level(compared[4:8]), flags, np.array(roughness)
