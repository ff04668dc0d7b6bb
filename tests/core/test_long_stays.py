"""Long stays change no verdict. tests/core covers the wrap of the engine's frame number."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import scenes
from support import assert_matches_reference, hostile_frames

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.methods import DEFAULT, NAMES
from pyalarm.contract.model import Model
from pyalarm.core import CoreBackend
from pyalarm.module import Module, Setup
from tools import soak

WRAP = 2**16  # of the methods' widest clocks and counts


def alarms_at(*frames):
    return [Alarm(kind, frame / RATE) for frame in frames for kind in AlarmType]


@pytest.mark.sweep
def test_thirty_days_change_no_verdict():
    result = soak.soak_method(DEFAULT, 30)
    assert result.changed_lap is None
    assert result.laps * soak.LAP >= 30 * soak.DAY
    assert result.verdicts == 10 * result.laps


@pytest.mark.sweep
def test_a_week_changes_no_frame_of_the_front_end():
    """tools.soak runs 30 days. Nothing in the front end counts beyond a few seconds."""
    result = soak.soak_front(7)
    assert result.changed_lap is None and result.laps * soak.LAP >= 7 * soak.DAY


def test_the_soak_notices_a_front_end_whose_rate_is_off_by_a_millionth():
    assert soak.soak_front(1, [250.00025]).changed_lap is not None


def test_the_soak_notices_a_drift_of_one_count():
    class Drifting(CoreBackend):
        def raise_alarm(self, request):
            late = self._now > 12 * soak.LAP
            return [replace(d, score=d.score + late) for d in super().raise_alarm(request)]

    backend = Drifting(Setup(Model.default("aboukhalil")).settings())
    assert soak.soak(backend, 0, 1).changed_lap == 12


@pytest.mark.parametrize("name", NAMES)
def test_a_methods_clocks_wrap_unnoticed(name):
    """The reference counts in 64 bits, so it shows what the core would do without a wrap."""
    beating = scenes()["vtach-true"].frames[: 61 * RATE]
    frames = np.concatenate([hostile_frames(7, 470), beating, hostile_frames(8, 30)])
    alarms = alarms_at(WRAP // 2 + 700, WRAP - 1, WRAP + 700, WRAP + 1500)
    found = assert_matches_reference(Setup(Model.default(name)), frames, alarms)
    assert all(verdict.features for verdict in found.verdicts)


@pytest.mark.parametrize("code", [0, 128, 255], ids=["missing", "flat", "saturated"])
@pytest.mark.parametrize("name", NAMES)
def test_old_beats_do_not_come_back_after_a_silence_as_long_as_the_clock(name, code):
    beating = scenes()["vtach-false"].frames[: 40 * RATE]
    silence = np.full((WRAP + 1400, len(Channel)), code, dtype=np.uint8)
    frames = np.concatenate([beating, silence, beating])
    since = (WRAP // 2 + 100, WRAP - 600, WRAP + 50, WRAP + 700, WRAP + 3000)
    alarms = alarms_at(*(len(beating) + frames for frames in since))
    found = assert_matches_reference(Setup(Model.default(name)), frames, alarms)
    assert all(verdict.features for verdict in found.verdicts)


def test_alarm_ids_wrap_past_an_alarm_that_is_still_waiting():
    frames = scenes()["asystole-false"].frames
    module = Module("aboukhalil", unfiltered=["vfib"])
    [expected] = module.run(frames, [Alarm("asystole", 60)])
    module.reset()
    assert module.push(frames[: 60 * RATE]) + module.alarm("asystole") == []
    passing = Alarm("vfib", 60)
    assert all(module.alarm(passing)[0].alarm == passing for _ in range(WRAP + 5))
    assert module.push(frames[60 * RATE :]) == [expected]
