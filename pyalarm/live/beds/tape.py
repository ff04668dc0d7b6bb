"""The last minutes of one channel, as the codes that the engine takes."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.frontend.convert import Converter
from pyalarm.frontend.filters import Samples, samples_per_frame

Span = tuple[int, int]
"""The first frame of a stretch, and the frame after its last."""

HISTORY = 360 * RATE  # frames that a bed remembers
STILL = RATE  # frames without a change, after which a signal has stopped and is not merely quiet

# The front end costs much the same for 1 s as for 10, and its frames do not depend on how the
# samples are cut up. So they are converted in batches, or when they are asked for.
_BATCH = 10 * RATE
_MOST_SPANS = 512


class Spans:
    """Stretches in order of time. When there are too many, the oldest merge."""

    def __init__(self) -> None:
        self._spans: deque[Span] = deque()

    def add(self, start: int, stop: int) -> None:
        spans = self._spans
        while spans and spans[0][1] < stop - 2 * HISTORY:
            spans.popleft()
        if spans and spans[-1][0] <= start <= spans[-1][1]:
            start, last = spans.pop()
            stop = max(stop, last)
        spans.append((start, stop))
        if len(spans) > _MOST_SPANS:
            first, second = spans.popleft(), spans.popleft()
            spans.appendleft((min(first[0], second[0]), max(first[1], second[1])))

    def within(self, start: int, stop: int) -> list[Span]:
        return [(max(a, start), min(b, stop)) for a, b in self._spans if a < stop and b > start]


class Tape:
    """Takes samples in order. Frames and samples are numbered from the bed's first instant."""

    def __init__(self, channel: Channel, rate: float, first: int) -> None:
        self._channel = channel
        self._codes = bytearray()
        self._converted = 0  # the frame after the last in `_codes`
        self._waiting: list[Samples] = []
        self._still = Spans()
        self._moved = 0  # the last frame at which the signal changed
        self.retune(rate, first)

    def retune(self, rate: float, first: int) -> None:
        """Go on with another signal, from its sample number `first`, and with fresh filters."""
        self._convert()
        self._step = samples_per_frame(rate)
        self._converter = Converter(self._channel, rate, first)
        self._last = np.nan
        self.rate, self.count = rate, first
        self._align()

    @property
    def head(self) -> int:
        """The number of frames that the samples so far complete."""
        return self._frame(self.count)

    def append(self, samples: Samples) -> None:
        if self.head - self._converted >= _BATCH:
            self._convert()
        self._waiting.append(samples)
        self.count += len(samples)

    def skip(self, count: int) -> None:
        """Pass over missing samples, however many."""
        self._convert()
        self._converter.skip(count)
        self.count += count
        self._align()

    def read(self, start: int, stop: int) -> NDArray[np.uint8]:
        if stop > self._converted:
            self._convert()
        codes = np.full(stop - start, MISSING, dtype=np.uint8)
        oldest = self._converted - len(self._codes)
        first, last = max(start, oldest), min(stop, self._converted)
        if first < last:
            part = self._codes[first - oldest : last - oldest]
            codes[first - start : last - start] = np.frombuffer(part, dtype=np.uint8)
        return codes

    def still(self, start: int, stop: int) -> list[Span]:
        """Return where the signal is missing, or holds one value, for `STILL` frames or more."""
        if stop > self._converted:
            self._convert()
        ongoing = [(max(self._moved, start), stop)] if self._moved < stop else []
        return self._still.within(start, stop) + ongoing

    def _frame(self, sample: int) -> int:
        return sample * self._step.denominator // self._step.numerator

    def _align(self) -> None:
        """Pad or cut the codes, so that they end at the head."""
        extra = self.head - self._converted
        if extra > HISTORY:
            self._codes.clear()
        elif extra < 0:
            del self._codes[extra:]
        else:
            self._codes += bytes([MISSING]) * extra
        self._converted = self.head
        del self._codes[: -2 * HISTORY]

    def _convert(self) -> None:
        if not self._waiting:
            return
        samples = np.concatenate(self._waiting)
        self._waiting = []
        del self._codes[:-HISTORY]
        self._codes += self._converter.push(samples).tobytes()
        self._converted = self.head

        changes = np.flatnonzero(np.abs(np.diff(samples, prepend=self._last)) > 0)
        self._last = samples[-1]
        if len(changes):
            first = self.count - len(samples)
            pauses = np.flatnonzero(np.diff(changes) >= STILL * float(self._step))
            edges = [(self._moved, self._frame(first + int(changes[0])))]
            edges += [
                (self._frame(first + int(changes[i])), self._frame(first + int(changes[i + 1])))
                for i in pauses
            ]
            for start, stop in edges:
                if stop - start >= STILL:
                    self._still.add(start, stop)
            self._moved = self._frame(first + int(changes[-1]))
