"""Hosts and boards of each release work with today's. Both old sides are the released code."""

import numpy as np
import pytest
from release import frozen, surface

import pyalarm
from pyalarm.sources.synthetic.alarms import MACHINE_SCENES, machine_alarm

AT = surface.ALARM_AT * 125


def stay(package, scene="vtach-false", **options):
    """Use every request: alarms of each type, some left waiting at a gap and some at the end."""
    frames = frozen.scenes()[scene]
    patient = package.Patient(age=71, sex="F", cvp=-3)
    with package.Module(wait=3, second_look=True, unfiltered="brady", **options) as bed:
        verdicts = bed.alarm("asystole") + bed.push(frames[:AT])
        for kind in package.AlarmType:
            verdicts += bed.alarm(package.Alarm(kind, patient=patient))
        for start in range(AT, AT + 400, 50):
            verdicts += bed.push(frames[start : start + 1]) + bed.push(frames[start + 1 :][:49])
        verdicts += bed.alarm(package.Alarm("vtach", limit=150, run=3)) + bed.gap(1)
        verdicts += bed.alarm("vfib") + bed.push(frames[:AT]) + bed.alarm("tachy") + bed.finish()
    assert sum(not verdict.second_look for verdict in verdicts) == 9
    return [told(verdict) for verdict in verdicts]


def told(verdict):
    """All that both releases say of a verdict, but for the wording."""
    names = ("sound", "reason_code", "channel", "value", "delay_s", "score", "second_look")
    facts = {name: getattr(verdict, name) for name in names}
    return facts | {"alarm": (verdict.alarm.type, verdict.alarm.at), **verdict.features}


def shipped_then(old, method):
    model = old.host.Model.default(method)
    return pyalarm.Model(model.method, model.payload)


@pytest.mark.parametrize("method", surface.METHODS)
def test_a_new_host_drives_an_old_board_with_no_flag(old, method):
    options = {"method": method, "port": old.board(method)}
    assert stay(pyalarm, **options) == stay(old.host, **options)


@pytest.mark.parametrize("method", surface.METHODS)
def test_an_old_host_drives_a_new_board_with_no_flag(old, method):
    found = stay(old.host, method=method, port=f"sim://?method={method}")
    assert found == stay(pyalarm, model=shipped_then(old, method))


@pytest.mark.parametrize("method", surface.METHODS)
def test_a_model_that_a_user_trained_serves_both_mixed_pairs(old, method):
    path = old.fixtures / f"{method}.model"
    old_board = {"model": path, "port": old.board(method, path)}
    assert stay(pyalarm, **old_board) == stay(old.host, **old_board)
    new_board = stay(old.host, model=path, port=f"sim://?model={path}")
    assert new_board == stay(pyalarm, model=path)


@pytest.mark.parametrize("scene", frozen.scenes())
def test_the_first_fusion_model_keeps_its_features_and_its_score(scene):
    """The verdict itself is free to change."""
    old = frozen.V0_1

    def measured(package, **options):
        alarms = [package.Alarm(kind, surface.ALARM_AT) for kind in package.AlarmType]
        with package.Module(**options) as bed:
            verdicts = bed.run(frozen.scenes()[scene][:AT], alarms)
        return [(verdict.score, list(verdict.features.items())) for verdict in verdicts]

    then = measured(old.host, port=old.board("fusion"))
    assert measured(pyalarm, model=shipped_then(old, "fusion")) == then


def test_an_old_host_can_read_whatever_a_new_board_says(old):
    """A reason that is newer than the host must not cost it the verdict."""
    around = slice(30 * 125, 60 * 125)
    scenes = [frames[:AT] for frames in frozen.scenes().values()]
    scenes += [machine_alarm(name).frames[around] for name in MACHINE_SCENES]
    scenes += [np.resize(scenes[1][:count], (AT, 5)) for count in (1, 100, 437)]  # loops

    def sounded(package, **options):
        alarms = [package.Alarm(kind) for kind in package.AlarmType]
        with package.Module(**options) as bed:
            return [[each.sound for each in bed.run(frames, alarms)] for frames in scenes]

    assert sounded(old.host, port="sim://") == sounded(pyalarm, model=shipped_then(old, "fusion"))


@pytest.mark.parametrize("features", [True, False])
@pytest.mark.parametrize("scene", ["vtach-false", "vfib-true"])
def test_the_combined_alarm_findings_and_short_verdicts_cross_both_mixed_pairs(scene, features):
    old = frozen.V0_2

    def answer(package, **options):
        with package.Module(features=features, **options) as bed:
            [verdict] = bed.run(frozen.scenes()[scene][:AT], [package.Alarm("vfib-vtach")])
        assert (verdict.sound, bool(verdict.finding)) == (scene == "vfib-true",) * 2
        assert bool(verdict.features) == features
        return told(verdict), verdict.finding

    assert answer(pyalarm, port=old.board("fusion")) == answer(old.host, port=old.board("fusion"))
    assert answer(old.host, port="sim://") == answer(pyalarm, model=shipped_then(old, "fusion"))
