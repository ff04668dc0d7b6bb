"""The last seconds of each channel, as a rate and a word for its quality. Only for display."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.backend import Events, in_order
from pyalarm.contract.frames import MISSING, RATE, Channel, Frames, empty_frames
from pyalarm.contract.marks import Marks, marks_of
from pyalarm.contract.methods import Method

_KEPT = 20 * RATE
JUDGED = 3 * RATE  # the stretch of which the quality speaks
_STALE = 6 * RATE  # a rate lapses this long after the last beat
_INTERVALS = 6
_FLAT = 4  # counts, peak to peak
_CLIPPED = 0.02  # of the samples


@dataclass(frozen=True)
class ChannelVitals:
    bpm: int | None  # from the method's own beats
    quality: str  # ok, doubtful, clipped, flat, gaps or absent


def plain_quality(samples: NDArray[np.uint8]) -> str:
    """Return what the last `JUDGED` codes of a channel show, with no help from a method."""
    if np.all(samples[-RATE:] == MISSING):
        return "absent"
    if np.any(samples == MISSING):
        return "gaps"
    if len(samples) == JUDGED and np.ptp(samples) <= _FLAT:
        return "flat"
    if np.isin(samples, (1, 255)).mean() > _CLIPPED:
        return "clipped"
    return "ok"


class Vitals:
    def __init__(self, method: Method) -> None:
        self._method = method
        self._events = in_order([])
        self._now = 0
        self.recent = empty_frames(0)

    def add(self, frames: Frames, events: Events) -> None:
        self._now += len(frames)
        self.recent = np.concatenate([self.recent, frames])[-_KEPT:]
        joined = np.concatenate([self._events, events]) if len(events) else self._events
        self._events = joined[joined["frame"] >= self._now - _KEPT]

    def read(self, channel: Channel) -> ChannelVitals:
        marks = marks_of(self._method, self._events, channel, self._now - len(self.recent))
        quality = self._quality(channel, marks)
        return ChannelVitals(None if quality in ("absent", "flat") else self._rate(marks), quality)

    def _rate(self, marks: Marks) -> int | None:
        beats = np.unique(next(iter(marks.beats.values()), []))[-_INTERVALS - 1 :]
        if len(beats) < 3 or beats[-1] < self._now - _STALE:
            return None
        return round(60 * RATE * (len(beats) - 1) / int(beats[-1] - beats[0]))

    def _quality(self, channel: Channel, marks: Marks) -> str:
        if (quality := plain_quality(self.recent[-JUDGED:, channel])) != "ok":
            return quality
        return "doubtful" if len(marks.within(self._now - JUDGED, self._now).doubts) else "ok"
