"""No physical Pico takes part: a folder stands in for its drive, and rp2040js for the chip."""

import errno
import json
import os
import shutil
import struct

import pytest
from pico import uf2_for
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo
from support import assert_refused
from wire import need_tools, settings_for

from pyalarm.device.firmware import uf2
from pyalarm.device.flash import confirm, drive, serial_ports

RULES = ("--method", "aboukhalil")
PROGRAM = uf2.sealed(bytes(256)) + struct.pack("<II", 0x2000_1000, 0x1000_0109) + bytes(600)
SMALL = uf2.to_uf2(PROGRAM)


class Desk:
    """Drives, USB ports, and a clock by which the ROM restarts a second after an image."""

    def __init__(self, folder):
        self.folder, self.ports, self.now = folder, [], 0
        self.mounts = folder / "mounts"
        self.mounts.touch()
        self.taken, self.given = folder / "taken.uf2", folder / "given.uf2"
        self.given.write_bytes(SMALL)
        self.takes = self.unmounts = True
        self.appearing = []  # the ports that come with the restart

    def mount(self, name="RPI-RP2", board_id="RPI-RP2"):
        path = self.folder / name
        path.mkdir()
        text = f"UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: {board_id}\n"
        (path / "INFO_UF2.TXT").write_text(text)
        self.mounts.write_text(self.mounts.read_text() + f"/dev/sdx1 {path} vfat rw 0 0\n")
        return path

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        for written in list(self.folder.glob("*/*.uf2")) if self.takes and self.now >= 1 else []:
            written.rename(self.taken)
            if self.unmounts:
                shutil.rmtree(written.parent)
            self.ports += self.appearing


def port(name, serial="PYALARM01", product="pyalarm module"):
    found = ListPortInfo(str(name))
    found.vid, found.pid, found.serial_number, found.product = 0x2E8A, 0x000A, serial, product
    return found


@pytest.fixture
def desk(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    monkeypatch.setattr(drive, "_MOUNTS", desk.mounts)
    monkeypatch.setattr(drive, "_LABELS", tmp_path / "labels")
    monkeypatch.setattr(drive, "sys", type("Linux", (), {"platform": "linux"}))
    monkeypatch.setattr(list_ports, "comports", lambda: desk.ports)
    monkeypatch.setattr(confirm, "time", desk)
    return desk


@pytest.fixture
def flash(desk, cli):
    return lambda *arguments: cli("flash", *RULES, "--image", desk.given, *arguments)


def test_the_bytes_written_to_the_drive_boot_in_the_emulator_and_pass(desk, cli):
    need_tools("pico")
    desk.mount()
    result = cli("flash", *RULES, "--port", f"emu://pico?image={desk.taken}")
    assert (result.returncode, result.stderr) == (0, "")
    for words in ("Raspberry Pi Pico", "restarted", "no physical board", "self-test passed"):
        assert words in result.stdout
    assert desk.taken.read_bytes() == uf2_for(settings_for()).read_bytes()


@pytest.mark.parametrize("unmounts", [True, False], ids=["by the desktop", "mounted by hand"])
def test_only_the_port_that_appears_is_tested_and_never_a_beds(desk, flash, served, unmounts):
    desk.mount()
    desk.unmounts = unmounts
    desk.ports = [port(desk.folder / "bed", "PYALARM02")]
    desk.appearing = [
        port(desk.folder / "the bed again, after a restart", "PYALARM02"),
        port(desk.folder / "pump", "E660", "Pico"),
        port(served, product=None),  # as Windows lists it
    ]
    result = flash()
    assert (result.returncode, result.stderr) == (0, "") and f"{served} answers" in result.stdout
    assert desk.now < 2


def test_a_board_that_cannot_be_told_or_found_is_not_called_good(desk, flash):
    desk.mount()
    assert_refused(flash(), "untested", "no new serial port", "--test-only")
    desk.mount("RPI-RP21")
    desk.appearing = [port("one"), port("two", "PYALARM02")]
    assert_refused(flash(), "untested", "2 new serial ports")
    desk.mount("RPI-RP22")
    desk.takes = False
    assert_refused(flash(), "did not start the image", "BOOTSEL")


@pytest.mark.parametrize("leaves", [True, False])
def test_a_write_may_fail_at_its_end_only_because_the_board_left(desk, flash, monkeypatch, leaves):
    path = desk.mount()

    def fsync(_):
        if leaves:
            shutil.rmtree(path)
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fsync)
    assert_refused(flash(), "no new serial port" if leaves else "cannot write the image")


