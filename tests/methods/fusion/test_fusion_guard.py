"""The danger guard and the finding: a patient in danger, whatever the alarm is called."""

from functools import cache

import numpy as np
import pytest
from eager import RELEASED, SHIPPED, eager
from support import assert_matches_reference, only

from pyalarm import Alarm, AlarmType, Module, Reason, to_frames
from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import RATE
from pyalarm.module import Setup
from pyalarm.sources.synthetic import Artefact, Episode, Fault, Rhythm, Scene

AT = 60
SINUS = Episode(0, Rhythm.SINUS)
DANGERS = {
    "asystole": Episode(AT - 6, Rhythm.ASYSTOLE),
    "vfib": Episode(AT - 7, Rhythm.FIBRILLATION, 320),
    "vtach": Episode(AT - 6, Rhythm.VENTRICULAR, 150),
}
MODELS = {"shipped": SHIPPED, "released": RELEASED, "eager": eager(), "old eager": eager(RELEASED)}


@cache
def frames_of(*episodes, duration=AT):
    return Scene((SINUS, *episodes), duration=duration).frames()


def under_every_name(frames, at=None, **options):
    with Module("fusion", **options) as module:
        return module.run(frames, [Alarm(name, at) for name in ALL_TYPES])


def sounded(verdicts):
    return [verdict.sound for verdict in verdicts]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("danger", DANGERS)
def test_a_danger_sounds_under_every_name_whatever_the_model(danger, profile, model):
    options = {"model": MODELS[model], "profile": profile}
    assert not any(sounded(under_every_name(frames_of(), **options)))
    for kept in [(0, 1, 2, 3), (0,), (1, 3)]:
        assert all(sounded(under_every_name(only(frames_of(DANGERS[danger]), *kept), **options)))


@pytest.mark.parametrize("danger", DANGERS)
def test_the_finding_is_the_patients_and_not_the_monitors(danger):
    setup, alarms = Setup(SHIPPED), [Alarm(name, AT) for name in ALL_TYPES]
    verdicts = assert_matches_reference(setup, frames_of(DANGERS[danger]), alarms).verdicts
    assert [verdict.finding for verdict in verdicts] == [danger] * len(ALL_TYPES)
    assert [verdict.finding for verdict in under_every_name(frames_of())] == [None] * len(ALL_TYPES)


def test_the_reason_corrects_the_monitor_and_gives_the_true_figure():
    fibrillation, run = (
        under_every_name(frames_of(DANGERS[name]))[0] for name in ("vfib", "vtach")
    )
    assert fibrillation.reason.startswith("not asystole: ECG")
    assert fibrillation.reason_code == Reason.FIBRILLATION
    assert fibrillation.value == pytest.approx(7000, abs=1500)
    assert (run.reason_code, run.value) == (Reason.VENTRICULAR_RUN, pytest.approx(150, abs=6))


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("danger", DANGERS)
def test_the_second_look_watches_for_every_danger(danger, profile):
    frames, onset = frames_of(DANGERS[danger], duration=AT + 1), DANGERS[danger].start
    verdicts = under_every_name(frames, AT - 20, profile=profile, second_look=True)
    assert sounded(verdicts) == [False] * len(ALL_TYPES) + [True] * len(ALL_TYPES)
    assert all(onset < AT - 20 + each.delay_s <= onset + 6 for each in verdicts[len(ALL_TYPES) :])


def test_an_alarm_does_not_wait_while_a_danger_shows():
    frames = frames_of(DANGERS["vtach"], duration=AT + 5)
    verdicts = under_every_name(frames, AT, model=eager(), wait=4)
    assert [(each.sound, each.delay_s) for each in verdicts] == [(True, 0)] * len(ALL_TYPES)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rate", [32, 42, 50])
def test_wide_slow_complexes_refute_nothing_without_a_pulse(rate, model):
    frames = frames_of(Episode(AT - 30, Rhythm.VENTRICULAR, rate)).copy()
    with Module(model=MODELS[model]) as module:
        [pumping] = module.run(frames, [Alarm("asystole")])
        frames[-30 * RATE :, 2:4] = 24, 128
        alarms = [Alarm("asystole"), Alarm("bradycardia", limit=25)]
        assert sounded(module.run(frames, alarms)) == [True, True]
        assert sounded(module.run(only(frames, 0, 1), alarms)) == [True, True]
    assert not pumping.sound or "eager" not in model


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("channel", [2, 3])
def test_wide_complexes_at_any_rate_refute_nothing_once_the_pulse_is_lost(channel, profile):
    frames = only(Scene((Episode(0, Rhythm.VENTRICULAR, 70),), duration=AT).frames(), 0, channel)
    lost = frames.copy()
    lost[-6 * RATE :, channel] = lost[-6 * RATE, channel]
    setup = Setup(eager(), profile)
    for each, sound in ((only(frames, 0), profile == "safe"), (frames, False), (lost, True)):
        [verdict] = assert_matches_reference(setup, each, [Alarm("asystole", AT)]).verdicts
        assert verdict.sound == sound


