"""Engines that have already read the minutes before an alarm that has yet to come.

An engine cannot go back, and a verdict must depend on nothing but a stretch that can be kept. So a
bed starts a new engine at fixed intervals, and an alarm takes the oldest that began within
`LEAD_IN`. If that one is gone, or has passed the alarm, a fresh one reads the same frames.
"""

import zlib
from collections.abc import Callable

from pyalarm.contract.frames import RATE
from pyalarm.live.beds.engine import Engine, Runner
from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.beds.timeline import BedTimeline

LEAD_IN = 300 * RATE  # the most frames before an alarm that its engine reads, as in the Challenge

# Frames between two starts, so that two engines run at once. It is a whole number of `fusion`'s
# cells, which therefore lie where they do for an engine that has read the whole stream.
_INTERVAL = 160 * RATE
_TRAIL = 8 * RATE  # by which they follow the signal, for the sake of late alarms
_BATCH = 10 * RATE
_CATCH_UP = 8  # times the signal's pace, at which one replaces an engine that an alarm took


def start_for(at: int, timeline: BedTimeline) -> int:
    """Return the first frame that bears on an alarm at the frame `at`."""
    return max(_first_start(at), timeline.oldest)


def _first_start(at: int) -> int:
    return max(-((LEAD_IN - at) // _INTERVAL), 0) * _INTERVAL


class Reserve:
    """One timeline's. It saves time, and changes no verdict."""

    def __init__(self, open_runner: Callable[[], Runner]) -> None:
        self._open = open_runner
        self._engines: dict[int, Engine] = {}  # by their starts
        self._reached = 0

    def follow(self, timeline: BedTimeline) -> None:
        stop = timeline.head - _TRAIL
        if (gained := stop - self._reached) < _BATCH:
            return
        self._reached = stop
        self._engines = {
            start: self._engines.get(start) or Engine(self._open(), start)
            for start in range(_first_start(stop), stop, _INTERVAL)
        }
        for engine in self._engines.values():
            engine.run_to(timeline, min(stop, engine.now + _CATCH_UP * gained))

    def take(self, inquiry: Inquiry, timeline: BedTimeline) -> Engine:
        """Return an engine for this inquiry alone."""
        engine = self._engines.get(inquiry.start)
        if engine and engine.now <= inquiry.at:
            del self._engines[inquiry.start]
            # The past changes if leads swap their channels, or a channel comes very late.
            frames = timeline.read(engine.start, engine.now)
            if zlib.crc32(frames.data) == engine.checksum:
                inquiry.evidence.append(frames)
                return engine.give_to(inquiry)
        return Engine(self._open(), inquiry.start).give_to(inquiry)
