"""The quality of an ECG lead as the agreement of two QRS detectors (He et al. 2015, eq. 1-4)."""

import numpy as np

from pyalarm.reference.detectors.tompkins import TompkinsBeats
from pyalarm.reference.integer import Integers

EPOCH = 64
_ERA = 64 * EPOCH
_ERAS = 10
_TOLERANCE = 18
_EXPIRY = 256


def agreement(matched: Integers, kmeans: Integers, tompkins: Integers, eta_1: int) -> Integers:
    """Return equation 3 in thousandths from N_matched, N_1 and N_2; 0 without beats."""
    counts = 1000 * np.minimum(kmeans, tompkins) // np.maximum(np.maximum(kmeans, tompkins), 1)
    matches = 1000 * matched // np.maximum(kmeans + tompkins - matched, 1)
    return (eta_1 * counts + (100 - eta_1) * matches) // 100


class EcgSqi:
    """A beat counts from the frame at which it is known to have a partner, or to have none."""

    def __init__(self, kmeans_at: Integers, tompkins: TompkinsBeats) -> None:
        waiting = kmeans_at.tolist()[::-1]
        matched, settled = [], []
        for frame, at in zip(tompkins.reported.tolist(), tompkins.at.tolist(), strict=True):
            while waiting and waiting[-1] < max(at - _TOLERANCE, frame - _EXPIRY):
                settled.append(min(waiting.pop() + _EXPIRY, frame))
            if waiting and waiting[-1] <= at + _TOLERANCE:
                waiting.pop()
                matched.append(frame)
                settled.append(frame)
        settled += [at + _EXPIRY for at in reversed(waiting)]
        self._counted = (np.array(matched), np.array(settled), tompkins.reported)

    def _between(self, start: Integers, now: Integers, eta_1: int) -> Integers:
        matched, kmeans, tompkins = (
            np.searchsorted(frames, now) - np.searchsorted(frames, start)
            for frames in self._counted
        )
        return agreement(matched, kmeans, tompkins, eta_1)

    def at(self, now: Integers, epochs: int, eta_1: int, eta_2: int) -> Integers:
        """Return equation 4 after `now` frames. The local part is the last `epochs` epochs."""
        overall = self._between(((now - 1) // _ERA + 1 - _ERAS) * _ERA, now, eta_1)
        local = self._between(((now - 1) // EPOCH + 1 - epochs) * EPOCH, now, eta_1)
        return (eta_2 * overall + (100 - eta_2) * local) // 100
