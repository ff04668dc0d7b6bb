"""Recognising an alarm that trained a model, however its record was saved again.

A hash of the frames changes with the last bit of one sample. So a model's notes also hold a sketch
of each alarm: at 192 instants of its last 16 s, whether each channel stood above its surroundings.
No gain, format or sampling rate turns a clear peak into a trough. Another stretch of the same
patient soon differs, since no two intervals are the same.
"""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING, RATE, Channel, Frames, empty_frames

SPAN = 16 * RATE  # frames before the alarm

_CHANNELS = 4  # all but PAP
_SWAPPED = [Channel.ECG2, Channel.ECG1, Channel.ABP, Channel.PPG]
_BITS = 192  # of each channel
_NEAR, _WIDE = 3, 7  # frames of the two means that are compared
_SHIFT = 30  # frames by which a copy's alarm may have moved
_INSTANTS = SPAN - _WIDE - _SHIFT - 10 * np.arange(_BITS)

# Chosen on the Challenge's records and their copies; docs/research.md has the figures.
_CLEAR = 0.35  # counts, below which rounding may have decided a sign
_DOUBT = 1.4  # wrong signs that are assumed, so that a few right ones prove nothing
_MOST_WRONG = 0.055  # of the clear signs

Signs = NDArray[np.float32]


@dataclass(frozen=True)
class Fingerprint:
    """An alarm's last frames, by which it is known."""

    data: bytes = field(default=b"", repr=False)

    @classmethod
    def of(cls, frames: Frames) -> Fingerprint:
        return cls(frames[-SPAN:].tobytes())

    @property
    def digest(self) -> str:
        """The exact hash, which is all that models of releases 0.1.0 and 0.2.0 hold."""
        return hashlib.blake2b(self.data, digest_size=6).hexdigest()

    @cached_property
    def sketch(self) -> str:
        """A byte for the channels that are present, then the bits of each, in base 64."""
        relief = self._relief()[0][_INSTANTS].T
        present = relief.any(axis=1)
        packed = np.packbits(present).tobytes() + np.packbits(relief[present] > 0).tobytes()
        return base64.b64encode(packed).decode()

    def matches(self, sketches: tuple[str, ...]) -> NDArray[np.bool_]:
        """Tell, for each sketch, whether it is of this signal."""
        known, present = _unpacked(sketches)
        signs = self._clear_signs()
        clear = np.abs(signs).sum(axis=2) @ present.T
        wrong = (clear - signs.reshape(len(signs), -1) @ known.T) / 2
        found: NDArray[np.bool_] = np.any(wrong + _DOUBT <= _MOST_WRONG * clear, axis=0)
        return found

    def _relief(self) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Return how far each frame stands above its surroundings, and if it is clipped or lost."""
        own = np.frombuffer(self.data, np.uint8).reshape(-1, len(Channel))
        codes = np.concatenate([empty_frames(SPAN - len(own)), own])[:, :_CHANNELS]
        windows = sliding_window_view(codes, _WIDE, axis=0)
        margin = (_WIDE - _NEAR) // 2
        relief = windows[..., margin:-margin].mean(axis=2) - windows.mean(axis=2)
        return relief, np.asarray(np.isin(windows, (MISSING, 1, 255)).any(axis=2))

    def _clear_signs(self) -> Signs:
        """Return 1, -1 or 0 by channel and instant, for each half frame of shift and lead order."""
        relief, spoilt = self._relief()
        relief[spoilt] = np.nan
        whole = relief[_INSTANTS + np.arange(-_SHIFT, _SHIFT + 1)[:, None]].transpose(0, 2, 1)
        shifted = np.concatenate([whole, (whole[1:] + whole[:-1]) / 2])
        signs = (shifted > _CLEAR).astype(np.float32) - (shifted < -_CLEAR)
        return np.concatenate([signs, signs[:, _SWAPPED]])


@lru_cache(maxsize=8)
def _unpacked(sketches: tuple[str, ...]) -> tuple[Signs, Signs]:
    """Return each sketch's signs in a row, and which channels it has."""
    signs = np.zeros((len(sketches), _CHANNELS, _BITS), np.float32)
    for row, sketch in zip(signs, sketches, strict=True):
        bits = np.unpackbits(np.frombuffer(base64.b64decode(sketch), np.uint8))
        row[bits[:_CHANNELS] > 0] = 2.0 * bits[8:].reshape(-1, _BITS) - 1
    return signs.reshape(-1, _CHANNELS * _BITS), np.abs(signs[:, :, 0])


def remembered(alarms: Sequence[tuple[str, Fingerprint]]) -> dict[str, list[str]]:
    """Return the notes by which a model knows these alarms, each given with its record's name."""
    return {
        "records": sorted({name for name, _ in alarms}),
        "fingerprints": sorted({each.digest for _, each in alarms}),
        "sketches": sorted({each.sketch for _, each in alarms}),
    }


def inherited(notes: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return all that a model remembers, for the notes of one that starts from it."""
    return {
        key: sorted({*notes.get(key, ()), *notes.get("inherited", {}).get(key, ())})
        for key in remembered([])
    }


def is_remembered(notes: Mapping[str, Any], record: str, fingerprint: Fingerprint) -> bool:
    """Tell whether an alarm trained the model with these notes, or one that it started from."""
    return any(
        record in each.get("records", ())
        or fingerprint.digest in each.get("fingerprints", ())
        or _is_sketched(fingerprint, tuple(each.get("sketches", ())))
        for each in (notes, notes.get("inherited", {}))
    )


@lru_cache(maxsize=4)  # the shipped models share their alarms
def _is_sketched(fingerprint: Fingerprint, sketches: tuple[str, ...]) -> bool:
    return bool(sketches and fingerprint.data and fingerprint.matches(sketches).any())
