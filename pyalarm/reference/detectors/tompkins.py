"""QRS complexes by the rules of Hamilton and Tompkins (1986), in the denoised ECG."""

from collections import deque
from collections.abc import Iterable, Iterator
from heapq import merge
from typing import NamedTuple

import numpy as np

from pyalarm.reference.dsp.coif4 import DELAY
from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, frames_where, piecewise

_WINDOW = 10
_CONFIRM = 20
_SLOPE_DELAY = 2
LATENCY = DELAY + _SLOPE_DELAY + _CONFIRM + _WINDOW - 1
_REFRACTORY = 25
_T_WAVE = 45
_BLOCK = 128
_KEPT = 8
_PATIENCE = _KEPT * _BLOCK
_FLOOR = 16384


class TompkinsBeats(NamedTuple):
    reported: Integers  # the frame at which each became known
    at: Integers  # the frame of its steepest slope


class _Hump(NamedTuple):
    height: int
    at: int
    slope: int


def _peaks(energy: Narrow) -> Iterator[tuple[int, int]]:
    """Yield the frame and height of each summit that no higher one follows within _CONFIRM."""
    rising = np.append(energy[:1] > 0, energy[1:] > energy[:-1])
    values = energy.data
    top = height = 0
    for frame in frames_where(rising[:-1] & ~rising[1:]):
        value = values[frame]
        if height and frame >= top + _CONFIRM:
            yield top, height
            height = 0
        if value > height:
            top, height = frame, value
    if height and top + _CONFIRM < len(energy):
        yield top, height


def _median(values: Iterable[int]) -> int:
    return sum(sorted(values)[_KEPT // 2 - 1 : _KEPT // 2 + 1]) // 2


class _Rules:
    """Sorts peaks into beats and noise."""

    def __init__(self) -> None:
        self.beats: list[tuple[int, int]] = []
        self._last = _Hump(0, -1, 0)
        self._heard = -1  # the frame of the last report or learning
        self._spared = 0  # the frame at which the spare peak became known
        self._learn([0] * _KEPT)

    def _learn(self, maxima: list[int]) -> None:
        self._levels = deque(maxima, _KEPT)
        self._noise = deque([0] * _KEPT, _KEPT)
        self._intervals = deque([_BLOCK] * _KEPT, _KEPT)
        self._spare: _Hump | None = None

    def end_block(self, frame: int, maxima: list[int]) -> None:
        if frame - self._heard >= _PATIENCE:
            self._learn(maxima)
            self._heard = frame

    def _accept(self, frame: int, peak: _Hump) -> None:
        self.beats.append((frame, peak.at))
        self._levels.append(peak.height)
        self._intervals.append(min(peak.at - self._last.at, _PATIENCE))
        self._last, self._heard, self._spare = peak, frame, None

    def search_back(self, until: int) -> None:
        """Take the best rejected peak, if the next beat is overdue before frame `until`."""
        if self._spare:
            wait = min(3 * _median(self._intervals) // 2, _PATIENCE // 2)
            frame = max(self._last.at + LATENCY + wait, self._spared)
            if frame < until:
                self._accept(frame, self._spare)

    def offer(self, frame: int, peak: _Hump) -> None:
        interval = peak.at - self._last.at
        if interval < _REFRACTORY:
            return
        noise = _median(self._noise)
        threshold = noise + max(_median(self._levels) - noise, 0) // 16 * 3
        early = interval < _T_WAVE
        t_wave = early and 2 * peak.slope < self._last.slope
        if peak.height > max(threshold, _FLOOR) and not t_wave:
            self._accept(frame, peak)
            return
        self._noise.append(peak.height)
        best = self._spare.height if self._spare else 0
        if not early and peak.height > max(threshold // 2, _FLOOR, best):
            self._spare, self._spared = peak, frame


def detect_tompkins(clean: Narrow) -> TompkinsBeats:
    slope = piecewise(lambda part: np.abs(fir(part, [2, 1, 0, -1, -2])) >> 2, 4, np.int16, clean)
    energy = piecewise(lambda part: fir(part**2, [1] * _WINDOW), _WINDOW, np.int32, slope)
    blocks = len(energy) // _BLOCK
    maxima = energy[: blocks * _BLOCK].reshape(blocks, _BLOCK).max(axis=1).tolist()
    slopes = slope.data
    lag = DELAY + _SLOPE_DELAY

    agenda = merge(
        ((top + _CONFIRM, 0, high) for top, high in _peaks(energy)),
        ((_BLOCK * block - 1, 1, block) for block in range(_KEPT, blocks + 1)),
    )
    rules = _Rules()
    for frame, ends_block, value in agenda:
        rules.search_back(frame + ends_block)
        if ends_block:
            rules.end_block(frame, maxima[value - _KEPT : value])
        elif frame >= _PATIENCE:
            top = frame - _CONFIRM
            steepest = max(range(top, top - _WINDOW, -1), key=slopes.__getitem__)
            rules.offer(frame, _Hump(value, steepest - lag, slopes[steepest]))
    rules.search_back(len(clean))
    return TompkinsBeats(*np.array(rules.beats, dtype=np.int64).reshape(-1, 2).T)
