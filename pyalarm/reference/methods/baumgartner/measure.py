"""The paper's operations f1 to f8 on one scope, with their aggregates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.backend import Request, patient_fields
from pyalarm.contract.frames import ABP_ZERO, ECG_ZERO, MISSING, PAP_ZERO, RATE, Channel, Frames
from pyalarm.contract.methods.baumgartner import ABSENT
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE, Integers, fir, quotient

_WINDOW = 5  # intervals
_PAUSE = 2 * RATE  # a stretch that the scope cuts may count as an interval if it is longer
_MICROVOLTS = 20  # a count
_NORMAL_RATE = (40, 160)


class _Pressure(NamedTuple):
    channel: Channel
    zero: int
    unit: int  # hundredths of a mmHg a count
    systolic: tuple[int, int]  # Table II
    diastolic: tuple[int, int]


_PRESSURES = (
    _Pressure(Channel.ABP, ABP_ZERO, 125, (80, 200), (40, 110)),
    _Pressure(Channel.PAP, PAP_ZERO, 50, (15, 30), (4, 12)),
)


def measure(scope: Frames, beats: Integers, alarm: Request) -> tuple[int, ...]:
    """Return the features in the order of the method's row. `beats` index the scope."""
    known, *numerics = patient_fields(alarm)
    features = [alarm.type]
    features += [value if known >> bit & 1 else ABSENT for bit, value in enumerate(numerics)]
    spans = _intervals(beats, len(scope))
    rates = [100 * FRAMES_A_MINUTE // (end - start) for start, end in spans]
    mean, dispersion = _of_wave(scope[:, Channel.ECG1], 0, _MICROVOLTS)
    features += [mean if mean == ABSENT else mean - ECG_ZERO * _MICROVOLTS, dispersion]
    features += _of_series(np.array(rates, dtype=np.int64), _NORMAL_RATE)
    for pressure in _PRESSURES:
        features += _of_pressure(scope[:, pressure.channel], spans, pressure)
    return tuple(map(int, features))


def _intervals(beats: Integers, length: int) -> list[tuple[int, int]]:
    spans = list(pairwise([0, *beats.tolist(), length]))
    pause = max(_PAUSE, int(np.diff(beats).max(initial=0)))  # so that a cut one raises no rate
    return [
        (start, end)
        for index, (start, end) in enumerate(spans)
        if 0 < index < len(beats) or end - start > pause
    ]


def _mean(values: Integers) -> int:
    return quotient(int(values.sum()), len(values))


def _of_wave(codes: NDArray[np.uint8], zero: int, unit: int) -> list[int]:
    """f1 and f2."""
    samples = 256 * (codes[codes != MISSING].astype(np.int64) - zero)
    if not len(samples):
        return [ABSENT] * 2
    mean = _mean(samples)
    return [quotient(mean * unit, 256), 10000 * _mean(np.abs(samples - mean)) // max(mean, 256)]


def _of_pressure(
    codes: NDArray[np.uint8], spans: list[tuple[int, int]], pressure: _Pressure
) -> list[int]:
    whole = [codes[start:end] for start, end in spans if np.all(codes[start:end] != MISSING)]
    pulses = [_pulse(part.astype(np.int64) - pressure.zero, pressure.unit) for part in whole]
    systolic, diastolic, width, area = np.array(pulses, dtype=np.int64).reshape(-1, 4).T
    features = _of_wave(codes, pressure.zero, pressure.unit)
    for shape in (systolic - diastolic, width, area):
        features += [int(shape.min()), int(shape.max()), _mean(shape)] if pulses else [ABSENT] * 3
    features += _of_series(systolic, pressure.systolic)
    return features + _of_series(diastolic, pressure.diastolic)


def _pulse(counts: Integers, unit: int) -> tuple[int, int, int, int]:
    """Equations 2, 3, 7 and 8."""
    top, foot = int(counts.argmax()), int(counts.argmin())
    between = int(counts[min(top, foot) : max(top, foot) + 1].sum())
    area = quotient((foot - top) * between * unit, 100 * RATE)
    return unit * counts[top], unit * counts[foot], FRAME_MS * (foot - top), area


def _of_series(values: Integers, normal: tuple[int, int]) -> list[int]:
    """f6, f7 and f8 of one value an interval, in hundredths."""
    distance = np.abs(values - np.clip(values, 100 * normal[0], 100 * normal[1]))
    before = fir(values, [0] + [1] * _WINDOW)
    offset = np.abs(_WINDOW * values - before)[_WINDOW:] // _WINDOW
    features = [int(distance.sum()), int(distance.max())] if len(values) else [ABSENT] * 2
    return features + _of_changes(np.diff(values)) + _of_changes(offset)


def _of_changes(changes: Integers) -> list[int]:
    """Equation 14."""
    if not len(changes):
        return [ABSENT] * 3
    sums = fir(changes, [1] * _WINDOW)[_WINDOW - 1 :]
    return [_mean(changes), int(changes.max()), int(sums.max()) if len(sums) else ABSENT]
