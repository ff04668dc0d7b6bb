"""A share of some alarms, and how much it is worth when they are not independent.

One patient's alarms tend to share their cause, and so their fate. Forty alarms from four patients
say less than forty from forty. A share therefore has an effective size: the number of independent
alarms that would give it the same variance.
"""

from collections.abc import Hashable, Iterable
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Z = 1.959964

# The least correlation that is assumed among one patient's alarms. If every alarm went the same
# way, as the true ones should, the alarms themselves cannot show it.
_LEAST_CORRELATION = 0.5


class Estimate(NamedTuple):
    """Percentages: a value and its 95% interval."""

    value: float
    low: float
    high: float


class Observed(NamedTuple):
    hit: bool
    weight: float = 1
    patient: Hashable = None  # None if it is taken to be nobody else's


class Proportion(NamedTuple):
    value: float  # from 0 to 1
    size: float  # effective; 0 if there are no alarms

    @classmethod
    def of(cls, observed: Iterable[Observed]) -> Proportion:
        if not (alarms := list(observed)):
            return cls(0, 0)
        hits = np.array([each.hit for each in alarms], dtype=float)
        weights = np.array([each.weight for each in alarms], dtype=float)
        patients = numbered(each.patient for each in alarms)
        value = float(np.average(hits, weights=weights))

        # Each is the variance of the sum of the hits, in units of value * (1 - value).
        apart = float((weights**2).sum())
        alike = float((np.bincount(patients, weights) ** 2).sum())
        variance = apart + _LEAST_CORRELATION * (alike - apart)
        if (count := patients.max() + 1) > 1 and 0 < hits.mean() < 1:
            spread = (np.bincount(patients, weights * (hits - value)) ** 2).sum()
            measured = float(spread * count / (count - 1) / (value * (1 - value)))
            measured *= (1 + (_Z**2 + 1) / (4 * (count - 1))) ** 2  # nearly Student's t for _Z
            variance = min(max(measured, variance), alike)
        return cls(value, float(weights.sum()) ** 2 / variance)

    def wilson(self) -> Estimate | None:
        if not self.size:
            return None
        share, spread = self.value, _Z**2 / self.size
        centre = (share + spread / 2) / (1 + spread)
        half = sqrt(max(share * (1 - share), 0) * spread + spread**2 / 4) / (1 + spread)
        return Estimate(100 * share, 100 * max(centre - half, 0), 100 * min(centre + half, 1))

    def exact(self) -> Estimate | None:
        """Clopper and Pearson's interval, which holds its level even next to 100%."""
        from scipy.special import betaincinv  # slow to import

        if not self.size:
            return None
        hits, misses = self.value * self.size, (1 - self.value) * self.size
        low = float(betaincinv(hits, misses + 1, 0.025)) if hits > 0 else 0
        high = float(betaincinv(hits + 1, misses, 0.975)) if misses > 0 else 1
        return Estimate(100 * self.value, 100 * low, 100 * high)


def numbered(patients: Iterable[Hashable]) -> NDArray[np.int64]:
    """Number the patients from 0. Each None is another."""
    numbers: dict[Hashable, int] = {}
    keys = (object() if each is None else each for each in patients)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
