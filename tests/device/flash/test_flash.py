"""No physical board takes part: a folder stands in for the drive, and QEMU for the processor."""

import json
import shutil
import struct
from dataclasses import replace

import pytest
from scenes import call
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo
from support import assert_refused

from pyalarm.device.flash import confirm, drive
from pyalarm.evaluation.mismatch import Transcriber

RULES = ("--method", "aboukhalil")
V1 = "9901000012344e45001c20050000001e0000000097969901"
OTHER_V1 = "9900" + V1[4:]

needs_qemu = pytest.mark.skipif(
    not all(map(shutil.which, ("arm-none-eabi-gcc", "qemu-system-arm"))),
    reason="the ARM compiler or QEMU is missing: see `make tools`",
)


def hex_file(*records):
    """From (address, kind, data)."""
    bodies = [bytes([len(data), at >> 8, at & 255, kind]) + data for at, kind, data in records]
    return "".join(f":{body.hex()}{-sum(body) % 256:02x}\n" for body in bodies)


VECTORS, END = (0, 0, struct.pack("<II", 0x2000_4000, 0xC1)), (0, 1, b"")


class Bench:
    """Drives, USB ports, and a clock by which a drive takes a second to program its board."""

    def __init__(self, folder):
        self.folder, self.ports, self.now = folder, [], 0
        self.fail = None  # what the next FAIL.TXT says
        self.remounts = True
        self.takes = 1  # seconds
        self.comes_back_as = None
        self.programmed = folder / "programmed.hex"
        self.image = folder / "given.hex"
        self.image.write_text(hex_file(VECTORS, END))
        self.mounts = folder / "mounts"
        self.mounts.write_text("proc /proc proc rw 0 0\n")

    def mount(self, name="MICROBIT", unique=V1, mode="Interface"):
        path = self.folder / name
        path.mkdir()
        lines = ["# DAPLink Firmware", f"Unique ID: {unique}", f"Daplink Mode: {mode}", ""]
        (path / "DETAILS.TXT").write_text("\r\n".join(lines))
        self._list(path)
        return path

    def plug(self, device, unique, usb=(0x0D28, 0x0204)):
        port = ListPortInfo(str(device))
        port.vid, port.pid = usb
        port.serial_number = unique and unique.upper()
        self.ports.append(port)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        due = self.now >= self.takes and self.remounts
        for written in list(self.folder.glob("*/*.hex")) if due else []:
            written.rename(self.programmed)
            (written.parent / "FAIL.TXT").unlink(missing_ok=True)
            if self.fail:
                (written.parent / "FAIL.TXT").write_text(self.fail)
            else:
                self.boot()
            if self.comes_back_as:
                self._list(written.parent.rename(self.folder / self.comes_back_as))

    def boot(self):
        """Wrap the bytes that the drive took, and only those, in an ELF file for QEMU."""
        flash = bytearray()
        for line in self.programmed.read_text().split():
            record = bytes.fromhex(line[1:])
            if record[3] == 0:
                assert int.from_bytes(record[1:3]) >= len(flash)
                flash = flash.ljust(int.from_bytes(record[1:3]), b"\xff") + record[4:-1]
        header = struct.pack("<HHIIIIIHHH6x", 2, 40, 1, 0, 52, 0, 0x0500_0000, 52, 32, 1)
        segment = struct.pack("<8I", 1, 84, 0, 0, len(flash), len(flash), 5, 4)
        elf = b"\x7fELF\1\1\1".ljust(16, b"\0") + header + segment + flash
        (self.folder / "board.elf").write_bytes(elf)

    def _list(self, path):
        with self.mounts.open("a") as file:
            print("/dev/sdx", str(path).replace(" ", "\\040"), "vfat rw 0 0", file=file)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setattr(drive, "_MOUNTS", bench.mounts)
    monkeypatch.setattr(drive, "sys", type("Linux", (), {"platform": "linux"}))
    monkeypatch.setattr(list_ports, "comports", lambda: bench.ports)
    monkeypatch.setattr(confirm, "time", bench)
    return bench


