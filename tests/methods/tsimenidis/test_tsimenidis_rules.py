"""The gate, the timing rules, the four configurations and the grid search."""

import numpy as np
import pytest
import wfdb
from scenes import scenes
from support import assert_matches_reference, hostile_alarms, hostile_frames

from pyalarm import Alarm, AlarmType, InputError, Model, Reason, judge
from pyalarm.contract.frames import ECG_ZERO, MISSING, RATE, Channel, empty_frames
from pyalarm.module import Setup
from pyalarm.reference.methods.tsimenidis import by_signal
from pyalarm.sources import open_record
from pyalarm.training.trainer import Case, make_trainer

ECG1, ECG2, ABP, PPG = list(Channel)[:4]
CONFIGURATIONS = [{"lead": lead, "pulses": pulses} for lead in (1, 2) for pulses in (0, 1)]
EXACT = dict.fromkeys(["pause_margin", "brady_margin", "tachy_margin", "vtach_margin"], 0)


def beating(*odd, heights=None):
    """Beats at 75 bpm, then these intervals in frames, then one more second of the usual."""
    at = np.cumsum([100] * 50 + list(odd) + [100])
    frames = empty_frames(at[-1] + 40)
    ecg = np.zeros(len(frames))
    ecg[at] = 1
    ecg[at[50:-1]] = heights or 1
    frames[:, ECG1] = ECG_ZERO + np.convolve(ecg, [20, 50, 20], "same")
    return frames


def healthy():
    return scenes()["asystole-true"].frames[: 50 * RATE].copy()


def verdict(frames, alarm, **parameters):
    return judge(frames, alarm, model=Model.default("tsimenidis", **parameters))


def reason(frames, alarm, **parameters):
    return verdict(frames, alarm, **EXACT | parameters).reason_code


def spoil(frames, channel, how):
    if how == "flat":
        frames[-17 * RATE :, channel] = 128
    elif how == "missing":
        frames[-5 * RATE : -4 * RATE, channel] = MISSING
    else:
        frames[-5 * RATE : -3 * RATE, channel] = np.random.default_rng(0).integers(1, 256, 250)
    return frames


def test_asystole_is_no_beat_for_4_s():
    assert reason(beating(500), "asystole") == Reason.PAUSE
    assert reason(beating(499), "asystole") == Reason.NO_PAUSE
    assert reason(beating(499), "asystole", pause_margin=8) == Reason.PAUSE
    assert reason(beating(400), Alarm("asystole", limit=3)) == Reason.PAUSE


def test_bradycardia_is_five_beats_at_40_bpm():
    assert reason(beating(*[188] * 4), "bradycardia") == Reason.SLOW_RATE
    assert reason(beating(*[188] * 3), "bradycardia") == Reason.NOT_SLOW
    assert reason(beating(*[170] * 4), "bradycardia") == Reason.NOT_SLOW
    assert reason(beating(*[170] * 4), "bradycardia", brady_margin=5) == Reason.SLOW_RATE
    assert reason(beating(*[170] * 4), Alarm("bradycardia", limit=45)) == Reason.SLOW_RATE


def test_tachycardia_is_17_beats_at_140_bpm():
    assert reason(beating(*[53] * 16), "tachycardia") == Reason.FAST_RATE
    assert reason(beating(*[53] * 15), "tachycardia") == Reason.NOT_FAST
    assert reason(beating(*[55] * 16), "tachycardia") == Reason.NOT_FAST
    assert reason(beating(*[55] * 16), "tachycardia", tachy_margin=5) == Reason.FAST_RATE
    assert reason(beating(*[55] * 16), Alarm("tachycardia", limit=130)) == Reason.FAST_RATE


def test_vtach_is_five_beats_at_100_bpm():
    assert reason(beating(*[74] * 4), "vtach") == Reason.FAST_RATE
    assert reason(beating(*[74] * 3), "vtach") == Reason.NOT_FAST
    assert reason(beating(*[74] * 2), Alarm("vtach", run=3)) == Reason.FAST_RATE
    assert reason(beating(*[80] * 4), "vtach") == Reason.NOT_FAST
    assert reason(beating(*[80] * 4), "vtach", vtach_margin=10) == Reason.FAST_RATE


def test_vfib_is_a_fast_rate_for_4_s():
    assert reason(beating(*[40] * 12), "vfib", vfib_rate=180) == Reason.FAST_RATE
    assert reason(beating(*[40] * 6), "vfib", vfib_rate=180) == Reason.NOT_FAST


def test_faint_beats_make_a_fast_rate_but_do_not_end_a_pause():
    frames = beating(*[50] * 11, heights=0.28)
    assert reason(frames, "vtach") == Reason.FAST_RATE
    assert reason(frames, "asystole") == Reason.PAUSE


@pytest.mark.parametrize("alarm", ["tachycardia", "vtach", "vfib"])
def test_a_fast_alarm_sounds_when_the_beats_vanish(alarm):
    assert reason(beating(250), alarm) == Reason.POOR_SIGNAL
    assert reason(beating(249), alarm) == Reason.NOT_FAST


