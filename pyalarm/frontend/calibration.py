"""Conversion to mV and mmHg, and the check that values can be in the unit they claim."""

import math
import shlex

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.signals import Storage
from pyalarm.frontend.units import MILLIVOLTS, MMHG, read_unit

_ECG = (Channel.ECG1, Channel.ECG2)
_SPELT = ("mV", "uV", "V", "nV", "mmHg", "kPa")

EPOCH = 2  # seconds that hold a beat
_FEWEST, _ENOUGH, _MOST = 3, 10, 120  # epochs that can refuse, that can pass, and that are read
_SMALLEST_BEAT, _LARGEST_BEAT, _LARGEST_NOISE = 0.01, 20, 150  # mV peak to peak
_WIDE_PULSE = 60  # mmHg peak to peak
_LARGEST_PRESSURE = 350  # mmHg; a line that is being flushed reads about 300


class Calibration:
    """Brings one signal to its channel's unit, and refuses values that no patient produces.

    `storage` is given if `unit` overrides a file that has scaled the samples already.
    """

    unit: str  # as stated, or else the channel's own

    def __init__(
        self, channel: Channel, name: str, unit: str, fs: float, storage: Storage | None = None
    ) -> None:
        self._channel, self._name = channel, name
        self._known = MILLIVOLTS if channel in _ECG else MMHG
        self._read = read = read_unit(unit)
        self._stated = bool(read.name)
        self.unit = unit if self._stated else "mV" if channel in _ECG else "mmHg"
        self._epoch = int(EPOCH * fs)
        self._settled = channel is Channel.PPG
        self._unjudged: Samples = np.empty(0)
        self._baseline, self._factor = read.baseline or 0.0, 1.0
        self._storage = None  # until it is known whether the unit is that of the stored counts
        if channel is Channel.PPG or not self._stated:
            return
        if read.name not in self._known or not read.gain:
            wanted = "mV, uV or V" if channel in _ECG else "mmHg or kPa"
            raise self._refusal(f"is in {unit}, not in {wanted}")
        self._factor = self._known[read.name] / read.gain
        if storage and not storage.calibrated and (read.counts or read.name != "mv"):
            self._undo(storage)
        elif storage and read.counts and storage.gain != 1:
            self._storage = storage

    def apply(self, samples: Samples) -> Samples:
        """Return the samples in mV or mmHg."""
        if self._storage:
            self._find_counts(self._storage, samples[np.abs(samples) < 1e30])
        if self._baseline or self._factor != 1:
            samples = (samples - self._baseline) * self._factor
        if not self._settled:
            joined = np.append(self._unjudged, samples[np.abs(samples) < 1e30])
            self._unjudged = joined if len(joined) < _ENOUGH * self._epoch else np.empty(0)
            self._check(joined)
        return samples

    def unit_times(self, factor: float, storage: Storage | None) -> str:
        """Spell the `--unit` that would make the result so many times as large."""
        own, size = "mV" if self._channel in _ECG else "mmHg", self._factor * factor
        if self._read.counts:
            zero = "" if self._read.baseline is None else f"({self._read.baseline:g})"
            return f"{self._read.gain / self._known[self._read.name] / factor:.6g}{zero}/{own}"
        if storage and not storage.calibrated:  # a plain unit would be taken for the counts'
            return f"{storage.gain / size:.6g}/{own}"
        names = [name for name in _SPELT if math.isclose(self._known.get(name.lower(), 0), size)]
        return names[0] if names else f"{size:.6g}{own}"

    def _find_counts(self, storage: Storage, samples: Samples) -> None:
        """Tell which numbers the user means by counts, where the file has a gain of its own.

        A converter may have taken counts for mV and scaled them again. Then the scaled samples are
        too large for their unit. Otherwise it is the file's gain that the user is correcting.
        """
        if not len(samples):
            return
        low, high = np.percentile(samples, [1, 99]) * self._known.get(storage.unit, 1)
        if low == high:
            return
        self._storage = None
        if self._channel in _ECG:
            large = high - low > _LARGEST_BEAT
        else:
            large = max(-low, high) > _LARGEST_PRESSURE
        if not large:
            self._undo(storage)

    def _undo(self, storage: Storage) -> None:
        """Apply the unit to the counts as stored. The file's zero stands unless one is given."""
        self._factor *= storage.gain
        if self._read.baseline is not None:
            self._baseline = (self._read.baseline - storage.baseline) / storage.gain

    def _check(self, samples: Samples) -> None:
        """Judge the first stretch in which the signal is mostly alive.

        A loose lead or an open line goes far out of range too, so only what lasts counts.
        """
        count = min(len(samples) // self._epoch, _MOST)
        epochs = live_epochs(samples[: count * self._epoch], self._epoch)
        if len(epochs) < max(count / 2, _FEWEST):
            return
        self._settled = len(epochs) >= _ENOUGH
        swing = np.ptp(epochs, axis=1)
        largest = _LARGEST_BEAT if self._channel in _ECG else _WIDE_PULSE
        if self._stated and not _mostly(swing > largest):
            return  # the usual case, which is spared the medians
        level = np.median(epochs, axis=1)
        size, middle = np.median(swing), np.median(level)
        claim = f"{self.unit}, since it"
        if self._channel in _ECG:
            beats = swing > 15 * np.median(np.abs(epochs - level[:, None]), axis=1)
            whole = (epochs == np.rint(epochs)).all(axis=1)
            if _mostly((swing > _LARGEST_NOISE) | (swing > _LARGEST_BEAT) & (beats | whole)):
                raise self._refusal(
                    f"looks like raw counts or a smaller unit than {claim} swings by {size:.4g} mV"
                )
            if not self._stated and _mostly(beats & (swing < _SMALLEST_BEAT)):
                raise self._refusal(f"looks like V and not {claim} has beats of {size:.2g} mV")
        elif _mostly(np.maximum(swing, np.abs(level) * (swing > _WIDE_PULSE)) > _LARGEST_PRESSURE):
            raise self._refusal(
                f"looks like raw counts and not {claim} swings by {size:.4g} "
                f"around {middle:.4g} mmHg"
            )
        elif self._channel is Channel.ABP and not self._stated and 4 < middle < 25 and size > 2:
            raise self._refusal(f"may be in kPa and not {claim} pulses around {middle:.0f}")

    def _refusal(self, problem: str) -> InputError:
        examples = "uV, 0.1mV, or 200/mV" if self._channel in _ECG else "mmHg, kPa, or 16/mmHg"
        return InputError(
            f"signal {self._name} {problem}: give its true unit with "
            f"--unit {shlex.quote(self._name)}=UNIT ({examples} for counts), "
            f"or leave it out with --channel {self._channel.name.lower()}=none"
        )


def live_epochs(samples: Samples, length: int) -> Samples:
    """Cut a signal into rows of this length, and return those in which it moves."""
    epochs = samples[: len(samples) // length * length].reshape(-1, length)
    moving: Samples = epochs[(epochs[:, 1:] != epochs[:, :-1]).mean(axis=1) > 0.1]
    return moving


def _mostly(epochs: NDArray[np.bool_]) -> bool:
    return bool(epochs.mean() > 0.8)
