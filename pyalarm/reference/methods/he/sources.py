"""Each ECG lead and the ABP as a source of beats, heart rates and signal quality."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.backend import Events, events
from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.reference.detectors import kmeans, onset, tompkins
from pyalarm.reference.detectors.width import qrs_widths
from pyalarm.reference.dsp.coif4 import denoise
from pyalarm.reference.dsp.hold import hold
from pyalarm.reference.dsp.kalman import residual, track
from pyalarm.reference.integer import FRAMES_A_MINUTE, Integers, fir
from pyalarm.reference.quality import sai
from pyalarm.reference.quality.ecg_sqi import EPOCH, EcgSqi
from pyalarm.reference.quality.wsqi import wsqi

WINDOW = 21  # epochs
_BEAT, _KMEANS_BEAT, _QRS_WIDTH, _JSQI, _WSQI, _KALMAN = range(6)
_INTERVALS = 4
_LONGEST = 30 * RATE
_SILENCE = 3 * RATE
_SPOILT = 2 * EPOCH


class RateSource(ABC):
    """Times are counts of frames taken. An epoch is read at its end, and so is the present."""

    events: list[Events]

    def __init__(self, reported: Integers, at: Integers, latency: int) -> None:
        self._reported, self._latency = reported, latency
        self._at = np.concatenate([[-1], at])  # the stream's start counts as a beat
        self._intervals = np.minimum(np.diff(self._at, prepend=-1), _LONGEST)

    @abstractmethod
    def sqi(self, now: Integers) -> Integers:
        """Return the quality of the rate at each time, in thousandths."""

    def _rates(self, now: Integers) -> Integers:
        known = np.searchsorted(self._reported, now)
        silence = now - 1 - self._at[known] - self._latency
        span = np.maximum(
            fir(self._intervals, [1] * _INTERVALS)[known],
            fir(self._intervals, [1] * (_INTERVALS - 1))[known] + silence,
        )
        rates = 10 * FRAMES_A_MINUTE * _INTERVALS // np.maximum(span, 1)
        return np.where((known >= _INTERVALS) & (silence <= _SILENCE), rates, 0)

    def _track(self, channel: int, count: int) -> None:
        ends = np.arange(EPOCH, count + 1, EPOCH)
        self._estimates = track(self._rates(ends), self.sqi(ends))
        self.events.append(events(ends - 1, _KALMAN, channel, self._estimates[1:]))

    def readings(self, times: Integers) -> list[tuple[int, int, int]]:
        """Return the rate, its residual and its quality at each time."""
        columns = self._rates(times), self._estimates[(times - 1) // EPOCH], self.sqi(times)
        return [
            (rate, residual(estimate, rate), sqi)
            for rate, estimate, sqi in np.column_stack(columns).tolist()
        ]

    def _reported_in(self, start: int, now: int) -> slice:
        return slice(*np.searchsorted(self._reported, [start, now]).tolist())

    def longest_gap(self, start: int, now: int) -> int:
        """Return the longest interval that ended after `start` or is still open, in frames."""
        inside = self._reported_in(start, now)
        still_open = min(now - int(self._at[inside.stop]), _LONGEST)
        return int(self._intervals[1:][inside].max(initial=still_open))


class Lead(RateSource):
    def __init__(self, codes: NDArray[np.uint8], channel: int, rules: Mapping[str, int]) -> None:
        clean = denoise(codes)
        beats, clustered = tompkins.detect_tompkins(clean), kmeans.detect_kmeans(clean)
        super().__init__(beats.reported, beats.at, tompkins.LATENCY)
        self._widths = qrs_widths(hold(codes), beats.at)
        self._quality = EcgSqi(clustered - kmeans.AGE, beats)
        self._weights = rules["ETA_1"], rules["ETA_2"]
        missing = np.append(np.zeros(_SPOILT, dtype=bool), codes == MISSING)
        self._missing_before = sliding_window_view(missing, _SPOILT)  # by time
        self.events = [
            events(beats.reported, _BEAT, channel, beats.reported - beats.at),
            events(clustered, _KMEANS_BEAT, channel, kmeans.AGE),
            events(beats.reported, _QRS_WIDTH, channel, self._widths),
        ]
        self._track(channel, len(codes))

    def sqi(self, now: Integers) -> Integers:
        return self._quality.at(now, WINDOW, *self._weights)

    def _rates(self, now: Integers) -> Integers:
        return np.where(self._missing_before[now].any(axis=1), 0, super()._rates(now))

    def alarm_sqi(self, now: int, epochs: int) -> int:
        return int(self._quality.at(np.array([now]), epochs, *self._weights)[0])

    def widest(self, start: int, now: int) -> int:
        return int(self._widths[self._reported_in(start, now)].max(initial=0))


class Pressure(RateSource):
    def __init__(self, codes: NDArray[np.uint8], rules: Mapping[str, int]) -> None:
        reported, at = onset.detect_onsets(codes)
        super().__init__(reported, at, onset.MAX_AGE)
        beats = sai.judge_beats(codes, at)
        fuzzy = wsqi(codes, at, beats)
        combined = np.where(beats.flags == 0, fuzzy, fuzzy * rules["ETA"] // 100)  # equation 5
        self._periods = beats.period.tolist()
        self._quality = (fir(combined, [1] * _INTERVALS) // _INTERVALS).tolist()
        self.events = [
            events(reported, _BEAT, Channel.ABP, reported - at),
            events(reported[1:], _JSQI, Channel.ABP, beats.flags),
            events(reported[1:], _WSQI, Channel.ABP, fuzzy),
        ]
        self._track(Channel.ABP, len(codes))

    def sqi(self, now: Integers) -> Integers:
        known = np.searchsorted(self._reported, now)
        newest = zip((known - 2).tolist(), (now - self._at[known]).tolist(), strict=True)
        return np.array(
            [
                0 if beat < 0 or sai.overdue(age, self._periods[beat]) else self._quality[beat]
                for beat, age in newest
            ],
            dtype=np.int64,
        )
