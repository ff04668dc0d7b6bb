"""A reason or a finding that is shown is true of the signal."""

from dataclasses import replace

import numpy as np
import pytest
from eager import RELEASED, SHIPPED, changed, eager, judged, with_threshold
from patient import AT, DANGERS, frames_of, under_every_name
from support import assert_matches_reference, only

from pyalarm import Alarm, AlarmType, Patient, Reason, judge
from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.frames import RATE
from pyalarm.module import Setup
from pyalarm.sources.synthetic import Artefact, Episode, Fault, Rhythm, Scene, synthetic_alarms

ALARMS = {each.name.removeprefix("synthetic-"): each for each in synthetic_alarms()}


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


def test_a_finding_has_a_higher_bar_than_sounding():
    frames = frames_of(DANGERS["vtach"])
    odds = judge(frames, "vtach").features["odds_vtach"]
    for bar, finding in ((odds, "vtach"), (odds + 1, None)):
        model = changed(SHIPPED, lambda payload, bar=bar: payload["bars"].fill(bar))
        verdict = judge(frames, "vtach", model=model)
        assert (verdict.sound, verdict.finding) == (True, finding)


@pytest.mark.parametrize("rate", [145, 170, 200])
def test_a_fast_rhythm_of_the_patients_own_beats_is_not_called_vt(rate):
    verdict = judge(frames_of(Episode(AT - 12, Rhythm.SINUS, rate)), "tachycardia")
    assert (verdict.finding, verdict.reason_code) == (None, Reason.FAST_RATE)
    assert verdict.value == pytest.approx(rate, rel=0.04)


def test_the_later_of_two_dangers_is_the_finding():
    frames = frames_of(Episode(AT - 12, Rhythm.FIBRILLATION, 320), Episode(AT - 6, Rhythm.ASYSTOLE))
    assert judge(frames, "vfib").finding == "asystole"


def test_fine_waves_sound_but_are_not_called_fibrillation():
    frames = frames_of(DANGERS["vfib"]).copy()
    frames[-7 * RATE :, :2] = np.rint(128 + (frames[-7 * RATE :, :2] - 128.0) / 5)
    verdict = judge(frames, "asystole")
    assert verdict.sound and verdict.finding != "vfib"


@pytest.mark.parametrize("ago", [1.3, 2, 4])
def test_fibrillation_that_has_given_way_to_a_flat_line_is_no_longer_named(ago):
    frames = frames_of(replace(DANGERS["vfib"], start=AT - 12), Episode(AT - ago, Rhythm.ASYSTOLE))
    [verdict] = assert_matches_reference(Setup(SHIPPED), frames, [Alarm("asystole", AT)]).verdicts
    assert verdict.sound and verdict.finding != "vfib"


def test_where_vt_and_vf_cannot_be_told_apart_the_reason_says_so():
    def undecided(payload):
        payload["dangers"]["last"][2] = 0, 0

    verdict = judge(frames_of(DANGERS["vfib"]), "vfib", model=changed(SHIPPED, undecided))
    assert (verdict.finding, verdict.reason_code) == ("vfib", Reason.VTACH_OR_VFIB)


@pytest.mark.parametrize("seconds", [2, 5, 8])
def test_a_gap_in_the_signal_is_no_asystole(seconds):
    frames = frames_of().copy()
    frames[(AT - 10) * RATE : (AT - 10 + seconds) * RATE] = 0
    verdicts = judged(frames, [Alarm("asystole", at) for at in range(AT - 9, AT)])
    assert not any(verdict.finding for verdict in verdicts)


@pytest.mark.parametrize("danger", DANGERS)
def test_the_features_give_the_seconds_that_a_finding_speaks_of(danger):
    frames = frames_of(replace(DANGERS[danger], start=AT - 10), Episode(AT - 4, Rhythm.SINUS))
    verdict = judge(frames, "tachycardia")
    ago = [verdict.features[f"reason_{end}_ms"] / 1000 for end in ("from", "to")]
    assert (verdict.finding, ago) == (danger, pytest.approx([10, 4], abs=1.8))


