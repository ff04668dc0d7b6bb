"""Training the networks with PyTorch, briefly, on a few records."""

import shutil
import sys

import numpy as np
import pytest
from support import assert_matches_reference, hostile_frames

from pyalarm import Alarm, AlarmType, InputError, Model
from pyalarm.contract.frames import RATE
from pyalarm.core.glances import glance_measures
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.constants import DANGER_NAT, EVEN_ODDS, GLANCES, NAT
from pyalarm.reference.methods.fusion.danger_network import find_traits, weigh_traits
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.sources.synthetic import synthetic_alarms
from pyalarm.training.fusion.alterations import Copy
from pyalarm.training.fusion.databases import Beat
from pyalarm.training.fusion.drills import drill_of
from pyalarm.training.fusion.targets import NO, UNKNOWN, YES, Target, targets_of
from pyalarm.training.trainer import Case, make_trainer


@pytest.fixture(scope="module")
def torch():
    return pytest.importorskip("torch", reason="training needs the `train` extra")


def trainer_with(**options):
    trainer = make_trainer("fusion", options, None, 0)
    trainer.prepare()
    return trainer


@pytest.fixture(scope="module")
def databases(torch, data, tmp_path_factory):
    from pyalarm.training.fusion import beat_network, danger_network, pretraining, tuning, workshop

    folder = tmp_path_factory.mktemp("databases")
    for name in ("mitdb/233", "vfdb/418", "nstdb/em"):
        (folder / name).parent.mkdir()
        for file in data.glob(f"{name}.*"):
            shutil.copy(file, (folder / name).parent)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(beat_network, "STEPS", 400)
        patch.setattr(pretraining, "STEPS", 120)
        patch.setattr(pretraining, "COPIES", 6)
        patch.setattr(tuning, "STEPS_AN_ALARM", 1)
        patch.setattr(danger_network, "STEPS", 150)
        patch.setattr(workshop, "DRILLS", 3)
        yield folder


@pytest.fixture(scope="module")
def trainer(databases):
    return trainer_with(databases=str(databases))


