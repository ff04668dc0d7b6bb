"""Real ventricular arrhythmias, in the vfdb records that the beat network never saw."""

import pytest

from pyalarm import AlarmType
from tools.vfdb import EVERY_SECOND, KINDS, held_out_verdicts


@pytest.mark.parametrize("kind", KINDS)
def test_safe_sounds_for_every_episode(data, kind):
    verdicts = held_out_verdicts(data, kind, delays=(4, 5, 6, 8, 10, 20, 60))
    judged = [verdict for verdict in verdicts if not verdict.reason_code.fail_safe]
    assert len(judged) >= 20
    assert [verdict for verdict in verdicts if not verdict.sound] == []


@pytest.mark.parametrize("kind", [AlarmType.VFIB, AlarmType.VTACH])
def test_safe_sounds_at_every_second_of_every_episode(data, kind):
    verdicts = held_out_verdicts(data, kind, EVERY_SECOND)
    assert len(verdicts) > 200
    assert [verdict for verdict in verdicts if not verdict.sound] == []
