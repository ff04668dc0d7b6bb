"""The twin of core_c/src/methods/fusion/runs.c. Times are in frames."""

from typing import NamedTuple

import numpy as np

from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import share_of, weights
from pyalarm.reference.methods.fusion.history import LONG_AGO, History


class Span(NamedTuple):
    """As `pa_span`: two ages."""

    start: int = 0
    end: int = 0

    @property
    def ms(self) -> int:
        return (self.start - self.end) * FRAME_MS


def best_beat_run(lead: History, beats: int, rate: int) -> tuple[int, Span]:
    """Return the belief in the likeliest run, and its time."""
    length = min(beats, k.LONGEST_RUN)
    slowest = share_of((length - 1) * (FRAMES_A_MINUTE // rate), k.RUN_FULL)
    ages = lead.ages()
    ages = ages[ages < k.OLDEST_RUN]
    if len(ages) < length:
        return 0, Span()
    sums = np.convolve(lead.ventricular[: len(ages)], np.ones(length, np.int64), "valid")
    sums[ages[length - 1 :] - ages[: 1 - length] > slowest] = 0
    last = int(sums.argmax())
    span = Span(int(ages[last + length - 1]), int(ages[last])) if sums[last] else Span()
    return (int(sums[last]) // length) ** 2 // k.SURE, span


def longest_pause(history: History, within: int) -> Span:
    likely = history.ages()[weights("no P wave", history) >= k.LIKELY]
    edges = np.r_[0, likely.clip(max=LONG_AGO), LONG_AGO]
    newer = int(np.diff(edges)[edges[:-1] < within].argmax())
    return Span(int(edges[newer + 1]), int(edges[newer]))


def rate_in(history: History, span: Span) -> int:
    """Return the mean rate of the intervals that cover a span, or 0 if it cannot be trusted."""
    ages = history.ages()
    covering = (ages < span.start) & (ages + history.interval > span.end)
    intervals = history.interval[covering]
    ends = np.minimum(history.real, np.r_[history.real[1:], 0])[covering]
    if len(intervals) < 2 or ends.min() < k.LIKELY:
        return 0
    still_open = history.since - k.DETECTOR_LATENCY if history.since > span.end else 0
    if max(int(intervals.max()), still_open) >= share_of(int(intervals.min()), k.LATE_FULL):
        return 0
    frames = int(intervals.sum())
    return (len(intervals) * FRAMES_A_MINUTE + frames // 2) // frames
