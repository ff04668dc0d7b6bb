"""What the front end takes, as pyalarm.h has it: whole numbers, at a rate that is a ratio."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE, Channel

Steps = NDArray[np.int32]
"""One channel's samples, as whole numbers."""

NO_SAMPLE = -(2**31)
MOST_STEPS = 2**31 - 1  # either way
MIN_HZ, MAX_HZ = 50, 1000
MAX_SECONDS = 250_000  # in the denominator of a rate
DELAY = 6  # frames by which every channel lags its input, at any input rate

# Whole units in 1 mV or 1 mmHg. The PPG has no unit.
UNITS = {Channel.ECG1: 1000, Channel.ECG2: 1000, Channel.ABP: 100, Channel.PAP: 100}


@dataclass(frozen=True)
class Input:
    """How a channel is sampled. A sample stands for (sample - zero) * scale whole units."""

    hz: Fraction
    scale: Fraction = Fraction(1)
    zero: int = 0

    @property
    def fields(self) -> tuple[int, ...]:
        """Those of `pyalarm_input`."""
        return (*self.hz.as_integer_ratio(), *self.scale.as_integer_ratio(), self.zero)

    def frames_of(self, samples: int) -> int:
        return samples * RATE // self.hz
