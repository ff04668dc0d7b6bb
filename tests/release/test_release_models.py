"""Once the shipped model has changed, mixed pairs agree on the one that the release shipped."""

import json
import shutil
from dataclasses import replace

import pytest
from release import frozen, surface

import pyalarm
from pyalarm.contract import model as model_files
from pyalarm.contract.reasons import Reason
from pyalarm.device.link import identify
from pyalarm.reference.engine import ReferenceBackend

UNGUARDED = frozen.V0_1.board("fusion")  # it knows neither the danger guard nor vfib-vtach
FRAMES = frozen.scenes()["vtach-false"][: surface.ALARM_AT * 125]


@pytest.fixture
def retrained(tmp_path, monkeypatch):
    """Ship another fusion model, and return it."""
    shipped = shutil.copytree(model_files._SHIPPED, tmp_path / "models")
    shutil.copyfile(frozen.V0_1.fixtures / "fusion.model", shipped / "fusion.model")
    monkeypatch.setattr(model_files, "_SHIPPED", shipped)
    return pyalarm.Model.default("fusion")


@pytest.fixture
def ward(tmp_path):
    return [tmp_path, *surface.write_ward(tmp_path, {"vtach-false": FRAMES})]


def score(package, **options):
    with package.Module(**options) as bed:
        return bed.run(FRAMES, [package.Alarm("vtach")])[0].score


def test_each_host_gets_the_newest_model_that_both_sides_have(old, retrained):
    then, now = score(old.host, port=old.board("fusion")), score(pyalarm)
    assert then != now
    assert score(pyalarm, port=old.board("fusion")) == then
    assert score(old.host, port="sim://") == score(
        pyalarm, model=old.source / "pyalarm/models/fusion.model"
    )
    assert score(pyalarm, port="sim://") == now
    assert identify("sim://").methods == {"fusion": retrained.checksum}


def test_nothing_stands_in_for_a_model_that_the_user_chose(old):
    chosen = old.fixtures / "fusion.model"
    with pytest.raises(pyalarm.DeviceError, match="give its model with --model"):
        pyalarm.Module(model=chosen, port=old.board("fusion"))
    with pytest.raises(old.host.DeviceError, match="give its model with --model"):
        old.host.Module(port=f"sim://?model={chosen}")


def test_an_old_board_is_warned_of_and_a_new_one_is_not(caplog):
    score(pyalarm, port="sim://")
    assert not caplog.records
    score(pyalarm, port=UNGUARDED)
    assert "no danger guard" in caplog.text


@pytest.mark.parametrize("features", [True, False])
def test_the_combined_alarm_sounds_on_an_old_board(features):
    with pyalarm.Module(port=UNGUARDED, features=features) as bed:
        alone, combined = bed.run(FRAMES, [pyalarm.Alarm("vtach"), pyalarm.Alarm("vfib-vtach")])
    assert (alone.sound, bool(alone.features), alone.finding) == (False, features, None)
    assert (combined.sound, combined.reason_code) == (True, Reason.UNKNOWN_ALARM)


def test_the_log_names_the_model_that_the_board_runs(old, retrained, ward, tmp_path):
    stay = [
        tmp_path / "vtach-false.csv",
        *ward[1:],
        "--speed",
        "inf",
        "--port",
        old.board("fusion"),
    ]
    assert surface.command("monitor", *stay, "--log", tmp_path / "log")[0] == 0
    start = json.loads((tmp_path / "log").read_text().splitlines()[0])
    assert start["model"] == f"{old.host.Model.default('fusion').checksum:08x}"


def test_verify_says_what_it_could_not_check_on_an_old_board(retrained, ward):
    status, out, _ = surface.command("verify", *ward, "--port", UNGUARDED)
    assert (status, "no mismatch" in out, "predates the danger guard" in out) == (0, True, True)
    assert "guard" not in surface.command("verify", *ward, "--port", "sim://")[1]


def test_verify_fails_an_old_board_on_an_alarm_that_only_the_guard_sounds(ward, monkeypatch):
    judge = ReferenceBackend.raise_alarm

    def guarded(self, request):
        return [replace(each, sound=True, reason=Reason.IN_DOUBT) for each in judge(self, request)]

    monkeypatch.setattr(ReferenceBackend, "raise_alarm", guarded)
    status, out, _ = surface.command("verify", *ward, "--port", UNGUARDED)
    assert status == 1 and "the reference has sound, this has suppress" in out
