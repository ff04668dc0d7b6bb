"""Times on this host; `make bench` runs them. A round covers every record of its kind."""

import numpy as np
import pytest
from sleepecg import detect_heartbeats
from wfdb.processing import xqrs_detect

from pyalarm import Module
from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.bed import request_for
from pyalarm.contract.frames import ECG_MV, ECG_ZERO, MISSING, RATE
from pyalarm.contract.methods import DEFAULT, NAMES
from pyalarm.contract.model import Model
from pyalarm.core import CoreBackend
from pyalarm.core.qrs import find_beats
from pyalarm.module import Setup

PEERS = "one lead, and the whole engine, against the peers"


def judge_all(module, records):
    return [verdict for each in records for verdict in module.run(each.frames, [each.alarm])]


@pytest.mark.parametrize("kind", AlarmType, ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_verdict(timed, records, name, kind):
    timed.group = "from an alarm to its verdict, with no wait: C core"
    record = next(each for each in records if each.alarm.type == kind)
    core = CoreBackend(Setup(Model.default(name)).settings())
    core.push(record.before)
    [decision] = timed(core.raise_alarm, request_for(record.alarm))
    assert decision.features


@pytest.mark.parametrize("kind", AlarmType, ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_record(timed, records, name, kind):
    timed.group = "a whole record and its alarm: C core"
    record = next(each for each in records if each.alarm.type == kind)
    [verdict] = timed(judge_all, Module(name), [record])
    assert verdict.features


@pytest.mark.parametrize("kind", AlarmType, ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_reference(timed, records, name, kind):
    timed.group = "a whole record and its alarm: NumPy reference"
    record = next(each for each in records if each.alarm.type == kind)
    verdicts = timed(judge_all, Module(name, reference=True), [record])
    assert verdicts == judge_all(Module(name), [record])


@pytest.fixture(scope="session")
def millivolts(leads):
    """The same 125 Hz 8-bit leads, as the peers take them. Converting them is not timed."""
    return [np.where(lead == MISSING, 0, (lead - float(ECG_ZERO)) * ECG_MV) for lead in leads]


def assert_beats_found(beats, leads):
    assert sum(map(len, beats)) > sum(map(len, leads)) / RATE / 2  # 30 bpm


def test_qrs_detector(timed, leads):
    timed.group = PEERS
    assert_beats_found(timed(lambda: [find_beats(lead)[1] for lead in leads]), leads)


def test_sleepecg(timed, millivolts):
    timed.group = PEERS
    beats = timed(lambda: [detect_heartbeats(lead, RATE, backend="c") for lead in millivolts])
    assert_beats_found(beats, millivolts)


def test_xqrs(timed, millivolts):
    timed.group = PEERS
    beats = timed(lambda: [xqrs_detect(lead, RATE, verbose=False) for lead in millivolts])
    assert_beats_found(beats, millivolts)


def test_engine(timed, records):
    timed.group = PEERS
    module, streams = Module(DEFAULT), [(each.before, [each.alarm]) for each in records]
    verdicts = timed(lambda: [module.run(*stream) for stream in streams])
    assert all(verdict.features for [verdict] in verdicts)