@pytest.mark.parametrize("how", ["flat", "missing", "noisy"])
@pytest.mark.parametrize("lead", [1, 2])
def test_the_gate_calls_the_alarm_false_or_hands_it_to_the_pulses(lead, how):
    frames = spoil(healthy(), lead - 1, how)
    assert reason(frames, "asystole", lead=lead, pulses=0) == Reason.ARTEFACT
    assert reason(frames, "asystole", lead=3 - lead, pulses=0) == Reason.NO_PAUSE
    handed = verdict(frames, "asystole", lead=lead, pulses=1)
    assert (handed.reason_code, handed.channel) == (Reason.NO_PAUSE, "PPG")


def test_the_gate_passes_a_fresh_flat_line_and_a_few_missing_samples():
    frames = healthy()
    frames[-15 * RATE :, ECG1] = ECG_ZERO
    frames[-300:-276, ECG1] = MISSING
    assert reason(frames, "asystole", pulses=0) == Reason.PAUSE


def test_a_lead_that_was_never_there_refutes_nothing():
    assert reason(beating(), "vtach", lead=2, pulses=0) == Reason.NO_SIGNAL


@pytest.mark.parametrize("how", ["flat", "missing", "noisy"])
def test_a_pulse_that_fails_the_gate_refutes_nothing(how):
    frames = spoil(spoil(healthy(), ECG1, how), PPG, how)
    assert verdict(frames, "tachycardia").channel == "ABP"
    assert reason(spoil(frames, ABP, how), "tachycardia") == Reason.NO_SIGNAL


@pytest.mark.parametrize("pulse", [ABP, PPG])
def test_either_pulse_can_confirm_the_alarm(pulse):
    frames = spoil(healthy(), ECG1, "noisy")
    frames[-5 * RATE :, pulse] = frames[-5 * RATE, pulse]
    found = verdict(frames, "asystole")
    assert (found.reason_code, found.channel) == (Reason.PAUSE, pulse.name)


@pytest.mark.parametrize("configuration", CONFIGURATIONS)
def test_every_configuration_sounds_true_synthetic_alarms(configuration):
    for scene in (scene for scene in scenes().values() if scene.label):
        assert verdict(scene.frames, scene.alarm, **configuration).sound, scene.name


@pytest.mark.parametrize(("seed", "configuration"), list(enumerate(CONFIGURATIONS * 2)))
def test_every_configuration_matches_the_reference(seed, configuration):
    setup = Setup(Model.default("tsimenidis", **configuration))
    assert_matches_reference(setup, hostile_frames(seed), hostile_alarms(seed))


def test_real_fibrillation_sounds_after_6_s(data):
    episodes = 0
    for header in sorted((data / "vfdb").glob("*.hea")):
        notes = wfdb.read_annotations(header.with_suffix(""), annotator="atr")
        frames = open_record(header).frames()
        starts = notes.sample * RATE // int(notes.fs)
        for start, end, note in zip(
            starts, [*starts[1:], len(frames)], notes.aux_note, strict=True
        ):
            now = start + 6 * RATE
            if note.startswith("(VF") and 60 * RATE <= now <= end:
                assert verdict(frames[now - 60 * RATE : now], "vfib").sound, (header.stem, start)
                episodes += 1
    assert episodes == 35


def examples_of(trainer, alarm, labelled):
    return [
        trainer.describe(Case(frames, Alarm(alarm, len(frames) / RATE), label))
        for frames, label in labelled
    ]


def test_the_search_finds_the_margin_between_true_and_false():
    trainer = make_trainer("tsimenidis", {"pulses": "0"}, None, 0)
    labelled = [(beating(*[130] * 4), True), (beating(*[120] * 4), False)]  # 57 and 62 bpm
    examples = examples_of(trainer, "bradycardia", labelled)
    found = trainer.fit(examples + examples_of(trainer, "vtach", [(beating(), False)])).parameters
    assert (found["lead"], found["pulses"], found["brady_margin"]) == (1, 0, 20)
    assert found["vtach_margin"] == 40  # one class teaches nothing


@pytest.mark.parametrize("kind", AlarmType)
def test_the_search_sees_the_features_that_the_core_will(kind):
    trainer = make_trainer("tsimenidis", {"lead": "2"}, None, 0)
    frames = healthy()
    frames[:, ECG2] = beating(*[50] * 30, heights=0.28)[-len(frames) :, ECG1]
    [example] = examples_of(trainer, kind, [(frames, True)])
    features = verdict(frames, kind, lead=2, clear=40, faint=5).features
    assert example.under({"clear": 40, "faint": 5}) == by_signal(list(features.values()))


def test_bad_training_input_is_refused():
    with pytest.raises(InputError, match="lead must be 1 or 2"):
        make_trainer("tsimenidis", {"lead": "II"}, None, 0)
    with pytest.raises(InputError, match="pulses must be 0 or 1"):
        make_trainer("tsimenidis", {"pulses": "yes"}, None, 0)
    trainer = make_trainer("tsimenidis", {}, None, 0)
    too_short = [(beating()[: 20 * RATE], label) for label in (True, False)]
    with pytest.raises(InputError, match="24 s of signal"):
        trainer.fit(examples_of(trainer, "vtach", too_short))
