"""What each network should say at each frame of an altered lead."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from pyalarm.contract.frames import RATE
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.constants import RUN_LAG
from pyalarm.training.fusion.alterations import HIDDEN, Copy
from pyalarm.training.fusion.databases import Beat, Known, stretches

NO, YES, UNKNOWN = 0, 1, -1


class Target(IntEnum):
    """The core keeps the first four. Learning the others teaches the network what a beat is."""

    RUN = waveform.RUN
    FIBRILLATION = waveform.FIBRILLATION
    ARTEFACT = waveform.ARTEFACT
    PAUSE = waveform.PAUSE
    NORMAL_BEAT = 4
    VENTRICULAR_BEAT = 5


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
_PAUSE, _NO_PAUSE = 400, 320  # 3.2 s without a beat is a pause, and under 2.6 s is not

_FLAT = 7  # counts, from trough to peak

# How much of an episode teaches the beat network. Beat by beat, fibrillation looks like noise, and
# more of it would teach that noise is ventricular.
_COUNTED = {Known.VTACH: 20 * RATE, Known.VFIB: 3 * RATE}

# Loudness of artefact, against the size of the lead.
_QUIET, _LOUD, _DROWNING = 0.1, 0.3, 1.0


def targets_of(copy: Copy) -> Targets:
    """Return by lead, frame and Target what a cell that ends at that frame should hold."""
    rows = heart_targets(copy)
    unlabelled = within(copy.rhythm != Known.BY_BEAT, -_BEAT_LAG, _BEAT_LAG + 16)
    unlabelled |= within(copy.beats == Beat.UNCLEAR, _BEAT_LAG - 16, _BEAT_LAG + 16)
    for target, kind in (
        (Target.NORMAL_BEAT, Beat.NORMAL),
        (Target.VENTRICULAR_BEAT, Beat.VENTRICULAR),
    ):
        rows[target, within(copy.beats == kind, _BEAT_LAG - 13, _BEAT_LAG + 12) | unlabelled] = (
            UNKNOWN
        )
        rows[target, within(copy.beats == kind, _BEAT_LAG - 8, _BEAT_LAG + 7)] = YES
    return np.array([_as_seen(rows.copy(), copy, lead).T for lead in range(2)])


def heart_targets(copy: Copy, run: int = 4) -> Targets:
    """Return by Target and frame what the heart has just done, whatever the leads show of it.

    It takes `run` ventricular beats to make a run, and one fewer may do.
    """
    rows = np.zeros((len(Target), len(copy.beats)), np.int8)
    _mark_runs(rows[Target.RUN], copy, run)
    _mark_episodes(rows, copy)
    silent = (copy.beats == Beat.NONE) & (copy.rhythm == Known.BY_BEAT)
    perhaps = silent | (copy.rhythm == Known.UNKNOWN)
    rows[Target.PAUSE, within(~within(~perhaps, 0, _NO_PAUSE), 0, RATE)] = UNKNOWN
    rows[Target.PAUSE, ~within(~silent, RUN_LAG, RUN_LAG + _PAUSE)] = YES
    return rows


def swings(copy: Copy, lead: int) -> NDArray[np.uint8]:
    """Return by frame the range of a lead over the last two seconds, in counts."""
    codes, last = copy.frames[:, lead], {"size": 2 * RATE, "origin": RATE - 1}
    ranges: NDArray[np.uint8] = maximum_filter1d(codes, **last) - minimum_filter1d(codes, **last)
    return ranges


def doubt_flat_lines(rows: Targets, swing: NDArray[np.uint8]) -> None:
    """A line that hardly moves shows no fibrillation, and no beat, whatever the heart does."""
    flat = swing < _FLAT
    rows[Target.PAUSE, flat & (rows[Target.PAUSE] == NO)] = UNKNOWN
    rows[np.ix_([Target.RUN, Target.FIBRILLATION], flat & (rows[Target.RUN] == YES))] = UNKNOWN


def _as_seen(rows: Targets, copy: Copy, lead: int) -> Targets:
    loudness = copy.loudness[lead]
    doubt_flat_lines(rows, swings(copy, lead))
    rows[Target.ARTEFACT, within(loudness > _QUIET, 0, RATE)] = UNKNOWN
    rows[Target.ARTEFACT, np.isin(copy.rhythm, (Known.UNKNOWN, Known.NOT_VENTRICULAR))] = UNKNOWN
    rows[Target.ARTEFACT, ~within((loudness <= _LOUD) | (loudness >= HIDDEN), 0, RATE // 2)] = YES
    # What cannot be seen is not asked for.
    drowned, hidden = (within(loudness >= level, 0, RATE) for level in (_DROWNING, HIDDEN))
    for target in set(Target) - {Target.ARTEFACT}:
        rows[target, (rows[target] == YES) & drowned] = UNKNOWN
    rows[Target.PAUSE, hidden] = UNKNOWN
    return rows


def truths_of(copy: Copy, lead: int) -> NDArray[np.uint8]:
    """Return the beat network's Truth at each frame."""
    # One beat's measures cannot tell a wide pacing pulse from a QRS. The waveform network does.
    judged = (copy.rhythm == Known.BY_BEAT) & ~copy.widely_paced
    truth = np.where(judged, Truth.NO_BEAT, Truth.UNKNOWN).astype(np.uint8)
    for kind, reach, value in (
        (Beat.NORMAL, 10, Truth.NORMAL),
        (Beat.UNCLEAR, 12, Truth.UNKNOWN),
        (Beat.VENTRICULAR, 14, Truth.VENTRICULAR),
    ):
        truth[within(copy.beats == kind, -reach, reach)] = value
    for rhythm, most in _COUNTED.items():
        for start, stop in stretches(copy.rhythm == rhythm):
            truth[start:stop][:most] = Truth.VENTRICULAR
    # A detection near a drowned beat says nothing of that beat's kind.
    unclear = (copy.loudness[lead] > _LOUD) | copy.widely_paced
    truth[(truth == Truth.VENTRICULAR) & unclear] = Truth.UNKNOWN
    truth[(truth == Truth.NORMAL) & (copy.loudness[lead] > _DROWNING)] = Truth.UNKNOWN
    return truth


