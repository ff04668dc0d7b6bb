"""Dead channels, limits, waiting, the second look and explanations, on the synthetic patient."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from eager import with_threshold
from support import assert_matches_reference, only

from pyalarm import Alarm, AlarmType, Model, Module
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import RATE
from pyalarm.contract.reasons import Reason
from pyalarm.module import Setup
from pyalarm.sources.synthetic import (
    Artefact,
    Episode,
    Fault,
    Rhythm,
    Scene,
    synthetic_alarms,
    true_event,
)

AT = 60
SINUS = Episode(0, Rhythm.SINUS)
DEAD = {
    "flat": lambda count: np.full(count, 128),
    "at zero pressure": lambda count: np.full(count, 8),
    "high": lambda count: np.full(count, 255),
    "low": lambda count: np.full(count, 1),
    "from rail to rail": lambda count: np.where(np.arange(count) // 50 % 2, 1, 255),
    "flickering": lambda count: 128 + np.arange(count) // 50 % 2,
}
ALARMS = {each.name.removeprefix("synthetic-"): each for each in synthetic_alarms()}


def run(frames, alarm, **options):
    with Module("fusion", **options) as module:
        return module.run(frames, [alarm])


@cache
def rhythm_at(rate, rhythm=Rhythm.SINUS):
    return Scene((SINUS, Episode(AT - 20, rhythm, rate)), duration=AT).frames()


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", ALARMS)
def test_the_synthetic_alarms_are_judged_right(name, profile):
    case = ALARMS[name]
    [verdict] = run(case.frames, case.alarm, profile=profile)
    assert verdict.sound == case.label


@pytest.mark.parametrize("death", DEAD)
@pytest.mark.parametrize("name", ALARMS)
def test_a_dead_channel_counts_as_an_absent_one(name, death):
    case = ALARMS[name]
    for channel in range(4):
        absent, dead = case.frames.copy(), case.frames.copy()
        absent[:, channel], dead[:, channel] = 0, DEAD[death](len(dead))
        [without], [spoilt] = (run(frames, case.alarm) for frames in (absent, dead))
        assert spoilt.score >= without.score
        assert spoilt.sound == without.sound


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("death", [*DEAD, "absent"])
def test_no_model_suppresses_once_every_channel_has_died(death, profile):
    frames = rhythm_at(75).copy()
    tail = frames[-5 * RATE :]
    tail[:] = DEAD[death](len(tail))[:, None] if death in DEAD else 0
    eager = with_threshold(30_000, bias=-30_000)
    assert not run(rhythm_at(75), Alarm("vtach"), model=eager, profile=profile)[0].sound
    for kind in (AlarmType.ASYSTOLE, AlarmType.VTACH, AlarmType.VFIB):
        assert run(frames, Alarm(kind), model=eager, profile=profile)[0].sound


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("kind", AlarmType)
def test_noise_on_every_channel_sounds(kind, profile):
    rng = np.random.default_rng(kind)
    for spread in (2, 10, 40, 200):
        for smoothing in (1, 4, 12):
            noise = rng.normal(0, spread / smoothing**0.5, (smoothing + 30 * RATE, 5)).cumsum(
                axis=0
            )
            frames = np.clip(128 + noise[smoothing:] - noise[:-smoothing], 1, 255).astype(np.uint8)
            assert run(frames, Alarm(kind), profile=profile)[0].sound


def test_a_restless_lead_counts_against_vtach_unless_the_other_shows_a_run():
    noise = (Artefact(Fault.MOTION, AT - 14, AT, ("ecg1",), 2),)
    [calm], [fast] = (
        run(Scene((SINUS, *more), noise, duration=AT).frames(), Alarm("vtach"))
        for more in ((), (Episode(AT - 4, Rhythm.VENTRICULAR, 180),))
    )
    assert calm.features["ecg1_unrest"] > 30 > 10 * calm.features["ecg2_unrest"]
    assert fast.features["ecg1_unrest"] < calm.features["ecg1_unrest"] / 4


@pytest.mark.parametrize("profile", PROFILES)
def test_a_lead_that_shows_the_arrhythmia_is_no_witness_against_it(profile):
    eager, shown = with_threshold(30_000, bias=-30_000), 0
    for seed in range(40):
        episodes = (SINUS, Episode(AT - 6, Rhythm.FIBRILLATION, 200 + 5 * seed))
        frames = Scene(episodes, channels=("ecg1",), duration=AT, seed=seed).frames()
        [verdict] = run(frames, Alarm("vtach"), model=eager, profile=profile)
        if verdict.features["ecg1_shown"] >= 64 and verdict.features["ecg1_noise"] >= 32:
            shown += 1
            assert verdict.sound
    assert shown >= 3


def test_absent_channels_are_named_as_the_reason():
    [verdict] = run(only(rhythm_at(75)), Alarm("asystole"))
    assert (verdict.sound, verdict.reason_code) == (True, Reason.NO_SIGNAL)


@pytest.mark.parametrize("kind", AlarmType)
@pytest.mark.parametrize("channel", range(4))
def test_one_clean_channel_is_enough_in_balanced(kind, channel):
    [verdict] = run(only(rhythm_at(75), channel), Alarm(kind), profile="balanced")
    assert not verdict.sound
    assert verdict.channel == ["ECG1", "ECG2", "ABP", "PPG"][channel]


def test_swapping_the_leads_changes_no_score():
    for case in ALARMS.values():
        [plain], [swapped] = (
            run(case.frames[:, order], case.alarm) for order in ([0, 1, 2, 3, 4], [1, 0, 2, 3, 4])
        )
        assert plain.score == swapped.score


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("kind", "rate", "crossed", "clear"),
    [
        ("bradycardia", 55, 60, 40),
        ("bradycardia", 32, 35, 20),
        ("tachycardia", 115, 110, 170),
        ("tachycardia", 165, 160, 250),
        ("asystole", 24, 2, 6),
    ],
)
def test_the_monitors_limit_decides(kind, rate, crossed, clear, profile):
    frames = rhythm_at(rate)
    assert run(frames, Alarm(kind, limit=crossed), profile=profile)[0].sound
    assert not run(frames, Alarm(kind, limit=clear), profile=profile)[0].sound


def test_a_slow_ventricular_rhythm_is_a_run_only_under_a_low_limit():
    frames = rhythm_at(70, Rhythm.VENTRICULAR)
    [low], [usual] = (run(frames, Alarm("vtach", limit=limit)) for limit in (60, None))
    assert (low.sound, low.reason_code) == (True, Reason.VENTRICULAR_RUN)
    assert low.value == pytest.approx(70, abs=3)
    assert usual.features["ecg1_run"] == 0


def test_three_beats_are_a_run_if_the_monitor_says_so():
    episodes = (SINUS, Episode(AT - 3, Rhythm.VENTRICULAR, 150), Episode(AT - 1.9, Rhythm.SINUS))
    frames = Scene(episodes, duration=AT).frames()
    [three], [nine] = (run(frames, Alarm("vtach", run=beats)) for beats in (3, 9))
    assert (three.sound, three.reason_code) == (True, Reason.VENTRICULAR_RUN)
    assert nine.features["ecg1_run"] < three.features["ecg1_run"] / 2


@pytest.mark.parametrize("wait", [4, 30])
def test_clear_alarms_do_not_wait(wait):
    for case in ALARMS.values():
        [verdict] = run(case.frames, case.alarm, wait=wait)
        assert (verdict.sound, verdict.delay_s) == (case.label, 0)


def doubtful(*episodes):
    """A VT alarm on sinus rhythm, and a model for which that is just short of sounding."""
    frames, alarm = Scene((SINUS, *episodes), duration=AT + 32).frames(), Alarm("vtach", AT)
    return frames, alarm, with_threshold(run(frames, alarm)[0].score + 128)


@pytest.mark.parametrize("wait", [2.5, 4, 30])
def test_a_doubtful_alarm_is_held_for_the_wait(wait):
    frames, alarm, model = doubtful()
    [verdict] = run(frames, alarm, model=model, wait=wait)
    assert not verdict.sound
    assert verdict.delay_s == int(wait * RATE) / RATE


@pytest.mark.parametrize(("clears", "sound"), [(AT - 11, False), (AT - 5, True)])
@pytest.mark.parametrize("wait", [4, 30])
def test_a_wait_finds_a_witness_only_for_the_ten_seconds_before_the_alarm(wait, clears, sound):
    noise = Artefact(Fault.FADE, AT - 20, clears, ("ecg1",))
    frames = Scene(artefacts=(noise,), channels=("ecg1",), duration=AT + 32).frames()
    alarm = Alarm("vtach", AT)
    assert run(frames, alarm)[0].sound
    [verdict] = assert_matches_reference(
        Setup(Model.default("fusion"), wait=wait), frames, [alarm]
    ).verdicts
    assert verdict.sound == sound
    assert verdict.delay_s <= (4 if sound else wait)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("kind", AlarmType)
def test_an_alarm_without_signal_does_not_wait(kind, profile):
    [verdict] = run(np.zeros((90 * RATE, 5), np.uint8), Alarm(kind, AT), profile=profile, wait=30)
    assert (verdict.sound, verdict.delay_s) == (True, 0)


@pytest.mark.parametrize(("start", "latest"), [(0.5, 3), (15, 19)])
def test_a_held_alarm_sounds_as_soon_as_the_event_shows(start, latest):
    frames, alarm, model = doubtful(Episode(AT + start, Rhythm.VENTRICULAR, 180))
    [verdict] = assert_matches_reference(Setup(model, wait=30), frames, [alarm]).verdicts
    assert verdict.sound
    assert start < verdict.delay_s <= latest


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("kind", AlarmType)
def test_the_second_look_raises_an_event_that_follows(kind, profile):
    scene, _ = true_event(kind)
    first, second = run(scene.frames(), Alarm(kind, AT - 20), profile=profile, second_look=True)
    assert (first.sound, first.second_look) == (False, False)
    assert (second.sound, second.second_look) == (True, True)
    assert scene.episodes[1].start < AT - 20 + second.delay_s <= AT


def test_the_second_look_leaves_a_false_alarm_alone_unless_the_signals_go():
    for case in (each for each in ALARMS.values() if not each.label):
        assert len(run(case.frames, case.alarm, second_look=True)) == 1
    off = Artefact(Fault.MISSING, AT + 5, AT + 30, ("ecg1", "ecg2", "abp", "ppg"))
    _, second = run(Scene(artefacts=(off,)).frames(), Alarm("asystole", AT), second_look=True)
    assert second.sound


@pytest.mark.parametrize(
    ("name", "channel", "reason", "value"),
    [
        ("asystole-true", 0, Reason.PAUSE, 5000),
        ("bradycardia-true", 1, Reason.SLOW_RATE, 30),
        ("bradycardia-true", 3, Reason.SLOW_RATE, 30),
        ("tachycardia-true", 0, Reason.FAST_RATE, 170),
        ("vtach-true", 1, Reason.VENTRICULAR_RUN, 180),
        ("vtach-true", 2, Reason.PULSE_FALTERS, 0),
        ("vfib-true", 2, Reason.PAUSE, 5500),
        ("asystole-false", 2, Reason.REGULAR_RHYTHM, 75),
        ("vtach-false", 1, Reason.REGULAR_RHYTHM, 75),
    ],
)
def test_an_explanation_gives_the_true_figure(name, channel, reason, value):
    [verdict] = run(only(ALARMS[name].frames, channel), ALARMS[name].alarm)
    assert verdict.reason_code == reason
    assert verdict.value == pytest.approx(value, rel=0.12 if reason == Reason.PAUSE else 0.04)


def test_the_explanation_names_the_channel_that_decided():
    [verdict] = run(only(ALARMS["asystole-false"].frames, 0, 1, 2), ALARMS["asystole-false"].alarm)
    assert verdict.reason == "ABP shows a regular pulse at 75 bpm throughout"


def test_an_irregular_rhythm_is_not_called_regular():
    frames = replace(Scene(duration=AT), episodes=(Episode(0, Rhythm.IRREGULAR, 90),)).frames()
    reasons = {kind: run(only(frames, 0, 1), Alarm(kind))[0].reason_code for kind in AlarmType}
    assert reasons[AlarmType.ASYSTOLE] == Reason.NO_PAUSE
    assert reasons[AlarmType.BRADYCARDIA] == Reason.BEATS_GO_ON
    assert reasons[AlarmType.VFIB] == Reason.OWN_BEATS
