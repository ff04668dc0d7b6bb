"""Hosts and boards of release 0.1.0 work with today's. Both old sides are the released code."""

import pytest
from release import frozen, protocol_released, surface  # noqa: F401 - it adds released://

import pyalarm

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


def shipped_then(method):
    model = frozen.host().Model.default(method)
    return pyalarm.Model(model.method, model.payload)


@pytest.mark.parametrize("method", surface.METHODS)
def test_a_new_host_drives_an_old_board_with_no_flag(method):
    options = {"method": method, "port": f"released://{method}"}
    assert stay(pyalarm, **options) == stay(frozen.host(), **options)


@pytest.mark.parametrize("method", surface.METHODS)
def test_an_old_host_drives_a_new_board_with_no_flag(method):
    found = stay(frozen.host(), method=method, port=f"sim://?method={method}")
    assert found == stay(pyalarm, model=shipped_then(method))


@pytest.mark.parametrize("method", surface.METHODS)
def test_a_model_that_a_user_trained_serves_both_mixed_pairs(method):
    path = frozen.FIXTURES / f"{method}.model"
    old_board = {"model": path, "port": f"released://{method}?{path}"}
    assert stay(pyalarm, **old_board) == stay(frozen.host(), **old_board)
    new_board = stay(frozen.host(), model=path, port=f"sim://?model={path}")
    assert new_board == stay(pyalarm, model=path)


@pytest.mark.parametrize("scene", frozen.scenes())
def test_a_released_fusion_model_keeps_its_features_and_its_score(scene):
    """The verdict itself is free to change."""

    def measured(package, **options):
        alarms = [package.Alarm(kind, surface.ALARM_AT) for kind in package.AlarmType]
        with package.Module(**options) as bed:
            verdicts = bed.run(frozen.scenes()[scene][:AT], alarms)
        return [(verdict.score, list(verdict.features.items())) for verdict in verdicts]

    then = measured(frozen.host(), port="released://fusion")
    assert measured(pyalarm, model=shipped_then("fusion")) == then
