"""The twin of core_c/src/methods/fusion/timeline.c. Times are in frames."""

from typing import NamedTuple

import numpy as np

from pyalarm.contract.frames import Channel
from pyalarm.reference.integer import FRAMES_A_MINUTE, Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import Claim, Rules
from pyalarm.reference.methods.fusion.history import LONG_AGO, History

ALL_CELLS = slice(0, k.CELLS)
CELL_AGES = k.NEWEST_AGE + k.CELL_FRAMES * np.arange(k.CELLS)
OLDEST_AGE = k.NEWEST_AGE + k.CELL_FRAMES * k.CELLS
TRANSIT = {Channel.ECG1: 0, Channel.ECG2: 0, Channel.ABP: k.ABP_TRANSIT, Channel.PPG: k.PPG_TRANSIT}


class Reading(NamedTuple):
    belief: int
    cells: int
    rate: int
    longest: int


class Timeline(NamedTuple):
    """For each cell, newest first: its belief, and the interval that covers it."""

    belief: Integers
    interval: Integers

    def read(self, window: slice) -> Reading:
        belief, interval = self.belief[window], self.interval[window]
        total, frames = int(belief.sum()), int(belief @ interval)
        return Reading(
            belief=total // len(belief),
            cells=int((belief >= k.LEAST).sum()),
            rate=(FRAMES_A_MINUTE * total + frames // 2) // frames if total else 0,
            longest=int(interval[belief > 0].max(initial=0)),
        )


def heartbeat_ages(history: History) -> Integers:
    """Return the frames since the heartbeat that made each beat or pulse."""
    return history.ages() + TRANSIT[history.channel]


class View(Rules):
    """A channel's timelines, for one alarm."""

    def timeline(self, claim: Claim) -> Timeline:
        history, weight = self.history, self.weights(claim)
        counted = weight >= (k.LEAST if claim is Claim.AGAINST else 0)
        weight, ages = weight[counted], heartbeat_ages(history)[counted]
        if not len(ages) or (history.replayed and claim is not Claim.SHOWN):
            return Timeline(*np.zeros((2, k.CELLS), dtype=np.int64))
        # The first interval is the open one, which ends in a copy of the newest beat.
        unseen = TRANSIT[history.channel] + k.DETECTOR_LATENCY
        interval = np.diff(ages, prepend=unseen).clip(max=LONG_AGO)
        interval[0] = max(interval[0], interval[1] if len(ages) > 1 else 1)
        belief = self.beliefs(claim, interval, weight, np.r_[weight[0], weight[:-1]])
        if not (history.live if claim is Claim.SHOWN else len(ages) > 1):
            belief[0] = 0
        covering = np.searchsorted(ages, CELL_AGES, side="right")
        return Timeline(np.r_[belief, 0][covering], np.r_[interval, 0][covering])
