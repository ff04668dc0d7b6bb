"""Cells that are not what they seem: numbers that mean "no sample", and blanks that mean none."""

import shlex

import numpy as np

from pyalarm.errors import InputError
from pyalarm.frontend.convert import MIN_RATE
from pyalarm.frontend.filters import Samples

_MARKERS = [-999, -9999, -99999, -999999, -32767, -32768, -(1 << 23), -(1 << 31)]
_APART = 3  # times the size of every other value, for a marker to be no measurement
_FEWEST, _ENOUGH = 8, 200  # steps from value to value that show a column's stride


def without_markers(values: Samples) -> Samples:
    """Return the values with NaN for a marker such as -9999 that is far from all the others."""
    if not np.fmin.reduce(values) <= max(_MARKERS):
        return values
    marked = np.isin(values, _MARKERS)
    largest = np.fmax.reduce(np.abs(values[~marked]), initial=0)
    return np.where(marked & (values < -_APART * largest), np.nan, values)


def stride(values: Samples) -> tuple[float, int] | None:
    """Return the mean and the longest usual step, in rows, from one value to the next.

    It is 1 unless blanks stand between the values regularly. None if there are too few values.
    """
    steps = np.diff(np.flatnonzero(~np.isnan(values))[: _ENOUGH + 1])
    if len(steps) < _FEWEST:
        return None
    shortest = int(steps.min())
    if shortest == 1:  # slightly slower than the rows, or else some samples are lost
        rarer = min(np.flatnonzero(steps == 1), np.flatnonzero(steps == 2), key=len)
        if steps.max() > 2 or len(rarer) < _FEWEST or np.ptp(np.diff(rarer)) > 1:
            return 1.0, 1
    usual = steps[steps <= np.median(steps) + 1]
    return float(usual.mean()), int(usual.max())


class Hold:
    """Fills the cells between the samples of a column that has one in every n-th row only."""

    def __init__(self, name: str, fs: float) -> None:
        self._name, self._fs = name, fs
        self._stride: int | None = None
        self._recent: Samples = np.empty(0)

    def fill(self, values: Samples) -> Samples:
        """Return the next values, each held for the column's stride."""
        if self._stride is None:
            if (found := stride(values)) is None:
                return values
            mean, self._stride = found
            if mean > 1 and self._fs / mean < MIN_RATE:
                raise InputError(
                    f"the sampling rate of {self._name} must be from {MIN_RATE} Hz, not "
                    f"{self._fs / mean:.3g}: choose another signal than {shlex.quote(self._name)}, "
                    "or none, with --channel"
                )
        if self._stride == 1:
            return values
        joined = np.concatenate([self._recent, values])
        self._recent = joined[-self._stride :]
        order = np.arange(len(joined))
        latest = np.maximum.accumulate(np.where(np.isnan(joined), 0, order))
        return np.where(order - latest < self._stride, joined[latest], np.nan)[-len(values) :]
