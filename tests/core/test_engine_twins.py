"""Every method equals its twin, however the stream is cut, numbered or ended."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_matches_reference, hostile_alarms, hostile_frames

from pyalarm.contract.backend import Request
from pyalarm.contract.frames import RATE, frames_in
from pyalarm.contract.methods import NAMES
from pyalarm.contract.model import Model
from pyalarm.core import CoreBackend
from pyalarm.module import Setup
from pyalarm.reference.engine import ReferenceBackend

pytestmark = pytest.mark.parametrize("name", NAMES)


def setup_for(name, seed):
    wait = (None, 0, 1.3, 30)[seed % 4]
    profile = ("safe", "balanced")[seed // 4 % 2]
    return Setup(Model.default(name), profile, wait, second_look=seed % 3 == 0)


def play(backend, frames, seed, cuts=(), gaps=()):
    """Raise overlapping alarms at seeded frames. Return the decisions and the events."""
    rng = np.random.default_rng(seed)
    alarms = rng.integers(len(frames), size=14).tolist()
    decisions, done = [], 0
    for at in sorted({*alarms, *cuts, *gaps, len(frames)}):
        decisions += backend.push(frames[done:at])
        done = at
        if at in gaps:
            decisions += backend.gap(at % 300)
        if at in alarms:
            decisions += backend.raise_alarm(Request(at, at % 5, wait=at % 7 * 150))
    return decisions + backend.finish(), backend.take_events().tolist()


@pytest.mark.parametrize("seed", range(16))
def test_core_equals_reference_on_random_saturated_flat_and_gappy_frames(name, seed):
    alarms = hostile_alarms(seed)
    found = assert_matches_reference(setup_for(name, seed), hostile_frames(seed), alarms)
    assert sum(not verdict.second_look for verdict in found.verdicts) == len(alarms)


@pytest.mark.parametrize("seed", range(3))
def test_core_equals_reference_across_gaps(name, seed):
    settings = setup_for(name, seed).settings(trace=True)
    frames, gaps = hostile_frames(seed + 100, 110), (5000 + seed, 5400, 13000)
    expected = play(ReferenceBackend(settings), frames, seed, gaps=gaps)
    assert play(CoreBackend(settings), frames, seed, gaps=gaps) == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_size_of_blocks_changes_nothing(name, seed):
    settings = setup_for(name, seed).settings(trace=True)
    frames = hostile_frames(seed + 200)
    whole = play(CoreBackend(settings), frames, seed)
    uneven = np.random.default_rng(seed).integers(len(frames), size=300).tolist()
    for cuts in (uneven, range(len(frames))):
        assert play(CoreBackend(settings), frames, seed, cuts) == whole


@pytest.mark.parametrize("first", [2**16 - 4000, 2**31 - 4000, 2**32 - 4000, 2**32 - 1])
def test_the_frame_counter_wraps_harmlessly(name, first):
    settings = setup_for(name, 0).settings(trace=True)
    frames = hostile_frames(300)
    assert play(CoreBackend(settings, first), frames, 0) == play(CoreBackend(settings), frames, 0)


@pytest.mark.parametrize("reference", [False, True])
def test_nothing_after_the_decision_bears_on_it(name, reference):
    frames = hostile_frames(400)
    bed = replace(setup_for(name, 2), reference=reference).open()
    judged = 0
    for alarm in hostile_alarms(400, count=5):
        [verdict] = bed.run(frames, [alarm])
        instant = frames_in(alarm.at) + round(verdict.delay_s * RATE)
        assert bed.run(frames[:instant], [alarm]) == [verdict]
        judged += bool(verdict.features)
    assert judged


def test_judging_one_alarm_leaves_no_mark_on_the_next(name):
    frames, alarms = hostile_frames(500), hostile_alarms(500, count=6)
    bed = setup_for(name, 2).open()
    together = {verdict.alarm: verdict for verdict in bed.run(frames, alarms)}
    assert together == {alarm: bed.run(frames, [alarm])[0] for alarm in alarms}