def test_a_fast_pulse_alone_could_be_vt_and_a_slow_one_could_not():
    slow, fast = (only(frames_of(Episode(1, Rhythm.SINUS, rate)), 2) for rate in (80, 130))
    assert [under_every_name(each, model=eager())[0].sound for each in (slow, fast)] == [
        False,
        True,
    ]


def looped(frames, channels, period, since=20 * RATE):
    """From `since` frames before the end, the channels play their last `period` frames again."""
    frames, first = frames.copy(), len(frames) - since
    frames[first:, channels] = np.resize(
        frames[first - period : first, channels], (since, len(channels))
    )
    return frames


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("period", [100, 128, 500, 1000, 1250])
@pytest.mark.parametrize("channel", range(4))
def test_a_channel_that_replays_its_samples_is_no_witness(channel, period, profile):
    live = only(frames_of(), channel)
    options = {"model": eager(), "profile": profile}
    assert not any(sounded(under_every_name(live, **options)))
    assert all(sounded(under_every_name(looped(live, [channel], period), **options)))


def test_a_replayed_pulse_does_not_outvote_the_leads():
    frames = looped(frames_of(DANGERS["asystole"]), [2, 3], 500)
    verdicts = assert_matches_reference(Setup(SHIPPED), frames, [Alarm("asystole", AT)]).verdicts
    assert [(each.sound, each.finding) for each in verdicts] == [(True, "asystole")]


@pytest.mark.parametrize("channel", ["ecg1", "abp", "ppg"])
@pytest.mark.parametrize("seconds", [0.8, 2, 4.096])
def test_a_loop_before_the_front_end_is_found_too(channel, seconds):
    signal = Scene(duration=AT).signals(250)[channel]
    stuck = looped(signal[:, None], [0], int(250 * seconds), 20 * 250)[:, 0]
    for samples, sound in ((signal, False), (stuck, True)):
        assert (
            under_every_name(to_frames(250, **{channel: samples}), model=eager())[0].sound == sound
        )


def test_a_channel_is_believed_again_once_the_replay_is_out_of_sight():
    frames = only(frames_of(), 0).copy()
    frames[: 40 * RATE] = looped(frames[: 40 * RATE], [0], 200, 10 * RATE)
    assert [under_every_name(frames, at, model=eager())[0].sound for at in (48, 58)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("value", [60, 128, 200])
def test_frozen_channels_are_no_witness(value):
    frames = frames_of().copy()
    frames[-4 * RATE :] = value
    assert all(sounded(under_every_name(frames, model=eager())))


def test_the_combined_alarm_is_suppressed_only_if_both_parts_would_be():
    noise = Artefact(Fault.MOTION, AT - 8, AT, ("ecg1", "ecg2"), 1.5)
    seen = set()
    for seed in range(12):
        frames = Scene(artefacts=(noise,), duration=AT, seed=seed).frames()
        for kept in [(0, 1, 2, 3), (0, 1)]:
            sounds = dict(
                zip(ALL_TYPES, sounded(under_every_name(only(frames, *kept))), strict=True)
            )
            assert sounds[AlarmType.VFIB_VTACH] == (
                sounds[AlarmType.VFIB] or sounds[AlarmType.VTACH]
            )
            seen.add(sounds[AlarmType.VFIB_VTACH])
    assert seen == {True, False}


def mp90(folder):
    """Lead I and the pleth of a Philips MP90, with what was not captured left missing."""
    waves = {}
    for channel, file, step in (("ecg1", "ECG_I.bin", 2), ("ppg", "PLETH.bin", 8)):
        rows = np.fromfile(folder / file, [("ms", "<u4"), ("value", "<u2")])
        at = (rows["ms"] - rows["ms"].min()) // step
        wave = np.full(at.max() + 1, np.nan)
        wave[at] = (rows["value"] - 8192.0) * 0.005 if channel == "ecg1" else rows["value"]
        waves[channel] = to_frames(1000 / step, **{channel: wave})
    count = min(map(len, waves.values()))
    return waves["ecg1"][:count] + waves["ppg"][:count]


@pytest.mark.parametrize("model", ["shipped", "released"])
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("scene", ["1D_vt", "1F_vf_no_pleth"])
def test_a_real_monitors_vt_and_vf_sound_under_every_name(data, scene, profile, model):
    alarms = [Alarm(name, at) for at in range(20, 236, 5) for name in ALL_TYPES]
    with Module(model=MODELS[model], profile=profile) as module:
        assert all(sounded(module.run(mp90(data / "monitors/mp90" / scene), alarms)))
