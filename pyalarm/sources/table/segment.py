"""A block's tracks as a segment of a recording, whose rows all last equally long."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, gcd, lcm

import numpy as np

from pyalarm.frontend.filters import Samples
from pyalarm.frontend.signals import Signal
from pyalarm.sources.table.track import ColumnTrack

_PIECE = 1 << 17  # samples of a gap that are yielded at once
_LONGEST_ROW = 2  # s


def row_rate(rates: Sequence[float]) -> float:
    """Return a rate of which all are multiples, or the highest if there is no useful one."""
    ratios = [Fraction(rate).limit_denominator(1000) for rate in rates]
    common = gcd(*(r.numerator for r in ratios)) / lcm(*(r.denominator for r in ratios))
    exact = all(float(ratio) == rate for ratio, rate in zip(ratios, rates, strict=True))
    return common if exact and common * _LONGEST_ROW >= 1 else max(rates)


class Tracks:
    """A segment at `fs` rows a second, which begins at the time `origin` of its tracks."""

    def __init__(
        self, signals: dict[int, Signal], tracks: Sequence[ColumnTrack], fs: float, origin: float
    ) -> None:
        self._fs, self._origin = fs, origin
        self._tracks = {at: t for t in reversed(tracks) for at in t.plan.columns}
        ends = (self._lead(t) + t.timeline.samples for t in tracks)
        self.rows = max(
            ceil(end * fs / t.timeline.fs - 1e-6) for end, t in zip(ends, tracks, strict=True)
        )
        shared = len(tracks) == 1 and not tracks[0].plan.sifted
        self._columns = {}
        for at, signal in signals.items():
            track = tracks[0] if shared else self._tracks.get(at)
            per_row = self._per_row(track) if track else 0
            self._columns[replace(signal, per_row=per_row)] = at
        self.signals = list(self._columns)

    def _per_row(self, track: ColumnTrack) -> int:
        return max(round(track.timeline.fs / self._fs), 1)

    def _lead(self, track: ColumnTrack) -> int:
        """Return how many of a track's samples would precede its first."""
        return max(round((track.timeline.origin - self._origin) * track.timeline.fs), 0)

    def check(self, wanted: Sequence[Signal]) -> None:
        """The first rows were parsed on opening."""

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        columns = [self._columns[signal] for signal in wanted]
        tracks = list(dict.fromkeys(self._tracks[at] for at in columns))
        groups = [[at for at in columns if self._tracks[at] is track] for track in tracks]
        sources = [self._samples(track, own) for track, own in zip(tracks, groups, strict=True)]
        sizes = [self._per_row(track) for track in tracks]
        held = [np.empty((len(own), 0)) for own in groups]
        while rows:
            for n, source in enumerate(sources):
                while held[n].shape[1] < sizes[n]:
                    more = next(source)
                    held[n] = np.hstack([held[n], more]) if held[n].size else more
            count = min(rows, *(h.shape[1] // size for h, size in zip(held, sizes, strict=True)))
            out: dict[int, Samples] = {}
            for n, own in enumerate(groups):
                out |= zip(own, held[n][:, : count * sizes[n]], strict=True)
                held[n] = held[n][:, count * sizes[n] :]
            rows -= count
            yield [out[at] for at in columns]

    def _samples(self, track: ColumnTrack, columns: list[int]) -> Iterator[Samples]:
        """Yield a track from the segment's start and without end, at a multiple of its rate."""
        ratio = self._per_row(track) * self._fs / track.timeline.fs
        received = sent = 0
        for values in _padded(track, columns, self._lead(track)):
            if abs(ratio - 1) > 1e-12:  # no rate suits all tracks: hold each sample until the next
                first, received = received, received + values.shape[1]
                own = (np.arange(sent, sent := ceil(received * ratio)) / ratio).astype(np.int64)
                values = values[:, np.clip(own - first, 0, values.shape[1] - 1)]
            yield values


def _padded(track: ColumnTrack, columns: list[int], lead: int) -> Iterator[Samples]:
    for start in range(0, lead, _PIECE):
        yield np.full((len(columns), min(_PIECE, lead - start)), np.nan)
    yield from track.read(columns)
    while True:
        yield np.full((len(columns), _PIECE), np.nan)
