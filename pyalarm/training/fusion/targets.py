"""What each network should say at each frame of an altered lead."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from pyalarm.contract.frames import RATE
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.constants import RUN_LAG
from pyalarm.training.fusion.alterations import Copy
from pyalarm.training.fusion.databases import Beat, Lead, Rhythm, stretches

NO, YES, UNKNOWN = 0, 1, -1


class Target(IntEnum):
    """The core keeps the first three. Learning the others teaches the network what a beat is."""

    RUN = waveform.RUN
    FIBRILLATION = waveform.FIBRILLATION
    ARTEFACT = waveform.ARTEFACT
    NORMAL_BEAT = 3
    VENTRICULAR_BEAT = 4


class Truth(IntEnum):
    """What a beat detected at some frame would be."""

    UNKNOWN = 0
    NORMAL = 1
    VENTRICULAR = 2
    NO_BEAT = 3


Targets = NDArray[np.int8]

# Times, in frames.
_BEAT_LAG = 40  # from a beat to the middle of the cell that reports it: its T wave has begun
_RUN_HELD = 64  # after its last beat has been seen
_FORGOTTEN = 2 * RATE  # after that, a run is over
_FAST, _SLOW = 78, 88  # intervals: 96 bpm and more is tachycardia, and under 85 is not

# How much of an episode teaches the beat network. Beat by beat, fibrillation looks like noise, and
# more of it would teach that noise is ventricular.
_COUNTED = {Rhythm.VTACH: 20 * RATE, Rhythm.VFIB: 3 * RATE}

# Loudness of artefact, against the size of the lead.
_QUIET, _LOUD, _DROWNING = 0.1, 0.3, 1.0


def targets_of(copy: Copy) -> Targets:
    """Return a row for each frame: what a cell that ends there should hold, by Target."""
    lead = copy.lead
    rows = np.zeros((len(Target), len(lead.wave)), np.int8)
    _mark_runs(rows[Target.RUN], lead)
    _mark_episodes(rows, lead)
    unlabelled = _within(lead.rhythm != Rhythm.BY_BEAT, -_BEAT_LAG, _BEAT_LAG + 16)
    unlabelled |= _within(lead.beats == Beat.UNCLEAR, _BEAT_LAG - 16, _BEAT_LAG + 16)
    for target, kind in (
        (Target.NORMAL_BEAT, Beat.NORMAL),
        (Target.VENTRICULAR_BEAT, Beat.VENTRICULAR),
    ):
        rows[target, _within(lead.beats == kind, _BEAT_LAG - 13, _BEAT_LAG + 12) | unlabelled] = (
            UNKNOWN
        )
        rows[target, _within(lead.beats == kind, _BEAT_LAG - 8, _BEAT_LAG + 7)] = YES
    rows[Target.ARTEFACT, _within(copy.loudness > _QUIET, 0, RATE)] = UNKNOWN
    rows[Target.ARTEFACT, lead.rhythm == Rhythm.UNKNOWN] = UNKNOWN
    rows[Target.ARTEFACT, ~_within(copy.loudness <= _LOUD, 0, RATE // 2)] = YES
    # What cannot be seen is not asked for.
    drowned = _within(copy.loudness > _DROWNING, 0, RATE)
    for target in set(Target) - {Target.ARTEFACT}:
        rows[target, (rows[target] == YES) & drowned] = UNKNOWN
    return rows.T


def truths_of(copy: Copy) -> NDArray[np.uint8]:
    """Return the beat network's Truth at each frame."""
    lead = copy.lead
    truth = np.where(lead.rhythm == Rhythm.BY_BEAT, Truth.NO_BEAT, Truth.UNKNOWN).astype(np.uint8)
    for kind, reach, value in (
        (Beat.NORMAL, 10, Truth.NORMAL),
        (Beat.UNCLEAR, 12, Truth.UNKNOWN),
        (Beat.VENTRICULAR, 14, Truth.VENTRICULAR),
    ):
        truth[_within(lead.beats == kind, -reach, reach)] = value
    for rhythm, most in _COUNTED.items():
        for start, stop in stretches(lead.rhythm == rhythm):
            truth[start:stop][:most] = Truth.VENTRICULAR
    # A detection near a drowned beat says nothing of that beat's kind.
    truth[(truth == Truth.VENTRICULAR) & (copy.loudness > _LOUD)] = Truth.UNKNOWN
    truth[(truth == Truth.NORMAL) & (copy.loudness > _DROWNING)] = Truth.UNKNOWN
    return truth


def _within(flags: NDArray[np.bool_], first: int, last: int) -> NDArray[np.bool_]:
    """Whether any flag was set from `first` to `last` frames ago."""
    width = last - first + 1
    recent: NDArray[np.bool_] = maximum_filter1d(flags, width, origin=(width - 1) // 2)
    return np.roll(recent, first)


def _mark_runs(row: Targets, lead: Lead) -> None:
    """Four fast ventricular beats in a row are a run, and three may be."""
    at = np.flatnonzero(lead.beats)
    ectopic = np.flatnonzero(lead.beats[at] != Beat.NORMAL)
    for length, longest, value in ((3, _SLOW, UNKNOWN), (4, _FAST, YES)):
        if value == YES:
            ectopic = np.flatnonzero(lead.beats[at] == Beat.VENTRICULAR)
        firsts, lasts = ectopic[: 1 - length], ectopic[length - 1 :]
        runs = (lasts - firsts == length - 1) & (at[lasts] - at[firsts] <= longest * (length - 1))
        for last in at[lasts[runs]]:
            span = (RUN_LAG, RUN_LAG + _RUN_HELD) if value == YES else (0, _FORGOTTEN)
            row[last + span[0] : last + span[1]] = value


def _mark_episodes(rows: Targets, lead: Lead) -> None:
    """Stretches that have a rhythm's label. Their edges are known to a second or so."""
    unknown = _within(lead.rhythm == Rhythm.UNKNOWN, 0, _FORGOTTEN)
    rows[Target.RUN, unknown] = rows[Target.FIBRILLATION, unknown] = UNKNOWN
    for target, flags in (
        (Target.RUN, lead.rhythm >= Rhythm.VTACH),
        (Target.FIBRILLATION, lead.rhythm == Rhythm.VFIB),
    ):
        for start, stop in stretches(flags):
            rows[target, max(start - RATE // 2, 0) : stop + _FORGOTTEN] = UNKNOWN
        for start, stop in stretches(flags):
            rows[target, start + 2 * RATE : stop] = YES
