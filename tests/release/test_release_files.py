"""What users stored with a release opens, whole."""

import json
import shutil

import pytest
from release import frozen, surface

import pyalarm


def model_files(old, method):
    """One that it trained on the synthetic patient, and those that it shipped, if any."""
    shipped = (old.source / "pyalarm" / "models").glob(f"{method}*.model")
    return [old.fixtures / f"{method}.model", *shipped]


@pytest.mark.parametrize("method", surface.METHODS)
def test_its_models_open_with_their_parameters_and_notes(old, method, tmp_path):
    then, model = old.pinned("models")[method], pyalarm.Model.load(model_files(old, method)[0])
    assert (model.method, model.checksum) == (method, then["checksum"])
    assert then["parameters"].items() <= model.parameters.items()
    assert sorted(model.notes) == then["notes"]
    for path in model_files(old, method):
        pyalarm.Model.load(path).save(tmp_path / "again.model")
        assert (tmp_path / "again.model").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("method", surface.METHODS)
def test_its_models_judge_alike_on_the_core_and_the_reference(old, method):
    alarms = [pyalarm.Alarm(kind, surface.ALARM_AT) for kind in pyalarm.AlarmType]
    for path in model_files(old, method):
        core, reference = (
            pyalarm.Module(model=path, reference=choice).run(frozen.scenes()["vtach-false"], alarms)
            for choice in (False, True)
        )
        assert core == reference
        assert not any(verdict.reason_code.fail_safe for verdict in core)


def test_its_log_is_continued_with_every_event_and_field_that_it_had(old, tmp_path):
    then = (old.fixtures / "monitor.jsonl").read_text()
    log = shutil.copyfile(old.fixtures / "monitor.jsonl", tmp_path / "bed.jsonl")
    surface.monitor(log)
    assert log.read_text().startswith(then)
    added = log.read_text().removeprefix(then)
    assert set(surface.log_shape(then)) <= set(surface.log_shape(added))
    assert {json.loads(line)["pyalarm_log"] for line in added.splitlines()} == {1}
