from dataclasses import replace

import numpy as np
import pytest
from eager import eager

from pyalarm import Alarm, AlarmType, InputError, Model, Module, judge
from pyalarm.evaluation.outcomes import Subject
from pyalarm.reference.methods.fusion.constants import SCORE_UNIT
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.sources.synthetic import Scene, synthetic_alarms
from pyalarm.training.fusion import UNTUNED
from pyalarm.training.fusion.copies import copies
from pyalarm.training.fusion.measuring import TERMS, MeasuredAlarm
from pyalarm.training.fusion.rules import INNER_FOLDS, fit_rows, inner_folds, rows_of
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


def shipped_rows():
    return rows_of(unpack(Model.default("fusion").payload))


def test_few_alarms_move_the_shipped_weights_little(examples):
    moved = rows_of(unpack(trainer_with().fit(examples).payload)) - shipped_rows()
    assert 0 < np.abs(moved).max() < 0.25


def test_a_type_without_both_classes_keeps_its_weights(examples):
    flipped = [replace(e, example=replace(e.example, label=not e.example.label)) for e in examples]
    kept = [e for e in flipped if e.example.type < 3 or e.example.label]
    same = rows_of(unpack(trainer_with().fit(kept).payload)) == shipped_rows()
    assert same.all(axis=1).tolist() == [False, False, False, True, True]


def test_alarms_too_early_to_judge_teach_nothing():
    trainer, frames = trainer_with(), synthetic_alarms()[0].frames
    early = [trainer.describe(Case(frames, Alarm("vtach", 5), label)) for label in (True, False)]
    assert trainer.fit(early).payload == Model.default("fusion").payload


def test_wrong_labels_cannot_turn_the_evidence_round(examples):
    flipped = [replace(e, example=replace(e.example, label=not e.example.label)) for e in examples]
    model = trainer_with().fit(flipped * 100)
    assert all(sound for each, sound in sounds(model).items() if each.label)


def test_a_model_that_would_silence_a_danger_is_not_made(examples):
    trainer = trainer_with()
    trainer._start = unpack(eager().payload)
    with pytest.raises(InputError, match="unsafe"):
        trainer.fit(examples)


def test_the_weights_of_a_known_model_are_recovered():
    rng, signs = np.random.default_rng(0), np.array([*TERMS.values()])
    truth, terms = (
        rng.uniform(0.5, 1, 1 + len(TERMS)),
        signs * rng.random((9000, len(TERMS))) ** 3 * 2,
    )
    labels = rng.logistic(size=len(terms)) < truth[0] + terms @ truth[1:]
    made = [
        MeasuredAlarm(AlarmType.VTACH, label, np.array([row, row]))
        for label, row in zip(labels, terms, strict=True)
    ]
    rows = fit_rows(np.zeros((len(AlarmType), len(truth))), 0.1, made)
    assert rows[AlarmType.VTACH] == pytest.approx(truth, abs=0.25)


def test_copies_are_seeded_and_invent_no_sample():
    frames = synthetic_alarms()[0].frames.copy()
    frames[100:200, 0], frames[300:400, 1] = 0, 255
    made = np.array(list(copies(frames, 0)))
    assert (made == list(copies(frames, 0))).all()
    assert (made != list(copies(frames, 1))).any()
    assert len({copy.tobytes() for copy in [frames, *made]}) == len(made) + 1
    assert not made[:, frames == 0].any()
    assert np.isin(made[:, 300:400, 1], [0, 1, 255]).all()


def test_the_core_scores_as_the_trainer_does():
    trainer = trainer_with()
    for each in synthetic_alarms():
        terms = trainer.describe(Case(each.frames, each.alarm, each.label)).example.terms[0]
        score = shipped_rows()[each.alarm.type] @ np.r_[1, terms]
        assert judge(each.frames, each.alarm).score / SCORE_UNIT == pytest.approx(score, abs=0.01)


def test_alarms_that_tuned_the_shipped_network_are_measured_with_the_untuned_one(examples):
    shipped, trainer = Model.default("fusion"), trainer_with()
    trainer.prepare([Subject(shipped.notes["records"][0], Alarm("vtach"), True)])
    network = unpack(trainer.fit(examples).payload)["waveform"]
    assert network == unpack(Model.load(UNTUNED).payload)["waveform"]
    assert network != unpack(shipped.payload)["waveform"]
    assert "alarms" not in Model.load(UNTUNED).notes["fit"]["networks"]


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
    assert np.ptp(np.bincount(folds[kinds], minlength=INNER_FOLDS)) <= 1


@pytest.mark.parametrize("options", [{"tune": "no"}, {"tune": "maybe", "databases": "."}])
def test_a_wrong_option_is_refused(options):
    with pytest.raises(InputError, match="tune must be yes or no, and needs databases"):
        trainer_with(**options)
