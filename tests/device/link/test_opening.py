"""Opening ports, starting and stopping emulators, building images, and `pyalarm board`."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
import serial
from support import (
    assert_matches_reference,
    assert_refused,
    hostile_alarms,
    hostile_frames,
    run_cli,
)
from wire import Native, Wire, need_tools, request, settings_for, until, with_version

from pyalarm.contract.backend import Decision, Request
from pyalarm.contract.frames import RATE, empty_frames
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.device import rp2040js
from pyalarm.device.firmware import BOARDS, cached_image
from pyalarm.device.link import framing, identify, open_device, ports
from pyalarm.device.link.messages import Type
from pyalarm.errors import DeviceError, PyalarmError
from pyalarm.module import Setup

MODEL = Model.default("aboukhalil")
TUNED = MODEL.with_parameters(T_A=5)


def refusal(port):
    with pytest.raises(PyalarmError) as caught:
        open_device(port, settings_for())
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.fixture
def terminal():
    """A pseudo-terminal on which nothing answers."""
    ours, theirs = os.openpty()
    yield os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("port", "words"),
    [
        ("{tmp}/ttyACM9", "does not exist"),
        ("{tmp}", "not a serial port"),
        ("{tmp}/file", "not a serial port"),
        ("simm://", "simm"),
        ("sim://microbit", "use sim:// or qemu://microbit"),
        ("sim://?speed=2", "no option 'speed'"),
        ("sim://?method=he", "runs he, not aboukhalil"),
        ("sim://?model={tmp}/file", "not a pyalarm model"),
        ("qemu://", "use microbit, hifive1, an386 or pico"),
        ("qemu://pico", "use emu://pico"),
        ("emu://microbit", "use qemu://microbit"),
        ("emu://pico?qmp=x", "no option 'qmp'"),
        ("emu://pico?image={tmp}/none.uf2", "cannot read the image"),
        ("emu://pico?image={tmp}/file", "not a UF2 file"),
        ("qemu://uno", "unknown board 'uno'"),
        ("qemu://microbit?image={tmp}/none.elf", "cannot read the image"),
        ("qemu://microbit?image={tmp}/file", "not an ELF image for microbit"),
    ],
)
def test_a_bad_port_is_refused_in_a_sentence(port, words, tmp_path):
    (tmp_path / "file").write_text("text")
    assert words in refusal(port.format(tmp=tmp_path))
    assert (tmp_path / "file").read_text() == "text"


def test_a_silent_or_echoing_port_is_refused_and_released(terminal, monkeypatch):
    monkeypatch.setattr(ports, "TIMEOUT", 0.01)
    for port in (terminal, terminal, "loop://"):
        assert f"no pyalarm device answers on {port}" in refusal(port)


def test_a_port_that_another_process_holds_is_refused(terminal, ward):
    with serial.Serial(terminal, exclusive=True):
        arguments = ["--alarm", "vtach", "--at", 60, "--method", "aboukhalil", "--port", terminal]
        result = run_cli("judge", ward / "vtach-true-0", *arguments)
    assert_refused(result, terminal, "another program is using it")


def opens(terminal):
    """Whether a program that asks for no lock gets the port. Nothing keeps root out."""
    Path(terminal).chmod(0o666)
    user = {"user": 65534} if os.geteuid() == 0 else {}
    command = ["/bin/sh", "-c", ': <> "$0"', terminal]
    return subprocess.run(command, capture_output=True, check=False, **user).returncode == 0


def test_a_terminal_program_cannot_open_a_port_in_use(terminal):
    assert opens(terminal)
    with ports.open_port(terminal):
        assert not opens(terminal)
        assert "another program is using it" in refusal(terminal)
        assert not opens(terminal)
    assert opens(terminal)


def test_another_protocol_version_is_refused():
    wire = Wire(Native(settings_for()))
    wire.rewrite = lambda data: with_version(data, 2)
    with pytest.raises(DeviceError, match="speaks protocol version 2, and this pyalarm version 1"):
        wire.device(settings_for())
    assert not wire.is_open


def test_another_model_is_refused():
    wire = Wire(Native(Setup(TUNED).settings()))
    with pytest.raises(DeviceError, match=f"model {TUNED.checksum:08x}, not {MODEL.checksum:08x}"):
        wire.device(settings_for())


def test_a_model_damaged_in_flash_is_reported_and_every_alarm_sounds():
    damaged = replace(settings_for(), model=MODEL.image[:-1] + b"\7")
    device = Wire(Native(damaged)).device(settings_for())
    assert not device.info.models_valid
    assert [each.reason for each in device.raise_alarm(Request(1, 0))] == [Reason.BAD_MODEL]


def test_a_closed_device_stays_closed():
    device = open_device("sim://", settings_for())
    device.close()
    with pytest.raises(DeviceError, match="has been closed"):
        device.push(empty_frames(1))


def test_sim_is_a_pyserial_port_for_any_client():
    with serial.serial_for_url("sim://?method=aboukhalil", timeout=1) as port:
        port.write(request(Type.HELLO, 1))
        (reply,) = framing.Parser().feed(port.read(port.in_waiting))
    assert b"native" in reply


@pytest.mark.parametrize("tool", ["qemu-system-arm", "arm-none-eabi-gcc"])
def test_a_missing_tool_points_to_make_tools(tool, tmp_path, monkeypatch):
    if tool != "qemu-system-arm":
        (tmp_path / "qemu-system-arm").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert refusal("qemu://microbit").startswith(f"{tool} is not installed: `make tools`")


def test_the_picos_emulator_says_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYALARM_CACHE", str(tmp_path / "cache"))
    assert refusal("emu://pico").startswith("node is not installed: `make tools`")
    with pytest.raises(DeviceError, match="npm is not installed: `make tools`"):
        rp2040js.installed_library()
    (tmp_path / "npm").write_text("#!/bin/sh\necho npm error code ENOTFOUND >&2; exit 1")
    (tmp_path / "npm").chmod(0o755)
    with pytest.raises(DeviceError, match=r"cannot install rp2040js .* network .*ENOTFOUND"):
        rp2040js.installed_library()
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.sweep
def test_a_host_that_stalls_the_picos_emulator_trips_neither_watchdog_nor_link():
    need_tools("pico")
    with closing(open_device("emu://pico", settings_for())) as device:
        pid = device._exchange.port.pid
        os.kill(pid, signal.SIGSTOP)
        threading.Timer(2.5, os.kill, (pid, signal.SIGCONT)).start()
        device.push(empty_frames(RATE))
        assert (device.costs().frames, device.health.resets, device.health.outages) == (RATE, 0, 0)


def build(*arguments):
    command = [sys.executable, "-m", "pyalarm.firmware", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("board", BOARDS)
def test_a_built_image_holds_its_model_and_runs(board, tmp_path):
    need_tools(board)
    TUNED.save(tmp_path / "tuned.model")
    out = tmp_path / "my build+1"
    assert (
        build("--board", board, "--model", tmp_path / "tuned.model", "--out", out).returncode == 0
    )
    assert (out / "pyalarm.hex").read_text().splitlines()[-1] == ":00000001FF"
    assert any("bytes (static)" in path.read_text() for path in out.glob("callgraph/*.ci"))
    kind = "uf2" if board == "pico" else "elf"
    info = identify(f"{BOARDS[board].port}?image={out}/pyalarm.{kind}")
    assert (info.board, info.methods) == (board, {"aboukhalil": TUNED.checksum})
    other = "microbit" if board == "hifive1" else "hifive1"
    assert "not an ELF image" in refusal(f"qemu://{other}?image={out}/pyalarm.elf")


def test_the_build_refuses_bad_input(tmp_path):
    need_tools("microbit")
    (tmp_path / "file").touch()
    assert_refused(build("--board", "uno"), "unknown board")
    assert_refused(build("--method", "aboukhalil", "--out", tmp_path / "file"), "cannot write")
    with pytest.raises(DeviceError, match=r"need \d+ bytes more FLASH than microbit has"):
        cached_image(BOARDS["microbit"], settings_for().method, bytes(255 * 1024))


def test_parallel_builds_share_one_image():
    need_tools("microbit")
    fresh = MODEL.image + os.urandom(8)
    with ThreadPoolExecutor(4) as pool:
        job = cached_image, BOARDS["microbit"], settings_for().method, fresh
        (image,) = {future.result() for future in [pool.submit(*job) for _ in range(4)]}
    assert fresh in image.read_bytes()


def running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


_HOST = """
import sys
from pyalarm.device.link.ports import open_port
port = open_port("qemu://microbit?method=aboukhalil")
print(port.pid, flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("ending", [None, signal.SIGKILL], ids=["exit", "kill"])
def test_the_emulator_ends_with_its_host(ending):
    need_tools("microbit")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _HOST], **pipes) as host:
        emulator = int(host.stdout.readline())
        assert running(emulator)
        if ending:
            host.send_signal(ending)
    until(lambda: not running(emulator))


