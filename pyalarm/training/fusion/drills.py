"""Alarms of known truth, of every type and at any limit, raised in an altered tracing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.frames import RATE, Frames
from pyalarm.reference.integer import FRAMES_A_MINUTE
from pyalarm.reference.methods.fusion.constants import GLANCE_FRAMES, USUAL_RUN, USUAL_VT_RATE
from pyalarm.training.fusion.alterations import UNALTERED, Copy
from pyalarm.training.fusion.artefact import spread, whole
from pyalarm.training.fusion.databases import Beat, Known
from pyalarm.training.fusion.targets import (
    NO,
    UNKNOWN,
    YES,
    Target,
    Targets,
    heart_targets,
    within,
)

# An alarm is true if its event lies in the first of these, and false if none is near in the second.
_SURELY, _PERHAPS = 11 * RATE, 16 * RATE
_INSTANTS = 16  # in each tracing
# Machines are far commoner in these tracings than on a ward. The danger network must know them all,
# but an alarm's own odds would learn to believe no channel.
_WITH_MACHINES = 0.1
_LESSER = 0.3  # the share of instants that get a VT alarm of a more sensitive monitor
_MARGIN = 1.1  # an event that misses the limit by less makes no false alarm
# For each type with a rate: the intervals that make the event, the usual limit, and its range.
_EVENTS = {
    AlarmType.ASYSTOLE: (1, 15, (8, 30)),
    AlarmType.BRADYCARDIA: (4, 40, (25, 70)),
    AlarmType.TACHYCARDIA: (16, 140, (100, 220)),
}


@dataclass(frozen=True)
class Drill:
    frames: Frames
    truths: Targets  # by glance, then the danger network's output
    alarms: list[tuple[Alarm, bool]]  # in order of time, each with whether it is true


def drill_of(copy: Copy, rng: Generator) -> Drill:
    rows = heart_targets(copy, USUAL_RUN)
    for row in rows:  # the measures remember an event for a while
        row[(row == NO) & within(row != NO, 0, 2 * RATE)] = UNKNOWN
    rows[Target.FIBRILLATION, rows[Target.RUN] != YES] = UNKNOWN
    instants = np.sort(rng.integers(UNALTERED, len(copy.beats), _INSTANTS)).tolist()
    instants = [
        now
        for now in instants
        if not copy.machines[now - _PERHAPS : now].any() or rng.random() < _WITH_MACHINES
    ]
    alarms = [each for now in instants for each in _alarms_at(now, copy, rows, rng)]
    truths = rows[
        [Target.PAUSE, Target.RUN, Target.FIBRILLATION], GLANCE_FRAMES - 1 :: GLANCE_FRAMES
    ]
    return Drill(copy.frames, truths.T.copy(), alarms)


def _alarms_at(now: int, copy: Copy, rows: Targets, rng: Generator) -> Iterator[tuple[Alarm, bool]]:
    at, lately = now / RATE, rows[:, now - _PERHAPS : now]
    by_beat = (copy.rhythm[now - _PERHAPS : now] == Known.BY_BEAT).all()
    if by_beat and (lately[Target.PAUSE] == NO).all() and rng.random() < _LESSER:
        yield from _lesser_vtach(now, copy, rng)
    if (lately[Target.FIBRILLATION, -_SURELY:] == YES).sum() >= RATE:
        yield Alarm(AlarmType.VFIB, at), True
    elif (lately[Target.RUN, -_SURELY:] == YES).any():
        yield Alarm(AlarmType.VTACH, at), True
    # Under a lesser name, a danger is left to its own odds.
    if (lately[Target.RUN] != NO).any():
        return
    if (lately[Target.PAUSE] == NO).all():
        yield Alarm(rng.choice(["vtach", "vfib"]), at), False
    if not by_beat:
        return
    beats = np.flatnonzero(copy.beats[:now])
    for kind, (count, usual, bounds) in _EVENTS.items():
        limit = usual if rng.random() < 0.6 else round(spread(rng, *bounds))
        setting = 60 / limit if kind == AlarmType.ASYSTOLE else limit
        side = 1 if kind == AlarmType.TACHYCARDIA else -1
        if ((_rates(beats, now, _SURELY, count) / limit) ** side >= 1).any():
            yield Alarm(kind, at, limit=setting), True
        elif (
            (_rates(beats, now, _PERHAPS, -(-count * 3 // 4)) / limit) ** side < 1 / _MARGIN
        ).all():
            yield Alarm(kind, at, limit=setting), False


def _lesser_vtach(now: int, copy: Copy, rng: Generator) -> Iterator[tuple[Alarm, bool]]:
    """Yield an alarm for a shorter or slower run than the networks know, if its truth is plain."""
    run, limit = whole(rng, 3, USUAL_RUN + 1), round(spread(rng, 80, 130))
    limit = min(limit, USUAL_VT_RATE - 5) if run == USUAL_RUN else limit

    def fastest(frames: int, length: int, *kinds: Beat) -> float:
        beats = copy.beats[now - frames : now]
        at = np.flatnonzero(beats)
        own = np.flatnonzero(np.isin(beats[at], kinds))
        firsts, lasts = own[: 1 - length], own[length - 1 :]
        spans = (at[lasts] - at[firsts])[lasts - firsts == length - 1]
        return (length - 1) * FRAMES_A_MINUTE / spans.min() if len(spans) else 0

    true = fastest(_SURELY, run, Beat.VENTRICULAR) >= limit
    if true or _MARGIN * fastest(_PERHAPS, run - 1, Beat.VENTRICULAR, Beat.UNCLEAR) < limit:
        yield Alarm(AlarmType.VTACH, now / RATE, limit=limit, run=run), bool(true)


def _rates(beats: NDArray[np.int64], now: int, frames: int, count: int) -> NDArray[np.float64]:
    """Return the rate of every `count` intervals in a row, in the last so many frames. For a slow
    event, the time before the first beat and after the last counts too."""
    edges = beats[beats > now - frames]
    if count <= _EVENTS[AlarmType.BRADYCARDIA][0]:
        edges = np.r_[now - frames, edges, now]
        count = min(count, len(edges) - 1)
    rates: NDArray[np.float64] = count * FRAMES_A_MINUTE / (edges[count:] - edges[:-count])
    return rates
