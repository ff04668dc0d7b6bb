import shutil

import numpy as np
import pytest

from pyalarm import Alarm, AlarmType, InputError, Model, Module
from pyalarm.reference.methods.fusion.payload import SCORE_UNIT, unpack
from pyalarm.sources.synthetic import synthetic_alarms
from pyalarm.training.fusion import network
from pyalarm.training.fusion.copies import copies
from pyalarm.training.fusion.rules import SIGNS, Example, choose_thresholds, fit_weights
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
    assert unpack(model.payload)["network"] == unpack(Model.default("fusion").payload)["network"]
    assert all(sound == each.label for each, sound in sounds(model).items())


def test_a_type_without_both_classes_always_sounds(examples):
    kept = [e for e in examples if e.type != AlarmType.VTACH and (e.type, e.label) != (4, True)]
    model = trainer_with().fit(kept)
    assert model.notes["always sounds"] == ["vtach", "vfib"]
    for each, sound in sounds(model).items():
        assert sound == (each.label or each.alarm.type >= AlarmType.VTACH)


def test_alarms_too_early_to_judge_teach_nothing():
    trainer, frames = trainer_with(), synthetic_alarms()[0].frames
    early = [trainer.describe(Case(frames, Alarm("vtach", 5), label)) for label in (True, False)]
    assert all(sounds(trainer.fit(early)).values())


def test_wrong_labels_cannot_turn_the_evidence_round(examples):
    flipped = [Example(e.type, not e.label, e.terms, e.refutable) for e in examples]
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
        assert (safe < -6) == refutable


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
    weights, trainer = fit_weights(examples), trainer_with()
    with Module(model=trainer.fit(examples)) as module:
        for each in synthetic_alarms():
            example = trainer.describe(Case(each.frames, each.alarm, each.label))
            [verdict] = module.run(each.frames, [each.alarm])
            assert verdict.score / SCORE_UNIT == pytest.approx(weights.score(example), abs=0.25)


def test_a_folder_without_the_databases_is_refused(tmp_path):
    with pytest.raises(InputError, match="nstdb holds no WFDB records"):
        trainer_with(databases=str(tmp_path))


def test_the_network_can_be_trained_anew(data, tmp_path, monkeypatch, examples):
    for name in ("mitdb/233", "vfdb/418", "nstdb/em"):
        (tmp_path / name).parent.mkdir()
        for file in data.glob(f"{name}.*"):
            shutil.copy(file, (tmp_path / name).parent)
    monkeypatch.setattr(network, "_STEPS", 600)
    model = trainer_with(databases=str(tmp_path)).fit(examples)
    assert unpack(model.payload)["network"] != unpack(Model.default("fusion").payload)["network"]
    assert all(sound == each.label for each, sound in sounds(model).items())

    (tmp_path / "mitdb/233.atr").unlink()
    with pytest.raises(InputError, match="cannot read the labels of"):
        trainer_with(databases=str(tmp_path))