@pytest.mark.parametrize(("board_id", "words"), [("RP2350", "Pico 2"), ("SAMD21G18A", "SAMD21")])
def test_another_uf2_board_is_refused(desk, flash, board_id, words):
    path = desk.mount("OTHER", board_id)
    assert_refused(flash(), words)
    assert [file.name for file in path.iterdir()] == ["INFO_UF2.TXT"]


def test_it_says_how_to_bring_the_drive_up_and_never_guesses_between_two(desk, flash):
    assert_refused(flash(), "BOOTSEL")
    (desk.folder / "labels").mkdir()
    (desk.folder / "labels/RPI-RP2").touch()
    assert_refused(flash(), "not mounted", "udisksctl mount")
    desk.mount("ONE"), desk.mount("TWO")
    assert_refused(flash(), "ONE", "TWO")


def changed(at, word):
    return SMALL[:at] + struct.pack("<I", word) + SMALL[at + 4 :]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "not a UF2"),
        (b":00000001FF\r\n", "not a UF2"),
        (SMALL[:-1], "cut short"),
        (SMALL[:-512], "cut short"),
        (changed(28, 0xE48BFF59), "another chip"),
        (changed(512 + 28, 0xE48BFF59), "damaged"),
        (changed(512 + 16, 476), "damaged"),  # the size of a payload
        (changed(1024 + 12, 0x1000_0300), "out of place"),
        (changed(1024 + 508, 0), "damaged"),
        (SMALL + SMALL, "out of place"),
        (changed(32, 1), "wrong CRC"),
        (changed(512 + 32, 0xFFFF_FFFF), "no program"),
        (uf2.to_uf2(PROGRAM[:256]), "no program"),
        (uf2.to_uf2(PROGRAM.ljust((2 << 20) + 1)), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_image_that_the_rom_would_skip_in_silence_is_not_written(desk, flash, data, words):
    path = desk.mount()
    desk.given.write_bytes(data)
    assert_refused(flash(), "given.uf2", words)
    assert [file.name for file in path.iterdir()] == ["INFO_UF2.TXT"]


def test_test_only_finds_the_one_running_pico(desk, cli, served):
    desk.mount()
    assert_refused(cli("flash", *RULES, "--test-only"), "waiting for an image")
    desk.ports = [port(served), port("pump", "E660", "Pico")]
    assert "self-test passed" in cli("flash", *RULES, "--test-only").stdout
    desk.ports.append(port("bed", "PYALARM02"))
    assert_refused(cli("flash", *RULES, "--test-only"), "2 boards", "--port")


def test_ports_finds_picos_and_probes_only_those_with_our_firmware(desk, cli, served, monkeypatch):
    desk.mount()
    desk.ports = [port(desk.folder / "pump", "E660", "Pico"), port(served)]
    monkeypatch.setattr(serial_ports, "_BY_ID", desk.folder)
    (desk.folder / "usb-PYALARM01").symlink_to(served)

    def listed(*flags):
        return [json.loads(line) for line in cli("ports", "--json", *flags).stdout.splitlines()]

    ours, pump, mounted, *emulated = listed("--probe")
    assert ours["name"] == served and "runs aboukhalil" in ours["note"]
    assert (pump["note"], pump["description"][-14:]) == ("USB 2e8a:000a", "other firmware")
    assert (mounted["description"], mounted["note"][:5]) == ("Raspberry Pi Pico", "ready")
    assert emulated[-1]["name"] == "emu://pico"
    assert listed()[0]["note"].endswith(f"always at {desk.folder}/usb-PYALARM01")