def test_the_core_computes_exactly_what_was_trained(torch, trainer):
    network, frames = trainer._workshop._pretrained.waveform, hostile_frames(3)[: 64 * RATE]
    leads = torch.tensor(np.where(frames[:, :2] == 0, 0, frames[:, :2] - 128.0).T).float()
    exact, unrounded = (
        network(leads, quantised)[0].detach().numpy() for quantised in (True, False)
    )
    assert np.abs(exact - unrounded).mean() < 0.3

    payload = unpack(Model.default("fusion").payload).copy()
    payload["waveform"] = network.export()
    events = assert_matches_reference(
        Setup(Model("fusion", payload.tobytes()), on_trial=True), frames, [Alarm("vtach", 64)]
    ).events
    events = events[events["stage"] == 3]
    traced = events["value"][:, None] >> 8 * np.arange(4) & 0xFF
    wanted = np.clip(exact * NAT + EVEN_ODDS, 0, waveform.HIGHEST)
    assert len(np.unique(traced)) > 20
    assert (traced == wanted[events["channel"], events["frame"] // 16, :4]).all()


def test_the_core_weighs_dangers_as_the_trained_network_does(torch):
    from pyalarm.training.fusion.danger_network import _Network

    torch.manual_seed(0)
    network, rows = _Network(), glance_measures(Model.default("fusion").payload, hostile_frames(3))
    exported, measures = network.export(), rows[..., :-1].astype(np.int64)
    odds = weigh_traits(exported, find_traits(exported, measures, rows[..., -1]))
    trained = network(torch.tensor(rows).float()).detach().numpy()
    assert trained.std() > 0.05
    assert np.abs(odds / DANGER_NAT - trained).max() < 0.08


@pytest.mark.sweep
def test_training_is_seeded_and_no_alarm_trains_the_networks_that_measure_it(
    databases, trainer, monkeypatch
):
    from pyalarm.training.fusion import workshop

    shop = trainer._workshop
    assert trainer_with(databases=str(databases))._workshop._blank == shop._blank
    alarms = [each for seed in range(9) for each in synthetic_alarms(seed) if "vtach" in each.name]
    cases = [Case(each.frames, each.alarm, each.label, str(n)) for n, each in enumerate(alarms)]
    materials, folds = [shop.material(case) for case in cases], np.arange(len(cases)) // 6
    patients = {id(each.lesson): each.case.patient for each in materials}
    tuned, weighed, leaks = {}, {}, []
    tune, train, measure = workshop.tune, workshop.train_danger_network, workshop.measure

    def spying_tune(pretrained, lessons, rng):
        network = tune(pretrained, lessons, rng)
        tuned[network.tobytes()] = {patients[id(lesson)] for lesson in lessons}
        return network

    def spying_train(drills, windows, rng):
        network = train(drills, windows, rng)
        weighed[network.tobytes()] = [each.rows[0].tobytes() for each in windows]
        return network

    def spying_measure(payload, case, seed):
        rows = glance_measures(payload.tobytes(), case.frames)[-GLANCES:].tobytes()
        leaks.append(case.patient in tuned[payload["waveform"].tobytes()])
        leaks.append(rows in weighed[payload["dangers"].tobytes()])
        return measure(payload, case, seed)

    monkeypatch.setattr(workshop, "tune", spying_tune)
    monkeypatch.setattr(workshop, "train_danger_network", spying_train)
    monkeypatch.setattr(workshop, "measure", spying_measure)
    payload = shop.fit(materials, folds)
    assert leaks == [False] * 2 * len(cases)
    assert len(tuned) == len(weighed) == 4
    assert tuned[payload["waveform"].tobytes()] == set(patients.values())
    assert len(weighed[payload["dangers"].tobytes()]) == len(cases)


def test_with_no_alarm_the_databases_teach_every_part(trainer):
    payload = trainer._workshop.fit([], np.empty(0, int))
    assert payload["waveform"] == trainer._workshop._pretrained.waveform.export()
    assert payload["types"]["weights"][[AlarmType.ASYSTOLE, AlarmType.VTACH]].any(axis=1).all()


def labelled(beats):
    never = np.zeros(len(beats), bool)
    frames = np.resize(np.uint8([100, 150, 120]), (len(beats), 5))
    return Copy(frames, beats, 0 * beats, np.zeros((2, len(beats))), never, never)


@pytest.mark.parametrize(
    ("interval", "true"),
    [
        (100, set()),
        (45, {"tachycardia"}),
        (230, {"bradycardia"}),
        (600, {"asystole", "bradycardia"}),
    ],
)
def test_a_drills_truth_follows_from_the_beats(interval, true):
    beats = np.zeros(120 * RATE, np.uint8)
    beats[::interval] = Beat.NORMAL
    usual = {"asystole": 4, "bradycardia": 40, "tachycardia": 140, "vtach": None, "vfib": None}
    alarms = drill_of(labelled(beats), np.random.default_rng(0)).alarms
    found = {
        (str(alarm.type), label) for alarm, label in alarms if alarm.limit == usual[str(alarm.type)]
    }
    assert {name for name, label in found if label} == true
    assert {name for name, label in found if not label} >= {
        "asystole",
        "bradycardia",
        "tachycardia",
    } - true
    assert not found & {(name, False) for name in true}


@pytest.mark.parametrize(
    ("count", "interval", "wanted"), [(2, 50, NO), (3, 50, UNKNOWN), (4, 50, YES), (6, 100, NO)]
)
def test_four_fast_ventricular_beats_are_a_run(count, interval, wanted):
    beats = np.zeros(3000, np.uint8)
    beats[100:1000:100] = Beat.NORMAL
    run = 1000 + interval * np.arange(count)
    beats[run] = Beat.VENTRICULAR
    targets = targets_of(labelled(beats))[0, :, Target.RUN]
    assert targets[run[-1] + 40] == wanted
    assert (targets[: run[1]] == NO).all()
    assert (targets[run[-1] + 3 * RATE :] == NO).all()


def test_a_folder_without_the_databases_is_refused(torch, tmp_path):
    with pytest.raises(InputError, match="nstdb holds no WFDB records"):
        trainer_with(databases=str(tmp_path))


def test_a_record_without_labels_is_refused(databases, tmp_path):
    shutil.copytree(databases, tmp_path / "copy", ignore=shutil.ignore_patterns("233.atr"))
    with pytest.raises(InputError, match="cannot read the labels of"):
        trainer_with(databases=str(tmp_path / "copy"))


def test_without_pytorch_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "torch", None)
    for name in ("workshop", "danger_network"):
        monkeypatch.delitem(sys.modules, f"pyalarm.training.fusion.{name}", raising=False)
    with pytest.raises(InputError, match="needs PyTorch: install it, or pyalarm's `train` extra"):
        trainer_with(databases=str(tmp_path))
