"""What users stored with release 0.1.0 opens, whole."""

import json
import shutil

import pytest
from release import frozen, surface

import pyalarm


def model_files(method):
    """One that it trained on the synthetic patient, and the one that it shipped, if any."""
    shipped = frozen.source() / "pyalarm" / "models" / f"{method}.model"
    return [frozen.FIXTURES / f"{method}.model", *([shipped] if shipped.exists() else [])]


@pytest.mark.parametrize("method", surface.METHODS)
def test_its_models_open_with_their_parameters_and_notes(method, tmp_path):
    then, model = frozen.pinned("models")[method], pyalarm.Model.load(model_files(method)[0])
    assert (model.method, model.checksum) == (method, then["checksum"])
    assert then["parameters"].items() <= model.parameters.items()
    assert sorted(model.notes) == then["notes"]
    for path in model_files(method):
        pyalarm.Model.load(path).save(tmp_path / "again.model")
        assert (tmp_path / "again.model").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("method", surface.METHODS)
def test_its_models_judge_alike_on_the_core_and_the_reference(method):
    alarms = [pyalarm.Alarm(kind, surface.ALARM_AT) for kind in pyalarm.AlarmType]
    for path in model_files(method):
        core, reference = (
            pyalarm.Module(model=path, reference=choice).run(frozen.scenes()["vtach-false"], alarms)
            for choice in (False, True)
        )
        assert core == reference
        assert not any(verdict.reason_code.fail_safe for verdict in core)


def test_its_log_is_continued_with_every_event_and_field_that_it_had(tmp_path):
    then = (frozen.FIXTURES / "monitor.jsonl").read_text()
    log = shutil.copyfile(frozen.FIXTURES / "monitor.jsonl", tmp_path / "bed.jsonl")
    surface.monitor(log)
    assert log.read_text().startswith(then)
    added = log.read_text().removeprefix(then)
    assert set(surface.log_shape(then)) <= set(surface.log_shape(added))
    assert {json.loads(line)["pyalarm_log"] for line in added.splitlines()} == {1}
