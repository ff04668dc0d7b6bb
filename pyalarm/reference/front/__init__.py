"""The twin of core_c/src/front. It converts whole signals, where C takes them as they come."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract import frames
from pyalarm.contract.frames import RATE, Channel, Frames
from pyalarm.contract.inputs import MOST_STEPS, NO_SAMPLE, Input, Steps
from pyalarm.reference.front.gain import FINE_BITS, FINE_MOST, gains
from pyalarm.reference.front.resampler import WEIGHT_BITS, resample
from pyalarm.reference.integer import Integers, quotient

_LONGEST_GAP = 25
_FOLLOW_BITS = 15

# The code of zero, the whole units in a count, and the baseline's share of each change.
_CODINGS = {
    Channel.ECG1: (frames.ECG_ZERO, 20, 813),
    Channel.ECG2: (frames.ECG_ZERO, 20, 813),
    Channel.ABP: (frames.ABP_ZERO, 125, 0),
    Channel.PPG: (frames.PPG_ZERO, None, 409),
    Channel.PAP: (frames.PAP_ZERO, 50, 0),
}


def reference_frames(inputs: Mapping[Channel, Input], signals: Mapping[Channel, Steps]) -> Frames:
    """Return the frames that every one of the signals completes."""
    columns = {channel: codes(channel, how, signals[channel]) for channel, how in inputs.items()}
    out = frames.empty_frames(min(map(len, columns.values())))
    for channel, column in columns.items():
        out[:, channel] = column[: len(out)]
    return out


def codes(channel: Channel, how: Input, samples: Steps, late: bool = False) -> NDArray[np.uint8]:
    zero, count, follows = _CODINGS[channel]
    levels, present = resample(_in_units(how, samples), how.hz / RATE, late)
    if follows:
        levels[present] -= _baseline(levels[present], np.flatnonzero(present), follows)
    values = np.clip(levels >> WEIGHT_BITS - FINE_BITS, -FINE_MOST, FINE_MOST) * present
    scale = 2 ** (32 - FINE_BITS) // count if count else gains(values)
    return (np.clip(zero + (values * scale + 2**31 >> 32), 1, 255) * present).astype(np.uint8)


def _in_units(how: Input, samples: Steps) -> Integers:
    scale = quotient(how.scale.numerator << 32, how.scale.denominator)
    whole = scale + 2**31 >> 32
    counts = np.clip(samples.astype(np.int64) - how.zero, -MOST_STEPS, MOST_STEPS)
    units = counts * whole + (counts * (scale - (whole << 32)) + 2**31 >> 32)
    return np.where(samples == NO_SAMPLE, NO_SAMPLE, np.clip(units, -MOST_STEPS, MOST_STEPS))


def _baseline(levels: Integers, places: Integers, follows: int) -> Integers:
    """Return the baseline under the levels that are present, whose frames are `places`."""
    index = np.arange(len(levels))
    fresh = np.diff(places, prepend=0) > _LONGEST_GAP
    seen = index + 1 - np.maximum.accumulate(index * fresh)
    shares = np.maximum(2**_FOLLOW_BITS // seen, follows)
    baseline, out = 0, []
    for level, share in zip(levels.tolist(), shares.tolist(), strict=True):
        baseline += (level - baseline) * share >> _FOLLOW_BITS
        out.append(baseline)
    return np.array(out, dtype=np.int64)
