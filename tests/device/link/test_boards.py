"""Every method on every board: bit-exact, within its memory, and never losing a frame."""

import subprocess
import time
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import assert_matches_reference, hostile_alarms, hostile_frames
from wire import WITH_UART, Native, Wire, need_tools, request, settings_for

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import QUEUE, Request
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import DEFAULT, NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.device.firmware import BOARDS, cached_image
from pyalarm.device.link import framing, open_device
from pyalarm.device.link.messages import Type
from pyalarm.device.link.ports import open_port
from pyalarm.evaluation.mismatch import Transcriber, first_mismatch
from pyalarm.module import Setup
from pyalarm.sources import list_records
from pyalarm.sources.loading import Loaded, instant
from pyalarm.sources.selection import Selection
from pyalarm.sources.synthetic import synthetic_alarms

PORTS = ["sim://", *(board.port for board in BOARDS.values())]
# The Pico's emulator is slow, so it is spared what its other tests cover. USB loses no bytes.
FAST_PORTS = [port for port in PORTS if port != "emu://pico"]
STACK = 3072  # bytes, in the memory.ld of a board with a UART
CYCLES = 3  # an instruction, allowed for in place of real timings; the M0 averages under 2


def pairs(places, *quick):
    """Every method in every place. `make test` takes the `quick` places and the default method;
    `make sweep` takes the rest."""
    return [
        pytest.param(name, at, marks=() if at in quick or name == DEFAULT else pytest.mark.sweep)
        for at in places
        for name in NAMES
    ]


@pytest.fixture
def port(request):
    if name := request.param.partition("://")[2]:
        need_tools(name)
    return request.param


@cache
def synthetic_cases():
    """An alarm of each type, true and false by turns."""
    cases = synthetic_alarms()
    return [(cases[at].frames, cases[at].alarm) for at in (0, 3, 4, 7, 8)]


@cache
def real_cases(data):
    """For each type, the first record that has ABP, so that every method has work to do."""
    found = {}
    for kind in AlarmType:
        letter = "abtvf"[kind]
        headers = sorted((data / "challenge2015").glob(f"{letter}*l.hea"))
        header = next(path for path in headers if " ABP" in path.read_text())
        loaded = Loaded(list_records([header])[0], Selection())
        found[loaded.alarms[0].type] = np.concatenate(list(loaded.blocks())), loaded.alarms[0]
    assert len(found) == len(AlarmType)
    return list(found.values())


def assert_exact(name, port, cases):
    """Compare the stretch that the method needs around each alarm."""
    method = find_method(name)
    setup = Setup(Model.default(name), wait=2, second_look=True)
    before = method.history + RATE
    with (
        closing(Transcriber(replace(setup, reference=True))) as reference,
        closing(Transcriber(replace(setup, port=port))) as device,
    ):
        events = 0
        for frames, alarm in cases:
            excerpt = frames[instant(alarm) - before : instant(alarm) + 3 * RATE]
            alarms = [replace(alarm, at=before / RATE)]
            expected, found = reference.run(excerpt, alarms), device.run(excerpt, alarms)
            assert first_mismatch(method, expected, found) is None
            assert not found.verdicts[0].reason_code.fail_safe
            events += len(found.events)
    assert events > 0


@pytest.mark.parametrize(("name", "port"), pairs(FAST_PORTS, "sim://"), indirect=["port"])
def test_synthetic_alarms_of_every_type_match_the_reference(name, port):
    assert_exact(name, port, synthetic_cases())


@pytest.mark.parametrize(
    ("name", "port"),
    pairs(FAST_PORTS, "sim://")
    + [pytest.param(name, "emu://pico", marks=pytest.mark.sweep) for name in NAMES],
    indirect=["port"],
)
def test_real_alarms_of_every_type_match_the_reference(name, port, data):
    assert_exact(name, port, real_cases(data))


@pytest.mark.parametrize(
    ("name", "port"), pairs(PORTS, "sim://", "qemu://microbit"), indirect=["port"]
)
def test_hostile_frames_and_every_setting_match_the_reference(name, port):
    options = {"profile": "balanced", "wait": 3, "unfiltered": (AlarmType.BRADYCARDIA,)}
    setup = Setup(Model.default(name), second_look=True, port=port, **options)
    found = assert_matches_reference(setup, hostile_frames(7, 45), hostile_alarms(7, 45, 20))
    assert any(verdict.features for verdict in found.verdicts)


