"""What counts as a danger below the bar of a finding, on made-up verdicts."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pyalarm import AlarmType, Reason
from pyalarm.scanning.looks import Sighting, _suspected

NOW = 100 * 125
FLAT = np.full((375, 5), 128, np.uint8)
MOVING = np.resize(np.array([[100] * 5, [160] * 5], np.uint8), FLAT.shape)
STOPPED = Sighting(AlarmType.ASYSTOLE, NOW - 750, NOW - 125)


def suspected(reason, recent=MOVING, before=None, **features):
    features = {"reason_from_ms": 6000, "reason_to_ms": 0, "guard_pause_ms": 6000} | features
    seen = _suspected(SimpleNamespace(reason_code=reason, features=features), NOW, before, recent)
    assert seen is None or (seen.start, seen.stop) == (NOW - 750, NOW)
    return seen and str(seen.kind)


@pytest.mark.parametrize("ground", [{"odds_asystole": 0}, {"recent": FLAT}, {"before": STOPPED}])
def test_a_pause_counts_if_it_is_likely_flat_or_under_way_and_no_channel_beats(ground):
    doubtful = {"odds_asystole": -200} | ground
    assert suspected(Reason.PAUSE, **doubtful) == "asystole"
    assert suspected(Reason.PAUSE, **doubtful, guard_pause_ms=800) is None


@pytest.mark.parametrize("recent", [MOVING, 0 * FLAT])
def test_an_unlikely_pause_does_not_count_if_the_ecg_moves_or_is_missing(recent):
    assert suspected(Reason.PAUSE, recent, odds_asystole=-200) is None


def test_fast_waves_count_as_vf_if_that_is_likely_and_they_have_a_time():
    assert suspected(Reason.POSSIBLE_RUN, odds_vfib=200) == "vfib"
    assert suspected(Reason.POSSIBLE_RUN, odds_vfib=50) is None
    assert suspected(Reason.POSSIBLE_RUN, odds_vfib=200, reason_from_ms=16_000) is None
    assert suspected(Reason.DISTURBED, odds_vfib=200) is None


def test_vf_that_has_grown_too_fine_for_a_beat_goes_on_while_it_is_likely():
    fine = {"odds_asystole": -200, "before": replace(STOPPED, kind=AlarmType.VFIB)}
    assert suspected(Reason.PAUSE, odds_vfib=200, **fine) == "vfib"
    assert suspected(Reason.PAUSE, odds_vfib=50, **fine) is None
    assert suspected(Reason.PAUSE, odds_vfib=200, odds_asystole=-200) is None
