"""The fuzzy quality of ABP beats, wSQI (after Zong et al. 2004)."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ABP_ZERO
from pyalarm.reference.integer import FRAME_MS, Integers, fir, quotient
from pyalarm.reference.pieces import narrowed, piecewise
from pyalarm.reference.quality.sai import PressureBeats

_SCALE = 128
_LONGEST_RUN = 255


def _counts(mmhg: int) -> int:
    return mmhg * 4 // 5


def _s(value: Integers, low: Integers | int, high: Integers | int) -> Integers:
    """Zadeh's S function, in thousandths."""
    way = 1000 * np.clip(value - low, 0, high - low) // (high - low)
    return np.where(way <= 500, way**2 // 500, 1000 - (1000 - way) ** 2 // 500)


def _usual(values: Integers) -> Integers:
    """Return the running mean that each beat is held to, in 1/128: the first is its own."""
    means = [_SCALE * int(values[0])]
    for value in values[:-1].tolist():
        means.append(means[-1] + quotient(_SCALE * value - means[-1], 8))
    return np.array(means, dtype=np.int64)


def _longest_run_ms(holds: NDArray[np.bool_], starts: Integers) -> Integers:
    """Return the longest run of frames that hold within each beat."""
    cut = np.diff(holds, prepend=False, append=False)  # before this frame
    cut[starts] = True
    firsts, lasts = np.flatnonzero(holds & cut[:-1]), np.flatnonzero(holds & cut[1:])
    runs = np.zeros(len(starts), dtype=np.int64)
    np.maximum.at(runs, np.searchsorted(starts, firsts, "right") - 1, lasts + 1 - firsts)
    return FRAME_MS * np.minimum(runs, _LONGEST_RUN)


def wsqi(codes: NDArray[np.uint8], onsets: Integers, beats: PressureBeats) -> Integers:
    """Return the quality of each beat in thousandths."""
    if len(onsets) < 2:
        return np.zeros(0, dtype=np.int64)
    inside, starts = slice(onsets[0], onsets[-1]), onsets[:-1] - onsets[0]
    slope = piecewise(lambda part: fir(part, [1, 0, 0, 0, -1]), 4, np.int16, codes)[inside]
    rise, fall = (
        np.maximum(np.maximum.reduceat(sign * slope, starts), 0).astype(np.int64)
        for sign in (1, -1)
    )
    systolic, diastolic = _usual(beats.systolic), _usual(beats.diastolic)

    high = (3 * systolic + diastolic) // (4 * _SCALE)
    high[0] = 255
    above = codes[inside] > np.repeat(narrowed(high, np.uint8), np.diff(onsets))
    usual_rise, usual_fall = np.maximum(_usual(rise), _SCALE), np.maximum(_usual(fall), _SCALE)
    usual_pulse = np.maximum(systolic - diastolic, _SCALE)
    usual_foot = np.maximum(diastolic - _SCALE * ABP_ZERO, _SCALE)
    pulse, foot = beats.systolic - beats.diastolic, beats.diastolic - ABP_ZERO
    faults = [
        _s(_SCALE * beats.systolic - systolic, _SCALE * _counts(20), _SCALE * _counts(60)),
        1000 - _s(foot, 0, _counts(20)),
        _s(_SCALE * rise, usual_rise, 3 * usual_rise),
        _s(_SCALE * fall, usual_fall, 3 * usual_fall),
        _s(_longest_run_ms(slope > 0, starts), 200, 500),
        _s(_longest_run_ms(above, starts), 400, 800),
        np.minimum(
            1000 - _s(10 * _SCALE * pulse, 5 * usual_pulse, 9 * usual_pulse),
            _s(10 * _SCALE * foot, 8 * usual_foot, 11 * usual_foot),
        ),
    ]
    quality: Integers = 1000 - np.max(faults, axis=0)
    return quality
