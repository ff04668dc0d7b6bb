"""Holding the core's front end to its twin, on a recording's own samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.inputs import MAX_HZ, UNITS, Input
from pyalarm.core.front import CoreLane
from pyalarm.evaluation.batch import RecordWork
from pyalarm.evaluation.mismatch import Mismatch
from pyalarm.frontend.filters import Decimator, Samples, samples_per_frame
from pyalarm.frontend.steps import to_steps
from pyalarm.reference.front import codes
from pyalarm.sources import Listing, Recording
from pyalarm.sources.loading import Loaded

_STRETCH = 1 << 20  # samples; the twin takes them all at once, so both sides then start afresh
_PPG_STEPS = 2**20  # in its whole range


@dataclass(frozen=True)
class FrontChecked:
    name: str
    codes: int  # compared
    mismatch: Mismatch | None


class FrontChecking(RecordWork[FrontChecked]):
    what = "verifying the front end"

    def work(self, listing: Listing, loaded: Loaded) -> FrontChecked:
        compared = 0
        for channel, start, hz, samples in _stretches(loaded.recording):
            factor = math.ceil(hz / MAX_HZ)
            step, late = samples_per_frame(hz) / factor, factor > 1
            samples = np.where(np.abs(samples) < 1e30, samples, np.nan)
            samples = Decimator(factor).push(samples) if late else samples
            steps = to_steps(samples, *_scale_and_origin(channel, samples))
            expected = codes(channel, Input(step * RATE), steps, late)
            found = CoreLane(channel, step, late).push(steps)
            if len(differing := np.flatnonzero(expected != found)):
                at, stage = int(differing[0]), f"front end on {channel.name}"
                mismatch = Mismatch(round(start * RATE) + at, stage, expected[at], found[at])
                return FrontChecked(listing.name, compared, mismatch)
            compared += len(expected)
        return FrontChecked(listing.name, compared, None)


def _scale_and_origin(channel: Channel, samples: Samples) -> tuple[float, float]:
    present = samples[~np.isnan(samples)]
    if channel in UNITS or not len(present):
        return UNITS.get(channel, 1), 0
    return _PPG_STEPS / max(float(np.ptp(present)), 1e-30), float(present.min())


def _stretches(recording: Recording) -> Iterator[tuple[Channel, float, float, Samples]]:
    """Yield a channel, a start in seconds, a rate, and the samples that follow without a break."""
    held: dict[Channel, tuple[float, float, list[Samples]]] = {}
    counts = dict.fromkeys(Channel, 0)
    for start, signals in recording.physical():
        for channel, (_, hz, samples) in signals.items():
            if channel in held:
                began, rate, parts = held[channel]
                broken = hz != rate or abs(began + counts[channel] / rate - start) > 1 / RATE
                if broken or counts[channel] >= _STRETCH:
                    yield channel, began, rate, np.concatenate(parts)
                    del held[channel]
                    counts[channel] = 0
            held.setdefault(channel, (start, hz, []))[2].append(samples)
            counts[channel] += len(samples)
    for channel, (began, rate, parts) in held.items():
        yield channel, began, rate, np.concatenate(parts)
