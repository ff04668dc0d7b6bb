"""A stretch of one signal, with the time at which its sender says that it begins."""

from functools import lru_cache

from pyalarm.contract.frames import RATE, Channel
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.naming import rank

MICROSECONDS = 1_000_000  # in a second. The sender's times are whole numbers of them
FRAME = MICROSECONDS // RATE


class Unusable(Exception):
    """A block's samples cannot be used, so it counts as lost."""


class Block:
    """`samples` are in mV, in mmHg or in any unit for a PPG, and NaN is a missing one.

    A subclass may decode them when they are first asked for, and raise Unusable.
    """

    name: str  # a signal's, such as II or ABP
    start: int
    rate: float  # Hz
    count: int
    samples: Samples

    def __init__(self, name: str, start: int, rate: float, samples: Samples) -> None:
        self.name, self.start, self.rate = name, start, rate
        self.count, self.samples = len(samples), samples

    @property
    def end(self) -> int:
        return self.start + round(self.count * MICROSECONDS / self.rate)


@lru_cache(maxsize=1024)
def kind_of(name: str) -> Channel | None:
    """Return the channel that a signal can have, with ECG1 for either lead."""
    return next((channel for channel in Channel if rank(name, channel) is not None), None)
