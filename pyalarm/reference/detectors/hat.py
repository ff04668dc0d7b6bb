"""R peaks and their noise level from a Mexican-hat wavelet (Rooijakkers et al. 2012)."""

from bisect import bisect_left

import numpy as np

from pyalarm.contract.frames import RATE
from pyalarm.reference.integer import Integers, fir
from pyalarm.reference.pieces import Narrow, piecewise

TAPS = [-2, -6, -15, -26, -26, 0, 42, 66, 42, 0, -26, -26, -15, -6, -2]
NOISIEST = 255  # noise levels are in 256ths
_FILTER_DELAY = 7
_SHORTEST = 36
_LONGEST = 234
_VICINITY = 12
_FLOOR = 300
_FAINT = 1000  # an R wave of 0.2 mV


def _log2(value: int) -> int:
    """Return the binary logarithm in 32nds, linear between powers of two; 0 for 0."""
    whole = max(value.bit_length() - 1, 0)
    return 32 * whole + (value << 5 >> whole) % 32


def noise_level(peak: int, noise: int) -> int:
    """Equations 3 and 4 of Eerikäinen et al."""
    return min(max(6 * 32 - (_log2(peak) - _log2(noise)), 0), NOISIEST)


class RPeaks:
    """Every beat of one lead: when it was `reported`, where it is `at`, and its `noise` level."""

    def __init__(self, ecg: Narrow) -> None:
        """`ecg` is in counts from the baseline."""
        self._s = piecewise(lambda part: np.abs(fir(part, TAPS)), len(TAPS), np.uint16, ecg).data
        self._segments = [(-1, 0, 0)]  # the frame that opened each, its start, and the threshold
        self.reported, self.at, self.noise = (
            np.array(self._search(), dtype=np.int64).reshape(-1, 3).T
        )

    def _search(self) -> list[tuple[int, int, int]]:
        s = self._s
        found: list[tuple[int, int, int]] = []
        last, interval, noise = None, RATE, 128
        while True:
            frame, start, previous = self._segments[-1]
            for tries, reach in enumerate((3 * interval // 2, 5 * interval // 2, _LONGEST)):
                end = start + min(reach, _LONGEST) - _SHORTEST
                frame = max(frame + 1, end + 3 * _VICINITY - 1)
                if frame >= len(s):
                    return found
                threshold = (max(s[start:end]) * noise // 256 + 2 * previous) // 3  # equation 1
                peak = self._peak(start, end, threshold * (8 - tries) // 8, frame + 1)
                if peak is not None:
                    break
            if peak is None:
                self._segments.append((frame, start + RATE, threshold))
                continue
            before = s[max(start - _VICINITY, 0) : max(peak - _VICINITY, 0)]
            after = s[peak + _VICINITY + 1 : peak + 2 * _VICINITY + 1]
            noise = noise_level(s[peak], max([*before, *after]))
            if last is not None:
                interval = (3 * interval + min(peak - last, _LONGEST)) // 4
            last = peak
            found.append((frame, peak - _FILTER_DELAY, noise))
            self._segments.append((frame, peak + _SHORTEST, threshold))

    def _peak(self, start: int, end: int, threshold: int, now: int) -> int | None:
        """Return the highest point in the vicinity of the first crossing."""
        threshold = max(threshold, _FLOOR)
        for crossing in range(start, end):
            if self._s[crossing] > threshold:
                near = self._s[crossing : min(crossing + _VICINITY + 1, now)].tolist()
                return crossing + near.index(max(near))
        return None

    def known(self, now: int, with_faint: bool = True) -> Integers:
        """Return the peaks reported before `now`, then those in the segment that is still open."""
        _, start, threshold = self._segments[bisect_left(self._segments, (now,)) - 1]
        peaks = self.at[self.reported < now].tolist()
        if not with_faint:
            peaks = [at for at in peaks if self._s[at + _FILTER_DELAY] > _FAINT]
            threshold = max(threshold, _FAINT)
        while (peak := self._peak(start, now, threshold, now)) is not None:
            peaks.append(peak - _FILTER_DELAY)
            start = peak + _SHORTEST
        return np.array(peaks, dtype=np.int64)
