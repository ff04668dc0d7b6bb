"""What a machine makes is no heartbeat: pacers, pumps, compressions, loops and simulators."""

from functools import partial

import numpy as np
import pytest
from eager import RELEASED, SHIPPED, eager, judged
from patient import AT, DANGERS, SINUS, frames_of, sounded, under_every_name
from support import assert_matches_reference, only

from pyalarm import Alarm, Module, Patient, Reason, judge, to_frames
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import RATE
from pyalarm.module import Setup
from pyalarm.sources.synthetic import Episode, Rhythm, Scene, machines

PACERS = [
    partial(machines.pacing_pulses, width=ms / 1000, size=size, tail=tail)
    for ms in (2, 10, 20, 28, 40)
    for size, tail in ((2, 0), (-2, 0.2))
]
PUMPS = [machines.balloon_pump, machines.compressions]


@pytest.mark.parametrize("danger", DANGERS)
@pytest.mark.parametrize("start", [0, AT - 15])
def test_no_machine_hides_a_danger(danger, start):
    for laid in [*zip(PACERS + PUMPS), (PACERS[0], PUMPS[0])]:
        running = tuple(partial(each, start=start) for each in laid)
        frames = Scene((SINUS, DANGERS[danger]), duration=AT, machines=running).frames()
        assert all(sounded(under_every_name(frames))), laid


@pytest.mark.parametrize("model", [SHIPPED, *RELEASED.values()])
@pytest.mark.parametrize(
    ("patient", "channels", "others"),
    [(Patient(pump=True), [2, 3], [0, 1]), (Patient(pacer=True), [0, 1], [2, 3])],
)
def test_a_declared_machine_takes_its_channels_out_of_the_witness_box(
    patient, channels, others, model
):
    """The other channels fall silent, while these go on exactly as a heart would drive them."""
    frames = frames_of().copy()
    frames[-7 * RATE :, others] = frames[-7 * RATE, others]
    setup, alarms = (
        Setup(model, "balanced"),
        [Alarm("asystole", AT, patient=p) for p in (None, patient)],
    )
    assert sounded(assert_matches_reference(setup, frames, alarms).verdicts) == [False, True]
    assert not judged(only(frames_of(), 0, 1, 2, 3), alarms[1:], model, "balanced")[0].sound


def test_a_declared_pump_cannot_outvote_a_short_run_in_the_leads():
    frames = frames_of().copy()
    run = frames_of(Episode(AT - 6, Rhythm.VENTRICULAR, 130), Episode(AT - 3.6, Rhythm.SINUS))
    frames[:, 0], frames[:, 1] = run[:, 0], 0
    unknown, declared = (
        judge(frames, Alarm("asystole", patient=each)) for each in (None, Patient(pump=True))
    )
    assert declared.sound
    assert declared.features["odds_vtach"] > unknown.features["odds_vtach"]


def test_a_pulse_that_keeps_no_time_with_the_qrs_cannot_outvote_a_pause_that_pacing_fills():
    paced = Scene((SINUS, DANGERS["asystole"]), duration=AT, machines=(PACERS[-2],)).frames()
    paced[:, 2:] = Scene((Episode(0, Rhythm.SINUS, 92),), duration=AT).frames()[:, 2:]
    verdict = judge(paced, "asystole")
    assert verdict.sound and verdict.features["guard_pause_ms"] < 4000
    assert (
        verdict.features["odds_asystole"]
        >= judge(only(paced, 0, 1), "asystole").features["odds_asystole"]
    )


def test_the_reason_names_a_declared_machine():
    verdict = judge(only(frames_of(), 2), Alarm("asystole", patient=Patient(pump=True)))
    assert (verdict.sound, verdict.reason_code, verdict.channel) == (True, Reason.MACHINE, "ABP")


def simulator(rate=75):
    phase = np.arange(0, AT, 1 / 250) % (60 / rate) * rate / 75
    ecg = np.exp(-(((phase - 0.1) / 0.018) ** 2))
    return {"ecg1": ecg, "abp": np.interp(phase, [0, 0.25, 0.37, 0.8], [88, 75, 120, 88])}


@pytest.mark.parametrize("rate", [60, 72, 75, 80])
def test_a_simulator_is_judged_as_a_patient_except_on_a_feed_that_may_stick(rate):
    frames = to_frames(250, **simulator(rate))
    for reference in (False, True):
        with Module(reference=reference) as module:
            [bench] = module.run(frames, [Alarm("asystole")])
            module.may_stick = True
            [ward] = module.run(frames, [Alarm("asystole")])
        assert bench.reason.endswith(f"at {rate} bpm throughout")
        assert (bench.sound, ward.sound, ward.reason_code) == (False, True, Reason.REPEATS)


def test_one_repeating_channel_beside_a_silent_lead_is_no_simulator():
    signals = simulator()
    signals["ecg1"] = Scene((SINUS, DANGERS["asystole"]), duration=AT).signals(250)["ecg1"]
    assert all(sounded(under_every_name(to_frames(250, **signals), model=eager())))


def test_the_reason_says_that_a_channel_is_looped():
    verdict = judge(looped(frames_of(), [0, 1, 2, 3], 530), "asystole")
    assert (verdict.sound, verdict.reason_code) == (True, Reason.REPEATS)
    assert "repeats itself exactly" in verdict.reason


def looped(frames, channels, period, since=20 * RATE):
    """From `since` frames before the end, the channels play their last `period` frames again."""
    frames, first = frames.copy(), len(frames) - since
    frames[first:, channels] = np.resize(
        frames[first - period : first, channels], (since, len(channels))
    )
    return frames


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("period", [330, 530, 1030, 1250])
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
@pytest.mark.parametrize("seconds", [2, 4.096])
def test_a_loop_before_the_front_end_is_found_too(channel, seconds):
    signal = Scene(duration=AT).signals(250)[channel]
    stuck = looped(signal[:, None], [0], int(250 * seconds), 20 * 250)[:, 0]
    for samples, sound in ((signal, False), (stuck, True)):
        assert (
            under_every_name(to_frames(250, **{channel: samples}), model=eager())[0].sound == sound
        )


def test_a_channel_is_believed_again_once_the_replay_is_out_of_sight():
    frames = only(frames_of(), 0).copy()
    frames[: 40 * RATE] = looped(frames[: 40 * RATE], [0], 230, 10 * RATE)
    assert [under_every_name(frames, at, model=eager())[0].sound for at in (48, 58)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("value", [60, 128, 200])
def test_frozen_channels_are_no_witness(value):
    frames = frames_of().copy()
    frames[-4 * RATE :] = value
    assert all(sounded(under_every_name(frames, model=eager())))
