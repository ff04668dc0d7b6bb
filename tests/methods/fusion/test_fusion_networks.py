"""Training both networks with PyTorch, briefly, on a few records."""

import shutil
import sys

import numpy as np
import pytest
from support import assert_matches_reference, hostile_frames

from pyalarm import Alarm, InputError, Model, Module
from pyalarm.contract.frames import RATE
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.constants import EVEN_ODDS, NAT
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.sources.synthetic import synthetic_alarms
from pyalarm.training.fusion.alterations import Copy
from pyalarm.training.fusion.databases import Beat, Lead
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
    from pyalarm.training.fusion import beat_network, pretraining

    folder = tmp_path_factory.mktemp("databases")
    for name in ("mitdb/233", "vfdb/418", "nstdb/em"):
        (folder / name).parent.mkdir()
        for file in data.glob(f"{name}.*"):
            shutil.copy(file, (folder / name).parent)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(beat_network, "STEPS", 400)
        patch.setattr(pretraining, "STEPS", 120)
        patch.setattr(pretraining, "COPIES", 6)
        yield folder


@pytest.fixture(scope="module")
def trainer(databases):
    return trainer_with(databases=str(databases))


def test_the_core_computes_exactly_what_was_trained(torch, trainer):
    network, frames = trainer._tunable.waveform, hostile_frames(3)[: 64 * RATE]
    leads = torch.tensor(np.where(frames[:, :2] == 0, 0, frames[:, :2] - 128.0).T).float()
    exact, unrounded = (
        network(leads, quantised)[0].detach().numpy() for quantised in (True, False)
    )
    assert np.abs(exact - unrounded).mean() < 0.3

    payload = unpack(Model.default("fusion").payload).copy()
    payload["waveform"] = network.export()
    events = assert_matches_reference(
        Setup(Model("fusion", payload.tobytes())), frames, [Alarm("vtach", 64)]
    ).events
    events = events[events["stage"] == 3]
    traced = events["value"][:, None] >> 8 * np.arange(waveform.KEPT) & 0xFF
    wanted = np.clip(exact * NAT + EVEN_ODDS, 0, waveform.HIGHEST)
    assert len(np.unique(traced)) > 20
    assert (traced == wanted[events["channel"], events["frame"] // 16, : waveform.KEPT]).all()


@pytest.mark.sweep
def test_training_is_seeded_and_no_alarm_tunes_the_network_that_measures_it(
    databases, trainer, monkeypatch
):
    from pyalarm.training import fusion
    from pyalarm.training.fusion import tuning

    assert trainer_with(databases=str(databases))._blank == trainer._blank
    alarms = [each for seed in range(8) for each in synthetic_alarms(seed) if "vtach" in each.name]
    cases = [
        Case(each.frames, each.alarm, each.label, str(n // 4)) for n, each in enumerate(alarms)
    ]
    examples = [trainer.describe(case) for case in cases]
    patients = {id(each.lesson): each.case.patient for each in examples}
    taught, measured, tune, measure = {}, [], tuning.tune, fusion.measure

    def spying_tune(pretrained, lessons, rng):
        network = tune(pretrained, lessons, rng)
        taught[network.tobytes()] = {patients[id(lesson)] for lesson in lessons}
        return network

    def spying_measure(payload, case, seed):
        measured.append(case.patient in taught[payload["waveform"].tobytes()])
        return measure(payload, case, seed)

    monkeypatch.setattr(tuning, "STEPS_AN_ALARM", 1)
    monkeypatch.setattr(tuning, "tune", spying_tune)
    monkeypatch.setattr(fusion, "measure", spying_measure)
    model = trainer.fit(examples)
    assert measured == [False] * len(cases)
    assert len(taught) == 5
    assert taught[unpack(model.payload)["waveform"].tobytes()] == set(patients.values())
    with Module(model=model) as module:
        assert all(module.run(each.frames, [each.alarm])[0].sound for each in cases if each.label)


def test_too_few_vt_alarms_leave_the_network_as_the_databases_made_it(trainer):
    cases = [Case(each.frames, each.alarm, each.label) for each in synthetic_alarms()]
    model = trainer.fit([trainer.describe(case) for case in cases])
    assert unpack(model.payload)["waveform"] == trainer._tunable.waveform.export()
    assert model.notes["networks"] == "trained on the databases"


@pytest.mark.parametrize(
    ("count", "interval", "wanted"), [(2, 50, NO), (3, 50, UNKNOWN), (4, 50, YES), (6, 100, NO)]
)
def test_four_fast_ventricular_beats_are_a_run(count, interval, wanted):
    beats = np.zeros(3000, np.uint8)
    beats[100:1000:100] = Beat.NORMAL
    run = 1000 + interval * np.arange(count)
    beats[run] = Beat.VENTRICULAR
    targets = targets_of(Copy(Lead(0.0 * beats, beats, 0 * beats), 0.0 * beats))[:, Target.RUN]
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
    monkeypatch.delitem(sys.modules, "pyalarm.training.fusion.pretraining", raising=False)
    with pytest.raises(InputError, match="needs PyTorch: install it, or pyalarm's `train` extra"):
        trainer_with(databases=str(tmp_path))
