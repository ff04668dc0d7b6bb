"""A bed's blocks as they arrive: which timeline they belong to, and how far it has got."""

from collections.abc import Sequence

from pyalarm.live.beds.blocks import MICROSECONDS, Block
from pyalarm.live.beds.recorded import Recorded
from pyalarm.live.beds.sequencer import Contradiction
from pyalarm.live.beds.timeline import BedTimeline

_LONGEST_BLOCK = 6.0  # s; the most that a real sender leaves between two
_ADRIFT = 5 * MICROSECONDS  # of signal from the past and none from the present: a clock set back
_MOST_ADRIFT = 256  # messages


class Intake:
    """`now` is the host's clock, in s. If `recorded`, the samples are also held as they came."""

    def __init__(self, recorded: bool) -> None:
        self._recorded = recorded
        self.block = 1.0  # s in the longest of the last blocks
        self.clear()

    def clear(self) -> None:
        self.timeline: BedTimeline | None = None
        self.adrift: list[Sequence[Block]] = []  # too old for the timeline
        self.moved = 0.0  # when the timeline last grew
        self._least_behind = float("inf")

    def present(self, now: float) -> int | None:
        """Return the sender's time of the newest signal, and of whole seconds that are owed."""
        if self.timeline is None:
            return None
        owed = int(min(now - self.moved, self.block))
        return self.timeline.time_at(self.timeline.newest) + owed * MICROSECONDS

    def lag(self, now: float) -> float | None:
        """Return the seconds by which the signal is later than it has been at its best."""
        return self._behind(self.timeline, now) - self._least_behind if self.timeline else None

    def place(self, blocks: Sequence[Block], now: float) -> list[str]:
        """Return why any could not be used. Raise Contradiction if they need a new timeline."""
        self.block = min(max(block.count / block.rate for block in blocks), _LONGEST_BLOCK)
        if self.timeline is None:
            origin = min(block.start for block in blocks)
            self.timeline, self.moved = BedTimeline(origin, Recorded(self._recorded)), now
        timeline, before, notes = self.timeline, self.timeline.newest, []
        if max(timeline.frame_at(block.end) for block in blocks) > timeline.oldest:
            notes = timeline.add(blocks)
        else:
            self._set_adrift(blocks)
        if timeline.newest > before:
            self.adrift, self.moved = [], now
        self._least_behind = min(self._least_behind, self._behind(timeline, now))
        return notes

    def _set_adrift(self, blocks: Sequence[Block]) -> None:
        """They are either a backlog beside the live feed, or the live feed itself."""
        first = min(block.start for block in (self.adrift[0] if self.adrift else blocks))
        if self.adrift and not 0 <= blocks[0].end - first < 4 * _ADRIFT:
            self.adrift = []
        elif self.adrift and (blocks[0].end - first > _ADRIFT or len(self.adrift) > _MOST_ADRIFT):
            raise Contradiction
        self.adrift.append(blocks)

    @staticmethod
    def _behind(timeline: BedTimeline, now: float) -> float:
        return now - timeline.time_at(timeline.head) / MICROSECONDS
