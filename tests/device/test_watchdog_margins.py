"""No model that a board accepts keeps it from its watchdog, and no register undoes that.

No emulator has the delays of serial flash, so they are added here from the bits on its wires.
"""

import re
import struct
import subprocess
from contextlib import closing

import pytest
from wire import need_tools, settings_for, until

from pyalarm.contract.backend import Request
from pyalarm.contract.frames import RATE, empty_frames
from pyalarm.contract.model import Model
from pyalarm.device.firmware import BOARDS, cached_image
from pyalarm.device.link import open_device
from pyalarm.errors import DeviceError
from pyalarm.module import Setup
from pyalarm.sources.synthetic import synthetic_alarms
from tools.parts import part_port

WATCHDOG_S = 2
# Cycles for each instruction or emulated cycle, and cycles of waiting for each byte of a model.
# The HiFive1 takes 2 cycles a bit, and 32 bits more for a read out of sequence. Its CRC reads in
# sequence; allow that the check of the trees jumps to every byte. The Pico takes 4 cycles a bit
# and 64 bits a word, in each of the two passes.
ALLOWED = {
    "microbit": (2, 0),
    "hifive1": (1.5, 2 * 8 + 2 * 40),
    "an386": (2, 0),
    "pico": (1.5, 2 * 4 * 64 / 4),
}


def forest(size):
    """For `eerikainen`, and of the smallest trees, which cost the most to check and to judge by."""
    stump = struct.pack("<HBBhhh", 1, 0, 3, 0, 1, 0)

    def ensemble(count):
        return struct.pack("<HHI", count, 8, count) + stump * count

    count = (size - 16 - 5 * 8) // len(stump) - 4
    return Model("eerikainen", ensemble(count) + ensemble(1) * 4)


def machine(size):
    """For `baumgartner`: a support vector machine on 20 inputs, its dearest kind of model."""
    inputs = bytes([0, 0]) * 20  # feature 0, with no cut, so of two categories
    vectors = min((size - 400) // 24, 3000)
    svm = struct.pack("<BBHi", 0, 0, vectors, 0) + bytes(16 * 20) + bytes(24 * vectors)
    expert = bytes([3, 20]) + inputs + svm
    return Model("baumgartner", bytes([1, *[0] * 5, 1]) + struct.pack("<I", len(expert)) + expert)


MODELS = {"eerikainen": forest, "baumgartner": machine}  # no other method's model can grow


@pytest.mark.sweep
@pytest.mark.parametrize("method", MODELS)
@pytest.mark.parametrize("name", BOARDS)
def test_the_largest_model_is_checked_and_used_well_within_the_watchdog(name, method):
    need_tools(name)
    board = BOARDS[name]
    model = MODELS[method](board.model_limit(method) - (24 << 10) * (name == "microbit"))  # code
    settings, case = Setup(model).settings(), synthetic_alarms()[1]
    with closing(open_device(board.port, settings)) as device:
        start = device.costs().request_worst  # the check that start-up makes too
        device.push(case.frames[: settings.method.history + RATE])
        [decision] = device.raise_alarm(Request(1, 0))
        verdict = device.costs().request_worst
    assert device.info.models_valid and decision.features
    each, waiting = ALLOWED[name]
    # The machine reads four bytes of a table for each of its own, and only the Pico caches them.
    judging = 5 * 2 * 40 if (name, method) == ("hifive1", "baumgartner") else waiting
    for work, waits in ((start, waiting), (verdict, judging)):
        seconds = (work * each + len(model.image) * waits) / board.clock_hz
        print(f"{name}: {len(model.image)} bytes, count {work:.0f}, {seconds:.2f} s")
        assert work > len(model.image) and seconds < WATCHDOG_S * 0.75


@pytest.mark.parametrize(
    ("name", "method"), [*((name, "eerikainen") for name in BOARDS), ("hifive1", "baumgartner")]
)
def test_a_larger_model_is_refused_when_the_image_is_built(name, method):
    settings = Setup(MODELS[method](BOARDS[name].model_limit(method) + 50)).settings()
    with pytest.raises(DeviceError, match=f"{name} can read at most .* its watchdog allows"):
        cached_image(BOARDS[name], settings.method, settings.model)


def test_the_hifive1_speeds_its_flash_up_and_feeds_on_both_sides_of_the_check(tmp_path):
    """QEMU models neither, but it can log what is written to them."""
    need_tools("hifive1")
    settings, log = settings_for(), tmp_path / "log"
    image = cached_image(BOARDS["hifive1"], settings.method, settings.model)
    log.touch()

    def steps():
        writes = r"(qspi0.*offset 0x0+, value 0x0+\))|(value 0x0*d09f00d)"
        pattern = writes + r"|IN: (pyalarm_check|board_listen)"
        found = re.findall(pattern, log.read_text())
        return ["flash" if flash else "feed" if feed else call for flash, feed, call in found]

    command = ["qemu-system-riscv32", "-M", "sifive_e,revb=true", "-nodefaults", "-display", "none"]
    with subprocess.Popen([*command, "-kernel", image, "-d", "unimp,in_asm", "-D", log]) as qemu:
        try:
            until(lambda: "board_listen" in steps())
        finally:
            qemu.kill()
    order = [step for step, last in zip(steps(), [None, *steps()], strict=False) if step != last]
    assert order[:6] == ["feed", "flash", "feed", "pyalarm_check", "feed", "board_listen"]


# Its "method" hangs at the first frame.
HANGS = """
#include "bare.h"
#include "method.h"
static bool check(const uint8_t *payload, size_t size) { return payload != NULL && size == 1; }
static void push(void *state, const pyalarm_frame *frames, size_t count, const pa_context *at) {
    while (state != NULL && frames != NULL && count > 0 && at != NULL) {
    }
}
static const pyalarm_method method = {.id = METHOD_ID, .check = check, .push = push};
static PYALARM_STATE(PA_ENGINE_BYTES) state;
static const uint8_t model[] = {MODEL};
const app_program bare_program = {&method, METHOD_ID, model, sizeof model, &state, sizeof state};
"""


def test_the_an386_is_restarted_by_its_watchdog_and_says_so(tmp_path):
    need_tools("an386")
    (source := tmp_path / "hangs.c").write_text(HANGS)
    with closing(open_device(*part_port(BOARDS["an386"], source, b"\0"))) as device:
        assert device.info.boot != "watchdog"
        device.push(empty_frames(1))
        [decision] = device.raise_alarm(Request(1, 0))
        assert decision.sound and device.health.resets > 0 and device.info.boot == "watchdog"
