"""The pulse oximeter's automatic gain.

The trace has no unit, so its size cannot tell a pulse from noise; only its shape can. The gain
learns from stretches that are shaped like a pulse and from nothing else. It therefore stands still
through asystole and artefact, and it is zero until a first pulse has been seen.
"""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.frontend.filters import Samples

PULSE_COUNTS = 90  # a typical pulse, peak to peak

_HOP = RATE  # the gain is reconsidered once a second,
_WINDOW = 6 * RATE  # on this much signal
_MEMORY = 31  # windows with a pulse, of whose sizes the median sets the gain
_CONVINCING = 12  # points for a first pulse, in a row: 1 for a doubtful window, 4 for a clear one
_FAINT = 0.25  # of the usual size; a smaller pulse must be beyond doubt

_STRIDE = 4  # frames between the points at which shape is measured
_LAGS = slice(7, 80)  # strides in a beat: 270 to 24 bpm
_SMOOTH = 2.6  # slope energy over two strides against one: 1 for noise, 2 for steps, 4 at most
_PERIODIC = 0.55  # autocorrelation of the slope
_SKEWED = 0.8  # skewness of the slope: a pulse rises faster than it falls


class PulseGain:
    """Scales a baseline-free PPG to counts."""

    def __init__(self) -> None:
        self._held: Samples = np.zeros(_WINDOW - _HOP)
        self._sizes: deque[float] = deque(maxlen=_MEMORY)
        self._usual = 0.0  # their median
        self._points = 0
        self._gains = [0.0, 0.0]  # at the start and the end of the current hop

    def skip(self, count: int) -> int:
        """Pass over missing frames. The gain outlasts them."""
        self.push(np.zeros(min(count, 2 * _WINDOW + count % _HOP)))
        return count

    def push(self, values: Samples) -> Samples:
        """Return `values` times a gain that depends on earlier hops only."""
        into_hop = len(self._held) - (_WINDOW - _HOP)
        held = np.concatenate([self._held, np.where(np.isnan(values), 0, values)])
        gains = self._gains
        if len(held) >= _WINDOW:
            whole = held[: len(held) // _HOP * _HOP]
            signs, sizes = _signs_of_pulse(whole), _sizes(whole)
            gains = gains + list(map(self._learn, signs.tolist(), sizes.tolist()))
            held = held[len(signs) * _HOP :]
        self._held, self._gains = held.copy(), gains[-2:]
        position = into_hop + np.arange(len(values))
        return values * np.interp(position, _HOP * np.arange(len(gains)), gains)

    def _learn(self, signs: int, size: float) -> float:
        self._points = self._points + signs**2 if signs else 0
        if self._sizes:
            trusted = signs == 2 or (signs == 1 and size > _FAINT * self._usual)
        else:
            trusted = self._points >= _CONVINCING
        if trusted and size > 0:
            self._sizes.append(size)
            self._usual = sorted(self._sizes)[len(self._sizes) // 2]
        return PULSE_COUNTS / self._usual if self._sizes else 0.0


def _windows(values: Samples, shorter: int = 0) -> Samples:
    """Return a view with a row for each hop, of values that are `shorter` than the signal."""
    return sliding_window_view(values, _WINDOW - shorter)[::_HOP]


def _sizes(signal: Samples) -> Samples:
    """Return the middle one of the peak-to-peak sizes of each window's thirds."""
    hops = signal.reshape(-1, _HOP)
    highs, lows = hops.max(axis=1), hops.min(axis=1)
    pairs = np.maximum(highs[:-1], highs[1:]) - np.minimum(lows[:-1], lows[1:])  # a third: 2 hops
    return np.sort([pairs[:-4], pairs[2:-2], pairs[4:]], axis=0)[1]


def _spread(rows: Samples, mean: Samples | float = 0) -> Samples:
    """Return the standard deviation of rows whose means are known, without copying them."""
    squares = np.einsum("ij,ij->i", rows, rows) / rows.shape[1]
    return np.sqrt(np.maximum(squares - mean**2, 0))[:, None]


def _signs_of_pulse(signal: Samples) -> NDArray[np.int64]:
    """Count, in each smooth window, the two signs of a pulse: it repeats, and it is lopsided."""
    points = sum(signal[2 + i : len(signal) + 1 - _STRIDE + i] for i in range(_STRIDE)) / _STRIDE
    slope = np.diff(_windows(np.asarray(points), 1 + _STRIDE)[:, ::_STRIDE], axis=1)
    slope -= slope.mean(axis=1, keepdims=True)
    spread, windows = _spread(slope), _windows(signal)
    hum = _spread(_windows(np.diff(signal), 1), (windows[:, -1] - windows[:, 0]) / (_WINDOW - 1))
    moving = spread > 0.5 * hum + 1e-100
    slope = np.divide(slope, spread, out=np.zeros_like(slope), where=moving)

    count = slope.shape[1]
    spectrum = np.fft.rfft(slope, 288, axis=1)
    correlation = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, axis=1)[:, : _LAGS.stop]
    correlation /= np.sqrt(count * (count - np.arange(_LAGS.stop)))  # long lags prove less
    turned = np.minimum.accumulate(correlation, axis=1) < 0  # drift never turns

    smooth = 2 + 2 * correlation[:, 1] > _SMOOTH
    periodic = ((correlation > _PERIODIC) & turned)[:, _LAGS].any(axis=1)
    cubes = slope * slope * slope
    by_half = cubes.reshape(len(cubes), 2, -1).mean(axis=2)  # one jolt skews one half only
    skewed = (np.abs(by_half.mean(axis=1)) > _SKEWED) & (by_half.prod(axis=1) > _SKEWED**2 / 4)
    signs: NDArray[np.int64] = smooth * (periodic.astype(np.int64) + skewed)
    return signs
