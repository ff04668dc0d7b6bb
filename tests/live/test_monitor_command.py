import json
import os
import pty
import select
import signal
import subprocess
import sys
import termios
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest
from scenes import call, scenes, write_scene
from support import assert_refused

from pyalarm.device.link import identify, protocol_sim
from pyalarm.live.log import Log
from pyalarm.live.screen import ENTER, LEAVE

RULES = ("--method", "aboukhalil")
FAST = ("monitor", *RULES, "--speed", "inf")
SCENE = ("--synthetic", "vtach-false")


@contextmanager
def running(*arguments, stdout=subprocess.PIPE):
    command = [sys.executable, "-m", "pyalarm", *map(str, arguments)]
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    # A shell starts background jobs with SIGINT ignored, and a child inherits that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE, env=environment)
    signal.signal(signal.SIGINT, before)
    with process:
        try:
            yield process
        finally:
            process.kill()


def read_until(descriptor, text):
    seen = b""
    while text.encode() not in seen:
        assert select.select([descriptor], [], [], 120)[0], seen
        more = os.read(descriptor, 1 << 16)
        assert more, seen
        seen += more
    return seen.decode(errors="replace")


def entries_in(log):
    return [json.loads(line) for line in log.read_text().splitlines()]


def test_a_pipe_gets_plain_lines_and_the_log_gets_the_same_events(tmp_path, capsys):
    record = write_scene(tmp_path, "bed\x1b[2J", scenes()["vtach-false"].scene)
    log, alarm = tmp_path / "log", ("--alarm", "vt", "--at", 60)
    result = call(capsys, *FAST, record, *alarm, "--port", "sim://", "--log", log)
    assert (result.returncode, result.stderr) == (0, "") and "\x1b" not in result.stdout
    assert "0:01:04  SUPPRESS  vtach after 4 s: ABP shows" in result.stdout
    entries = entries_in(log)
    assert len(entries) == len(result.stdout.splitlines()) == 13
    assert {entry["pyalarm_log"] for entry in entries} == {1}
    assert entries[0]["record"] == "bed\x1b[2J" and entries[-1]["why"] == "finished"


def test_a_record_without_alarms_can_be_watched(tmp_path, capsys):
    result = call(capsys, *FAST, write_scene(tmp_path, "calm", scenes()["vtach-false"].scene))
    assert result.returncode == 0 and result.stdout.endswith("0 sounded, 0 suppressed\n")


def test_an_unplugged_device_is_told_and_even_a_false_alarm_sounds(capsys, monkeypatch):
    writes, plugged = count(), protocol_sim.Serial.write

    def write(port, data):
        if next(writes) > 20:
            raise OSError("unplugged")
        return plugged(port, data)

    monkeypatch.setattr(protocol_sim.Serial, "write", write)
    result = call(capsys, *FAST, *SCENE, "--port", "sim://")
    assert_refused(result, "sim://", "fell silent")
    assert "link      DOWN" in result.stdout
    assert "0:01:00  SOUND     vtach: the device did not answer" in result.stdout


def test_a_verdict_that_was_shown_survives_a_kill(tmp_path, capsys):
    log = tmp_path / "log"
    with running("monitor", *RULES, "--synthetic", "--start", 64, "--log", log) as monitor:
        read_until(monitor.stdout.fileno(), "SOUND")
    killed = entries_in(log)
    assert [entry["event"] for entry in killed[:3]] == ["start", "alarm", "verdict"]
    assert call(capsys, *FAST, *SCENE, "--log", log).returncode == 0
    both = entries_in(log)
    assert both[: len(killed)] == killed and len({entry["run"] for entry in both}) == 2


def test_a_log_torn_at_any_byte_spoils_no_later_line(tmp_path):
    path = tmp_path / "log"

    def append():
        log = Log(path)
        log.write({"event": "status"})
        log.close()
        return path.read_bytes()

    append()
    whole = append()
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        append()
        after = append()
        assert after.startswith(whole[:cut]) and b"\n\n" not in after
        assert [json.loads(line)["event"] for line in after.splitlines()[-2:]] == ["status"] * 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_is_reported_and_stops_no_alarm(capsys):
    result = call(capsys, *FAST, "--synthetic", "vfib-true", "--log", "/dev/full")
    assert_refused(result, "missing from the log", "No space")
    assert "SOUND" in result.stdout


@pytest.mark.parametrize("text", [b"bed 2 250\n", b"\nnotes", b'{"other": 1}\n', bytes(64)])
def test_a_file_that_is_no_log_is_left_alone(tmp_path, capsys, text):
    (path := tmp_path / "bed.hea").write_bytes(text)
    assert_refused(call(capsys, *FAST, *SCENE, "--log", path), "not a pyalarm log")
    assert path.read_bytes() == text


def test_bad_input_is_refused_before_anything_streams(tmp_path, ward, capsys):
    for arguments, words in [
        ([], "name a record"),
        ([ward], "20 records"),
        ([ward / "vfib-true-0", "--alarm", "vfib"], "--at"),
        ([*SCENE, "--start", 91], "from 0 to 90 s"),
        ([*SCENE, "--port", tmp_path / "tty"], "does not exist"),
        ([*SCENE, "--log", tmp_path], "folder"),
    ]:
        result = call(capsys, *FAST, *arguments)
        assert_refused(result, words)
        assert result.stdout == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_terminal_the_port_and_the_log_clean(tmp_path, number):
    log, (ours, theirs) = tmp_path / "log", pty.openpty()
    modes = termios.tcgetattr(theirs)
    with running("board", *RULES) as board:
        port = board.stdout.readline().decode().strip()
        arguments = (*RULES, "--synthetic", "--port", port, "--start", 64, "--log", log)
        with running("monitor", *arguments, stdout=theirs) as monitor:
            live = read_until(ours, "1 sounded")
            monitor.send_signal(number)
            afterwards = read_until(ours, "stopped   1 sounded").partition(LEAVE)[2]
            assert (monitor.wait(), monitor.stderr.read()) == (128 + number, b"")
        assert identify(port).board == "native"
    assert live.startswith(ENTER) and "link up" in live and " bpm" in live
    assert "SOUND" in afterwards and "\x1b" not in afterwards
    assert termios.tcgetattr(theirs) == modes and entries_in(log)[-1]["why"] == "stopped"
    os.close(ours)
    os.close(theirs)
