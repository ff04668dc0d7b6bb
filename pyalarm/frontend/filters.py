"""Rates, and the host's only filter, which brings fast signals within the core's reach."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.contract.inputs import DELAY

__all__ = ["DELAY", "Decimator", "Samples", "samples_per_frame"]

Samples = NDArray[np.float64]
"""NaN is a missing sample."""


def samples_per_frame(fs: float | Fraction) -> Fraction:
    """Return the input samples in one frame, as a ratio so that no error builds up."""
    return (Fraction(fs) / RATE).limit_denominator(1_000_000)


class Decimator:
    """Keeps one sample in `factor`, as a mean under a triangle that spans twice as many.

    The triangle has double zeros at all that would fold onto 0 Hz, and three taps are adjusted so
    that it does not blunt a QRS. Output j is given with input `j * factor`, and is centred on the
    input `factor` before that: it is one output late.
    """

    def __init__(self, factor: int) -> None:
        self._factor = factor
        self._weights = factor - np.abs(np.arange(-factor, factor + 1.0))
        self._weights[::factor] += np.array([-1, 2, -1]) * (factor**2 - 1) / 12
        self._held: Samples = np.empty(0)  # from the start of the next output's triangle
        self._received = 0

    def skip(self, count: int) -> int:
        """Pass over missing samples, and return how many outputs they complete."""
        before = -(-self._received // self._factor)
        self._received += count
        self._held = np.full(self._factor + (self._received - 1) % self._factor + 1, np.nan)
        return -(-self._received // self._factor) - before

    def push(self, samples: Samples) -> Samples:
        factor = self._factor
        if not self._received and len(samples):
            self._held = np.full(2 * factor, samples[0])
        self._received += len(samples)
        held = np.concatenate([self._held, samples])
        count = max((len(held) - 1) // factor - 1, 0)
        self._held = held[count * factor :].copy()

        def weighed(values: Samples) -> Samples:
            total = np.zeros(count)
            for tap, weight in enumerate(self._weights):
                total += weight * values[tap::factor][:count]
            return total

        missing = np.isnan(held)
        if not missing.any():
            return weighed(held) / factor**2
        # An output is missing if an input that it stands for is. Otherwise the rest make it up.
        own = missing[factor - factor // 2 :][: count * factor].reshape(count, factor).any(axis=1)
        weights = np.where(own, np.nan, weighed(1.0 - missing))
        return weighed(np.where(missing, 0, held)) / weights
