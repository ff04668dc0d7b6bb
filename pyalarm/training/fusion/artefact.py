"""Artefact to add to training leads: recorded noise, movement, bad contacts and pacing."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

from pyalarm.contract.frames import ECG_ZERO, RATE
from pyalarm.frontend import to_frames
from pyalarm.sources.synthetic.machines import pacing_pulses
from pyalarm.training.fusion.databases import Waves

Floats = NDArray[np.float64]


def whole(rng: Generator, low: int, high: int) -> int:
    """Draw a whole number under `high`."""
    return int(rng.integers(low, high))


def spread(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def drift(rng: Generator, count: int, step: int = 40) -> Floats:
    """Draw a line through points of unit size, `step` frames apart."""
    knots = np.arange(0, count + step, step)
    return np.interp(np.arange(count), knots, rng.normal(size=len(knots)))


def size_of(waves: Waves | Floats) -> Floats:
    """Return the 99th percentile of each wave's magnitude, in the shape that scales it."""
    some = np.abs(waves[..., :: 1 + waves.shape[-1] // 4000])
    return cast(Floats, np.percentile(some, 99, axis=-1, keepdims=True) + 0.5)


def fade(count: int, frames: int) -> Floats:
    """Return a line that rises from 0 to 1 over so many frames, and falls again at the end."""
    return np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / frames, 1)


def recorded_noise(rng: Generator, noises: Sequence[Waves], count: int) -> Floats:
    """Draw noise of unit size, played at up to three times its speed."""
    source = noises[whole(rng, 0, len(noises))]
    times = rng.integers(len(source)) + np.arange(count) * spread(rng, 0.8, 3)
    before = times.astype(np.int64)
    left, right = source.take(before, mode="wrap"), source.take(before + 1, mode="wrap")
    noise: Floats = (times - before) * (right - left) + left
    return noise / (noise.std() + 1e-9)


def pacing(rng: Generator, count: int) -> tuple[Floats, bool]:
    """Draw a pacer's pulses in both leads, as the front end leaves them, and say if they are wide.

    An implant's last 2 to 12 ms. The wide ones last up to 40 ms, as through the skin.
    """
    wide, fs = rng.random() < 0.6, 2 * RATE
    width = rng.uniform(0.012, 0.044) if wide else spread(rng, 0.002, 0.012)
    tail = spread(rng, 0.02, 0.5) if rng.random() < 0.6 else 0
    [signal] = pacing_pulses(
        {"ecg1": np.zeros(2 * count + fs)},
        fs,
        start=rng.uniform(0.1, 1),
        rate=rng.uniform(50, 110),
        width=fs * width // 1 / fs if wide and rng.random() < 0.5 else width,
        size=2.2 * max(0.012 / width, 1),
        tail=tail * min(width / 0.004, 1),
        decay=spread(rng, 0.015, 0.2),
    ).values()
    wave = to_frames(fs, ecg1=signal)[-count:, 0] - float(ECG_ZERO)
    sizes = spread(rng, 0.3, 1.8) * np.array([[1], [rng.choice([1, spread(rng, 0.3, 1)])]])
    return rng.permutation(sizes) * rng.choice([-1, 1], (2, 1)) * wave, wide


def burst(rng: Generator, noises: Sequence[Waves], count: int) -> Floats:
    """Draw artefact of about unit size, which fades in and out."""
    frames, choice = np.arange(count), rng.random()
    turns = rng.uniform(2, 8) * frames / RATE + rng.uniform(0.1, 0.4) * drift(rng, count)
    if choice < 0.1:  # tooth brushing, tremor or physiotherapy
        noise = np.sin(2 * np.pi * turns) + 0.4 * np.sin(4 * np.pi * turns + drift(rng, count))
        noise *= 1.4 * np.exp(0.4 * drift(rng, count))
    elif choice < 0.27:  # a contact that comes and goes
        jumps = np.diff(np.floor(turns * rng.uniform(0.3, 2)), prepend=0)
        jumps *= rng.normal(size=count) if rng.random() < 0.6 else (-1) ** np.cumsum(jumps != 0)
        noise = 2 * lfilter([0.5, 0.5], [1, -rng.uniform(0.7, 0.98)], jumps)
    else:
        noise = recorded_noise(rng, noises, count) * np.exp(rng.uniform(0, 0.8) * drift(rng, count))
    faded: Floats = noise * fade(count, 20)
    return faded
