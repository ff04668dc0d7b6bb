"""Pulses for altered tracings: drawn from the beats, spoilt by faults, or made by a machine."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter, oaconvolve

from pyalarm.contract.frames import RATE
from pyalarm.sources.synthetic.machines import balloon_pump, compressions
from pyalarm.training.fusion.artefact import Floats, burst, drift, fade, spread, whole
from pyalarm.training.fusion.databases import PULSES, Beat, Known, Tracing, Waves, stretches

_STROKE = np.arange(RATE)  # frames of one ejection and its echo
_USUAL_SWING = 90  # counts, at which the front end's gain holds a PPG


def _volumes(rng: Generator, tracing: Tracing) -> Floats:
    """Return by frame what each beat ejects: less if it is early, and less if it is ventricular."""
    beats = tracing.beats.copy()
    for start, stop in stretches(np.isin(tracing.rhythm, (Known.VTACH, Known.NOT_VENTRICULAR))):
        ventricular = tracing.rhythm[start] == Known.VTACH
        step = whole(rng, 34, 60) if ventricular else whole(rng, 65, 120)
        beats[start:stop:step] = Beat.VENTRICULAR if ventricular else Beat.NORMAL
    at, volumes = np.flatnonzero(beats), np.zeros(len(beats))
    filling = 1 - np.exp(-np.maximum(np.diff(at, prepend=-100) - rng.uniform(12, 28), 2) / 50)
    weakness = np.exp(np.minimum(-0.9 + 0.7 * drift(rng, len(beats), 10 * RATE)[at], 0))
    breath = 1 + rng.uniform(0, 0.2) * np.sin(2 * np.pi * at / rng.uniform(250, 600))
    volumes[at] = filling * breath * np.where(beats[at] == Beat.VENTRICULAR, weakness, 1)
    return volumes


def _swing(wave: Floats) -> float:
    """Return the usual size of a pulse."""
    swings = np.ptp(wave[: len(wave) // 200 * 200].reshape(-1, 200), axis=1)
    return float(np.median(swings[swings > 0.05])) if (swings > 0.05).any() else 1.0


def _drawn(rng: Generator, volumes: Floats, transit: int, draining: float) -> Floats:
    """Return pulses of unit size, in a vessel that drains with this time constant in frames."""
    rise = rng.uniform(8, 18)
    stroke = (_STROKE / rise) ** 3 * np.exp(3 - 3 * _STROKE / rise)
    stroke += rng.uniform(0, 0.3) * np.exp(-0.5 * ((_STROKE - rng.uniform(40, 55)) / 7) ** 2)
    flow = oaconvolve(volumes, np.r_[np.zeros(transit), stroke])[: len(volumes)]
    wave = lfilter([rng.uniform(0.02, 0.15)], [1, -np.exp(-1 / draining)], flow) + flow
    scaled: Floats = wave / _swing(wave)
    return scaled


def follow_beats(rng: Generator, tracing: Tracing, changed: NDArray[np.bool_]) -> None:
    """Draw the pulses where the rhythm was `changed`, or throughout for a tracing with none."""
    volumes, real = _volumes(rng, tracing), tracing.waves[PULSES]
    keeps_own = not np.isnan(real).all()
    share = uniform_filter1d(np.roll(changed, 20).astype(np.float32), 16)
    abp = _drawn(rng, volumes, whole(rng, 5, 25), rng.uniform(100, 300))
    ppg = _drawn(rng, volumes, whole(rng, 20, 80), rng.uniform(15, 60))
    ppg = lfilter([1, -1], [1, -0.98], ppg)
    for wave, drawn, is_abp in zip(real, (abp, ppg), (True, False), strict=True):
        middle = np.median(drawn)
        if not keeps_own:
            size = spread(rng, 14, 65) if is_abp else _USUAL_SWING * spread(rng, 0.5, 1.3)
            wave[:] = size * (drawn - middle) + is_abp * rng.uniform(45, 85)
            wave += size * spread(rng, 0.005, 0.08) * drift(rng, len(wave), whole(rng, 8, 60))
        elif not np.isnan(wave).all():
            wave += share * (_swing(wave) * (drawn - middle) + np.nanmedian(wave) - wave)
    abp_now: Waves = real[0]
    real[0] = np.maximum(abp_now, np.minimum(rng.uniform(8, 24), np.abs(abp_now)))


def spoil(rng: Generator, noises: Sequence[Waves], pulse: Waves, is_abp: bool) -> None:
    """Put a fault in a stretch of one pulse: movement, damping, a closed line or a lost probe."""
    choice, level = rng.random(), np.nan_to_num(pulse[0]) * is_abp
    if choice < (0.3 if is_abp else 0.7):
        noise = uniform_filter1d(burst(rng, noises, len(pulse)), whole(rng, 6, 25))
        pulse += (30 if is_abp else 50) * spread(rng, 0.2, 2) * noise
    elif choice < 0.9:
        level = rng.choice([level, 0, 240], p=[0.6, 0.25, 0.15]) * is_abp
        pulse += fade(len(pulse), 20) * rng.choice([1, 0.9]) * (level - pulse)
    else:
        pulse[:] = np.nan


def pump(rng: Generator, pulses: Waves, compressing: bool) -> None:
    """Add a balloon pump, or chest compressions, to a stretch of both pulses."""
    silent = {"abp": np.zeros(pulses.shape[1] + RATE)}
    if compressing:
        made = compressions(silent, RATE, rate=rng.uniform(90, 130), size=1, seed=whole(rng, 0, 99))
    else:
        made = balloon_pump(silent, RATE, rate=rng.uniform(55, 120), size=1)
    wave, size = made["abp"] - rng.random() * made["abp"].mean(), spread(rng, 0.4, 1.6)
    pulses[0] += 32 * size * wave[RATE:]
    pulses[1] += 70 * size * (wave - wave.mean())[whole(rng, 90, 120) :][: pulses.shape[1]]


def stranger(rng: Generator, pulse: Waves, is_abp: bool) -> None:
    """Put another heart's pulse in the place of a stretch of one."""
    volumes, interval = np.zeros(len(pulse)), spread(rng, 60, 140)
    at = np.cumsum(interval * np.exp(rng.normal(0, spread(rng, 0.005, 0.1), len(pulse) // 40)))
    volumes[at[at < len(pulse)].astype(np.int64)] = 1
    drawn = _drawn(rng, volumes, 0, 150 if is_abp else 25)
    size = spread(rng, 20, 65) if is_abp else _USUAL_SWING
    pulse[:] = size * (drawn - np.median(drawn)) + is_abp * rng.uniform(50, 85)