@pytest.fixture
def flash(bench, capsys):
    return lambda *arguments: call(capsys, "flash", *RULES, "--image", bench.image, *arguments)


@needs_qemu
def test_the_bytes_written_to_the_drive_boot_in_qemu_and_pass(bench, capsys):
    bench.mount("MY MICROBIT")
    result = call(
        capsys, "flash", *RULES, "--port", f"qemu://microbit?image={bench.folder}/board.elf"
    )
    assert (result.returncode, result.stderr) == (0, "")
    for words in ("micro:bit v1.5", "no failure", "no physical board", "self-test passed"):
        assert words in result.stdout


def test_the_port_that_is_tested_is_that_of_the_same_board(bench, flash, served):
    (bench.mount() / "FAIL.TXT").write_text("error: left from the last attempt")
    bench.mount("MICROBIT2", "9904" + V1[4:])
    bench.plug(bench.folder / "another", OTHER_V1)
    bench.plug(served, V1)
    result = flash()
    assert (result.returncode, result.stderr) == (0, "") and f"{served} answers" in result.stdout


def test_a_board_without_a_port_is_not_called_good(bench, flash):
    bench.mount()
    bench.plug(bench.folder / "another", OTHER_V1)
    assert_refused(flash(), "untested", "--test-only")


@pytest.mark.parametrize(
    ("unique", "mode", "words"),
    [
        *((f"990{n}{V1[4:]}", "Interface", "it is a micro:bit v2") for n in (3, 4, 5, 6)),
        ("0240" + V1[4:], "Interface", "board ID 0240"),
        ("0000" + V1[4:], "Bootloader", "maintenance mode"),
        (V1, "Bootloader", "maintenance mode"),
        ("", "Interface", "no unique ID"),
    ],
)
def test_the_wrong_board_is_refused_before_anything_is_written(bench, flash, unique, mode, words):
    path = bench.mount(unique=unique, mode=mode)
    assert_refused(flash(), words)
    assert_refused(flash(path), words)
    assert [file.name for file in path.iterdir()] == ["DETAILS.TXT"]


def test_it_never_guesses_the_drive(bench, flash):
    assert_refused(flash(), "no micro:bit drive")
    assert_refused(flash(bench.folder), "no DAPLink DETAILS.TXT")
    assert_refused(flash(bench.folder / "absent"), "no such folder")
    bench.mount("ONE"), bench.mount("TWO", OTHER_V1)
    assert_refused(flash(), "ONE", "TWO")
    assert not list(bench.folder.rglob("pyalarm.hex"))


@pytest.mark.parametrize("place", [None, "MICROBIT1"])
@pytest.mark.parametrize("text", ["error: It timed out.\r\ntype: user\r\n", "It timed out.\r\n"])
def test_fail_txt_is_reported_wherever_the_drive_comes_back(bench, flash, text, place):
    bench.mount()
    bench.fail, bench.comes_back_as = text, place
    result = flash("--port", "sim://")
    assert_refused(result, "refused the image", "FAIL.TXT says: It timed out.\n")
    assert "passed" not in result.stdout


def test_it_outwaits_daplinks_own_timeout(bench, flash):
    """DAPLink gives a stalled transfer 20 s and stays away 2.5 s, and a slow desktop adds to it."""
    bench.mount()
    bench.takes, bench.fail = 30, "error: The transfer timed out."
    assert_refused(flash("--port", "sim://"), "refused the image", "timed out")


def test_a_drive_that_does_not_come_back_is_not_called_good(bench, flash):
    path, bench.remounts = bench.mount(), False
    result = flash("--port", "sim://")
    assert "not seen to restart" in result.stdout and "no failure" not in result.stdout
    (path / "fail.txt").write_text("error: Checksum.")
    assert_refused(flash("--port", "sim://"), "did not restart", "Checksum.")


def test_a_board_that_kept_its_old_model_fails(bench, flash, served):
    bench.mount()
    assert_refused(flash("--port", served, "--param", "T_A=4"), "has the aboukhalil model")


