"""The last minutes of a bed's signals as they were sent, for `listen --keep`."""

from collections import deque

import numpy as np

from pyalarm.frontend.filters import Samples

_MEMORY = 130  # s: a minute on each side of an alarm, and a little more

Wave = tuple[str, float]
"""A signal's name and rate."""

Piece = tuple[int, Samples]
"""The number of a first sample, counted from the timeline's origin, and the samples from there."""


class Recorded:
    """Holds nothing unless it is `on`."""

    def __init__(self, on: bool = False) -> None:
        self._on = on
        self._waves: dict[Wave, deque[Piece]] = {}

    def add(self, name: str, rate: float, first: int, samples: Samples) -> None:
        if not self._on:
            return
        if (name, rate) not in self._waves:
            self._forget_before(first / rate - _MEMORY)
        pieces = self._waves.setdefault((name, rate), deque())
        pieces.append((first, samples.astype(np.float32)))
        while pieces[0][0] + len(pieces[0][1]) < first - _MEMORY * rate:
            pieces.popleft()

    def pieces(self) -> dict[Wave, list[Piece]]:
        """Return all that is held. No piece is ever changed, so another thread may read them."""
        return {wave: list(pieces) for wave, pieces in self._waves.items()}

    def _forget_before(self, seconds: float) -> None:
        """Drop the signals that are no longer sent."""
        self._waves = {
            (name, rate): pieces
            for (name, rate), pieces in self._waves.items()
            if pieces[-1][0] / rate >= seconds
        }
