"""The signal abnormality index of ABP beats, also called jSQI (Sun et al. 2006)."""

from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ABP_ZERO, MISSING
from pyalarm.reference.detectors.onset import MAX_AGE
from pyalarm.reference.integer import FRAMES_A_MINUTE, Integers
from pyalarm.reference.pieces import carried

LONGEST = 4095
_SLOWEST = FRAMES_A_MINUTE // 20
_HALF_SECOND = 62


class Abnormality(IntFlag):
    PRESSURE = 1
    PULSE_PRESSURE = 2
    RATE = 4
    PRESSURE_CHANGE = 8
    PERIOD_CHANGE = 16
    NOISE = 32
    MISSING = 64


class PressureBeats(NamedTuple):
    """Beat i runs from onset i up to onset i + 1, and is known when that one is reported."""

    period: Integers
    systolic: Integers
    diastolic: Integers
    flags: Integers


def _counts(mmhg: int) -> int:
    return mmhg * 4 // 5


def _code(mmhg: int) -> int:
    return ABP_ZERO + _counts(mmhg)


def _change(values: Integers) -> Integers:
    return np.abs(np.diff(values, prepend=values[:1]))


def judge_beats(codes: NDArray[np.uint8], onsets: Integers) -> PressureBeats:
    if len(onsets) < 2:
        return PressureBeats(*np.zeros((4, 0), dtype=np.int64))
    period = np.minimum(np.diff(onsets), LONGEST)
    edges = np.column_stack([onsets[:-1], onsets[:-1] + period]).ravel()

    def per_beat(operation: np.ufunc, values: NDArray[Any]) -> Integers:
        # No beat is longer than LONGEST, so 32 bits hold its sums.
        return operation.reduceat(values, edges, dtype=np.int32)[::2].astype(np.int64)

    # A flat step keeps the direction of the last change.
    step = np.diff(codes, prepend=np.int16(0))
    falling = carried(step, step != 0) < 0

    systolic, diastolic = per_beat(np.maximum, codes), per_beat(np.minimum, codes)
    total = per_beat(np.add, codes)
    tests = {
        Abnormality.PRESSURE: (systolic > _code(300))
        | (diastolic < _code(20))
        | (total < _code(30) * period)
        | (total > _code(200) * period),
        Abnormality.PULSE_PRESSURE: systolic - diastolic < _counts(20),
        Abnormality.RATE: (period > _SLOWEST) | (200 * period < FRAMES_A_MINUTE),
        Abnormality.PRESSURE_CHANGE: np.maximum(_change(systolic), _change(diastolic))
        > _counts(20),
        Abnormality.PERIOD_CHANGE: _change(period) > _HALF_SECOND,
        Abnormality.NOISE: 5 * per_beat(np.add, -step * falling) > 12 * per_beat(np.add, falling),
        Abnormality.MISSING: diastolic == MISSING,
    }
    flags = np.column_stack(list(tests.values())) @ np.array(list(tests), dtype=np.int64)
    return PressureBeats(period, systolic, diastolic, flags)


def overdue(open_frames: int, last_period: int | None) -> bool:
    """Whether a beat that is still open has already lasted too long to be normal."""
    least = open_frames - MAX_AGE
    return least > _SLOWEST or (last_period is not None and least > last_period + _HALF_SECOND)
