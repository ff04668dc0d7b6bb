"""Dead channels, limits, waiting and the second look, on the synthetic patient."""

from functools import cache

import numpy as np
import pytest
from eager import SHIPPED, changed, eager, judged
from support import assert_matches_reference, only

from pyalarm import Alarm, AlarmType
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import RATE
from pyalarm.contract.reasons import Reason
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.payload import unpack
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
    return judged(frames, [alarm], **options)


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
def test_a_dead_channel_refutes_nothing(name, death):
    case = ALARMS[name]
    for channel in range(4):
        absent, dead = case.frames.copy(), case.frames.copy()
        absent[:, channel], dead[:, channel] = 0, DEAD[death](len(dead))
        [without], [spoilt] = (run(frames, case.alarm) for frames in (absent, dead))
        name = ("ecg1", "ecg2", "abp", "ppg")[channel]
        assert spoilt.features[f"{name}_against"] == spoilt.features[f"{name}_steady"] == 0
        assert spoilt.sound >= without.sound >= case.label


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("death", [*DEAD, "absent"])
def test_no_model_suppresses_once_every_channel_has_died(death, profile):
    frames = rhythm_at(75).copy()
    tail = frames[-5 * RATE :]
    tail[:] = DEAD[death](len(tail))[:, None] if death in DEAD else 0
    assert not run(rhythm_at(75), Alarm("vtach"), model=eager(), profile=profile)[0].sound
    for kind in (AlarmType.ASYSTOLE, AlarmType.VTACH, AlarmType.VFIB):
        assert run(frames, Alarm(kind), model=eager(), profile=profile)[0].sound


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
    assert three.sound and "run of ventricular beats" in three.reason
    assert nine.features["ecg1_run"] < three.features["ecg1_run"] / 2


@pytest.mark.parametrize("wait", [4, 30])
def test_clear_alarms_do_not_wait(wait):
    for case in ALARMS.values():
        [verdict] = run(case.frames, case.alarm, wait=wait)
        assert (verdict.sound, verdict.delay_s) == (case.label, 0)


def doubtful(*episodes, beyond=-128):
    """A VT alarm on sinus rhythm, and a model for which that is just short of sounding."""
    frames, alarm = Scene((SINUS, *episodes), duration=AT + 32).frames(), Alarm("vtach", AT)
    score, start = run(frames, alarm)[0].score, unpack(SHIPPED.payload)["thresholds"][0]

    def move(payload):
        payload["types"]["bias"][AlarmType.VTACH] += start + beyond - score

    return frames, alarm, changed(SHIPPED, move)


@pytest.mark.parametrize("wait", [2.5, 4, 30])
def test_a_doubtful_alarm_is_held_for_the_wait(wait):
    frames, alarm, model = doubtful()
    [verdict] = run(frames, alarm, model=model, wait=wait)
    assert not verdict.sound
    assert verdict.delay_s == int(wait * RATE) / RATE


@pytest.mark.parametrize("wait", [4, 30])
def test_a_doubt_that_four_seconds_do_not_clear_sounds_then(wait):
    """Later looks no longer see the ten seconds before the alarm, and so cannot refute it."""
    frames, alarm, model = doubtful(beyond=128)
    [verdict] = assert_matches_reference(Setup(model, wait=wait), frames, [alarm]).verdicts
    assert (verdict.sound, verdict.delay_s) == (True, 4)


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
