"""Labelled signals and recorded noise, from PhysioNet's databases."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from pyalarm.contract.frames import ABP_ZERO, ECG_ZERO, MISSING, PPG_ZERO, RATE, Channel, Frames
from pyalarm.errors import InputError
from pyalarm.sources import ReadOptions, open_record

Waves = NDArray[np.float32]  # in counts at 125 Hz, with time on the last axis
Labels = NDArray[np.uint8]  # by frame

LEADS, PULSES = slice(0, 2), slice(2, 4)
SHORTEST_EPISODE = 3 * RATE
_ZEROS = np.array([[ECG_ZERO], [ECG_ZERO], [ABP_ZERO], [PPG_ZERO]], np.float32)
_FRONT_END_DELAY = 6  # frames
# This record holds the same event as 425, which is held out.
_ALSO_HELD_OUT = "605"
# A record trains nothing if its number is a multiple of this.
_HELD_OUT = {"challenge2014": 3, "svdb": 6, "mitdb": 100}


class Beat(IntEnum):
    """The label at a beat's own frame."""

    NONE = 0
    NORMAL = 1  # any beat that is not ventricular, paced ones too
    VENTRICULAR = 2
    UNCLEAR = 3  # fusion and aberrant beats, and those whose kind nobody labelled


class Known(IntEnum):
    """What is known of a stretch."""

    BY_BEAT = 0  # each of its beats is labelled, and there may be none
    UNKNOWN = 1
    NOT_VENTRICULAR = 2  # the heart beats, at times that are not known
    VTACH = 3
    VFIB = 4  # or flutter


_BEATS = {Beat.NORMAL: "NLRejAJS/", Beat.VENTRICULAR: "VE", Beat.UNCLEAR: "aFfQ"}
_RHYTHMS = {
    "(VT": Known.VTACH,
    **dict.fromkeys(("(VFL", "(VF", "(VFIB"), Known.VFIB),
    # Noise and frequent ectopy may hide runs, and asystole may hide fine fibrillation.
    **dict.fromkeys(("(NOISE", "(HGEA", "(ASYS"), Known.UNKNOWN),
}


@dataclass(frozen=True)
class Tracing:
    """Two leads, ABP and PPG, with what the heart did."""

    waves: Waves  # a pulse that is missing is NaN, and a lead that is missing is flat
    beats: Labels  # of Beat
    rhythm: Labels  # of Known

    def __len__(self) -> int:
        return len(self.beats)

    def frames_of(self, *kinds: Beat) -> NDArray[np.int64]:
        return np.flatnonzero(np.isin(self.beats, kinds))

    def played(self, start: int, count: int, speed: float) -> Tracing:
        """Return `count` frames from `start` on, at another speed."""
        times = speed * np.arange(count)
        before = times.astype(np.int64)
        source = slice(start, start + before[-1] + 2)
        left, right = self.waves[:, source][:, before], self.waves[:, source][:, before + 1]
        waves = left + (right - left) * (times - before).astype(np.float32)
        beats = np.zeros(count, np.uint8)
        at = np.flatnonzero(self.beats[source])
        beats[np.minimum(np.rint(at / speed).astype(np.int64), count - 1)] = self.beats[source][at]
        return Tracing(waves, beats, self.rhythm[start + before])


@dataclass(frozen=True)
class Databases:
    records: list[Tracing]
    noises: list[Waves]

    @cached_property
    def donors(self) -> list[tuple[Tracing, NDArray[np.int64]]]:
        """The records that have ventricular beats to give, and their frames."""
        ectopic = [(each, each.frames_of(Beat.VENTRICULAR)) for each in self.records]
        return [(each, frames) for each, frames in ectopic if len(frames) >= 10]

    @cached_property
    def episodes(self) -> list[tuple[Tracing, NDArray[np.int64]]]:
        """The `stretches` of VT in each record that has any, and those of fibrillation."""
        rhythms = product(self.records, (Known.VTACH, Known.VFIB))
        found = [(each, stretches(each.rhythm == kind)) for each, kind in rhythms]
        long = [(each, spans[spans @ [-1, 1] >= SHORTEST_EPISODE]) for each, spans in found]
        return [(each, spans) for each, spans in long if len(spans)]


