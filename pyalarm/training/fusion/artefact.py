"""Artefact to add to training leads: recorded noise, movement, bad contacts and pacing spikes."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

from pyalarm.contract.frames import RATE
from pyalarm.training.fusion.databases import Wave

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


def recorded_noise(rng: Generator, noises: Sequence[Wave], count: int) -> Floats:
    """Draw noise of unit size, played at up to three times its speed."""
    source = noises[whole(rng, 0, len(noises))]
    times = rng.integers(len(source)) + np.arange(count) * spread(rng, 0.8, 3)
    before = times.astype(np.int64)
    left, right = source.take(before, mode="wrap"), source.take(before + 1, mode="wrap")
    noise: Floats = (times - before) * (right - left) + left
    return noise / (noise.std() + 1e-9)


def pacing_spikes(rng: Generator, count: int) -> Floats:
    """Draw a pacemaker's spikes, of about unit size, as a monitor's filters leave them."""
    interval = rng.uniform(60, 130)
    offset = (np.arange(count) + rng.uniform(0, interval)) % interval - interval / 2
    spikes: Floats = np.sinc(offset * rng.uniform(0.4, 0.75)) * np.exp(-((offset / 4) ** 2))
    spikes -= rng.uniform(0, 0.25) * np.exp(-np.abs(offset) / rng.uniform(4, 14)) * (offset > 0)
    return spikes * rng.choice([-1, 1]) * spread(rng, 0.3, 3)


def burst(rng: Generator, noises: Sequence[Wave], count: int) -> Floats:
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
    faded: Floats = noise * np.minimum(np.minimum(frames, frames[::-1]) / 20, 1)
    return faded
