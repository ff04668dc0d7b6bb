"""The firmware's counters, each started just short of its wrap, on the simulated board."""

from contextlib import closing

import pytest
from scenes import scenes

from pyalarm.contract.backend import Request
from pyalarm.contract.frames import RATE
from pyalarm.contract.model import Model
from pyalarm.core import CoreBackend
from pyalarm.device.link import exchange, open_device
from pyalarm.module import Setup

SETTINGS = Setup(Model.default("aboukhalil")).settings(trace=True)


@pytest.fixture
def frames():
    return scenes()["asystole-false"].frames[: 65 * RATE]


def play(backend, frames):
    decisions = backend.push(frames[: 60 * RATE]) + backend.raise_alarm(Request(1, 0, wait=500))
    return decisions + backend.push(frames[60 * RATE :]), backend.take_events().tolist()


@pytest.mark.parametrize("short", [1, 2, 3, 100, 159, 160, 161, 165])
def test_the_sequence_number_wraps_at_any_request(monkeypatch, frames, short):
    monkeypatch.setattr(exchange.secrets, "randbits", lambda bits: 2**32 - short)
    with closing(open_device("sim://", SETTINGS)) as device:
        assert play(device, frames) == play(CoreBackend(SETTINGS), frames)
        assert device.health.requests > short
        assert device.health.retries == device.health.outages == 0


@pytest.mark.parametrize("short", [1, 30 * RATE + 7, 62 * RATE])
def test_the_boards_frame_number_wraps(frames, short):
    core = CoreBackend(SETTINGS)
    with closing(open_device("sim://", SETTINGS)) as device:
        assert device.gap(2**32 - short) == core.gap(2**32 - short)
        [decision], events = played = play(device, frames)
        assert played == play(core, frames)
        assert not decision.sound
        assert events[-1][0] > 2**32


def test_the_receive_rings_indexes_wrap(frames):
    expected = play(CoreBackend(SETTINGS), frames)
    with closing(open_device("sim://", SETTINGS)) as device:
        while device.health.bytes_sent < 4 * 2**16:
            device.reset()
            assert play(device, frames) == expected
        costs = device.costs()
        assert costs.damaged == costs.overruns == device.health.retries == 0


@pytest.mark.parametrize("short_ms", [500, 4000, 8000, 15_000, 18_000, 10**6])
def test_the_pin_keeps_its_times_across_the_wrap_of_the_millisecond_clock(frames, short_ms):
    start = 2**32 - short_ms
    now = start
    with closing(open_device("sim://", SETTINGS)) as device:
        board = device._exchange.port.board
        board.clock = lambda: (now + 0.5) / 1000
        assert board.sounding
        board.reset()
        device.reset()
        quiet = []
        for tenth in range(200):
            now = start + 100 * tenth
            if tenth <= 160:
                device.push(frames[:12])
            if tenth == 70:
                assert device.raise_alarm(Request(1, 0))[0].sound
            if not board.sounding:
                quiet.append(tenth)
        # It sounds for 5 s from a start and from a verdict, and from 2 s after the last frame.
        assert quiet == [*range(50, 70), *range(120, 180)]
        now = start + 2**32 + 17_000  # the time of day at which it was last quiet
        assert board.sounding
