"""The spectral purity index (Eerikäinen et al. 2016, equation 10)."""

import numpy as np

from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, narrowed, pieces

RATE = 35
_UP, _DOWN = 7, 25
_BITS = 10
_REACH = 30 * _DOWN  # frames that bear on a sum: the filters, 4 s of moments, and its own second
# A Hamming-windowed sinc at 875 Hz that cuts off at 17.5 Hz, in 4096ths, up to its centre.
_HALF = (
    -8, -8, -8, -8, -8, -8, -7, -6, -6, -4, -3, -2, 0, 2, 4, 7, 10, 13, 16, 19, 22, 26, 29, 32,
    35, 37, 39, 41, 41, 41, 40, 38, 35, 30, 24, 18, 9, 0, -10, -22, -34, -48, -61, -76, -90,
    -104, -117, -130, -141, -151, -159, -165, -168, -169, -166, -160, -149, -135, -117, -94, -67,
    -36, 0, 40, 84, 132, 183, 238, 295, 354, 415, 478, 541, 604, 666, 727, 786, 843, 896, 945,
    990, 1030, 1065, 1094, 1117, 1134, 1144, 1147,
)  # fmt: skip
TAPS = [*_HALF, *_HALF[-2::-1]]


def _index(smooth: Integers, seconds: int) -> Integers:
    """Return the index in 1024ths, at most 1023, from moments over so many seconds."""
    w0, w2, w4 = (
        fir(fir(smooth, difference) ** 2, [1] * seconds * RATE)
        for difference in ([1], [1, -1], [1, -2, 1])
    )
    divisor = w0 * w4
    rest, quotient = np.minimum(w2 * w2, divisor), np.zeros_like(divisor)
    for _ in range(_BITS):  # long division: the shifted dividend would not fit 64 bits
        fits = 2 * rest >= divisor
        rest, quotient = 2 * rest - fits * divisor, 2 * quotient + fits
    return np.where(divisor == 0, 0, quotient)


def _sums(ecg: Integers) -> Narrow:
    """Return the sums over 2 s and over 4 s, a row each, of a piece that has its lead-in."""
    frames, phases = np.divmod(np.arange(0, _UP * len(ecg), _DOWN), _UP)
    filtered = np.array([fir(ecg, TAPS[phase::_UP]) for phase in range(_UP)])
    smooth = fir((filtered[phases, frames] + 512) >> 10, [1] * 5)
    sums = np.array([fir(_index(smooth, n), [1] * RATE) for n in (2, 4)])
    return narrowed(sums[:, _REACH // _DOWN * _UP :], np.uint16)


def frame_of(sample: Integers) -> Integers:
    """Return the frame that completes each of these samples at 35 Hz."""
    return sample * _DOWN // _UP


class Purity:
    """At 35 Hz, the sums of the last second's indices."""

    def __init__(self, ecg: Narrow) -> None:
        """`ecg` is in counts from the baseline."""
        self.over_2s, self.over_4s = np.hstack([_sums(part) for _, part in pieces(ecg, _REACH)])

    def extremes(self, now: int, window: int) -> tuple[int, int, int]:
        """Return, in thousandths, the most and least over 2 s, and the most over 4 s."""
        end = -(-now * _UP // _DOWN)  # the samples before `now`
        start = ((end - 1) // _UP - window // _DOWN) * _UP  # whole blocks of 0.2 s
        short, long = (
            1000 * sums[start:end].astype(np.int64) // (RATE << _BITS)
            for sums in (self.over_2s, self.over_4s)
        )
        return int(short.max()), int(short.min()), int(long.max())
