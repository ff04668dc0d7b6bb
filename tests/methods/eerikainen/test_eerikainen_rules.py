"""Pair selection, Table 1's features, the forests and their training."""

from itertools import combinations

import numpy as np
import pytest
from scenes import scenes

from pyalarm import Alarm, AlarmType, InputError, Model, Reason, judge
from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.contract.methods.eerikainen import METHOD
from pyalarm.reference.methods.eerikainen import read_forests, select_pair
from pyalarm.sources import open_record
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from pyalarm.training.eerikainen import ForestExample, costs, grow, inputs
from pyalarm.training.trainer import Case, make_trainer

ECG1, ECG2, ABP, PPG = list(Channel)[:4]


def healthy(*channels):
    frames = scenes()["asystole-true"].frames[: 50 * RATE].copy()
    frames[:, [channel for channel in Channel if channel not in channels]] = MISSING
    return frames


def verdict(frames, alarm):
    return judge(frames, alarm, method="eerikainen")


def made_up(count=40):
    """Examples of each type, in which a true alarm's features are higher."""
    rng = np.random.default_rng(0)
    return [
        ForestExample(kind, tuple(rng.integers(1, 600, len(METHOD.features)) + 200 * label), label)
        for kind in AlarmType
        for label in [True, False, False, False] * (count // 4)
    ]


@pytest.mark.parametrize(
    ("kind", "with_pulse", "leads", "expected"),
    [
        (AlarmType.ASYSTOLE, 1, 1000, (ECG2, PPG)),
        (AlarmType.ASYSTOLE, 0, 1, (ECG1, ECG2)),
        (AlarmType.BRADYCARDIA, 501, 1000, (ECG2, PPG)),
        (AlarmType.BRADYCARDIA, 500, 1000, (ECG1, ECG2)),
        (AlarmType.TACHYCARDIA, 500, 1000, (ECG1, ECG2)),
        (AlarmType.TACHYCARDIA, 400, 300, (ECG2, PPG)),
        (AlarmType.VTACH, 1000, 0, (ECG1, ECG2)),
        (AlarmType.VFIB, 1000, 0, (ECG1, ECG2)),
    ],
)
def test_each_type_selects_its_pair(kind, with_pulse, leads, expected):
    scores = dict.fromkeys(combinations((ECG1, ECG2, ABP, PPG), 2), 0)
    assert select_pair(kind, scores | {(ECG2, PPG): with_pulse, (ECG1, ECG2): leads}) == expected


@pytest.mark.parametrize("pair", [(ECG1, ABP), (ECG2, PPG), (ABP, PPG)])
def test_a_pair_agrees_once_its_delay_is_taken_out(pair):
    frames = healthy(*pair)
    frames[:, pair[1]] = np.roll(frames[:, pair[1]], 25)
    found = verdict(frames, "asystole").features
    assert (found["first_channel"], found["second_channel"]) == pair
    assert found["delay_ms"] > 200
    assert found["f1_permille"] > 950


@pytest.mark.parametrize(
    ("name", "feature", "expected"),
    [
        ("asystole-true", "pause_ms", 5000),
        ("bradycardia-true", "rate_bpm", 30),
        ("tachycardia-true", "rate_bpm", 170),
        ("vtach-true", "rate_bpm", 180),
    ],
)
def test_table_1_measures_the_event(name, feature, expected):
    scene = scenes()[name]
    found = verdict(scene.frames, scene.alarm).features
    assert found[f"first_{feature}"] == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize("kind", ["vtach", "vfib"])
def test_a_ventricular_rhythm_is_purer_than_sinus_rhythm(kind):
    scene = scenes()[f"{kind}-true"]
    during = verdict(scene.frames, scene.alarm).features["first_most_spi_permille"]
    assert during > 1.5 * verdict(healthy(ECG1, ECG2), kind).features["first_most_spi_permille"]


@pytest.mark.parametrize("name", scenes())
def test_the_shipped_forests_judge_the_synthetic_patient(name):
    scene = scenes()[name]
    assert verdict(scene.frames, scene.alarm).sound == scene.label


def test_the_monitors_limit_counts():
    frames = Scene((Episode(0, Rhythm.SINUS, 70),), duration=40).frames()
    assert not verdict(frames, "bradycardia").sound
    assert verdict(frames, Alarm("bradycardia", limit=80)).sound


def test_an_f1_of_zero_is_a_false_alarm():
    frames = healthy(ECG1, ECG2)
    frames[:, ECG2] = np.roll(frames[:, ECG2], 45)
    assert verdict(frames, "vtach").reason_code == Reason.NO_AGREEMENT


def test_it_sounds_where_f1_is_undefined():
    assert verdict(healthy(), "asystole").reason_code == Reason.NO_SIGNAL
    assert verdict(healthy(ABP, PPG), "vfib").reason_code == Reason.NO_SIGNAL
    assert verdict(healthy(ECG1), "asystole").reason_code == Reason.IN_DOUBT
    assert verdict(healthy(ECG1, ABP, PPG), "vtach").reason_code == Reason.IN_DOUBT
    stopped = healthy(ECG1, ECG2, ABP, PPG)
    stopped[-20 * RATE :, :4] = 128, 128, 30, 128
    assert verdict(stopped, "asystole").reason_code == Reason.PAUSE


def test_stray_peaks_on_one_channel_refute_no_asystole():
    stopped = healthy(ECG1, ECG2, ABP, PPG)
    stopped[-20 * RATE :, :4] = 128, 128, 30, 128
    stopped[-8 * RATE : -8 * RATE + 3, ECG2] = 160
    found = verdict(stopped, "asystole")
    assert (found.reason_code, found.value) == (Reason.PAUSE, pytest.approx(8000, abs=50))


def test_the_cost_matrices():
    assert costs(AlarmType.TACHYCARDIA, true=90, false=10) == (9, 5)
    assert costs(AlarmType.ASYSTOLE, true=20, false=100) == (1, 25)
    assert costs(AlarmType.VFIB, true=5, false=50) == (1, 10)


def test_the_shipped_forests_have_the_papers_sizes():
    forests = read_forests(Model.default("eerikainen").payload)
    assert [len(forest.roots) for forest in forests] == [500, 100, 100, 100, 100]


@pytest.mark.parametrize("noise", ["yes", "no"])
def test_the_noise_feature_is_optional(noise):
    examples = [example for example in made_up() if example.type == AlarmType.VTACH]
    model = make_trainer("eerikainen", {"noise": noise}, None, 0).fit(examples)
    read = read_forests(model.payload)[AlarmType.VTACH].splits["feature"]
    names = {METHOD.features[number].partition("_")[2] for number in read}
    table_1 = {"permille", "most_spi_permille", "least_spi_permille", "of_limit_permille"}
    assert names == table_1 | ({"noise_256ths"} if noise == "yes" else set())


def test_training_is_seeded():
    examples = [example for example in made_up() if example.type == AlarmType.VFIB]
    a, b, c = (make_trainer("eerikainen", {}, None, seed).fit(examples) for seed in (1, 1, 2))
    assert a.payload == b.payload != c.payload


def test_a_type_with_one_class_always_sounds():
    examples = [e for e in made_up() if e.type == AlarmType.VFIB or not e.label]
    model = make_trainer("eerikainen", {}, None, 0).fit(examples)
    scene = scenes()["asystole-false"]
    assert judge(scene.frames, scene.alarm, model=model).reason_code == Reason.IN_DOUBT


def test_bad_training_input_is_refused():
    with pytest.raises(InputError, match="yes or no"):
        make_trainer("eerikainen", {"noise": "1"}, None, 0)
    with pytest.raises(InputError, match="true and false alarms of the same type"):
        make_trainer("eerikainen", {}, None, 0).fit([e for e in made_up() if e.label] + [None])


@pytest.mark.sweep
def test_the_core_votes_as_scikit_learn_on_real_alarms(data):
    cases = []
    for header in sorted((data / "challenge2015").glob("*.hea"))[::2]:
        record = open_record(header)
        frames = record.frames()[260 * RATE : 300 * RATE]
        cases.append(Case(frames, Alarm(record.alarm, 40), record.label))
    trainer = make_trainer("eerikainen", {}, None, 0)
    examples = list(map(trainer.describe, cases))
    taught = [example for example in examples[::2] if example]
    model, compared = trainer.fit(taught), 0
    for kind in AlarmType:
        labels = np.array([example.label for example in taught if example.type == kind])
        if len(set(labels)) < 2:
            continue
        columns = inputs(kind, noise=True)
        rows = np.array([example.features for example in taught if example.type == kind])
        verdicts = [trainer.verdict(model, case) for case in cases if case.alarm.type == kind]
        voted = [v for v in verdicts if v.reason_code.name.startswith("CLASSED")]
        asked = np.array([list(v.features.values()) for v in voted])[:, columns]
        trees = grow(kind, rows[:, columns], labels, 0)
        share = np.mean([tree.predict(asked) for tree in trees], axis=0)
        assert [v.sound for v in voted] == list(share >= 0.5)
        assert [v.score for v in voted] == pytest.approx(1000 * share, abs=1)
        compared += len(voted)
    assert compared > 0.7 * len(cases)
