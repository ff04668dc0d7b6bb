"""The image and its start-up, held to what a chip demands and the emulator would let go."""

import struct
import subprocess

import pytest
from pico import BRANCH_TO_ITSELF, uf2_for
from wire import Wire, need_tools, settings_for

from pyalarm.contract.frames import empty_frames
from pyalarm.device import rp2040js
from pyalarm.device.firmware import uf2

READY = "ready"  # the firmware waited for this register


@pytest.fixture
def image():
    need_tools("pico")
    return uf2_for(settings_for())


def test_the_boot_stages_crc_is_mpeg_2():
    assert uf2.crc32_mpeg2(b"123456789") == 0x0376E6E7


def test_the_uf2_is_what_the_rom_takes(image, tmp_path):
    data, flash = image.read_bytes(), b""
    count = len(data) // 512
    for number in range(count):
        block = data[512 * number : 512 * (number + 1)]
        place = 0x1000_0000 + 256 * number, 256, number, count
        assert struct.unpack_from("<8I", block) == (
            0x0A324655,
            0x9E5D5157,
            0x2000,
            *place,
            0xE48BFF56,
        )
        assert block[288:] == bytes(220) + struct.pack("<I", 0x0AB16F30)
        flash += block[32:288]
    assert len(data) % 512 == 0 and settings_for().model in flash
    assert struct.unpack_from("<I", flash, 252) == (uf2.crc32_mpeg2(flash[:252]),)
    # It runs from a copy, so the only address in flash that it may hold is the vector table's.
    words = struct.unpack_from("<63I", flash)
    assert [word for word in words if word >> 24 == 0x10] == [0x1000_0100]
    for other in (".elf", ".hex"):
        kind = ["-I", "ihex"] * (other == ".hex")
        command = ["arm-none-eabi-objcopy", *kind, "-O", "binary", image.with_suffix(other)]
        subprocess.run([*command, tmp_path / "flash"], check=True)
        assert (tmp_path / "flash").read_bytes().ljust(len(flash), b"\0") == flash


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda data: data[:-512], "still be waiting"),
        (lambda data: data[:40] + bytes([data[40] ^ 1]) + data[41:], "CRC of boot stage 2"),
    ],
)
def test_the_emulator_starts_only_what_the_rom_would(image, tmp_path, harm, words):
    (tmp_path / "bad.uf2").write_bytes(harm(image.read_bytes()))
    paths = rp2040js.SCRIPTS / "serial.mjs", rp2040js.installed_library(), tmp_path / "bad.uf2"
    result = subprocess.run(["node", *paths], input="", capture_output=True, text=True, check=False)
    assert result.returncode == 1 and words in result.stderr


def restart(*bits):
    mask = sum(1 << bit for bit in bits)
    return [(0x4000_E000, mask), (0x4000_F000, mask), (0x4000_C008, READY)]


def pll(base, bit, multiplier, dividers):
    locked = [(base, 1), (base + 0x08, multiplier), (base + 0x3004, 0x21), (base, READY)]
    return [*restart(bit), *locked, (base + 0x0C, dividers), (base + 0x3004, 0x08)]


