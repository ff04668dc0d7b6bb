"""The one decision: a patient in danger sounds, whatever the alarm is called."""

from itertools import product

import numpy as np
import pytest
from eager import RELEASED, SHIPPED, changed, deaf_to_names, eager, judged
from patient import AT, DANGERS, SINUS, frames_of, sounded, under_every_name
from support import assert_matches_reference, only

from pyalarm import Alarm, AlarmType, InputError, Module, judge, to_frames
from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.backend import PROFILES
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.sources.synthetic import Artefact, Episode, Fault, Rhythm, Scene, machines

MODELS = {"shipped": SHIPPED, **RELEASED}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("danger", DANGERS)
def test_a_danger_sounds_under_every_name(danger, profile, model):
    options = {"model": MODELS[model], "profile": profile}
    assert not any(sounded(under_every_name(frames_of(), **options)))
    for kept in [(0, 1, 2, 3), (0,), (1, 3)]:
        assert all(sounded(under_every_name(only(frames_of(DANGERS[danger]), *kept), **options)))


@pytest.mark.parametrize("model", MODELS)
def test_it_is_the_odds_of_a_run_that_sound_it_under_another_name(model):
    short = frames_of(Episode(AT - 6, Rhythm.VENTRICULAR, 170), Episode(AT - 3.9, Rhythm.SINUS))
    [verdict] = judged(short, [Alarm("asystole")], MODELS[model])
    assert (verdict.sound, verdict.finding) == (True, "vtach")
    assert verdict.score < unpack(MODELS[model].payload)["thresholds"][0]
    assert not judged(short, [Alarm("asystole")], eager(MODELS[model]))[0].sound


def test_it_is_the_odds_of_a_pause_that_sound_one_that_pacing_pulses_fill():
    paced = Scene((SINUS, DANGERS["asystole"]), duration=AT, machines=(machines.pacing_pulses,))
    assert all(sounded(under_every_name(paced.frames(), model=deaf_to_names())))
    assert not any(sounded(under_every_name(paced.frames(), model=eager())))


def test_safe_sounds_at_odds_that_balanced_lets_go():
    safe, balanced = unpack(SHIPPED.payload)["thresholds"].tolist()
    score = judge(frames_of(), "bradycardia").score
    assert safe < balanced - 200

    def sounds_at(odds):
        def move(payload):
            payload["types"]["bias"][AlarmType.BRADYCARDIA] += odds - score

        model = changed(SHIPPED, move)
        return [judged(frames_of(), [Alarm("brady")], model, each)[0].sound for each in PROFILES]

    assert [sounds_at(odds) for odds in (safe - 1, safe, balanced)] == [
        [False, False],
        [True, False],
        [True, True],
    ]


@pytest.mark.parametrize("version", RELEASED)
@pytest.mark.parametrize("untrained", ["asystole", "vfib", "vtach"])
def test_a_type_that_a_release_could_not_train_sounds_and_names_no_danger(version, untrained):
    def untrain(payload):
        payload["types"][AlarmType.parse(untrained)] = 0x7FFF, 0

    setup, alarms = Setup(changed(RELEASED[version], untrain)), [Alarm(k, AT) for k in AlarmType]
    verdicts = assert_matches_reference(setup, frames_of(), alarms).verdicts
    assert sounded(verdicts) == [untrained in (str(kind), "vtach") for kind in AlarmType]
    assert not any(verdict.finding for verdict in verdicts)


def without_runs(payload):
    payload["waveform"]["layer7"]["scales"]["bias"][0, 0] = -30_000
    payload["types"]["weights"][:, [0, 3]] = 0


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(
    "blind",
    [eager(), eager(RELEASED["0.1.0"]), changed(RELEASED["0.2.0"], without_runs)],
    ids=["eager", "eager in 0.1.0", "sees no run"],
)
def test_a_blind_model_is_refused(blind, reference):
    with pytest.raises(InputError, match=r"model is unsafe: in `\w+` it silences \d+ s of"):
        Module(model=blind, reference=reference)


@pytest.mark.parametrize("command", [["judge", "any.hea"], ["flash", "--port", "sim://"]])
def test_no_command_takes_a_blind_model(cli, tmp_path, command):
    eager().save(tmp_path / "blind.model")
    done = cli(*command, "--model", tmp_path / "blind.model")
    assert (done.returncode, done.stdout) == (2, "")
    assert "unsafe" in done.stderr


@pytest.mark.parametrize("version", RELEASED)
@pytest.mark.parametrize("layer", range(8))
def test_a_model_with_a_dead_layer_is_refused_or_still_sounds_for_slow_vt(version, layer):
    def kill(payload):
        if version == "0.1.0":
            payload["network"]["units"]["outputs"][layer:, 1] = 0
        else:
            payload["waveform"][f"layer{layer}"]["scales"]["bias"][:, 0] = -30_000

    frames = frames_of(Episode(AT - 10, Rhythm.VENTRICULAR, 120))
    try:
        module = Module(model=changed(RELEASED[version], kill))
    except InputError as refusal:
        assert "unsafe" in str(refusal)
    else:
        assert all(sounded(module.run(frames, [Alarm(name) for name in ALL_TYPES])))


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("danger", DANGERS)
def test_the_second_look_watches_for_every_danger(danger, profile):
    frames, onset = frames_of(DANGERS[danger], duration=AT + 1), DANGERS[danger].start
    verdicts = under_every_name(frames, AT - 20, profile=profile, second_look=True)
    assert sounded(verdicts) == [False] * len(ALL_TYPES) + [True] * len(ALL_TYPES)
    assert all(onset < AT - 20 + each.delay_s <= onset + 6 for each in verdicts[len(ALL_TYPES) :])


def test_an_alarm_does_not_wait_while_a_danger_shows():
    frames = frames_of(DANGERS["vtach"], duration=AT + 5)
    verdicts = under_every_name(frames, AT, model=deaf_to_names(), wait=4)
    assert [(each.sound, each.delay_s) for each in verdicts] == [(True, 0)] * len(ALL_TYPES)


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


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("scene", "model"),
    [*product(["1D_vt", "1F_vf_no_pleth"], MODELS), ("1E_vf_with_pleth", "shipped")],
)
def test_a_real_monitors_vt_and_vf_sound_under_every_name(data, scene, profile, model):
    alarms = [Alarm(name, at) for at in range(20, 236, 5) for name in ALL_TYPES]
    with Module(model=MODELS[model], profile=profile) as module:
        assert all(sounded(module.run(mp90(data / "monitors/mp90" / scene), alarms)))
