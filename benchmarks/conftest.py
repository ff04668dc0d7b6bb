"""The signals that are timed, and the ratios to the peers."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.frames import Channel, Frames
from pyalarm.contract.methods import DEFAULT
from pyalarm.sources import list_records
from pyalarm.sources.loading import Loaded, instant
from pyalarm.sources.selection import Selection
from pyalarm.sources.synthetic import synthetic_alarms

_EACH = 2  # records of a type

# Ours, the peer, and what their ratio is.
_RATIOS = (
    ("test_qrs_detector", "test_sleepecg", "QRS detector against sleepecg, same lead"),
    ("test_engine", "test_xqrs", f"{DEFAULT} on four channels against XQRS on one"),
)
_TIMED = pytest.StashKey[dict]()


@dataclass(frozen=True)
class Record:
    alarm: Alarm
    frames: Frames

    @property
    def before(self):
        return self.frames[: instant(self.alarm)]


def _real(folder):
    """The first few of each type that have both leads, ABP and PPG."""
    found = {kind: [] for kind in AlarmType}
    for listing in list_records([folder]):
        loaded = Loaded(listing, Selection())
        kept = found[loaded.alarms[0].type]
        if len(kept) < _EACH and set(Channel) - {Channel.PAP} <= loaded.recording.channels.keys():
            kept.append(Record(loaded.alarms[0], loaded.recording.frames()))
    return [record for kept in found.values() for record in kept]


@pytest.fixture(scope="session")
def records():
    if folder := os.environ.get("PYALARM_DATA"):
        return _real(Path(folder, "challenge2015"))
    return [Record(each.alarm, each.frames) for each in synthetic_alarms()]


@pytest.fixture(scope="session")
def leads(records):
    """The first ECG lead of each record up to its alarm, as codes."""
    return [np.ascontiguousarray(record.before[:, Channel.ECG1]) for record in records]


@pytest.fixture
def timed(benchmark, request):
    """`benchmark`, by the process's own CPU time, so that other programs count for little."""
    yield benchmark
    if benchmark.stats:
        request.config.stash.setdefault(_TIMED, {})[request.node.name] = benchmark.stats.stats


def pytest_collection_modifyitems(items):
    options = {"timer": time.process_time, "max_time": 0.25, "min_time": 0.001}
    for item in items:
        if "timed" in item.fixturenames:
            item.add_marker(pytest.mark.benchmark(**options))


def pytest_terminal_summary(terminalreporter, config):
    timed = config.stash.get(_TIMED, {})
    lines = [
        f"{what}: {timed[peer].median / timed[ours].median:.1f} times as fast"
        for ours, peer, what in _RATIOS
        if ours in timed and peer in timed
    ]
    if lines:
        source = "real records" if os.environ.get("PYALARM_DATA") else "the synthetic patient"
        terminalreporter.section(f"ratios of median CPU times, on {source}")
        terminalreporter.write_line("\n".join(lines))