def within(flags: NDArray[np.bool_], first: int, last: int) -> NDArray[np.bool_]:
    """Whether any flag was set from `first` to `last` frames ago."""
    width = last - first + 1
    recent: NDArray[np.bool_] = maximum_filter1d(flags, width, origin=(width - 1) // 2)
    return np.roll(recent, first)


def _mark_runs(row: Targets, copy: Copy, run: int) -> None:
    at = np.flatnonzero(copy.beats)
    ectopic = np.flatnonzero(copy.beats[at] != Beat.NORMAL)
    for length, longest, value in ((run - 1, _SLOW, UNKNOWN), (run, _FAST, YES)):
        if value == YES:
            ectopic = np.flatnonzero(copy.beats[at] == Beat.VENTRICULAR)
        firsts, lasts = ectopic[: 1 - length], ectopic[length - 1 :]
        runs = (lasts - firsts == length - 1) & (at[lasts] - at[firsts] <= longest * (length - 1))
        for last in at[lasts[runs]]:
            span = (RUN_LAG, RUN_LAG + _RUN_HELD) if value == YES else (0, _FORGOTTEN)
            row[last + span[0] : last + span[1]] = value


def _mark_episodes(rows: Targets, copy: Copy) -> None:
    """Stretches that have a rhythm's label. Their edges are known to a second or so."""
    unknown = within(copy.rhythm == Known.UNKNOWN, 0, _FORGOTTEN)
    rows[Target.RUN, unknown] = rows[Target.FIBRILLATION, unknown] = UNKNOWN
    for target, flags in (
        (Target.RUN, copy.rhythm >= Known.VTACH),
        (Target.FIBRILLATION, copy.rhythm == Known.VFIB),
    ):
        for start, stop in stretches(flags):
            rows[target, max(start - RATE // 2, 0) : stop + _FORGOTTEN] = UNKNOWN
        for start, stop in stretches(flags):
            rows[target, start + 2 * RATE : stop] = YES
