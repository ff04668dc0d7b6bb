"""One channel's front end, kept in step with a source's rows."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE, Channel
from pyalarm.frontend.convert import Converter
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.signals import Signal
from pyalarm.sources.wfdb.kept import Recoder


class Lane:
    """A sample that outlasts its row may complete a frame early, which then waits here."""

    def __init__(
        self, channel: Channel, signal: Signal, rows_a_frame: Fraction, coded: bool
    ) -> None:
        """`coded` is for a kept record, whose samples have been through a front end already."""
        self.signal, self._rows_a_frame = signal, rows_a_frame
        fs = rows_a_frame * RATE * signal.per_row
        self._converter = Recoder(channel) if coded else Converter(channel, fs)
        self._samples = 0  # taken or passed over
        self._codes = np.empty(0, dtype=np.uint8)

    def resume(self, row: int) -> None:
        """Pass over the rows before this one in which the signal was absent."""
        if absent := math.ceil(row * self.signal.per_row) - self._samples:
            self._converter.skip(absent)
            self._samples += absent
            completed = int(self._samples / (self._rows_a_frame * self.signal.per_row))
            self._codes = np.zeros(completed - int(row / self._rows_a_frame), dtype=np.uint8)

    def push(self, samples: Samples) -> int:
        """Take the next samples, and return how many frames are ready."""
        self._samples += len(samples)
        self._codes = np.append(self._codes, self._converter.push(samples))
        return len(self._codes)

    def take(self, count: int) -> NDArray[np.uint8]:
        """Return this channel's code in the next frames."""
        taken, self._codes = self._codes[:count], self._codes[count:]
        return taken
