"""The twin of core_c/src/methods/fusion/history.c. Times are in frames."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k

KEPT = 64
LONG_AGO = 2040
LIKE = 8  # the highest
VOID = 15  # the `like` of a beat among missing or saturated samples

_LONGEST_USUAL = 300


class ChannelBeats(NamedTuple):
    """Every beat of a channel, oldest first; the fields are those of `pa_beat`."""

    confirmed: Integers
    fiducial: Integers
    interval: Integers
    like: Integers
    real: Integers
    detail: Integers
    odd: NDArray[np.bool_]
    usual: Integers  # the patient's interval once this beat is known, in 1/16 frame
    repeats: NDArray[np.bool_]  # it and the one before are copies of earlier ones


class History(NamedTuple):
    """What a channel remembers at one instant, as `pa_history`, newest beat first."""

    channel: Channel
    since: int
    usual: int
    live: bool
    replayed: bool
    interval: Integers
    like: Integers
    real: Integers
    detail: Integers
    odd: NDArray[np.bool_]
    distrusted: bool = False

    @property
    def faint(self) -> NDArray[np.bool_]:
        return self.odd & self.is_lead

    @property
    def is_lead(self) -> bool:
        return self.channel <= Channel.ECG2

    @property
    def ventricular(self) -> Integers:
        return self.detail

    @property
    def size(self) -> Integers:
        return self.detail

    def normal(self) -> Integers:
        return np.maximum(self.real - self.ventricular, 0)

    def own(self) -> Integers:
        """Return the belief that each beat of a lead is one of the patient's own."""
        return own_beliefs(self.real, self.ventricular, self.like)

    def usual_interval(self) -> int:
        return self.usual // 16 if self.usual else k.DEFAULT_USUAL

    def ages(self) -> Integers:
        """Return the frames since each beat's fiducial point."""
        return self.since + np.cumsum(self.interval) - self.interval


def own_beliefs(real: Integers, ventricular: Integers, like: Integers) -> Integers:
    return np.maximum(real - ventricular * (2 * LIKE - like) // (2 * LIKE), 0)


def is_blind(codes: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Whether each code is missing or saturated."""
    return (codes <= 1) | (codes == 255)


def intervals(confirmed: Integers, fiducial: Integers) -> Integers:
    since = np.minimum(confirmed - np.r_[-1, fiducial][:-1], LONG_AGO)
    found: Integers = np.maximum(since - (confirmed - fiducial), 1)
    return found


def usual_intervals(interval: Integers, own: list[bool]) -> Integers:
    usual, means = 0, []
    for frames, is_own, was_own in zip(interval.tolist(), own, [False, *own], strict=False):
        if is_own and was_own and frames < _LONGEST_USUAL:
            usual = usual + frames - (usual >> 4) if usual else 16 * frames
        means.append(usual)
    return np.array(means, dtype=np.int64)


def history_at(
    beats: ChannelBeats, channel: Channel, samples: NDArray[np.uint8], now: int
) -> History:
    """Return what is known from the frames before `now`. After long without a beat, nothing is."""
    count = int(np.searchsorted(beats.confirmed, now))
    since = min(now - 1 - int(beats.fiducial[count - 1]) if count else now, LONG_AGO)
    kept = np.arange(count - 1, max(count - KEPT, 0) - 1, -1)[: KEPT if since < LONG_AGO else 0]
    usual = int(beats.usual[count - 1]) if count else 0
    live = not is_blind(samples[now - 1 : now]).any()
    recent = int(np.searchsorted(beats.confirmed, now - k.CELLS * k.CELL_FRAMES))
    columns = (beats.interval, beats.like, beats.real, beats.detail)
    interval, like, real, detail = (column[kept] for column in columns)
    replayed = bool(beats.repeats[recent:count].any())
    return History(
        channel, since, usual, live, replayed, interval, like, real, detail, beats.odd[kept]
    )
