"""Labelled ECG leads and recorded noise, from PhysioNet's mitdb, svdb, vfdb and nstdb."""

from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, MISSING, RATE
from pyalarm.errors import InputError
from pyalarm.frontend import to_frames

Wave = NDArray[np.float32]  # in counts of 20 uV, at 125 Hz
Labels = NDArray[np.uint8]  # by frame

_FRONT_END_DELAY = 6  # frames
# This record holds the same event as 425, which is held out.
_ALSO_HELD_OUT = "605"


class Beat(IntEnum):
    """The label at a beat's own frame."""

    NONE = 0
    NORMAL = 1  # any beat that is not ventricular, paced ones too
    VENTRICULAR = 2
    UNCLEAR = 3  # fusion and aberrant beats


class Rhythm(IntEnum):
    """What is known of a stretch."""

    BY_BEAT = 0  # each of its beats is labelled
    UNKNOWN = 1
    NOT_VENTRICULAR = 2
    VTACH = 3
    VFIB = 4  # or flutter


_BEATS = {Beat.NORMAL: "NLRejAJS/", Beat.VENTRICULAR: "VE", Beat.UNCLEAR: "aFfQ"}
_RHYTHMS = {
    "(VT": Rhythm.VTACH,
    **dict.fromkeys(("(VFL", "(VF", "(VFIB"), Rhythm.VFIB),
    # Noise and frequent ectopy may hide runs, and asystole may hide fine fibrillation.
    **dict.fromkeys(("(NOISE", "(HGEA", "(ASYS"), Rhythm.UNKNOWN),
}


@dataclass(frozen=True)
class Lead:
    wave: Wave
    beats: Labels  # of Beat
    rhythm: Labels  # of Rhythm

    def frames_of(self, kind: Beat) -> NDArray[np.int64]:
        return np.flatnonzero(self.beats == kind)

    def played(self, start: int, count: int, speed: float) -> "Lead":
        """Return `count` frames from `start` on, at another speed."""
        times = start + speed * np.arange(count)
        source = slice(start, int(times[-1]) + 2)
        wave = np.interp(times - start, np.arange(len(self.wave[source])), self.wave[source])
        beats = np.zeros(count, np.uint8)
        at = np.flatnonzero(self.beats[source])
        beats[np.minimum(np.rint(at / speed).astype(np.int64), count - 1)] = self.beats[source][at]
        return Lead(wave.astype(np.float32), beats, self.rhythm[times.astype(np.int64)])


@dataclass(frozen=True)
class Databases:
    records: list[list[Lead]]  # the leads of one record share their labels
    noises: list[Wave]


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


def read_databases(folder: Path) -> Databases:
    """Read mitdb, half of vfdb and nstdb from a folder, and svdb if it is there."""
    noises = records_in(folder / "nstdb")
    records = records_in(folder / "mitdb") + vfdb_halves(folder)[0]
    if (folder / "svdb").is_dir():
        records += records_in(folder / "svdb")
    return Databases(
        [read_leads(record) for record in records],
        [wave for record in noises for wave in _waves(record)],
    )


def _waves(record: Path) -> list[Wave]:
    try:
        read = wfdb.rdrecord(str(record))
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(f"cannot read {record}: {error}") from error
    leads = [to_frames(read.fs, ecg1=signal)[:, 0] for signal in read.p_signal.T]
    return [np.where(codes == MISSING, 0, codes - np.float32(ECG_ZERO)) for codes in leads]


def read_leads(record: Path) -> list[Lead]:
    waves = _waves(record)
    try:
        labels = wfdb.rdann(str(record), "atr")
    except Exception as error:
        raise InputError(f"cannot read the labels of {record}: {error}") from error
    count = len(waves[0])
    at = np.minimum(labels.sample * RATE / labels.fs + _FRONT_END_DELAY, count - 1).astype(np.int64)
    symbols = np.array(labels.symbol)
    beats = np.zeros(count, np.uint8)
    for kind, spellings in _BEATS.items():
        beats[at[np.isin(symbols, list(spellings))]] = kind
    by_beat = bool(beats.any())
    rhythm = np.full(count, Rhythm.BY_BEAT if by_beat else Rhythm.UNKNOWN, np.uint8)
    for change in np.flatnonzero(symbols == "+"):
        named = _RHYTHMS.get(labels.aux_note[change].rstrip("\0"), Rhythm.NOT_VENTRICULAR)
        rhythm[at[change] :] = Rhythm.BY_BEAT if by_beat and named != Rhythm.VFIB else named
    first = Lead(waves[0], beats, rhythm)
    return [replace(first, wave=wave) for wave in waves]
