"""Twins work through a long stream piece by piece: no seam shows, and memory stays small."""

import tracemalloc

import numpy as np
import pytest
from support import assert_matches_reference, hostile_alarms, hostile_frames

from pyalarm import Alarm, Model, Module
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import NAMES
from pyalarm.module import Setup
from pyalarm.reference import pieces
from pyalarm.reference.pieces import PIECE, carried, narrowed
from pyalarm.sources.synthetic import Scene

SECONDS = 2 * PIECE // RATE + 20


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.sweep) for n in (1, 2, 3))]
)
def test_core_equals_reference_across_the_seams(name, seed):
    seams = [Alarm(kind, (n * PIECE + 300) / RATE) for kind in ("vtach", "vfib") for n in (1, 2)]
    alarms = hostile_alarms(seed, SECONDS) + seams
    assert_matches_reference(Setup(Model.default(name)), hostile_frames(seed, SECONDS), alarms)


def test_a_value_is_carried_through_whole_pieces():
    values = np.arange(3 * PIECE, dtype=np.int32)
    assert carried(values, values == 7).tolist() == [0] * 7 + [7] * (3 * PIECE - 7)


def test_storage_never_wraps_silently():
    with pytest.raises(OverflowError):
        narrowed(np.array([1, 40_000]), np.int16)


def peak_bytes(name, frames):
    with Module(name, reference=True) as module:
        tracemalloc.start()
        try:
            module.run(frames, [Alarm("vtach")])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_a_day_would_take_under_270_megabytes_beyond_the_libraries(name, monkeypatch):
    monkeypatch.setattr(pieces, "_BATCH", 32)  # so that a short stream fills its batches
    minute = Scene(duration=60).frames()
    shorter, longer = (peak_bytes(name, np.tile(minute, (count, 1))) for count in (12, 24))
    assert shorter + (longer - shorter) * 119 < 270e6
