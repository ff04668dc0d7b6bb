"""Real dangers and real calm, in the records that no network saw."""

from functools import cache

import pytest

from pyalarm import AlarmType, Module
from pyalarm.training.fusion.databases import split
from tools.calm import tally
from tools.vfdb import EVERY_SECOND, LEADS, raise_in_episodes

raised_in = cache(raise_in_episodes)


def lost(raised, kind):
    """The share of the alarms in episodes of a kind, under every name, that are suppressed."""
    sounds = [one.sound for each in raised if each.kind == kind for one in each.verdicts.values()]
    assert len(sounds) >= 120
    return sounds.count(False) / len(sounds)


def test_safe_sounds_for_asystole_and_fibrillation_under_every_name(data):
    raised = raised_in(data, (4, 5, 6, 8, 10, 20, 60, 140), "safe", LEADS["both"])
    assert lost(raised, AlarmType.ASYSTOLE) == lost(raised, AlarmType.VFIB) == 0


@pytest.mark.sweep
@pytest.mark.parametrize("leads", LEADS)
@pytest.mark.parametrize(("profile", "most"), [("safe", 0.003), ("balanced", 0.025)])
def test_at_every_second_only_a_little_vt_is_lost(data, leads, profile, most):
    raised = raised_in(data, EVERY_SECOND, profile, LEADS[leads])
    assert lost(raised, AlarmType.ASYSTOLE) == lost(raised, AlarmType.VFIB) == 0
    assert lost(raised, AlarmType.VTACH) < most


@pytest.mark.sweep
@pytest.mark.parametrize("kind", [AlarmType.ASYSTOLE, AlarmType.VFIB])
def test_asystole_and_fibrillation_mostly_get_their_own_names(data, kind):
    raised = raised_in(data, EVERY_SECOND, "safe", LEADS["both"])
    named = [each.verdicts[AlarmType.ASYSTOLE].finding for each in raised if each.kind == kind]
    assert named.count(str(kind)) >= 0.7 * len(named)


@pytest.mark.sweep
def test_calm_signal_is_suppressed_and_the_rates_quoted_are_true(data):
    with Module() as module:
        counts = tally(module, split(data, "challenge2014")[1])
        plain = tally(module, [data / "mitdb/100"])
    assert counts["quiet"] >= 0.88 * counts["calm"] >= 176 * counts["named"]
    assert counts["right"] >= 0.95 * counts["quoted"] > 1000
    assert min(plain[kind] for kind in AlarmType) >= 0.98 * plain["calm"] / len(AlarmType)
