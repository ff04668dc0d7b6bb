"""Machines that put beats into the signals of a patient whose heart makes none.

Each function takes physical signals, named and scaled as `to_frames` takes them, and their
sampling rate in Hz. It returns them with the machine running from `start` to `stop`, in seconds
from the first sample. The signals may be synthetic or real, and are not changed. A channel that
is absent stays so, as does a missing sample. Rates are a minute.
"""

from collections.abc import Callable, Mapping
from math import inf

import numpy as np

from pyalarm.frontend.filters import Samples
from pyalarm.sources.synthetic.heart import wander

Signals = dict[str, Samples]
Machine = Callable[[Signals, float], Signals]
"""One of the functions below with its settings chosen, as by `functools.partial`."""

_TO_FINGER = 0.12  # s by which the pulse in the finger follows that in the artery
_USUAL_PULSE = 40.0  # mmHg, the arterial pulse that goes with a patient's usual PPG


def pacing_pulses(
    signals: Signals,
    fs: float,
    *,
    start: float = 0,
    stop: float = inf,
    rate: float = 70,
    width: float = 0.028,
    size: float = 2.0,
    second: float = 0.7,
    tail: float = 0.0,
    decay: float = 0.08,
) -> Signals:
    """Add the pulses of a pacer that neither senses nor captures to the ECG.

    A pulse is a rectangle `width` s long: 2 ms at most from an implant, 20 to 40 ms through the
    skin. It is `size` mV high in the first lead, of either sign, and `second` times that in the
    other. As the electrodes discharge, a tail of the opposite sign may follow. It starts at the
    share `tail` of the pulse's height, and has the time constant `decay` in s.
    """

    def area(since: Samples | float) -> Samples:
        after = np.maximum(since - width, 0)
        return np.asarray(np.minimum(since, width) + tail * decay * np.expm1(-after / decay))

    # Each sample is the mean over its interval, so that a pulse between two samples is not lost.
    edges = np.clip(np.arange(_length(signals) + 1) / fs, start, stop)
    whole, since = np.divmod(edges - start, 60 / rate)
    wave = size * fs * np.diff(whole * area(60 / rate) + area(since))
    return _added(signals, {"ecg1": wave, "ecg2": second * wave})


def balloon_pump(
    signals: Signals,
    fs: float,
    *,
    start: float = 0,
    stop: float = inf,
    rate: float = 80,
    size: float = 35,
) -> Signals:
    """Add an intra-aortic balloon on its own clock to ABP and PPG.

    It raises the pressure by `size` mmHg as it fills, and leaves a dip as it empties.
    """

    def stroke(t: Samples) -> Samples:
        turn = (t - start) * rate / 60 % 1
        filling = (turn / 0.16) ** 2 * np.exp(2 - 2 * turn / 0.16)
        emptying = 0.25 * np.exp(-(((turn - 0.62) / 0.1) ** 2))
        return np.where((start <= t) & (t < stop), size * (filling - emptying), 0)

    return _pumped(signals, fs, stroke)


def compressions(
    signals: Signals,
    fs: float,
    *,
    start: float = 0,
    stop: float = inf,
    rate: float = 110,
    size: float = 50,
    ecg: float = 0.0,
    seed: int = 0,
) -> Signals:
    """Add chest compressions of about `size` mmHg to ABP and PPG.

    They are done by hand, so their pace and depth waver. They shake the ECG by about `ecg` mV.
    """

    def stroke(t: Samples) -> Samples:
        rng = np.random.default_rng(seed)
        turn = ((t - start) * rate / 60 + 0.1 * wander(t, 0.3, rng)) % 1
        push = np.sin(np.pi * np.minimum(turn / 0.7, 1) ** 0.7) ** 2
        depth = size * np.exp(0.1 * wander(t, 0.5, rng))
        return np.where((start <= t) & (t < stop), depth * push, 0)

    pumped = _pumped(signals, fs, stroke)
    if not ecg:
        return pumped
    shake = ecg / size * stroke(np.arange(_length(signals)) / fs)
    return _added(pumped, {"ecg1": shake, "ecg2": -0.7 * shake})


def other_pressure(
    signals: Signals, fs: float, *, abp: Samples, start: float = 0, stop: float = inf
) -> Signals:
    """Put another patient's `abp` in the place of this one's, as a cable in the wrong bed does.

    It must have the same rate and at least the same length. A patient who had no ABP gets it too.
    """
    count = _length(signals)
    t = np.arange(count) / fs
    own = signals.get("abp", np.full(count, np.nan))
    return signals | {"abp": np.where((start <= t) & (t < stop), abp[:count], own)}


def _length(signals: Signals) -> int:
    return len(next(iter(signals.values())))


def _added(signals: Signals, waves: Mapping[str, Samples]) -> Signals:
    return signals | {name: signals[name] + waves[name] for name in waves if name in signals}


def _pumped(signals: Signals, fs: float, stroke: Callable[[Samples], Samples]) -> Signals:
    """Add a pressure wave, which is a function of time, to ABP and in proportion to PPG."""
    t = np.arange(_length(signals)) / fs
    waves = {"abp": stroke(t)}
    if "ppg" in signals:
        waves["ppg"] = stroke(t - _TO_FINGER) * _usual_swing(signals["ppg"], fs) / _USUAL_PULSE
    return _added(signals, waves)


def _usual_swing(ppg: Samples, fs: float) -> float:
    """Return the size of a PPG's pulse in its own unit, even if it has none half of the time."""
    pieces = np.array_split(ppg, max(round(len(ppg) / fs / 2), 1))
    swings = [swing for swing in map(np.ptp, pieces) if swing > 0]
    return float(np.percentile(swings, 75)) if swings else 1.0
