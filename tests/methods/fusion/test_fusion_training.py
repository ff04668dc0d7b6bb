from dataclasses import replace

import numpy as np
import pytest

from pyalarm import Alarm, AlarmType, InputError, Model, Module
from pyalarm.evaluation.outcomes import Subject
from pyalarm.reference.methods.fusion.constants import SCORE_UNIT
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.sources.synthetic import Scene, synthetic_alarms
from pyalarm.training.fusion import UNTUNED
from pyalarm.training.fusion.copies import copies
from pyalarm.training.fusion.rules import (
    SIGNS,
    Example,
    choose_thresholds,
    fit_weights,
    inner_folds,
)
from pyalarm.training.patients import patients_of, usual_beat
from pyalarm.training.trainer import Case, make_trainer


def trainer_with(**options):
    trainer = make_trainer("fusion", options, None, 0)
    trainer.prepare()
    return trainer


@pytest.fixture(scope="module")
def examples():
    trainer = trainer_with()
    cases = [each for seed in (1, 2, 3) for each in synthetic_alarms(seed)]
    return [trainer.describe(Case(each.frames, each.alarm, each.label)) for each in cases]


def sounds(model, profile="balanced"):
    with Module(model=model, profile=profile) as module:
        return {each: module.run(each.frames, [each.alarm])[0].sound for each in synthetic_alarms()}


def test_training_needs_no_other_database_and_is_seeded(examples):
    model = trainer_with().fit(examples)
    assert model == trainer_with().fit(examples)
    for network in ("network", "waveform"):
        assert unpack(model.payload)[network] == unpack(Model.default("fusion").payload)[network]
    assert all(sound == each.label for each, sound in sounds(model).items())


def test_a_type_without_both_classes_always_sounds(examples):
    kept = [
        e for e in examples if e.example.type < 3 or (e.example.type, e.example.label) == (4, False)
    ]
    model = trainer_with().fit(kept)
    assert model.notes["always sounds"] == ["vtach", "vfib"]
    for each, sound in sounds(model).items():
        assert sound == (each.label or each.alarm.type >= AlarmType.VTACH)


def test_alarms_too_early_to_judge_teach_nothing():
    trainer, frames = trainer_with(), synthetic_alarms()[0].frames
    early = [trainer.describe(Case(frames, Alarm("vtach", 5), label)) for label in (True, False)]
    assert all(sounds(trainer.fit(early)).values())


def test_wrong_labels_cannot_turn_the_evidence_round(examples):
    flipped = [replace(e, example=replace(e.example, label=not e.example.label)) for e in examples]
    assert all(sound for each, sound in sounds(trainer_with().fit(flipped)).items() if each.label)


def test_the_weights_of_a_known_model_are_recovered():
    rng = np.random.default_rng(0)
    truth, terms = rng.uniform(0.5, 2, len(SIGNS)), SIGNS * rng.random((6000, len(SIGNS))) ** 3 * 2
    labels = rng.logistic(size=len(terms)) < terms @ truth
    made = [
        Example(AlarmType.VTACH, *pair, True) for pair in zip(labels, terms[:, None], strict=True)
    ]
    assert fit_weights(made).terms[AlarmType.VTACH] == pytest.approx(truth, abs=0.3)


def test_safe_stands_below_the_true_alarms_that_it_could_lose():
    scores = np.r_[np.linspace(-9, -1, 60), -5, np.linspace(0, 6, 39)]
    for refutable in (True, False):
        made = [Example(AlarmType.VTACH, n >= 60, np.zeros(0), refutable) for n in range(100)]
        safe, balanced = choose_thresholds(made, scores)
        assert -1.5 < balanced <= 0
        assert safe < balanced - 1
        assert (safe <= -5) == refutable


def test_copies_are_seeded_and_invent_no_sample():
    frames = synthetic_alarms()[0].frames.copy()
    frames[100:200, 0], frames[300:400, 1] = 0, 255
    made = np.array(list(copies(frames, 0)))
    assert (made == list(copies(frames, 0))).all()
    assert (made != list(copies(frames, 1))).any()
    assert len({copy.tobytes() for copy in [frames, *made]}) == len(made) + 1
    assert not made[:, frames == 0].any()
    assert np.isin(made[:, 300:400, 1], [0, 1, 255]).all()


def test_the_core_scores_as_the_trainer_does(examples):
    weights, trainer = fit_weights([each.example for each in examples]), trainer_with()
    with Module(model=trainer.fit(examples)) as module:
        for each in synthetic_alarms():
            example = trainer.describe(Case(each.frames, each.alarm, each.label))
            [verdict] = module.run(each.frames, [each.alarm])
            assert verdict.score / SCORE_UNIT == pytest.approx(
                weights.score(example.example), abs=0.25
            )


def test_alarms_that_tuned_the_shipped_network_are_measured_with_the_untuned_one(examples):
    shipped, trainer = Model.default("fusion"), trainer_with()
    trainer.prepare([Subject(shipped.notes["records"][0], Alarm("vtach"), True)])
    network = unpack(trainer.fit(examples).payload)["waveform"]
    assert network == unpack(Model.load(UNTUNED).payload)["waveform"]
    assert network != unpack(shipped.payload)["waveform"]
    assert "tuned" not in Model.load(UNTUNED).notes["fit"]["networks"]


def test_records_with_one_patients_beats_are_grouped_unless_all_are_alike():
    sizes = np.geomspace(0.2, 2, 5)
    scenes = [Scene(duration=30, amplitude=a, polarity=p, seed=0) for a in sizes for p in (1, -1)]
    beats = [
        usual_beat(replace(scene, seed=0, noise=n).frames())
        for scene in scenes
        for n in (0.01, 0.02)
    ]
    names = [str(number) for number in range(len(beats))]
    assert patients_of(beats, names) == [names[number // 2 * 2] for number in range(len(beats))]
    assert patients_of(beats[:1] * 20, names) == names


def test_inner_folds_keep_a_patient_whole_and_share_out_each_kind():
    patients, kinds = [str(number // 3) for number in range(120)], [n % 10 == 0 for n in range(120)]
    folds = inner_folds(kinds, patients, np.random.default_rng(0))
    assert len(set(zip(patients, folds, strict=True))) == 40
    assert np.ptp(np.bincount(folds[kinds], minlength=4)) <= 1


@pytest.mark.parametrize("options", [{"tune": "no"}, {"tune": "maybe", "databases": "."}])
def test_a_wrong_option_is_refused(options):
    with pytest.raises(InputError, match="tune must be yes or no, and needs databases"):
        trainer_with(**options)
