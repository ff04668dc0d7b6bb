"""Beats, doubtful stretches and ventricular runs, read from the trace of any method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.backend import Events
from pyalarm.contract.frames import Channel
from pyalarm.contract.methods import Method

FrameNumbers = NDArray[np.int64]


@dataclass(frozen=True)
class Marks:
    """What a method made of one channel."""

    beats: dict[str, FrameNumbers]  # by the name of the stage that found them
    doubts: FrameNumbers  # rows of start and stop, in order and apart
    runs: FrameNumbers  # the same, where it sees a ventricular run

    def within(self, start: int, stop: int) -> Marks:
        beats = {name: at[(start <= at) & (at < stop)] for name, at in self.beats.items()}
        doubts, runs = self.doubts.clip(start, stop), self.runs.clip(start, stop)
        return Marks(beats, *(spans[spans[:, 0] < spans[:, 1]] for spans in (doubts, runs)))


def marks_of(method: Method, events: Events, channel: Channel, since: int = 0) -> Marks:
    """Read events that are `in_order` and begin at frame `since`."""
    own = events[events["channel"] == channel]
    beats = {}
    for stage in method.beat_stages:
        if len(found := own[own["stage"] == stage]):
            beats[method.stages[stage]] = np.sort(found["frame"] - found["value"])
    spans = []
    for stage in method.doubt_stages:
        found = own[own["stage"] == stage]
        edges = np.concatenate([[since], found["frame"]])
        spans += np.column_stack([edges[:-1], edges[1:]])[found["value"] != 0].tolist()
    found = own[np.isin(own["stage"], method.run_stages)]
    runs = np.column_stack([found["frame"] - found["value"], found["frame"]]).tolist()
    return Marks(beats, _joined(spans), _joined(runs))


def _joined(spans: list[list[int]]) -> FrameNumbers:
    joined: list[list[int]] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], stop)
        else:
            joined.append([start, stop])
    return np.array(joined, dtype=np.int64).reshape(-1, 2)