def test_an_emulator_that_dies_is_started_again_and_stopped_at_close():
    need_tools("microbit")
    with closing(open_device("qemu://microbit", settings_for())) as device:
        device.push(empty_frames(22 * RATE))
        device.raise_alarm(Request(1, 0, wait=500))
        os.kill(device._exchange.port.pid, signal.SIGKILL)
        assert device.push(empty_frames(RATE)) == [Decision(1, Reason.LINK_FAULT)]
        until(lambda: device.push(empty_frames(1)) == [] and device.health.connected)
        emulator = device._exchange.port.pid
        assert running(emulator)
    assert not running(emulator)


@contextmanager
def served(link):
    command = [sys.executable, "-m", "pyalarm", "board", "--method", "aboukhalil", "--link", link]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert Path(server.stdout.readline().strip()) == link.readlink()
            yield server
        finally:
            server.kill()


def test_board_serves_one_client_after_another_and_cleans_up(tmp_path):
    link = tmp_path / "bed"
    with served(link) as server:
        with serial.Serial(str(link)) as careless:
            careless.write(request(Type.HELLO, 1) * 100 + b"half a packet")
        setup = Setup(MODEL, port=str(link))
        assert assert_matches_reference(setup, hostile_frames(1), hostile_alarms(1)).verdicts
        assert identify(str(link)).board == "native"
        server.terminate()
        assert server.wait() == 0
    assert not link.is_symlink()


