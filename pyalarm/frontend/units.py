"""Conversion to mV and mmHg, and the check that values can be in the unit they claim."""

import re
import shlex
import unicodedata
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.support.text import fold

_MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "v": 1e3, "nv": 1e-6}
_MMHG = {"mmhg": 1.0, "torr": 1.0, "kpa": 7.50062, "cmh2o": 0.735559}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_OTHERS = {"nu", "au", "adu", "counts", "%", "ohm", "bpm", "samples", "", "-"}
_SPELLINGS = [
    *((r"[\s._]", ""), ("μ|micro", "u"), ("milli", "m"), ("volts?$", "v")),
    *(("sec(ond)?s?$", "s"), ("^min(ute)?s?$", "min"), ("^h(ou)?rs?$", "h")),
]
_COUNTS = re.compile(
    r"(?P<gain>-?\d+\.?\d*)(?:\((?P<baseline>-?\d+)\))?/(?P<unit>.+)"
)  # as in WFDB
_ECG = (Channel.ECG1, Channel.ECG2)

_EPOCH = 2  # seconds that hold a beat
_FEWEST, _ENOUGH, _MOST = 3, 10, 120  # epochs that can refuse, that can pass, and that are read
_SMALLEST_BEAT, _LARGEST_BEAT, _LARGEST_NOISE = 0.01, 20, 150  # mV peak to peak
_WIDE_PULSE = 60  # mmHg peak to peak
_LARGEST_PRESSURE = 350  # mmHg; a line that is being flushed reads about 300


@lru_cache(maxsize=4096)
def _spell(unit: str) -> str:
    unit = fold(unit)
    for pattern, plain in _SPELLINGS:
        unit = re.sub(pattern, plain, unit)
    return unit


def is_unit(text: str) -> bool:
    """Tell whether a text is the name of a unit, or blank."""
    return any(_spell(text) in known for known in (_MILLIVOLTS, _MMHG, _SECONDS, _OTHERS))


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit of time, or None if it is not one."""
    return _SECONDS.get(_spell(unit))


def split_unit(heading: str) -> tuple[str, str]:
    """Split a column heading such as "II (mV)", "ABP [kPa]" or "time_ms" into name and unit."""
    heading = unicodedata.normalize("NFKC", heading)
    if found := re.fullmatch(r"(.+?)\s*[(\[]\s*(.*?)\s*[)\]]", heading):
        name, inside = found.groups()
        if fold(name) in ("ecg", "ekg") and re.fullmatch(r"(?i)i+|av[rlf]|v\d|mcl\d?", inside):
            return f"{name} {inside}", ""
        return name, inside
    found = re.fullmatch(r"(.+?)(?: in |[\s_/,]+)([^\s_/,]+)", heading)
    if found and is_unit(found[2]) and fold(found[2]) != "v":  # "ECG V" is a lead
        return found[1], found[2]
    return heading, ""


class Calibration:
    """Brings one signal to its channel's unit, and refuses values that no patient produces."""

    def __init__(self, channel: Channel, name: str, unit: str, fs: float) -> None:
        self._channel, self._name = channel, name
        gain, self._baseline = 1.0, 0.0
        if counts := _COUNTS.fullmatch(unit):
            gain, self._baseline = float(counts["gain"]), float(counts["baseline"] or 0)
        plain = _spell(counts["unit"] if counts else unit)
        self._stated = plain not in ("", "-")
        self._unit = unit if self._stated else "mV" if channel in _ECG else "mmHg"
        self._epoch = int(_EPOCH * fs)
        self._settled = channel is Channel.PPG
        self._unjudged: Samples = np.empty(0)
        self._factor = 1.0
        if channel is not Channel.PPG and self._stated:
            known = _MILLIVOLTS if channel in _ECG else _MMHG
            if plain not in known or not gain:
                wanted = "mV, uV or V" if channel in _ECG else "mmHg or kPa"
                raise self._refusal(f"is in {unit}, not in {wanted}")
            self._factor = known[plain] / gain

    def apply(self, samples: Samples) -> Samples:
        """Return the samples in mV or mmHg."""
        if self._baseline or self._factor != 1:
            samples = (samples - self._baseline) * self._factor
        if not self._settled:
            joined = np.append(self._unjudged, samples[np.abs(samples) < 1e30])
            self._unjudged = joined if len(joined) < _ENOUGH * self._epoch else np.empty(0)
            self._check(joined)
        return samples

    def _check(self, samples: Samples) -> None:
        """Judge the first stretch in which the signal is mostly alive.

        A loose lead or an open line goes far out of range too, so only what lasts counts.
        """
        count = min(len(samples) // self._epoch, _MOST)
        epochs = samples[: count * self._epoch].reshape(count, self._epoch)
        epochs = epochs[(epochs[:, 1:] != epochs[:, :-1]).mean(axis=1) > 0.1]
        if len(epochs) < max(count / 2, _FEWEST):
            return
        self._settled = len(epochs) >= _ENOUGH
        swing = np.ptp(epochs, axis=1)
        largest = _LARGEST_BEAT if self._channel in _ECG else _WIDE_PULSE
        if self._stated and not _mostly(swing > largest):
            return  # the usual case, which is spared the medians
        level = np.median(epochs, axis=1)
        size, middle = np.median(swing), np.median(level)
        claim = f"{self._unit}, since it"
        if self._channel in _ECG:
            beats = swing > 15 * np.median(np.abs(epochs - level[:, None]), axis=1)
            whole = (epochs == np.rint(epochs)).all(axis=1)
            if _mostly((swing > _LARGEST_NOISE) | (swing > _LARGEST_BEAT) & (beats | whole)):
                raise self._refusal(
                    f"looks like raw counts or a smaller unit than {claim} swings by {size:.0f} mV"
                )
            if not self._stated and _mostly(beats & (swing < _SMALLEST_BEAT)):
                raise self._refusal(f"looks like V and not {claim} has beats of {size:.2g} mV")
        elif _mostly(np.maximum(swing, np.abs(level) * (swing > _WIDE_PULSE)) > _LARGEST_PRESSURE):
            raise self._refusal(
                f"looks like raw counts and not {claim} swings by {size:.0f} "
                f"around {middle:.0f} mmHg"
            )
        elif self._channel is Channel.ABP and not self._stated and 4 < middle < 25 and size > 2:
            raise self._refusal(f"may be in kPa and not {claim} pulses around {middle:.0f}")

    def _refusal(self, problem: str) -> InputError:
        examples = "uV, or 200/mV" if self._channel in _ECG else "mmHg, kPa, or 16/mmHg"
        return InputError(
            f"signal {self._name} {problem}: give its true unit with "
            f"--unit {shlex.quote(self._name)}=UNIT ({examples} for counts), "
            f"or leave it out with --channel {self._channel.name.lower()}=none"
        )


def _mostly(epochs: NDArray[np.bool_]) -> bool:
    return bool(epochs.mean() > 0.8)