def test_a_board_that_computes_one_bit_differently_fails(bench, flash, monkeypatch):
    runs, honest = [], Transcriber.run

    def run(self, *arguments):
        runs.append(transcript := honest(self, *arguments))
        events = transcript.events.copy()
        events["value"][-1] ^= len(runs) == 4
        return replace(transcript, events=events)

    monkeypatch.setattr(Transcriber, "run", run)
    bench.mount()
    result = flash("--port", "sim://")
    assert result.returncode == 1 and "FAILED" in result.stdout and "passed" not in result.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "cut short"),
        (hex_file(VECTORS), "cut short"),
        (hex_file(VECTORS, END, VECTORS, END), "after its end"),
        (hex_file(VECTORS, END).replace("c1", "c3"), "line 1"),
        ("\x7fELF", "line 1"),
        (hex_file(VECTORS, (0, 4, bytes(40)), END), "line 2"),
        (hex_file(VECTORS, (0, 1, bytes(40))), "line 2"),
        (hex_file(VECTORS, (4, 0, b"\xc3"), END), "two different bytes for address 0x4"),
        (hex_file(END), "micro:bit v1"),
        (hex_file((0, 0, struct.pack("<I", 0x2002_0000)), END), "micro:bit v1"),
        (hex_file(VECTORS, (0, 4, b"\0\4"), (0, 0, b"\0"), END), "micro:bit v1"),
        (hex_file(VECTORS, (0, 0x0A, b"\x99\x03"), END), "micro:bit v1"),
    ],
)
def test_a_damaged_or_foreign_image_never_reaches_the_drive(bench, flash, text, words):
    path = bench.mount()
    bench.image.write_text(text)
    assert_refused(flash(), "given.hex", words)
    assert [file.name for file in path.iterdir()] == ["DETAILS.TXT"]


def test_an_image_saved_by_an_editor_is_written_clean(bench, flash):
    bench.mount()
    bench.image.write_text(hex_file(VECTORS, END).replace("\n", " \n\n"), "utf-16")
    assert flash("--port", "sim://").returncode == 0
    assert bench.programmed.read_bytes() == b":0800000000400020C1000000D7\r\n:00000001FF\r\n"


@pytest.mark.parametrize("size", [32, 33, 64, 255])
def test_daplink_gets_short_records_in_order_whatever_the_file_had(bench, flash, size):
    data = bytes(range(size))
    records = [(0, 2, b"\x10\0"), (0x200, 0, data), (0, 4, b"\0\0"), (0xFFFB, 0, data), VECTORS]
    bench.mount()
    bench.image.write_text(hex_file(*records, END))
    bench.boot = lambda: None
    assert flash("--port", "sim://").returncode == 0
    base, written = 0, []
    for line in bench.programmed.read_text().split():
        count, high, low, kind, *body, _ = record = bytes.fromhex(line[1:])
        assert count == len(body) <= 32 and sum(record) % 256 == 0
        assert (high << 8 | low) + count <= 0x10000
        base = int.from_bytes(body) << 16 if kind == 4 else base
        written += enumerate(body, base + (high << 8 | low)) if kind == 0 else []
    assert written == [*enumerate(VECTORS[2]), *enumerate(data, 0xFFFB), *enumerate(data, 0x10200)]


def test_ports_lists_micro_bits_first_and_probes_nothing_else(bench, capsys, served):
    bench.mount(unique="9906" + V1[4:])
    bench.plug(bench.folder / "built-in", None, (None, None))
    bench.plug(bench.folder / "pump", V1, (0x0403, 0x6001))
    bench.plug(served, V1)

    def listed(*flags):
        lines = call(capsys, "ports", "--json", *flags).stdout.splitlines()
        return [tuple(json.loads(line).values()) for line in lines]

    board, pump, mounted, sim, *_ = listed("--probe")
    assert board[:3] == ("serial", served, "micro:bit v1.5") and "runs aboukhalil" in board[3]
    assert pump[2:] == ("serial port", "USB 0403:6001")
    assert mounted[2] == "micro:bit v2.21" and "firmware is for" in mounted[3]
    assert sim[1] == "sim://"
    assert listed()[0][3] == "USB 0d28:0204" and listed("--all")[2][1].endswith("built-in")
    assert "--all adds 1 port" in call(capsys, "ports").stdout
