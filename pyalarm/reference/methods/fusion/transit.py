"""The twin of core_c/src/methods/fusion/transit.c. Times are in frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyalarm.contract.frames import Channel
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.history import ChannelBeats, own_beliefs

_RANGE = k.TRANSIT_BINS * k.TRANSIT_BIN_FRAMES
_OF_AGE = k.PPG_SHORTEST_TRANSIT + _RANGE + k.PULSE_LATENCY
_SHORTEST = {Channel.ABP: k.ABP_SHORTEST_TRANSIT, Channel.PPG: k.PPG_SHORTEST_TRANSIT}


class Coupling(NamedTuple):
    frames: int = 0
    follows: int = 0
    apart: int = 0

    @property
    def is_apart(self) -> bool:
        return self.apart > self.follows


class Transit:
    """The delays from the QRS to one pulse, for each glance that had any."""

    def __init__(
        self, leads: Sequence[ChannelBeats], pulse: ChannelBeats, channel: Channel
    ) -> None:
        self._shortest = _SHORTEST[channel]
        beats = np.concatenate(
            [
                each.fiducial[own_beliefs(each.real, each.detail, each.like) >= k.LIKELY]
                for each in leads
            ]
        )
        due = (beats + _OF_AGE) // k.GLANCE_FRAMES + 1  # the glance at which each comes of age
        pulses = pulse.fiducial[pulse.real >= k.LIKELY]
        first, end = (np.searchsorted(pulses, beats + self._shortest + n) for n in (0, _RANGE))
        bits = np.zeros(due.max(initial=0) + 1, np.int64)
        for later in range((end - first).max(initial=0)):
            has = first + later < end
            delays = pulses[first[has] + later] - beats[has] - self._shortest
            np.bitwise_or.at(bits, due[has], 3 << delays // k.TRANSIT_BIN_FRAMES)
        self._glances = np.flatnonzero(bits)
        self._bits = bits[self._glances]

    def at(self, now: int) -> Coupling:
        count = np.searchsorted(self._glances, now // k.GLANCE_FRAMES, side="right")
        bits = self._bits[:count][-k.TRANSITS :]
        if not len(bits):
            return Coupling()
        votes = (bits[:, None] >> np.arange(k.TRANSIT_BINS + 2) & 1).sum(axis=0).tolist()
        best = votes.index(max(votes))
        halves = 2 * best + (votes[best + 1] == votes[best])
        return Coupling(
            self._shortest + halves * k.TRANSIT_BIN_FRAMES // 2,
            votes[best] * k.SURE // k.TRANSITS,
            (len(bits) - votes[best]) * k.SURE // k.TRANSITS,
        )