def test_no_rate_is_quoted_where_beats_may_have_been_missed():
    scenes = [
        Scene(
            artefacts=(Artefact(Fault.MOTION, AT - 14, AT, ("ecg1",), size),),
            channels=("ecg1",),
            duration=AT,
            seed=seed,
        )
        for size in (0.3, 0.6, 1)
        for seed in range(6)
    ]
    verdicts = [
        each for scene in scenes for each in under_every_name(scene.frames(), model=eager())
    ]
    quoted = [verdict.value for verdict in verdicts if " bpm" in verdict.reason]
    assert quoted == pytest.approx([75] * len(quoted), rel=0.1)
    assert Reason.GOES_ON in {verdict.reason_code for verdict in verdicts}


@pytest.mark.parametrize(
    ("spoilt", "kept", "reason", "channel"),
    [
        ((), (0, 1, 2, 3), Reason.IN_DOUBT, None),
        ((), (0, 1, 3), Reason.NO_SIGNAL, "ABP"),
        (("ecg2",), (0, 1, 2, 3), Reason.DISTURBED, "ECG2"),
    ],
)
def test_an_alarm_that_sounds_in_doubt_says_what_is_missing_or_disturbed(
    spoilt, kept, reason, channel
):
    scene = Scene(artefacts=(Artefact(Fault.MOTION, AT - 12, AT, spoilt, 1),), duration=AT)
    [verdict] = judged(only(scene.frames(), *kept), [Alarm("brady")], with_threshold(-30_000))
    assert (verdict.sound, verdict.reason_code, verdict.channel) == (True, reason, channel)


@pytest.mark.parametrize("version", RELEASED)
def test_a_released_model_gives_only_codes_that_its_release_knows(version):
    later = Patient(pump=True)
    [verdict] = judged(only(frames_of(), 2), [Alarm("asystole", patient=later)], RELEASED[version])
    assert (verdict.sound, verdict.reason_code) == (True, Reason.CLASSED_TRUE)


@pytest.mark.parametrize(
    ("name", "channel", "reason", "value"),
    [
        ("asystole-true", 0, Reason.PAUSE, 5000),
        ("bradycardia-true", 1, Reason.SLOW_RATE, 30),
        ("bradycardia-true", 3, Reason.SLOW_RATE, 30),
        ("tachycardia-true", 0, Reason.FAST_RATE, 170),
        ("vtach-true", 1, Reason.VENTRICULAR_RUN, 180),
        ("vtach-true", 2, Reason.PULSE_FALTERS, 0),
        ("asystole-false", 2, Reason.REGULAR_RHYTHM, 75),
        ("vtach-false", 1, Reason.REGULAR_RHYTHM, 75),
    ],
)
def test_an_explanation_gives_the_true_figure(name, channel, reason, value):
    verdict = judge(only(ALARMS[name].frames, channel), ALARMS[name].alarm)
    assert verdict.reason_code == reason
    assert verdict.value == pytest.approx(value, rel=0.12 if reason == Reason.PAUSE else 0.04)


def test_the_explanation_names_the_channel_that_decided():
    verdict = judge(only(ALARMS["asystole-false"].frames, 0, 1, 2), ALARMS["asystole-false"].alarm)
    assert verdict.reason == "ABP shows a regular pulse at 75 bpm throughout"


def test_an_irregular_rhythm_is_not_called_regular():
    frames = replace(Scene(duration=AT), episodes=(Episode(0, Rhythm.IRREGULAR, 90),)).frames()
    reasons = {kind: judge(only(frames, 0, 1), kind).reason_code for kind in AlarmType}
    assert reasons[AlarmType.ASYSTOLE] == Reason.NO_PAUSE
    assert reasons[AlarmType.BRADYCARDIA] in (Reason.BEATS_GO_ON, Reason.GOES_ON)
    assert reasons[AlarmType.VFIB] in (Reason.OWN_BEATS, Reason.GOES_ON)
