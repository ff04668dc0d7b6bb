"""`pyalarm bench` counts the right things. No test here depends on how long anything takes."""

import json
import shutil
from dataclasses import replace

import pytest
from support import assert_refused
from wire import need_tools

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.backend import Decision
from pyalarm.contract.frames import RATE, empty_frames
from pyalarm.contract.methods import DEFAULT, NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.device.link.protocol_sim import SimulatedBoard
from pyalarm.evaluation.latency import Spread, summarise
from pyalarm.evaluation.timing import Excerpt, Timing
from pyalarm.module import Setup

QUICK = ("--method", "aboukhalil", "--before", "0")


def bench(cli, *arguments):
    result = cli("bench", *arguments, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_by_default_it_prints_each_type_and_part_for_the_synthetic_patient(cli):
    result = cli("bench")
    assert result.returncode == 0
    assert result.stdout.startswith(
        f"{DEFAULT} on the C core: 10 alarms and 75,000 frames of the s"
    )
    for word in *map(str, AlarmType), "p50", "p99", "max", "worst", "times real time":
        assert word in result.stdout
    for part in "total", "signal waited for", "computation  ", "link  ":
        assert result.stdout.count(part) == len(AlarmType) + 1
    assert "estimate" not in result.stdout


@pytest.mark.parametrize("port", [(), ("--port", "sim://")])
def test_every_method_is_judged_after_its_own_wait(cli, port):
    results = bench(cli, "--method", "all", "--before", "0", *port)
    assert [result["method"] for result in results] == list(NAMES)
    for result in results:
        method = find_method(result["method"])
        assert (result["unit"], result["estimated"]) == ("microseconds", False)
        assert (result["frames"], result["unjudged"]) == (10 * method.history, 0)
        assert [each["alarms"] for each in result["latency"].values()] == [2, 2, 2, 2, 2, 10]
        every = result["latency"]["all"]
        assert every["signal_ms"]["max"] == 1000 * method.default_wait / RATE
        assert (every["link_bytes"]["p50"] > 0) == bool(port) == (result["device"] is not None)


def test_percentiles_are_values_that_occurred():
    assert Spread.of(range(200, 0, -1)) == Spread(100, 198, 200)
    assert Spread.of([3, 1, 2]) == Spread(2, 3, 3)


def test_estimates_come_from_the_boards_clock_and_the_baud_rate():
    timing = Timing(
        decision=Decision(0, Reason.IN_DOUBT, delay=250, features=(1,)),
        computation=32_000,
        frames=1000,
        frames_total=400_000,
        push_worst=9000,
        streaming_s=77,
        unit="instructions",
        board="microbit",
        streaming_bytes=5472,
        exchange_s=77,
        exchange_bytes=288,
    )
    singly = replace(timing, frames_total=700_000, push_worst=5000)
    case = Excerpt(Alarm("vtach"), empty_frames(0), empty_frames(0))
    result = summarise(Setup(Model.default("he")), [case], [timing], [singly])
    latency = result.latency["vtach"]
    parts = latency.signal_ms, latency.computation_ms, latency.link_ms, latency.total_ms
    assert [part.max for part in parts] == pytest.approx([2000, 2, 25, 2027])
    assert (result.frame.mean, result.frame.mean_singly, result.frame.worst) == (400, 700, 5000)
    assert (result.throughput.engine, result.throughput.with_link) == pytest.approx((40_000, 2000))
    assert result.estimated


def test_a_boards_link_time_is_what_its_computation_leaves_of_the_exchange():
    timing = Timing(
        decision=Decision(0, Reason.SHORT_HISTORY),
        computation=3000,
        frames=0,
        frames_total=0,
        push_worst=0,
        streaming_s=0,
        board="a board of the user's own",
        exchange_s=0.02,
    )
    case = Excerpt(Alarm("vfib"), empty_frames(0), empty_frames(0))
    result = summarise(Setup(Model.default("he")), [case], [timing], [timing])
    assert result.latency["all"].link_ms.max == pytest.approx(17)
    assert (result.estimated, result.unjudged) == (False, 1)


@pytest.fixture
def record(ward):
    return ward / "vtach-false-0", "--alarm", "vtach", "--at", "60"


def test_qemu_gives_instructions_and_calls_its_times_estimates(cli, record):
    if not (shutil.which("qemu-system-arm") and shutil.which("arm-none-eabi-gcc")):
        pytest.skip("QEMU or the ARM compiler is not installed: `make tools` installs them")
    arguments = *record, *QUICK, "--wait", "0", "--port", "qemu://microbit"
    [result] = bench(cli, *arguments)
    assert (result["unit"], result["estimated"]) == ("instructions", True)
    assert 0 < result["frame"]["mean"] < result["frame"]["mean_singly"] < result["frame"]["worst"]
    assert result["device"]["stack_bytes"] > result["device"]["overruns"] == 0
    lines = cli("bench", *arguments).stdout.splitlines()
    timed = [line for line in lines if (" ms" in line or "/s" in line) and "signal" not in line]
    assert timed and all("estimated" in line for line in timed)


def test_the_pico_gives_cycles_and_says_what_its_emulator_leaves_out(cli, record):
    need_tools("pico")
    arguments = *record, *QUICK, "--wait", "0", "--port", "emu://pico"
    [result] = bench(cli, *arguments)
    assert (result["unit"], result["estimated"], result["clock_hz"]) == ("cycles", True, 125e6)
    latency = result["latency"]["all"]
    assert latency["computation_ms"]["max"] == pytest.approx(latency["computation"]["max"] / 125e3)
    assert 2 < latency["link_ms"]["max"] < 2.2
    text = " ".join(cli("bench", *arguments).stdout.split())
    assert "waits for flash" in result["leaves_out"] and result["leaves_out"] in text


def test_a_record_that_ends_within_the_wait_is_decided_there(cli, record):
    [result] = bench(cli, *record[:-1], "89", *QUICK, "--port", "sim://")
    assert result["latency"]["vtach"]["signal_ms"]["max"] == 1000
    assert not result["synthetic"]


def test_an_alarm_that_was_never_judged_is_pointed_out(cli, record):
    assert "1 alarm sounded unjudged" in cli("bench", *record[:-1], "0", *QUICK).stdout


def test_an_unreadable_record_is_named_and_the_rest_are_measured(cli, record, tmp_path):
    (tmp_path / "broken.hea").write_text("nonsense\n")
    result = cli("bench", tmp_path, *record, *QUICK)
    assert_refused(result, "broken")
    assert "1 alarm and" in result.stdout


def test_a_device_that_restarts_gives_no_figures(cli, monkeypatch):
    exchange, calls = SimulatedBoard.exchange, iter(range(10**6))

    def restarting(board, data=b""):
        if next(calls) == 30:
            board.reset()
        return exchange(board, data)

    monkeypatch.setattr(SimulatedBoard, "exchange", restarting)
    result = cli("bench", *QUICK, "--port", "sim://")
    assert_refused(result, "restarted")
    assert result.stdout == ""


def test_bad_input_is_refused(cli, tmp_path):
    assert_refused(cli("bench", tmp_path), "no WFDB records")
    assert_refused(cli("bench", "--alarm", "vtach"), "need recordings")
    assert_refused(cli("bench", "--alarms", tmp_path / "a.csv"), "need recordings")
    assert_refused(cli("bench", *QUICK, "--port", tmp_path / "tty"), "does not exist")
