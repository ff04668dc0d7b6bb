"""The twin of core_c/src/methods/fusion/timeline.c. Times are in frames."""

import numpy as np

from pyalarm.contract.backend import Request
from pyalarm.contract.frames import Channel
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import Claim, rule_for, weights
from pyalarm.reference.methods.fusion.history import LONG_AGO, History

OLDEST_AGE = k.NEWEST_AGE + k.CELL_FRAMES * k.CELLS

_CELL_AGES = k.NEWEST_AGE + k.CELL_FRAMES * np.arange(k.CELLS)
_TRANSITS = {Channel.ABP: k.ABP_TRANSIT, Channel.PPG: k.PPG_TRANSIT}


def heartbeat_ages(history: History) -> Integers:
    """Return the frames since the heartbeat that made each beat or pulse."""
    return history.ages() + _TRANSITS.get(history.channel, 0)


def timeline(history: History, alarm: Request, claim: Claim) -> Integers:
    """Return the belief in a claim for each cell, newest first."""
    rule = rule_for(history, alarm, claim)
    weight = weights(rule.condition, history)
    counted = weight >= (k.LEAST if claim is Claim.AGAINST else 0)
    weight, ages = weight[counted], heartbeat_ages(history)[counted]
    if not len(ages) or (history.distrusted and claim is not Claim.SHOWN):
        return np.zeros(k.CELLS, dtype=np.int64)
    # The first interval is the open one, which ends in a copy of the newest beat.
    unseen = _TRANSITS.get(history.channel, 0) + k.DETECTOR_LATENCY
    interval = np.diff(ages, prepend=unseen).clip(max=LONG_AGO)
    interval[0] = max(interval[0], interval[1] if len(ages) > 1 else 1)
    belief = rule.beliefs(history, alarm, interval, weight, np.r_[weight[0], weight[:-1]])
    if not (history.live if claim is Claim.SHOWN else len(ages) > 1):
        belief[0] = 0
    line: Integers = np.r_[belief, 0][np.searchsorted(ages, _CELL_AGES, side="right")]
    return line
