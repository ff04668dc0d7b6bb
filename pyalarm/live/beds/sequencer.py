"""One channel's blocks, put in order by their times."""

from bisect import insort
from collections import deque

import numpy as np

from pyalarm.contract.frames import RATE, Channel
from pyalarm.frontend.filters import Samples
from pyalarm.live.beds.blocks import FRAME, MICROSECONDS, Block, kind_of
from pyalarm.live.beds.recorded import Recorded
from pyalarm.live.beds.tape import HISTORY, Spans, Tape

PATIENCE = 15  # s of later signal, after which a block is given up: more than two of the longest

_JITTER = 0.12  # s by which a block's time may be off; less than half of the shortest real block
_TAIL = 8  # s of samples kept, against which an overlap is checked
_REMEMBERED = 1536  # blocks by which a repeat is known: the history, in blocks of 256 ms
_MOST_EARLY = 256  # blocks that wait for an earlier one
_ALIKE = 0.3  # of the signal's own deviation, within which two copies of it agree
_LOOP = 12  # blocks, among which a stuck sender's repeats are noticed
_LIVELY = 16  # different values, with which no two real blocks are equal,
_RIPPLE = 0.005  # unless they span less than this of their level: a flat line, resampled


class Contradiction(Exception):
    """A block is not what we already have for its time: the sender's clock has gone back."""


class Sequencer:
    """`lost` is the bed's own, and gets each stretch of which this channel cannot be trusted."""

    def __init__(self, block: Block, origin: int, lost: Spans, recorded: Recorded) -> None:
        self._origin, self._lost, self._recorded = origin, lost, recorded
        self._kind = kind_of(block.name) or Channel.ECG1
        self.tape = Tape(self._kind, block.rate, max(self._sample_at(block), 0))
        self._seen = np.zeros(_REMEMBERED, dtype=np.uint32)
        self._taken = 0  # blocks
        self._begin(block)

    def _begin(self, block: Block) -> None:
        self.name = block.name
        self._first = self.tape.count  # the first sample of this signal
        self._tail: Samples = np.empty(0)
        self._early: list[tuple[int, Samples, int]] = []  # first sample, samples, fingerprint
        self._contents: deque[int] = deque(maxlen=_LOOP)
        self._holes = Spans()

    def add(self, block: Block) -> None:
        """Raise Contradiction if the block cannot belong to the same timeline as the others."""
        samples = block.samples
        if (block.name, block.rate) != (self.name, self.tape.rate):
            if (block.end - self._origin) // FRAME <= self.tape.head + 1:
                return  # another signal's past
            self._switch(block)
        fingerprint = hash((block.start, samples.tobytes())) % 0xFFFFFFFF + 1
        first = self._sample_at(block)
        if first + len(samples) // 2 < self.tape.count and fingerprint in self._seen:
            return
        if all(fingerprint != other for _, _, other in self._early):
            insort(self._early, (first, samples, fingerprint), key=lambda early: early[0])
        while self._early and (self._follows(*self._early[0][:2]) or self._out_of_patience()):
            first, samples, fingerprint = self._early.pop(0)
            self._take(first, samples)
            self._seen[self._taken % _REMEMBERED] = fingerprint
            self._taken += 1

    def _sample_at(self, block: Block) -> int:
        return round((block.start - self._origin) * block.rate / MICROSECONDS)

    def _slack(self, count: int) -> int:
        return min(round(_JITTER * self.tape.rate), count // 2)

    def _follows(self, first: int, samples: Samples) -> bool:
        return first <= self.tape.count + self._slack(len(samples))

    def _out_of_patience(self) -> bool:
        """Count signal and not time, so that one block with a wild time moves nothing."""
        waiting = sum(len(samples) for _, samples, _ in self._early)
        return waiting > PATIENCE * self.tape.rate or len(self._early) > _MOST_EARLY

    def _switch(self, block: Block) -> None:
        """Another lead or rate takes over where the last one stopped."""
        reached = -(-self.tape.count * block.rate // self.tape.rate)
        self.tape.retune(block.rate, int(reached))
        self._begin(block)

    def _take(self, first: int, samples: Samples) -> None:
        ahead = first - self.tape.count
        slack = self._slack(len(samples))
        content = samples
        if ahead > slack:
            self._skip(ahead)
        elif first < self._first and not len(self._tail):
            samples = samples[-ahead:]
        elif (known := self._overlap(-ahead, samples, slack)) is not None:
            samples = samples[known:]
        elif ahead < -slack:
            if not self._explained(first, samples):
                raise Contradiction
            samples = samples[-ahead:]
        elif abs(ahead) > slack // 2:
            # The sample clock and the sender's time drift apart. One sample in a block makes good.
            samples = samples[1:] if ahead < 0 else np.append(samples[0], samples)
        if len(samples):
            start = self.tape.head
            self._recorded.add(self.name, self.tape.rate, self.tape.count, samples)
            self.tape.append(samples)
            self._tail = np.concatenate([self._tail, samples])[-round(_TAIL * self.tape.rate) :]
            if self._is_replayed(content):
                self._lost.add(start, self.tape.head)

    def _skip(self, count: int) -> None:
        """These alarms come from the ECG. A pulse may stay away, once its loss has been noted."""
        start = self.tape.head
        self.tape.skip(count)
        self._tail = np.empty(0)
        self._holes.add(start, self.tape.head + 1)
        stop = self.tape.head if self._kind is Channel.ECG1 else min(self.tape.head, start + RATE)
        self._lost.add(start, stop + 1)

    def _overlap(self, stated: int, samples: Samples, slack: int) -> int | None:
        """Return how many of the samples we have already, if those agree with ours.

        The times say `stated`, give or take `slack`.
        """
        if stated <= 0:
            return None
        tail = self._tail
        for shift in sorted(range(-slack, slack + 1), key=abs):
            if 0 < (count := stated + shift) <= len(tail):
                ours = tail[len(tail) - count :][: len(samples)]
                theirs = samples[: len(ours)]
                # A few equal samples, or a level line, may be chance, which a large overlap is not.
                if (ours[0] == theirs[0] or np.isnan(ours[0])) and (
                    np.array_equal(ours, theirs, equal_nan=True)
                    and (stated > slack or len(np.unique(ours)) > 3)
                ):
                    return count
        if slack < stated <= len(tail):
            ours = tail[len(tail) - stated :][: len(samples)]
            error = ours - samples[: len(ours)]
            both = ~np.isnan(error)
            if not both.any() or np.mean(error[both] ** 2) <= _ALIKE**2 * np.var(ours[both]):
                return stated
        return None

    def _explained(self, first: int, samples: Samples) -> bool:
        """Tell whether a block is only too late: for a time of which we have nothing to compare."""
        scale = RATE / self.tape.rate
        middle = round((first + min(first + len(samples), self.tape.count)) / 2 * scale)
        if first < self._first or middle < self.tape.head - HISTORY:
            return first + len(samples) // 2 < self._first or middle < self.tape.head - HISTORY
        return bool(self._holes.within(middle, middle + 1))

    def _is_replayed(self, samples: Samples) -> bool:
        """A stuck gateway may send its last block again and again, each under a new time."""
        content = hash(samples.tobytes())
        again = content in self._contents
        self._contents.append(content)
        if not again or len(values := np.unique(samples[~np.isnan(samples)])) < _LIVELY:
            return False
        return bool(values[-1] - values[0] > _RIPPLE * abs(values[0]))
