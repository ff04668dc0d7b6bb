"""The pin is quiet only while the firmware runs, frames flow, and nothing has lately sounded."""

import re
import subprocess
from contextlib import closing

import pytest
from pico import EmulatedPico
from wire import WITH_UART, Native, Wire, emulated, need_tools, settings_for, until

from pyalarm.contract.backend import Request
from pyalarm.contract.frames import RATE, empty_frames
from pyalarm.device.firmware import BOARDS, cached_image
from pyalarm.sources.synthetic import synthetic_alarms

ASYSTOLE, UNKNOWN = 0, 9


def flow(board, device, seconds):
    """Stream in real time, and return whether the pin sounds."""
    for _ in range(round(seconds * 5)):
        board.rest(0.2)
        device.push(empty_frames(RATE // 5))
    return board.sounding


ON_A_PICO = pytest.param("a Pico, across its timer's wrap", marks=pytest.mark.sweep)


@pytest.fixture(params=["from zero", "across the clock's wrap", ON_A_PICO])
def quiet(request):
    if "Pico" in request.param:
        need_tools("pico")
        board = EmulatedPico(settings_for(), 2**32 / 1e6 - 7)
        request.addfinalizer(board.close)
    else:
        board = Native(settings_for(), 0 if request.param == "from zero" else 2**32 / 1000 - 7)
    wire = Wire(board)
    device = wire.device(settings_for())
    assert not flow(board, device, 6)
    return board, device, wire


def test_it_sounds_from_power_on_until_frames_flow():
    board = Native(settings_for())
    assert board.sounding
    device = Wire(board).device(settings_for())
    board.rest(60)
    assert board.sounding
    assert not flow(board, device, 0.2)


def test_it_sounds_for_a_verdict_of_sound_and_not_for_one_of_suppress(quiet):
    board, device, _ = quiet
    device.push(synthetic_alarms()[1].frames[: 25 * RATE])
    assert not device.raise_alarm(Request(1, ASYSTOLE))[0].sound
    assert not board.sounding
    assert device.raise_alarm(Request(2, UNKNOWN))[0].sound
    assert flow(board, device, 4.8)
    assert not flow(board, device, 0.4)


def test_it_sounds_on_link_silence(quiet):
    board, device, _ = quiet
    board.rest(1.9)
    assert not board.sounding
    board.rest(0.2)
    assert board.sounding
    board.rest(2**32 / 1000 - 2)  # the clock comes round to the last frame's time
    assert board.sounding
    assert not flow(board, device, 0.2)


def test_noise_and_requests_without_frames_do_not_keep_it_quiet(quiet):
    board, device, _ = quiet
    for _ in range(11):
        board.rest(0.2)
        board.exchange(b"noise\0")
        device.costs()
        device.finish()
    assert board.sounding


def test_it_sounds_on_reset_even_if_the_host_is_back_at_once(quiet):
    board, device, _ = quiet
    board.reset()
    assert board.sounding
    assert flow(board, device, 4.8)
    assert not flow(board, device, 0.6)


def test_it_sounds_when_the_watchdog_ends_a_hang(quiet):
    board, _, _ = quiet
    board.hang()
    board.rest(1.9)
    assert not board.sounding
    board.rest(0.2)
    assert board.sounding


def test_it_sounds_when_the_host_has_had_to_start_again(quiet):
    board, device, wire = quiet
    wire.planned = ["silence"]
    device.push(empty_frames(RATE))
    wire.mend()
    assert flow(board, device, 0.4)
    assert device.health.connected


def test_it_sounds_when_a_new_session_abandons_a_waiting_alarm(quiet):
    board, device, _ = quiet
    device.reset()
    assert not board.sounding
    device.push(empty_frames(25 * RATE))
    assert device.raise_alarm(Request(1, ASYSTOLE, wait=500)) == []
    assert not board.sounding
    device.reset()
    assert board.sounding


@pytest.mark.sweep
@pytest.mark.parametrize("name", WITH_UART)
def test_an_emulated_board_sounds_on_silence_and_on_reset(name):
    with closing(emulated(name, settings_for())) as board:
        device = Wire(board).device(settings_for())

        def quiet_with_frames():
            device.push(empty_frames(1))
            return not board.sounding

        assert board.sounding
        until(quiet_with_frames)
        until(lambda: board.sounding)
        until(quiet_with_frames)
        board.reset()
        assert not quiet_with_frames()
        assert device.health.resets == 1


def test_the_microbit_starts_its_watchdog_and_feeds_it_while_idle(tmp_path):
    """QEMU has no model of this watchdog, but it can log what is written to it."""
    need_tools("microbit")
    settings, log = settings_for(), tmp_path / "log"
    image = cached_image(BOARDS["microbit"], settings.method, settings.model)
    log.touch()

    def writes():
        pattern = r"offset 0x0*10(\w{3}), value 0x(\w+)\)"
        return [(int(at, 16), int(value, 16)) for at, value in re.findall(pattern, log.read_text())]

    command = ["qemu-system-arm", "-M", "microbit", "-nodefaults", "-display", "none"]
    with subprocess.Popen([*command, "-kernel", image, "-d", "unimp", "-D", log]) as emulator:
        try:
            until(lambda: len(writes()) >= 8)
        finally:
            emulator.kill()
    # It runs in sleep and in a debugger's halt, for 2 s, with one reload register; then START.
    assert writes()[:8] == [
        (0x50C, 9),
        (0x504, 65535),
        (0x508, 1),
        (0, 1),
        *[(0x600, 0x6E524635)] * 4,
    ]
