"""Real ventricular arrhythmias, in the vfdb records that neither network saw."""

from functools import cache

import pytest

from pyalarm import AlarmType
from pyalarm.contract.alarms import DANGERS
from tools.vfdb import EVERY_SECOND, LEADS, raise_in_episodes

raised_in = cache(raise_in_episodes)


def suppressed(raised):
    return [verdict for each in raised for verdict in each.verdicts.values() if not verdict.sound]


def test_safe_sounds_for_every_episode_under_every_name(data):
    raised = raised_in(data, (4, 5, 6, 8, 10, 20, 60), "safe", LEADS["both"])
    for kind in DANGERS:
        assert (
            sum(each.kind == kind and bool(each.verdicts[kind].features) for each in raised) >= 20
        )
    assert suppressed(raised) == []


@pytest.mark.sweep
@pytest.mark.parametrize("leads", LEADS)
def test_safe_sounds_at_every_second_under_every_name(data, leads):
    raised = raised_in(data, EVERY_SECOND, "safe", LEADS[leads])
    assert len(raised) > 3000
    assert suppressed(raised) == []
    named = [
        each.verdicts[AlarmType.ASYSTOLE].finding for each in raised if each.kind == AlarmType.VFIB
    ]
    assert named.count("vfib") + named.count("vtach") >= 0.75 * len(named)


@pytest.mark.sweep
@pytest.mark.parametrize("leads", ["both", "first"])
def test_balanced_loses_under_one_in_a_hundred(data, leads):
    raised = raised_in(data, EVERY_SECOND, "balanced", LEADS[leads])
    for kind in (AlarmType.VTACH, AlarmType.VFIB):
        sounds = [each.verdicts[kind].sound for each in raised if each.kind == kind]
        assert sounds.count(False) < len(sounds) / 100
