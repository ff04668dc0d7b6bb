"""The unmistakable dangers on which every `fusion` model is tried before it is used.

A model's networks could be blind, by bad training or by damage that keeps the checksum right. No
rule in the core can make up for that, so the host refuses a model that silences any of these. They
are drawn, and prove no accuracy. Do not change them: a model that once loaded must go on loading.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, PPG_ZERO, RATE, Channel, Frames, empty_frames

_TIMES = np.arange(36 * RATE) / RATE  # s; the alarm is raised at the end
_CHANNELS = {
    "": (Channel.ECG1, Channel.ECG2, Channel.ABP, Channel.PPG),
    " on two leads": (Channel.ECG1, Channel.ECG2),
    " on one lead": (Channel.ECG1,),
}
# A beat is a sum of bells: the centre and width of each in s, and its counts in each lead.
_NARROW = [(-0.16, 0.022, 6, 3), (0, 0.011, 50, 15), (0.028, 0.012, -11, -45), (0.25, 0.045, 12, 9)]
_WIDE = [(0, 0.034, -62, 65), (0.06, 0.028, -20, 12), (0.21, 0.05, 28, -25)]


class DrawnDanger(NamedTuple):
    name: str
    frames: Frames


def _bells(
    beats: NDArray[np.float64], bells: list[tuple[float, float, int, int]]
) -> NDArray[np.float64]:
    since = _TIMES - beats[:, None]
    shapes = (
        np.outer(np.exp(-0.5 * ((since - at) / width) ** 2).sum(axis=0), heights)
        for at, width, *heights in bells
    )
    return np.sum(list(shapes), axis=0)


def _frames(seconds: float, rate: float = 0, waves: float = 0) -> Frames:
    """Return sinus rhythm, and then for so many seconds VT at a rate, waves in Hz, or nothing."""
    onset = _TIMES[-1] - seconds
    normal = np.arange(0.3, onset, 0.8)
    normal += 0.012 * np.sin(2.3 * np.arange(len(normal)))
    wide = np.arange(normal[-1] + 0.45, _TIMES[-1], 60 / rate) if rate else np.empty(0)
    leads = _bells(normal, _NARROW) + _bells(wide, _WIDE)
    if waves:
        turns = waves * _TIMES[:, None] + 0.3 * np.sin(_TIMES[:, None] * [2.9, 3.7]) + [0, 0.3]
        size = 24 + 8 * np.sin(_TIMES * 1.7)
        leads += ((onset < _TIMES) * size)[:, None] * np.sin(2 * np.pi * turns)
    since = np.maximum(_TIMES - np.r_[normal, wide][:, None] - 0.15, 0)
    volumes = np.r_[np.ones(len(normal)), np.full(len(wide), 0.35)]
    abp, ppg = (
        volumes @ ((1 - np.exp(-((since / 0.08) ** 2))) * np.exp(-since / drain))
        for drain in (1.2, 0.3)
    )
    codes = np.column_stack(
        [ECG_ZERO + leads, 30 + 36 * abp, PPG_ZERO - 25 + 110 * np.roll(ppg, 15)]
    )
    noise = np.sin(np.arange(codes.size).reshape(codes.shape) ** 1.5)  # so that no channel repeats
    frames = empty_frames(len(_TIMES))
    frames[:, : Channel.PAP] = np.clip(np.rint(codes + 0.7 * noise), 1, 255)
    return frames


def _dangers() -> Iterator[DrawnDanger]:
    for name, frames in {
        "6 s of asystole": _frames(6),
        "8 s of ventricular fibrillation": _frames(8, waves=5),
        "10 s of VT at 120 bpm": _frames(10, rate=120),
        "6 s of VT at 180 bpm": _frames(6, rate=180),
    }.items():
        for words, channels in _CHANNELS.items():
            yield DrawnDanger(name + words, frames * np.isin(list(Channel), channels))


@cache
def dangers() -> list[DrawnDanger]:
    return list(_dangers())