def test_board_takes_clients_again_after_one_was_killed(tmp_path):
    link = tmp_path / "bed"
    client = _HOST.replace("qemu://microbit?method=aboukhalil", str(link)).replace("pid", "fd")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with served(link), subprocess.Popen([sys.executable, "-c", client], **pipes) as host:
        assert host.stdout.readline()
        time.sleep(0.3)  # for the board to look
        assert not opens(link.readlink())
        host.kill()
        until(lambda: opens(link.readlink()))


def test_a_real_port_that_is_unplugged_and_plugged_in_again_recovers(tmp_path):
    link = tmp_path / "bed"
    with served(link):
        device = open_device(str(link), settings_for())
    with closing(device):
        assert device.raise_alarm(Request(1, 0)) == [Decision(1, Reason.LINK_FAULT)]
        link.unlink()
        assert device.raise_alarm(Request(2, 0)) == [Decision(2, Reason.LINK_FAULT)]
        with served(link):
            until(lambda: device.push(empty_frames(1)) == [] and device.health.connected)
            assert device.raise_alarm(Request(3, 0)) == [Decision(3, Reason.FRAMES_LOST)]


def test_board_does_not_overwrite_a_file_with_its_link(tmp_path):
    (tmp_path / "notes").write_text("kept")
    result = run_cli("board", "--method", "aboukhalil", "--link", tmp_path / "notes")
    assert_refused(result, "cannot make the link")
    assert (tmp_path / "notes").read_text() == "kept"
