"""Whatever the link does, each alarm gets one verdict: the clean run's, or a fail-safe "sound"."""

import random
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import cache

import pytest
from wire import FATAL, PASSING, WITH_UART, Native, Wire, emulated, settings_for

from pyalarm.contract.backend import QUEUE, Decision, Request
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import NAMES
from pyalarm.contract.reasons import Reason
from pyalarm.core import CoreBackend
from pyalarm.device.firmware import BOARDS
from pyalarm.device.link.exchange import ATTEMPTS
from pyalarm.sources.synthetic import synthetic_alarms

LINK_REASONS = {Reason.DEVICE_RESET, Reason.LINK_FAULT, Reason.FRAMES_LOST}
ALARMS = 16  # in a trial
SPAN = 10 * RATE  # over which they fall


@cache
def scenes():
    return [case.frames for case in synthetic_alarms()]


def healthy(seconds):
    """Frames with which aboukhalil suppresses an asystole alarm."""
    return scenes()[1][: seconds * RATE]


def play(backend, frames, alarms, before_step=lambda now: None):
    """Push a second at a time, and raise (frame, request) pairs. Return the decisions."""
    decisions, now = [], 0
    for stop in sorted({*range(RATE, len(frames), RATE), len(frames), *(at for at, _ in alarms)}):
        before_step(now)
        decisions += backend.push(frames[now:stop])
        now = stop
        for request in [request for at, request in alarms if at == now]:
            decisions += backend.raise_alarm(request)
    return decisions + backend.finish()


@cache
def clean_run(name, variant):
    """Settings, frames, overlapping alarms of all types, and the core's decisions."""
    rng = random.Random(variant)
    settings = settings_for(name, second_look=variant % 4 == 0)
    history = settings.method.history
    frames = scenes()[variant % 10][: 65 * RATE][-(history + SPAN + 2 * RATE) :]
    alarms = [
        (history + rng.randrange(SPAN), Request(id, id % 5, wait=rng.choice((0, 60, 500))))
        for id in range(ALARMS)
    ]
    return settings, frames, alarms, play(CoreBackend(settings), frames, alarms)


def trial(board, name, seed, fatal):
    """Return counts of the faults, and of the outcomes of the alarms that a fault preceded."""
    settings, frames, alarms, clean = clean_run(name, seed % 20)
    wire = Wire(board, seed)
    if seed % 3 == 0:
        wire.leave_stale_bytes(settings)
    wire.kinds, wire.chance = PASSING, 0.1
    device = wire.device(settings)
    # A session that began again before this could judge, from less history than the clean run's.
    fatal_from = SPAN + RATE + wire.random.randrange(settings.method.history)
    faults_before = {}

    def before_step(now):
        faults_before[now] = wire.injected.total()
        if fatal and now >= fatal_from and wire.kinds == PASSING:
            wire.kinds, wire.planned = PASSING + FATAL, [FATAL[seed % len(FATAL)]]

    found = play(device, frames, alarms, before_step)
    assert sorted(each.id for each in found if not each.second_look) == list(range(ALARMS))
    if not fatal:
        assert found == clean
    for each in found:
        assert each in clean or (each.sound and each.reason in LINK_REASONS and not each.features)
    for each in clean:
        assert not each.sound or any(other.sound and other.id == each.id for other in found)

    if device.health.resets or device.health.outages:
        wire.mend()
        device.push(frames[:RATE])
        device.push(frames[: settings.method.history])
        (after,) = device.raise_alarm(Request(99, 0)) + device.finish()
        assert not after.reason.fail_safe

    faulty = {request.id for at, request in alarms if faults_before.get(at)}
    return wire.injected + Counter(
        "as clean" if each in clean else "fail-safe"
        for each in found
        if each.id in faulty and not each.second_look
    )


@pytest.mark.parametrize("name", NAMES)
def test_ten_thousand_faulty_alarms_on_the_simulated_board(name):
    trials = 10_800 // ALARMS // len(NAMES)
    first = NAMES.index(name) * trials
    total = Counter()
    for seed in range(first, first + trials):
        total += trial(Native(settings_for(name)), name, seed, fatal=seed % 7 < 4)
    print(dict(total))
    assert total["as clean"] + total["fail-safe"] >= 10_000 / len(NAMES)
    assert min(total["as clean"], total["fail-safe"]) > 100
    assert set(total) >= {*PASSING, *FATAL, "stale bytes"}


@pytest.mark.sweep
@pytest.mark.parametrize("name", BOARDS)
def test_faulty_alarms_on_an_emulated_board(name):
    total = Counter()
    with closing(emulated(name, settings_for())) as board:
        settings, frames, alarms, clean = clean_run("aboukhalil", 1)
        wire = Wire(board)
        device = wire.device(settings)
        wire.planned = [step for fault in PASSING for step in (fault, None, None, None)]
        assert play(device, frames, alarms) == clean
        assert set(wire.injected) == set(PASSING)
        for seed in range(10):
            total += trial(board, "aboukhalil", seed, fatal=seed < len(FATAL))
    print(dict(total))
    assert min(total["as clean"], total["fail-safe"]) > 15
    assert set(total) >= {*FATAL, "stale bytes"}


