"""Rounding to the whole numbers that the core's front end takes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.inputs import MOST_STEPS, NO_SAMPLE, Steps
from pyalarm.core.front import CoreLane
from pyalarm.frontend.filters import Samples

_HALF = 0.5 + 2**-16  # halves round up, as in the core, even if floating point left them short
_SWING_BITS = 14  # a PPG's swing in the steps chosen for it,
_LEAST_SWING, _MOST_SWING = 2**11, 2**20  # and the swings that those steps still suit


def to_steps(samples: Samples, scale: float, origin: float = 0.0) -> Steps:
    """Return (samples - origin) * scale, rounded and saturated."""
    values = (samples - origin) * scale if origin else samples * scale
    values += _HALF
    np.floor(values, out=values)
    np.minimum(values, MOST_STEPS, out=values)
    np.maximum(values, -MOST_STEPS, out=values)
    return np.fmax(values, NO_SAMPLE, out=values).astype(np.int32)


class FixedSteps:
    """A lane whose channel has a unit, and so a fixed step."""

    def __init__(self, lane: CoreLane, scale: float) -> None:
        self._lane, self._scale = lane, scale

    def push(self, samples: Samples) -> NDArray[np.uint8]:
        return self._lane.push(to_steps(samples, self._scale))

    def skip(self, count: int) -> None:
        self._lane.skip(count)


class RangedSteps:
    """The PPG's lane, whose step must be found from the signal, since that may be in any unit.

    Whole numbers are a converter's counts, and go in as they are, as they would in firmware. For
    others the step is reviewed after each `epoch` of samples, and if it did not suit them, a new
    lane takes that epoch again. No frame shows this: until the gain has seen a pulse every code is
    the baseline's, and from then on the step stays.
    """

    def __init__(self, new_lane: Callable[[], CoreLane], epoch: int) -> None:
        self._new_lane, self._epoch = new_lane, epoch
        self._lane = new_lane()
        self._scale, self._origin = 1.0, 0.0
        self._received = 0
        self._recent: list[Samples] = []  # this epoch so far

    def push(self, samples: Samples) -> NDArray[np.uint8]:
        codes = []
        while self._recent or not self._lane.has_gain:
            wanted = self._epoch - self._received % self._epoch
            some, samples = samples[:wanted], samples[wanted:]
            codes.append(self._convert(some))
            self._recent.append(some.copy())
            if len(some) < wanted:
                return np.concatenate(codes)
            self._review()
        return np.concatenate([*codes, self._convert(samples)])

    def skip(self, count: int) -> None:
        if self._recent:
            within = min(count, -self._received % self._epoch)
            self.push(np.full(within, np.nan))
            count -= within
        if count:
            self._recent = []
            self._lane.skip(count)
            self._received += count

    def _convert(self, samples: Samples) -> NDArray[np.uint8]:
        self._received += len(samples)
        return self._lane.push(to_steps(samples, self._scale, self._origin))

    def _review(self) -> None:
        epoch, self._recent = np.concatenate(self._recent), []
        present = epoch[~np.isnan(epoch)]
        if self._lane.has_gain or not len(present) or self._suits(present):
            return
        swing = max(float(np.ptp(present)), 1e-300)
        self._scale = 2.0 ** min(_SWING_BITS - math.frexp(swing)[1], 200)
        self._origin = float(present[0])
        self._lane = self._new_lane()
        self._lane.skip(self._received - len(epoch))
        self._lane.push(to_steps(epoch, self._scale, self._origin))

    def _suits(self, samples: Samples) -> bool:
        if samples.min() == samples.max():
            return True
        steps = (samples - self._origin) * self._scale
        low, high = steps.min(), steps.max()
        if max(-low, high) > MOST_STEPS:
            return False
        counts = (self._scale, self._origin) == (1, 0) and (steps == np.rint(steps)).all()
        return bool(counts or _LEAST_SWING <= high - low <= _MOST_SWING)
