"""Copies of an alarm that keep its label: with fewer channels, on other leads, or with machines."""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from pyalarm.contract.frames import ECG_ZERO, MISSING, RATE, Channel, Frames
from pyalarm.reference.methods.fusion.history import is_blind
from pyalarm.training.fusion.artefact import pacing, whole
from pyalarm.training.fusion.databases import LEADS, PULSES, frames_from, waves_of
from pyalarm.training.fusion.pulses import pump, stranger

_LEADS, _PULSES = [Channel.ECG1, Channel.ECG2], [Channel.ABP, Channel.PPG]
# Swapping the leads would change nothing.
_DROPPED = [_LEADS[:1], _LEADS[1:], _PULSES, _LEADS[:1] + _PULSES, _LEADS[1:] + _PULSES, _LEADS]
_MIXTURES = 6


def copies(frames: Frames, seed: int) -> Iterator[Frames]:
    for dropped in _DROPPED:
        copy = frames.copy()
        copy[:, dropped] = MISSING
        yield copy
    rng = np.random.default_rng([seed, zlib.crc32(frames.tobytes())])
    for _ in range(_MIXTURES):
        yield _on_other_leads(frames, rng)


def with_machines(frames: Frames, rng: Generator) -> Iterator[Frames]:
    """Yield copies in which a pacer, a pump, compressions or another heart has been put in."""
    for machine in (
        "pacer",
        "pacer",
        "pacer",
        "pump",
        "compressions",
        "stranger",
        "pacer and pump",
    ):
        waves = waves_of(frames)
        first = 0 if rng.random() < 0.6 else max(len(frames) - whole(rng, 12 * RATE, 40 * RATE), 0)
        if "pacer" in machine:
            waves[LEADS, first:] += pacing(rng, len(frames) - first)[0]
        if "pump" in machine or machine == "compressions":
            pump(rng, waves[PULSES, first:], machine == "compressions")
        if machine == "stranger":
            stranger(rng, waves[Channel.ABP, first:], is_abp=True)
        copy = frames_from(waves)
        copy[:, LEADS][frames[:, LEADS] == MISSING] = MISSING
        yield copy


def _on_other_leads(frames: Frames, rng: Generator) -> Frames:
    """Give each lead some of the other, and a new size and polarity. What was lost stays lost."""
    codes = frames[:, _LEADS]
    waves = np.where(codes == MISSING, 0, codes - float(ECG_ZERO))
    mixed = waves + rng.normal(0, 0.3, 2) * waves[:, ::-1]
    mixed = np.where(is_blind(codes), waves * 255, mixed)
    mixed *= rng.choice([-1, 1], 2) * np.exp(rng.normal(0, 0.3, 2))
    copy = frames.copy()
    copy[:, _LEADS] = np.where(
        codes == MISSING, MISSING, np.clip(np.rint(mixed) + ECG_ZERO, 1, 255)
    )
    return copy
