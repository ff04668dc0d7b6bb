"""The twin of core_c/src/detectors/qrs.c: our own QRS detector. Times are in frames."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING
from pyalarm.reference.integer import Integers
from pyalarm.reference.pieces import pieces

MIN_AGO, MAX_AGO = 27, 138  # from a beat's fiducial point to its confirmation

_BAND_PASS = np.array([1, 2, 3, 4, 2, 0, -2, -4, -3, -2, -1])  # applied to the slopes
_FILTER_DELAY = 6
_WINDOW = 12
_SPAN = 22
_HOLD = 21
_T_WAVE_SOON = 30
_T_WAVE_LATE = 62
_LONGEST_INTERVAL = 250
_LONGEST_WAIT = 100
_PAUSE = 175
_DECAY_EVERY = 62

_FLOOR = 150
_FAINT = 480
_LEAP = 600
_USUAL_MOST = 3000

_SWING = 18
_JAGGED = 14
_SHARP_RUN = 3

_LEAD_IN = 32  # frames that bear on a peak; before the first they are missing, as in zeroed rings


class Beats(NamedTuple):
    """The beats of one lead, in order. A frame is an index into the samples."""

    confirmed: NDArray[np.int64]  # the frame whose sample confirmed the beat
    fiducial: NDArray[np.int64]  # its sharpest deflection; as low as -6 at the very start
    strength: NDArray[np.int64]  # its height; a narrow QRS of 1 mV is about 1600


class _Peak(NamedTuple):
    top: int
    height: int
    fiducial: int
    blunt: int
    faint: int
    after: int  # the envelope when the peak is judged


def detect(samples: NDArray[np.uint8]) -> Beats:
    """Find the beats in one ECG column of frames, from the initial state."""
    judge = _Judge()
    for peak in _peaks(samples):
        judge.wait_until(peak.top + _HOLD)
        judge.judge(peak)
    judge.wait_until(len(samples))
    return Beats(*np.array(judge.beats, dtype=np.int64).reshape(-1, 3).T)


def _peaks(samples: NDArray[np.uint8]) -> Iterator[_Peak]:
    """Yield the envelope's peaks that no higher one follows within the hold."""
    free = 0  # the first frame after the hold of the last peak
    for start, codes in pieces(samples, _LEAD_IN, _HOLD):
        for peak in _candidates(codes, start - _LEAD_IN):
            if peak.top >= free:
                free = peak.top + _HOLD + 1
                yield peak


def _candidates(codes: Integers, origin: int) -> list[_Peak]:
    """Measure the unbeaten rises of one piece, whose lead-in begins at the frame `origin`."""
    present = codes != MISSING
    slope = np.diff(codes, prepend=0) * (present & np.roll(present, 1))
    magnitude = np.abs(np.convolve(slope, _BAND_PASS)[: len(codes)])
    envelope = np.convolve(magnitude, np.ones(_WINDOW, np.int64))[: len(codes)]

    rising = np.flatnonzero((np.diff(envelope, prepend=0) > 0) & (envelope > _FLOOR))
    rising = rising[(rising >= _LEAD_IN) & (rising + _HOLD < len(codes))]
    top = rising[sliding_window_view(envelope, _HOLD + 1)[rising].argmax(axis=1) == 0]

    start = top - (_WINDOW - 1)
    largest = start + sliding_window_view(magnitude, _WINDOW)[start].argmax(axis=1)
    apex = largest - _FILTER_DELAY
    level = np.cumsum(slope)
    bends = [np.abs(level[at - 2] - 2 * level[at] + level[at + 2]) for at in (apex, apex + 1)]
    bend = np.maximum(*bends)
    blunt = 8 * (bend - 1) < magnitude[largest]
    swing = np.ptp(sliding_window_view(level, _SPAN + 1)[top - _SPAN], axis=1)
    faint = (envelope[top] < _FAINT) & ((bend > _JAGGED) | (swing < _SWING))
    columns = [top + origin, envelope[top], apex + origin, blunt, faint, envelope[top + _HOLD]]
    return [_Peak(*row) for row in np.column_stack(columns).tolist()]


def _towards(mean: int, value: int, shift: int) -> int:
    return mean + ((value - mean) >> shift)


@dataclass(slots=True)
class _Judge:
    """The levels and timers that turn peaks into beats; the fields are those of `pa_qrs`."""

    due: int = 0
    last_at: int = 0
    last_height: int = 0
    interval: int = 0
    signal: int = 0
    usual: int = 0
    noise: int = 0
    quiet: int = 0
    sharp_run: int = 0
    weak: _Peak | None = None
    beats: list[tuple[int, int, int]] = field(default_factory=list)

    def wait_until(self, frame: int) -> None:
        """Accept the doubtful peak, or let the levels decay, whenever due before `frame`."""
        while self.due < frame:
            if self.weak:
                self._accept(self.weak, self.due)
            else:
                self.signal = _towards(self.signal, min(self.signal, self.usual >> 1), 1)
                self.noise >>= 1
                self.due += _DECAY_EVERY

    def judge(self, peak: _Peak) -> None:
        """Take a peak as a beat, as doubtful, or as neither."""
        now, height = peak.top + _HOLD, peak.height
        since, interval = peak.top - self.last_at, self.interval >> 3
        soon = since < _T_WAVE_SOON + (3 * interval >> 4)
        self.quiet = _towards(self.quiet, min(peak.after, _FAINT), 3)
        self.sharp_run = 0 if peak.blunt else min(self.sharp_run + 1, _SHARP_RUN)
        if not self._is_excluded(peak, since, soon):
            sixteenths = 8 if 2 * since < interval else 5
            if height > self.noise + ((self.signal - self.noise) * sixteenths >> 4):
                self._accept(peak, now)
                return
            best = not self.weak or height > self.weak.height
            if not soon and best and 32 * height > 7 * self.signal:
                self.weak = peak
                self.due = now + max(0, min((3 * interval >> 1) - since, _LONGEST_WAIT))
            elif since > _PAUSE and self.sharp_run == _SHARP_RUN:
                self.usual = _towards(self.usual, min(height, self.usual), 4)
        self.noise = _towards(self.noise, min(height, self.signal >> 1), 3)

    def _is_excluded(self, peak: _Peak, since: int, soon: bool) -> bool:
        height, before = peak.height, min(self.last_height, self.signal)
        if peak.faint:
            overdue = since > 3 * self.interval >> 4
            p_wave = 2 * height < self.usual and self.sharp_run < (_SHARP_RUN if overdue else 1)
            if p_wave or height < 3 * self.quiet:
                return True
        if not peak.blunt:
            return soon and 16 * height < 7 * before
        late_t_wave = since < _T_WAVE_LATE and 4 * height < self.last_height
        return late_t_wave or (soon and 4 * height < 3 * before)

    def _accept(self, peak: _Peak, now: int) -> None:
        height, signal = peak.height, self.signal
        self.beats.append((now, peak.fiducial, height))
        interval = min(peak.top - self.last_at, _LONGEST_INTERVAL)
        self.interval = _towards(self.interval, 8 * interval, 3)
        self.signal = _towards(signal, min(height, 2 * signal + _LEAP), 2 if height < signal else 1)
        self.usual = _towards(self.usual, min(height, _USUAL_MOST), 5)
        self.last_height, self.last_at = height, peak.top
        self.due, self.weak = peak.top + _PAUSE, None
