"""An interval that the window cuts is a lower bound, and must raise no method's rate."""

from functools import cache

import pytest

from pyalarm import Alarm, Model, Module
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

SLOWEST = {  # each method's lowest rate in bpm, from its features
    "aboukhalil": lambda f: max(f[f"rate_{n}_dbpm"] for n in range(1, 11)) / 10,
    "eerikainen": lambda f: max(f["first_rate_bpm"], f["second_rate_bpm"]),
    "he": lambda f: f["lowest_rate_dbpm"] / 10,
    "tsimenidis": lambda f: max(f["ecg_rate_bpm"], f["abp_rate_bpm"]),
}


@cache
def steady(bpm):
    return Scene((Episode(0, Rhythm.PACED, bpm),), duration=70).frames()


def verdicts(bpm, limit, **settings):
    """Alarms at 20 phases of a steady heart's beat."""
    times = [round(RATE * (55 + 60 / bpm * phase / 20)) / RATE for phase in range(20)]
    with Module(**settings) as module:
        alarms = [Alarm("bradycardia", at, limit=limit) for at in times]
        return [
            v
            for some in (alarms[::3], alarms[1::3], alarms[2::3])
            for v in module.run(steady(bpm), some)
        ]


@pytest.mark.parametrize("bpm", [14, 19, 27, 36, 44])
@pytest.mark.parametrize("name", SLOWEST)
@pytest.mark.parametrize("wait", [0, 4])
def test_no_rate_is_above_the_hearts(name, bpm, wait):
    rates = [SLOWEST[name](v.features) for v in verdicts(bpm, 50, method=name, wait=wait)]
    assert max(rates) <= 1.02 * bpm


@pytest.mark.parametrize("bpm", [19, 27])
def test_baumgartner_sees_no_change_of_rate_in_a_steady_heart(bpm):
    for verdict in verdicts(bpm, 40, method="baumgartner", wait=0):
        assert abs(verdict.features["hr_slope_max"]) < 50


@pytest.mark.parametrize("intervals", range(1, 11))
@pytest.mark.parametrize("wait", [0, 4])
def test_aboukhalil_sounds_at_36_bpm_whatever_it_averages(intervals, wait):
    model = Model.default("aboukhalil", N_B=intervals, E_B=0)
    assert all(verdict.sound for verdict in verdicts(36, 40, model=model, wait=wait))


def models(name):
    """The shipped model, and each of its parameters at every tenth of its range."""
    yield Model.default(name)
    for each in find_method(name).parameters:
        for value in {each.low + (each.high - each.low) * tenth // 10 for tenth in range(11)}:
            yield Model.default(name, **{each.name: value})


@pytest.mark.sweep
@pytest.mark.parametrize("name", [name for name in NAMES if name != "baumgartner"])
@pytest.mark.parametrize(("bpm", "limit"), [(13, 15), (27, 30), (36, 40), (55, 60)])
def test_a_steady_bradycardia_sounds_under_every_parameter(name, bpm, limit):
    for model in models(name):
        lost = [v.reason for v in verdicts(bpm, limit, model=model) if not v.sound]
        assert not lost, (model.parameters, lost)