@pytest.fixture
def bench():
    """A wire, and a device on it with a full history and alarm 1 waiting."""
    settings = settings_for()
    wire = Wire(Native(settings))
    device = wire.device(settings)
    assert device.push(healthy(25)) + device.raise_alarm(Request(1, 0, wait=500)) == []
    return wire, device


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_fault_changes_nothing_and_applies_no_frame_twice(fault):
    settings = settings_for(trace=True)
    _, frames, alarms, clean = clean_run("aboukhalil", 1)
    core, wire = CoreBackend(settings), Wire(Native(settings))
    wire.planned = [fault, None] * 1000
    device = wire.device(settings)
    assert play(device, frames, alarms) == play(core, frames, alarms) == clean
    assert device.take_events().tolist() == core.take_events().tolist()
    wire.mend()
    assert device.costs().frames == len(frames)
    assert device.health.resets == device.health.outages == 0


def test_health_counts_retries_and_damage(bench):
    wire, device = bench
    wire.rewrite = lambda data: b"\0damaged\0" if wire.planned else data
    wire.planned = [None] * 3
    device.push(healthy(1))
    assert (device.health.retries, device.health.crc_errors) == (2, 2)


def test_a_reset_in_mid_window_sounds_until_there_is_history_again(bench):
    wire, device = bench
    frames = healthy(30)
    wire.board.reset()
    assert device.push(frames[:100]) == [Decision(1, Reason.DEVICE_RESET)]
    assert device.raise_alarm(Request(2, 0)) == [Decision(2, Reason.DEVICE_RESET)]
    assert (device.health.resets, device.health.connected) == (1, True)

    core = CoreBackend(settings_for())
    core.push(frames)
    device.push(frames[100:])
    (judged,) = device.raise_alarm(Request(3, 0))
    assert [judged] == core.raise_alarm(Request(3, 0))
    assert not judged.sound


def test_a_silent_device_costs_bounded_retries_and_every_alarm_sounds(bench):
    wire, device = bench
    wire.rewrite = lambda data: b""
    assert device.push(healthy(60)) == [Decision(1, Reason.LINK_FAULT)]
    assert device.health.retries == ATTEMPTS - 1
    assert device.raise_alarm(Request(2, 0, wait=500)) == [Decision(2, Reason.LINK_FAULT)]
    assert device.gap(5) + device.finish() == []
    assert (device.health.outages, device.health.connected) == (1, False)

    wire.rewrite = lambda data: data
    device.push(healthy(1))
    assert device.raise_alarm(Request(3, 0)) == [Decision(3, Reason.FRAMES_LOST)]
    device.push(healthy(25))
    assert [each.sound for each in device.raise_alarm(Request(4, 0))] == [False]


def test_a_device_that_only_babbles_is_given_up(bench):
    wire, device = bench
    wire.rewrite = lambda data: wire.random.randbytes(2000)
    assert device.push(healthy(5)) == [Decision(1, Reason.LINK_FAULT)]


def test_a_hung_device_is_back_after_its_watchdog(bench):
    wire, device = bench
    wire.board.hang()
    assert device.push(healthy(1)) == [Decision(1, Reason.LINK_FAULT)]
    wire.board.rest(2)
    device.push(healthy(25))
    assert device.info.boot == "watchdog"
    assert [each.sound for each in device.raise_alarm(Request(2, 0))] == [False]


def test_a_device_that_comes_back_with_another_model_is_not_believed(bench):
    wire, device = bench
    settings = settings_for()
    wire.board = Native(replace(settings, model=settings.model[:4] + b"else" + settings.model[8:]))
    assert device.push(healthy(25)) == [Decision(1, Reason.DEVICE_RESET)]
    assert device.raise_alarm(Request(2, 0)) == [Decision(2, Reason.LINK_FAULT)]


def test_a_watched_alarm_is_raised_when_the_link_fails_but_not_once_its_watch_is_over():
    settings = settings_for("fusion", second_look=True, profile="balanced")
    wire = Wire(Native(settings))
    device = wire.device(settings)
    frames = scenes()[1]
    device.push(frames[: 55 * RATE])
    assert [each.sound for each in device.raise_alarm(Request(1, 2))] == [False]
    assert device.push(frames[55 * RATE :][: settings.method.watch]) == []
    assert [each.sound for each in device.raise_alarm(Request(2, 2))] == [False]
    wire.board.reset()
    assert device.push(frames[:1]) == [Decision(2, Reason.DEVICE_RESET, second_look=True)]


def storm(settings, backend):
    frames = scenes()[1][: settings.method.history + 3 * RATE]
    at = settings.method.history
    alarms = [(at + id // 20 * 7, Request(id, id % 5, wait=300)) for id in range(60)]
    return play(backend, frames, alarms)


@pytest.mark.parametrize("name", NAMES)
def test_a_storm_through_a_bad_link_gets_the_cores_verdicts(name):
    settings = settings_for(name, second_look=True)
    wire = Wire(Native(settings))
    wire.kinds, wire.chance = PASSING, 0.1
    found = storm(settings, wire.device(settings))
    assert found == storm(settings, CoreBackend(settings))
    assert sorted(each.id for each in found if not each.second_look) == list(range(60))


@pytest.mark.parametrize("name", [*WITH_UART, pytest.param("pico", marks=pytest.mark.sweep)])
def test_a_storm_on_an_emulated_board_sounds_past_the_queues_limit(name):
    settings = settings_for()
    with closing(emulated(name, settings)) as board:
        found = storm(settings, Wire(board).device(settings))
    assert found == storm(settings, CoreBackend(settings))
    assert sum(each.sound and each.reason == Reason.QUEUE_FULL for each in found) == 60 - QUEUE
