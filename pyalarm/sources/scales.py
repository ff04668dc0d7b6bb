"""Warnings of a signal whose size suggests a wrong unit, though a patient might produce it.

What no patient produces is refused, in `frontend.calibration`.
"""

import math
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.calibration import EPOCH, Calibration, live_epochs
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.naming import Wiring
from pyalarm.frontend.signals import Signal
from pyalarm.sources.source import Source

_FEWEST, _ENOUGH = 4, 30  # epochs
_SMALL, _USUAL, _LARGE = 0.03, 1.2, 7.0  # mV peak to peak of an ECG's beats
_QUIETEST = 0.005  # mV peak to peak; an amplifier's own noise is more
_FINE = 50  # steps of the converter, more than the flicker of a flat line
_BELIEVABLE = 0.15, 6.0  # mV
_ALIKE = 0.8  # the correlation of one beat with the next
_PEAKED = 12  # a beat is this many times the usual deviation; Gaussian noise reaches 9
# The mean of an arterial pressure in another unit, and how many mmHg that unit is.
_PRESSURES = {(0.4, 1.8): 100.0, (5.0, 20.0): 7.50062}
_GAUGED = (Channel.ECG1, Channel.ECG2, Channel.ABP)
_PATIENCE = 600  # s of a recording that are read for the sake of a signal that does not move


def odd_scales(
    source: Source, wirings: Sequence[Wiring], calibrate: Callable[[Channel, Signal], Calibration]
) -> list[str]:
    """Read the first minutes of signal, and return a warning for each whose size is odd."""
    gauges: dict[Signal, _Gauge] = {}
    left = math.ceil(_PATIENCE * source.fs)  # rows
    with suppress(InputError, OSError):  # which whoever reads the samples will meet too
        for segment, wiring in zip(source.segments, wirings, strict=True):
            signals = {signal: c for c, signal in wiring.items() if c in _GAUGED}
            for signal, channel in signals.items():
                if signal not in gauges:
                    fs = source.fs * signal.per_row
                    gauges[signal] = _Gauge(channel, signal, fs, calibrate(channel, signal))
            if not (rows := min(segment.rows, left)) or all(gauges[s].full for s in signals):
                continue
            left -= rows
            for piece in segment.read(list(signals), rows):
                for signal, samples in zip(signals, piece, strict=True):
                    gauges[signal].add(samples)
                if all(gauges[signal].full for signal in signals):
                    break
    return list(filter(None, (gauge.warning() for gauge in gauges.values())))


class _Gauge:
    """Takes the start of one signal, and tells whether its size is odd."""

    def __init__(
        self, channel: Channel, signal: Signal, fs: float, calibration: Calibration
    ) -> None:
        self._channel, self._signal, self._calibration = channel, signal, calibration
        self._epochs: Samples = np.empty((0, int(EPOCH * fs)))
        self._rest: Samples = np.empty(0)

    @property
    def full(self) -> bool:
        return len(self._epochs) >= _ENOUGH

    def add(self, samples: Samples) -> None:
        if not self.full:
            length = self._epochs.shape[1]
            samples = self._calibration.apply(samples)
            joined = np.append(self._rest, samples[np.abs(samples) < 1e30])
            self._rest = joined[len(joined) - len(joined) % length :]
            self._epochs = np.vstack([self._epochs, live_epochs(joined, length)[:_ENOUGH]])

    def warning(self) -> str | None:
        if len(self._epochs) < _FEWEST:
            return None
        found = self._of_pressure() if self._channel is Channel.ABP else self._of_ecg()
        if found is None:
            return None
        name, (oddity, factor) = self._signal.name, found
        flag = shlex.quote(f"{name}={self._calibration.unit_times(factor, self._signal.storage)}")
        return f"signal {name} {oddity}: if its unit is wrong, give --unit {flag}"

    def _of_ecg(self) -> tuple[str, float] | None:
        """Return what is odd, and the factor that would mend it."""
        epochs = self._epochs
        swing = np.ptp(epochs, axis=1)
        if _SMALL <= np.percentile(swing, 90) <= _LARGE:
            return None
        steps = np.abs(np.diff(epochs))
        step = steps[steps > 0].min()
        spread = np.median(np.abs(epochs - np.median(epochs, axis=1, keepdims=True)), axis=1)
        peaked = swing > _PEAKED * np.maximum(spread, step)
        # A loose electrode is large too, and rests against the ends of the amplifier's range.
        away = np.abs(epochs - np.median(epochs))
        railed = (away > 0.9 * away.max()).mean(axis=1) > 0.01
        telling = (peaked & ~(railed & (swing > _LARGE))) | _repeats(epochs)
        # Beats that are wide, irregular or noisy have neither shape. Their size tells, if it lasts.
        shapeless = np.where(swing > _LARGE, ~railed, swing < _QUIETEST) & (swing > _FINE * step)
        beats = swing[telling | (shapeless & (shapeless.mean() > 0.8))]
        if len(beats) < max(_FEWEST, len(swing) / 4):
            return None
        size = float(np.median(beats))
        if _SMALL <= size <= _LARGE or (size > _LARGE and np.percentile(beats, 20) <= _LARGE):
            return None
        # A slip of a prefix is the commonest, so it is tried first.
        prefixes = (f for f in (1e3, 1e6, 1e-3) if _BELIEVABLE[0] < size * f < _BELIEVABLE[1])
        factor = next(prefixes, 10.0 ** round(math.log10(_USUAL / size)))
        return f"swings by {size:.2g} mV, where a beat is usually 0.5 to 3", factor

    def _of_pressure(self) -> tuple[str, float] | None:
        """A line that is off or open is low too, but has no regular pulse in proportion."""
        epochs = self._epochs
        swing, level = np.ptp(epochs, axis=1), epochs.mean(axis=1)
        if level.min() > max(_PRESSURES)[1]:
            return None
        pulsing = _repeats(epochs) & (swing > 0.25 * level) & (swing < 1.1 * level)
        for (low, high), factor in _PRESSURES.items():
            there = pulsing & (low < level) & (level < high)
            if there.sum() >= max(_FEWEST, len(level) / 3) and level.max() < 1.5 * high:
                return f"pulses around {np.median(level[there]):.2g} mmHg", factor
        return None


def _repeats(epochs: Samples) -> NDArray[np.bool_]:
    """Tell the epochs that look like themselves a beat later, at 50 a minute or more."""
    length = epochs.shape[1]
    lags = np.arange(int(0.1 / EPOCH * length), int(1.2 / EPOCH * length))
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * length)) ** 2)[:, lags]
    energy = np.cumsum(centred**2, axis=1)
    early, late = energy[:, length - 1 - lags], energy[:, -1:] - energy[:, lags - 1]
    alike = products / np.sqrt(np.maximum(early * late, np.finfo(float).tiny))
    after_a_dip = np.minimum.accumulate(alike, axis=1) < _ALIKE / 2  # a slow drift has none
    found: NDArray[np.bool_] = (after_a_dip & (alike > _ALIKE)).any(axis=1)
    return found