FEED, SOUND = (0x4005_8004, 4_000_000), (0xD000_0018, 1 << 2)
START_UP = [
    # Boot stage 2: the flash chip's ID, plain reads, and the vector table.
    *[(0x4001_800C, 0x200), (0x1800_0060, 0x4B), *[(0x1800_0060, 0)] * 12],
    *[(0x4001_800C, 0x300), (0x4001_800C, 0)],
    *[(0x1800_0008, 0), (0x1800_0014, 4), (0x1800_0000, 0x001F_0300), (0x1800_00F4, 0x0300_0218)],
    *[(0x1800_0004, 0), (0x1800_0008, 1), (0xE000_ED08, 0x1000_0100)],
    (0xE000_ED08, 0x2000_1000),  # the firmware has been copied to RAM
    # The watchdog, before any wait: its mark and tick, what it resets, and no pause for a debugger.
    *[(0x4005_8014, 0x5255_4E53), (0x4005_802C, 0x20C), (0x4001_0008, 0x1FFFC)],
    *[FEED, (0x4005_8000, 1 << 30)],
    # The pin, low before it is driven.
    *[*restart(5, 8), SOUND, (0xD000_0024, 1 << 2), (0x4001_4014, 5)],
    # The crystal, then the PLLs with the core off them, then the three clocks.
    *[(0x4002_400C, 282), (0x4002_4000, 0xFABAA0), (0x4002_4004, READY)],
    *[(0x4000_803C, 0), (0x4000_8044, READY)],
    *pll(0x4002_8000, 12, 125, 0x62000),
    *pll(0x4002_C000, 13, 100, 0x55000),
    *[(0x4000_8030, 2), (0x4000_8038, READY), (0x4000_803C, 1), (0x4000_8044, READY)],
    (0x4000_8054, 0x800),
    # The timer, with no pause for a debugger, and SysTick.
    *[*restart(21), (0x4005_402C, 0), (0x4005_4038, 1)],
    *[(0xE000_E014, 0xFFFFFF), (0xE000_E018, 0), (0xE000_E010, 5)],
    # The model's check. Only after it does USB show itself, with the pull-up last.
    *[FEED, SOUND, FEED],
    *[*restart(19, 24), *[(0x5010_0000 + at, 0) for at in range(0, 4096, 4)]],
    *[(0x5011_0074, 9), (0x5011_0078, 12), (0x5011_0040, 1), (0x5011_004C, 1 << 29)],
    *[(0x5011_0090, 1 << 17 | 1 << 16 | 1 << 12 | 1 << 4), (0x5011_004C, 1 << 29 | 1 << 16)],
    (0xE000_E100, 1 << 0 | 1 << 5),
]


def test_start_up_makes_every_write_and_wait_that_a_chip_needs(bench):
    assert bench("pin") == "InputPullDown"
    bench("settle")
    assert [tuple(entry) for entry in bench("log")][: len(START_UP)] == START_UP
    assert bench("pin") == "Low"


def quiet(board):
    device = Wire(board).device(settings_for())
    board.rest(5.1)
    device.push(empty_frames(1))
    assert not board.sounding
    return device


def last_start(board):
    return Wire(board).device(settings_for()).info.boot


@pytest.mark.parametrize(
    "stray", [[0xB672, BRANCH_TO_ITSELF], [BRANCH_TO_ITSELF], [0xBF30, 0xE7FD]]
)
def test_the_watchdog_ends_a_hang_in_2_s_whether_or_not_interrupts_run(board, stray):
    quiet(board)
    board.bench("stray", *stray)
    board.rest(1.99)
    assert (board.sounding, board.bench("state")["boots"]) == (False, 1)
    board.rest(0.02)
    assert (board.sounding, board.bench("state")["boots"]) == (True, 2)
    assert last_start(board) == "watchdog"


@pytest.mark.parametrize("stray", [[0xDE00], [0x2001, 0x6800]], ids=["undefined", "unaligned"])
def test_a_fault_sounds_at_once_and_restarts_the_whole_chip(board, stray):
    device = quiet(board)
    board.bench("stray", *stray)
    board.bench("step", 12)
    assert board.sounding
    board.rest(0.1)
    device.push(empty_frames(1))
    assert board.sounding and (device.health.resets, device.info.boot) == (1, "fault")


def test_the_roms_own_restart_is_not_taken_for_a_hang(board):
    assert last_start(board) == "power-on"
    board.bench("flashed")
    assert last_start(board) == "power-on"


def test_with_no_host_it_sounds_and_does_not_restart(bench):
    bench("advance", 10e6)
    assert (bench("pin"), bench("state")["boots"]) == ("Low", 1)
