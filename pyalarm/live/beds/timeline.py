"""A bed's signals on one run of the sender's clock, and for one patient."""

from collections.abc import Sequence

import numpy as np

from pyalarm.contract.frames import RATE, Channel, Frames, empty_frames
from pyalarm.frontend.naming import rank
from pyalarm.live.beds.blocks import FRAME, MICROSECONDS, Block, Unusable, kind_of
from pyalarm.live.beds.recorded import Recorded
from pyalarm.live.beds.sequencer import PATIENCE, Sequencer
from pyalarm.live.beds.tape import HISTORY, STILL, Spans

_LEADS = (Channel.ECG1, Channel.ECG2)
_SEAM = MICROSECONDS // 4  # within which one lead begins where another ended
_MOST_SIGNALS = 64


class BedTimeline:
    """Frames are numbered from `origin`, the time of the first block."""

    def __init__(self, origin: int, recorded: Recorded) -> None:
        self.origin, self.recorded = origin, recorded
        self.head = 0  # frames that every channel has delivered
        self.newest = 0  # frames that the first lead has, or without one the foremost channel
        self.tracks: dict[Channel, Sequencer] = {}
        self._lost = Spans()
        self._ends: dict[str, int] = {}  # of the signals that are being sent
        self._wiring: dict[Channel, str] = {}

    @property
    def oldest(self) -> int:
        return max(self.newest - HISTORY, 0)

    @property
    def channels(self) -> dict[Channel, str]:
        return {channel: track.name for channel, track in sorted(self.tracks.items())}

    def frame_at(self, time: int) -> int:
        return (time - self.origin) // FRAME

    def time_at(self, frame: int) -> int:
        return self.origin + frame * FRAME

    def add(self, blocks: Sequence[Block]) -> list[str]:
        """Take blocks that were sent together, and return why any could not be used."""
        self._rewire(blocks)
        channels = {name: channel for channel, name in self._wiring.items()}
        notes = []
        try:
            for block in blocks:
                if (channel := channels.get(block.name)) is not None:
                    try:
                        self._track_for(channel, block).add(block)
                    except Unusable as reason:
                        notes.append(str(reason))
        finally:
            self._find_head()
        return notes

    def read(self, start: int, stop: int) -> Frames:
        frames = empty_frames(stop - start)
        for channel, track in self.tracks.items():
            frames[:, channel] = track.tape.read(start, stop)
        return frames

    def is_whole(self, start: int, stop: int) -> bool:
        """Tell whether nothing was lost in a stretch that the head has passed.

        One channel may go flat or invalid, as when an electrode comes off, and the method makes
        of that what it will. If all do so at once, it is the feed that has stopped.
        """
        tapes = [track.tape for track in self.tracks.values()]
        if self._lost.within(start, stop) or any(start < tape.head < stop for tape in tapes):
            return False
        still = np.zeros((len(tapes), stop - start), dtype=bool)
        for row, tape in zip(still, tapes, strict=True):
            for first, last in tape.still(start, stop):
                row[first - start : last - start] = True
        return bool(still.all(axis=0).sum() < STILL)

    def _track_for(self, channel: Channel, block: Block) -> Sequencer:
        if channel not in self.tracks:
            block.samples  # noqa: B018 - a signal that is unusable from the first gets no track
            self.tracks[channel] = Sequencer(block, self.origin, self._lost, self.recorded)
        return self.tracks[channel]

    def _find_head(self) -> None:
        """Wait for every channel but one that is so far behind that it must have been removed."""
        heads = [track.tape.head for track in self.tracks.values()]
        lead = self.tracks.get(Channel.ECG1)
        self.newest = lead.tape.head if lead else max(heads, default=0)
        self.head = min((h for h in heads if h > self.newest - PATIENCE * RATE), default=0)

    def _rewire(self, blocks: Sequence[Block]) -> None:
        """Give the channels to the best of the signals that are being sent."""
        ends, before = self._ends, set(self._ends)
        names = {block.name for block in blocks}
        for block in blocks:
            if block.name not in before:
                self._drop_replaced(block, names)
            if block.name in ends or len(ends) < _MOST_SIGNALS:
                ends[block.name] = max(ends.get(block.name, block.end), block.end)
        if max(ends.values()) - min(ends.values()) > PATIENCE * MICROSECONDS:
            for name in list(ends):
                latest = max(end for other, end in ends.items() if kind_of(other) == kind_of(name))
                if ends[name] < latest - PATIENCE * MICROSECONDS:
                    del ends[name]
        if ends.keys() != before:
            self._wire()

    def _drop_replaced(self, new: Block, sent: set[str]) -> None:
        """A signal that stops just where a new one of its kind begins is not waited for."""
        seam = min(_SEAM, (new.end - new.start) // 2)
        for name, end in list(self._ends.items()):
            same_kind = kind_of(name) == kind_of(new.name)
            if same_kind and name not in sent and abs(end - new.start) < seam:
                del self._ends[name]

    def _wire(self) -> None:
        self._wiring = {}
        for channel in Channel:
            free = self._ends.keys() - self._wiring.values()
            ranked = [(at, name) for name in free if (at := rank(name, channel)) is not None]
            if ranked:
                self._wiring[channel] = min(ranked)[1]
        # A lead keeps its history if it changes channel. A new one continues that of the one it
        # displaces, as it does in a recording.
        had = {channel: self.tracks.pop(channel) for channel in _LEADS if channel in self.tracks}
        for channel in _LEADS:
            for old, track in list(had.items()):
                if track.name == self._wiring.get(channel):
                    self.tracks[channel] = had.pop(old)
        for channel in _LEADS:
            if had and channel in self._wiring and channel not in self.tracks:
                self.tracks[channel] = had.pop(min(had))
        for track in had.values():
            self._lost.add(track.tape.head, track.tape.head + 1)
