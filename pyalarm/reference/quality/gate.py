"""What it takes to call a channel flat, missing or noisy (Tsimenidis and Murray 2015, 2.3)."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING, RATE
from pyalarm.reference.pieces import Narrow

FLAT = 16 * RATE
_SECONDS = 10  # before the one that is filling


class Gate:
    """The `ends` of a channel's whole seconds, and the `sums` of their activity."""

    def __init__(self, codes: NDArray[np.uint8], activity: Narrow) -> None:
        self._codes, self._activity = codes, activity
        self.ends = np.arange(RATE - 1, len(codes), RATE)
        self.sums = activity[: RATE * len(self.ends)].reshape(-1, RATE).sum(axis=1, dtype=np.int64)

    def _window(self, now: int) -> slice:
        return slice(max((now - 1) // RATE - _SECONDS, 0) * RATE, now)

    def connected(self, now: int) -> bool:
        return bool(np.any(self._codes[:now] != MISSING))

    def missing(self, now: int) -> int:
        """Return the frames without a sample in the last 10 to 11 s."""
        return int(np.sum(self._codes[self._window(now)] == MISSING))

    def busiest(self, now: int) -> int:
        """Return the largest sum of activity among those seconds."""
        activity = self._activity[self._window(now)]
        return int(np.add.reduceat(activity, np.arange(0, len(activity), RATE)).max())

    def flat(self, now: int) -> int:
        """Return for how many frames the code has not changed, up to FLAT."""
        backwards = self._codes[:now][::-1][:FLAT]
        return int(min(np.flatnonzero(backwards != backwards[0]), default=len(backwards)))
