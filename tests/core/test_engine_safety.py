"""The safety rules hold for every method, in the core and in the reference."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import QUEUE, Request
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.core import CoreBackend
from pyalarm.module import Setup
from pyalarm.reference.engine import ReferenceBackend
from pyalarm.sources.synthetic import Scene

ASYSTOLE = Request(1, AlarmType.ASYSTOLE)


@cache
def healthy():
    return Scene(duration=100).frames()


@pytest.fixture(params=NAMES)
def method(request):
    return find_method(request.param)


@pytest.fixture(params=[CoreBackend, ReferenceBackend])
def start(request, method):
    def started(frames=50 * RATE, **changes):
        backend = request.param(replace(Setup(Model.default(method.name)).settings(), **changes))
        backend.push(healthy()[:frames])
        return backend

    return started


def only_reason(decisions):
    [decision] = decisions
    assert decision.sound != decision.reason.suppresses
    return decision.reason


def test_a_healthy_patient_refutes_asystole(start):
    """So each test below sounds an alarm that would otherwise be suppressed."""
    assert only_reason(start().raise_alarm(ASYSTOLE)).suppresses


def test_too_little_history_sounds(start, method):
    for frames in (0, method.history - 1):
        assert only_reason(start(frames).raise_alarm(ASYSTOLE)) == Reason.SHORT_HISTORY
    assert not only_reason(start(method.history).raise_alarm(ASYSTOLE)).fail_safe


def test_lost_frames_sound_until_there_is_history_again(start, method):
    bed = start()
    bed.gap(1)
    bed.push(healthy()[: method.history - 1])
    assert only_reason(bed.raise_alarm(ASYSTOLE)) == Reason.FRAMES_LOST
    bed.push(healthy()[method.history - 1 : method.history])
    assert not only_reason(bed.raise_alarm(ASYSTOLE)).fail_safe


def test_an_invalid_model_sounds(start, method):
    image = Model.default(method.name).image
    other = Model.default(NAMES[method.id - 1]).image
    for model in (b"", image[:-1], image[:-1] + bytes([image[-1] ^ 1]), other):
        assert only_reason(start(model=model).raise_alarm(ASYSTOLE)) == Reason.BAD_MODEL


def test_an_unknown_type_or_limit_sounds(start):
    bed = start()
    for change in ({"type": 5}, {"type": 255}, {"limit": 999}, {"limit": 10001}, {"run": 2}):
        assert only_reason(bed.raise_alarm(replace(ASYSTOLE, **change))) == Reason.UNKNOWN_ALARM


def test_each_type_has_its_own_switch(start):
    for off in AlarmType:
        bed = start(unfiltered=1 << off)
        reasons = [only_reason(bed.raise_alarm(Request(0, kind))) for kind in AlarmType]
        assert [reason == Reason.UNFILTERED for reason in reasons] == [k == off for k in AlarmType]


def test_a_storm_gets_one_verdict_for_each_alarm_by_its_deadline(start, method):
    rng = np.random.default_rng(0)
    bed, now = start(second_look=True), 50 * RATE
    decisions, waits = [], {}
    for id in range(60):
        waits[id] = int(rng.choice([0, 1, 100, 500, 65535]))
        decisions += bed.raise_alarm(Request(id, id % 5, wait=waits[id]))
        step = int(rng.choice([0, 0, 1, 40]))
        decisions += bed.push(healthy()[now : now + step])
        now += step
    decisions += bed.push(healthy()[now:])
    verdicts = [decision for decision in decisions if not decision.second_look]
    assert Counter(verdict.id for verdict in verdicts) == Counter(waits.keys())
    assert all(v.delay <= min(waits[v.id], method.max_wait) for v in verdicts)
    assert all(v.sound != v.reason.suppresses for v in verdicts)


class TestOpenAlarms:
    """An alarm is open while it waits, or while it is watched after being suppressed."""

    @pytest.fixture(params=["fusion", "aboukhalil", "baumgartner"])
    def method(self, request):
        return find_method(request.param)

    def open_one(self, bed, id):
        decisions = bed.raise_alarm(replace(ASYSTOLE, id=id, wait=4 * RATE))
        assert not any(decision.sound for decision in decisions)
        return decisions

    def test_past_the_queue_an_alarm_sounds(self, start):
        bed = start(second_look=True)
        for id in range(QUEUE):
            self.open_one(bed, id)
        assert only_reason(bed.raise_alarm(replace(ASYSTOLE, id=99))) == Reason.QUEUE_FULL

    def test_a_gap_sounds_it(self, start):
        bed = start(second_look=True)
        self.open_one(bed, 1)
        assert only_reason(bed.gap(0)) == Reason.FRAMES_LOST
        assert bed.push(healthy()) + bed.finish() == []

    def test_the_end_of_the_recording_decides_it(self, start):
        bed = start(second_look=True)
        assert only_reason(self.open_one(bed, 1) + bed.finish()).suppresses
        assert bed.finish() == []