def busiest_frames(count):
    """Five channels beating at 280 a minute, so that every list of beats is full."""
    phase = np.arange(count) % 27
    qrs, pulse = 128 + 90 * np.exp(-(((phase - 10) / 2) ** 2)), 110 - 40 * np.cos(phase * 0.233)
    return np.column_stack([qrs, 256 - qrs, pulse, pulse, pulse]).astype(np.uint8)


@pytest.mark.parametrize(("name", "board"), pairs(WITH_UART))
def test_the_receive_buffer_covers_the_slowest_verdict(name, board):
    """All the frames that fall due during the slowest request fit in the next one, which in turn
    fits in the buffer. The load is a full queue of alarms on the busiest and on hostile frames."""
    need_tools(board)
    settings = settings_for(name, second_look=True)
    count = settings.method.history + RATE
    with closing(open_device(BOARDS[board].port, settings)) as device:
        for frames in (busiest_frames(count), hostile_frames(2)[:count]):
            device.push(frames)
            for id in range(QUEUE):
                device.raise_alarm(Request(id, id % 5, wait=100))
            device.push(frames[:101])
            device.finish()
        costs, info = device.costs(), device.info
    due = costs.request_worst * CYCLES / BOARDS[board].clock_hz * RATE
    print(f"{costs.request_worst:.0f} instructions, {due:.1f} frames, stack {costs.stack}")
    assert len(costs.verdicts) >= 2 * QUEUE
    assert 0 < costs.look_worst <= costs.request_worst
    assert due <= info.max_frames
    assert (costs.frames, costs.overruns) == (2 * (count + 101), 0)
    assert 300 < costs.stack < STACK - 256


@pytest.mark.parametrize("board", BOARDS)
def test_an_emulator_loses_no_reply_while_its_host_is_not_reading(board):
    need_tools(board)
    with open_port(BOARDS[board].port, settings_for()) as port:
        port.timeout = 60
        for sequence in range(20):  # 240 bytes in, and over 1000 out
            port.write(request(Type.HELLO, sequence))
        time.sleep(0.5)
        parser, replies = framing.Parser(), []
        while len(replies) < 20 and (data := port.read(1)):
            replies += parser.feed(data)
    assert len(list(filter(None, replies))) == 20


def test_the_largest_request_waits_whole_in_the_receive_buffer():
    """The simulated board runs its main loop only once a buffer's worth of bytes has come."""
    wire = Wire(Native(settings_for()))
    device = wire.device(settings_for())
    before = device.health.bytes_sent
    device.push(busiest_frames(device.info.max_frames))
    assert 5 * device.info.max_frames < device.health.bytes_sent - before
    assert device.health.bytes_sent - before <= device.info.receive_buffer
    costs = device.costs()
    assert (costs.frames, costs.overruns, device.health.retries) == (device.info.max_frames, 0, 0)


@pytest.mark.parametrize("board", BOARDS)
def test_instruction_counts_repeat_from_run_to_run(board):
    need_tools(board)
    runs = []
    for _ in range(2):
        with closing(
            open_device(BOARDS[board].port, settings_for(), frame_by_frame=True)
        ) as device:
            device.push(synthetic_cases()[1][0][: 22 * RATE])
            device.raise_alarm(Request(1, 1))
            costs = device.costs()
            assert device.costs().frames == 0
        assert costs.unit == ("cycles" if board == "pico" else "instructions")
        assert 50 < costs.frame_mean < costs.push_worst < 10 * costs.frame_mean
        runs.append((costs.frame_mean, costs.push_worst, *costs.verdicts))
    assert runs[0] == pytest.approx(runs[1], abs=2)  # the timer's phase


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("name", NAMES)
def test_an_image_links_its_own_method_and_no_other(name, board):
    need_tools(board)
    image = cached_image(BOARDS[board], find_method(name), Model.default(name).image)
    symbols = subprocess.check_output([f"{BOARDS[board].toolchain}nm", image], text=True).split()
    assert [each for each in NAMES if f"pyalarm_{each}" in symbols] == [name]
