"""What sounds whatever the odds say. Each test uses a model whose odds never sound an alarm."""

import numpy as np
import pytest
from eager import eager, judged
from patient import AT, frames_of
from support import assert_matches_reference, only

from pyalarm import Alarm
from pyalarm.contract.frames import RATE
from pyalarm.module import Setup
from pyalarm.sources.synthetic import Episode, Rhythm, Scene


def interlocked(frames, alarm="asystole", **settings):
    setup = Setup(eager(), on_trial=True)
    [verdict] = assert_matches_reference(setup, frames, [Alarm(alarm, AT, **settings)]).verdicts
    return verdict


def test_a_beating_heart_trips_none():
    assert not interlocked(frames_of()).sound


def test_no_usable_channel():
    """Noise leaves a few believable beats on each channel, so that there is no long silence."""
    found = []
    for seed in range(12):
        noise = np.random.default_rng(seed).normal(0, 9, (AT * RATE + 8, 5)).cumsum(axis=0)
        frames = np.clip(128 + noise[8:] - noise[:-8], 1, 255).astype(np.uint8)
        [verdict] = judged(frames, [Alarm("asystole")], eager())
        found += [verdict.sound] * (verdict.features["guard_pause_ms"] < 4000)
    assert len(found) >= 3 and all(found)


@pytest.mark.parametrize(("rate", "sound"), [(80, False), (130, True)])
def test_a_fast_pulse_alone_could_be_vt(rate, sound):
    frames = frames_of(Episode(1, Rhythm.SINUS, rate))
    assert [interlocked(only(frames, *kept)).sound for kept in [(2,), (0, 2)]] == [sound, False]


@pytest.mark.parametrize("rhythm", [Rhythm.ASYSTOLE, Rhythm.P_WAVES])
@pytest.mark.parametrize("alarm", ["asystole", "tachycardia"])
def test_no_heartbeat_anywhere_for_four_seconds(rhythm, alarm):
    frames = frames_of(Episode(AT - 9, rhythm), Episode(AT - 4.6, Rhythm.SINUS))
    verdict = interlocked(frames, alarm)
    assert verdict.sound and 4000 < verdict.features["guard_pause_ms"] < 5500


def test_no_heartbeat_for_a_shorter_limit():
    frames = frames_of(Episode(AT - 30, Rhythm.SINUS, 22))
    assert [interlocked(frames, limit=limit).sound for limit in (2, 4)] == [True, False]


@pytest.mark.parametrize("rate", [32, 42])
def test_slow_wide_complexes_are_no_heartbeat_without_a_pulse(rate):
    frames = frames_of(Episode(AT - 12, Rhythm.VENTRICULAR, rate))
    assert [interlocked(each).sound for each in (frames, only(frames, 0, 1))] == [False, True]


def test_a_pulse_that_never_followed_the_qrs_is_no_heartbeat():
    own = frames_of().copy()
    own[-6 * RATE :, :2] = 128
    stranger = own.copy()
    stranger[:, 2:] = Scene((Episode(0, Rhythm.SINUS, 92),), duration=AT).frames()[:, 2:]
    assert [interlocked(each).sound for each in (own, stranger)] == [False, True]


@pytest.mark.parametrize(
    ("rhythm", "rate", "sound"),
    [(Rhythm.VENTRICULAR, 140, True), (Rhythm.SINUS, 140, False), (Rhythm.VENTRICULAR, 90, False)],
)
def test_a_regular_tachycardia_of_wide_complexes(rhythm, rate, sound):
    assert interlocked(Scene((Episode(0, rhythm, rate),), duration=AT).frames()).sound == sound