def waves_of(frames: Frames) -> Waves:
    """Return the four channels about their zeros. A lone lead stands in for the other too."""
    codes = frames[:, : Channel.PAP].T
    waves = np.where(codes == MISSING, np.nan, codes - _ZEROS).astype(np.float32)
    waves[LEADS] = np.nan_to_num(waves[[int(not codes[0].any()), int(codes[1].any())]])
    return waves


def frames_from(waves: Waves) -> Frames:
    frames = np.full((waves.shape[1], len(Channel)), MISSING, np.uint8)
    frames[:, : Channel.PAP] = np.nan_to_num(np.clip(np.rint(waves + _ZEROS), 1, 255)).T
    return frames


def stretches(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return the start and the stop of each stretch of true flags, as rows."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def records_in(folder: Path) -> list[Path]:
    found = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    if not found:
        raise InputError(f"{folder} holds no WFDB records")
    return found


def vfdb_halves(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the vfdb records that train the networks, and those kept for testing them."""
    records = records_in(folder / "vfdb")
    return [each for each in records[::2] if each.name != _ALSO_HELD_OUT], records[1::2]


def split(folder: Path, database: str) -> tuple[list[Path], list[Path]]:
    """Return the records of a beat-labelled database that train, and those kept for testing."""
    records = records_in(folder / database)
    held = [r for r in records if r.name.isdigit() and int(r.name) % _HELD_OUT[database] == 0]
    return [record for record in records if record not in held], held


def read_databases(folder: Path) -> Databases:
    """Read mitdb, vfdb and nstdb from a folder, and svdb and challenge2014 if they are there."""
    noises = records_in(folder / "nstdb")
    records = split(folder, "mitdb")[0] + vfdb_halves(folder)[0]
    for database in ("svdb", "challenge2014"):
        if (folder / database).is_dir():
            records += split(folder, database)[0]
    return Databases(
        [read_tracing(record) for record in records],
        [wave for record in noises for wave in waves_of(_noise_frames(record))[LEADS]],
    )


def _noise_frames(record: Path) -> Frames:
    return open_record(record, ReadOptions(channels={"ecg1": "noise1", "ecg2": "noise2"})).frames()


def read_tracing(record: Path) -> Tracing:
    waves = waves_of(open_record(record).frames())
    try:
        labels = wfdb.read_annotations(record, annotator="atr")
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(f"cannot read the labels of {record}: {error}") from error
    count = waves.shape[1]
    at = np.minimum(labels.sample * RATE / labels.fs + _FRONT_END_DELAY, count - 1).astype(np.int64)
    symbols = np.array(labels.symbol)
    beats = np.zeros(count, np.uint8)
    for kind, spellings in _BEATS.items():
        beats[at[np.isin(symbols, list(spellings))]] = kind
    if record.parent.name == "challenge2014":
        doubt_early_beats(beats)
    by_beat = bool(beats.any())
    rhythm = np.full(count, Known.BY_BEAT if by_beat else Known.UNKNOWN, np.uint8)
    for change in np.flatnonzero(symbols == "+"):
        named = _RHYTHMS.get(labels.aux_note[change].rstrip("\0"), Known.NOT_VENTRICULAR)
        rhythm[at[change] :] = Known.BY_BEAT if by_beat and named != Known.VFIB else named
    return Tracing(waves, beats, rhythm)


def doubt_early_beats(beats: Labels) -> None:
    """Where beats have times but no kinds, one that is premature or over 115 bpm is UNCLEAR."""
    at = np.flatnonzero(beats)
    intervals = np.diff(at)
    if len(intervals):
        early = intervals < np.maximum(0.85 * median_filter(intervals, 15), 60 * RATE / 115)
        beats[at[1:][early]] = Beat.UNCLEAR
