"""The known-answer self-test passes where the library is right, and only there."""

import shutil
import subprocess

import pytest
from builds import output
from support import ROOT
from wire import need_tools

from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.core import ffi, lib
from pyalarm.core.engine import c_method
from pyalarm.device.firmware import BOARDS, cached_image
from pyalarm.device.link import identify
from pyalarm.reference.self_test import front_answer, model_answer
from tools.generate import generated
from tools.parts import part_port

CORE = ROOT / "core_c"


def self_test(model, answer, image=None, size=16384):
    image = ffi.new("uint8_t[]", image or model.image)
    method = c_method(find_method(model.method))
    tested = ffi.new("pyalarm_tested_model *", (method, image, len(model.image), answer))
    return lib.pyalarm_self_test(tested, ffi.new("uint64_t[]", size // 8), size)


def test_the_generated_files_are_those_of_todays_model_and_sentences():
    stale = [name for name, text in generated().items() if (ROOT / name).read_text() != text]
    assert not stale, "run `make generated`"


def test_the_front_ends_answer_is_the_twins():
    assert f"FRONT_ANSWER 0x{front_answer():08X}u" in (CORE / "src/self_test.c").read_text()


@pytest.mark.parametrize("name", NAMES)
def test_every_method_passes_with_the_references_answer_and_no_other(name):
    model = Model.default(name)
    assert self_test(model, model_answer(model)) == lib.PYALARM_TEST_PASSED
    assert self_test(model, model_answer(model) ^ 1) == lib.PYALARM_TEST_MODEL


def test_a_flipped_bit_in_the_model_fails_and_so_does_too_little_memory():
    model = Model.default("fusion")
    answer, flipped = model_answer(model), model.image[:-1] + bytes([model.image[-1] ^ 1])
    assert self_test(model, answer, flipped) == lib.PYALARM_TEST_MODEL
    assert self_test(model, answer, size=lib.PYALARM_FUSION_BYTES) == lib.PYALARM_TEST_PASSED
    for size in (0, 800, 4000):
        assert self_test(model, answer, size=size) == lib.PYALARM_TEST_NO_ROOM


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    out = tmp_path_factory.mktemp("library")
    output(
        "make",
        "-sC",
        CORE,
        f"OUT={out}",
        "CFLAGS=-O0 -DPYALARM_PLAIN",
        env={"PATH": "/usr/bin:/bin"},
    )
    return out / "libpyalarm.a"


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("file", "right", "wrong", "outcome"),
    [
        ("integer.h", "", "", "passed"),
        ("front/lane.c", "= 813", "= 814", "in the front end"),
        ("front/gain.c", "PULSE_COUNTS = 90", "PULSE_COUNTS = 91", "in the front end"),
        ("front/resampler.c", "value = window[tap];", "value = 0;", "in the front end"),
        ("kernels/convolve_plain.c", ">> PA_GAIN_SHIFT", "/ 1024", "in the kernel"),
        ("kernels/convolve_plain.c", "0, PA_HIGHEST)", "0, 255)", "in the kernel"),
        ("engine.c", "= config->first_frame", "= 1", "in the method"),
    ],
)
def test_a_miscompiled_part_is_caught_and_named(library, tmp_path, file, right, wrong, outcome):
    text = (CORE / "src" / file).read_text()
    assert right in text
    (tmp_path / "part.c").write_text(text.replace(right, wrong))
    flags = ["-DPYALARM_PLAIN", f"-I{CORE}/include", f"-I{CORE}/src", "-o", tmp_path / "program"]
    output("cc", *flags, CORE / "examples/self_test.c", tmp_path / "part.c", library)
    done = subprocess.run(tmp_path / "program", capture_output=True, text=True)
    assert outcome in done.stdout and done.returncode == (outcome != "passed")


# The firmware calls its "model" valid if the self-test passes.
ON_A_BOARD = """
#include "bare.h"
#include "method.h"
static PYALARM_STATE(PYALARM_FUSION_BYTES) room;
static PYALARM_STATE(PA_ENGINE_BYTES) state;
static bool check(const uint8_t *payload, size_t size) {
    return pyalarm_self_test(&pyalarm_built_in, &room, sizeof room) == payload[size - 1];
}
static const pyalarm_method method = {.id = METHOD_ID, .check = check};
static const uint8_t model[] = {MODEL};
const app_program bare_program = {&method, METHOD_ID, model, sizeof model, &state, sizeof state};
"""


@pytest.mark.parametrize("name", BOARDS)
def test_it_passes_on_every_board(name, tmp_path):
    need_tools(name)
    source = shutil.copy(CORE / "model/pyalarm_model.c", tmp_path / "self_test.c")
    source.write_text(source.read_text() + ON_A_BOARD)
    port, _ = part_port(BOARDS[name], source, bytes([lib.PYALARM_TEST_PASSED]))
    assert identify(port).models_valid


def test_an_image_that_takes_frames_carries_no_front_end_text_or_self_test():
    need_tools("microbit")
    image = cached_image(BOARDS["microbit"], find_method("fusion"), Model.default("fusion").image)
    symbols = output("arm-none-eabi-nm", image)
    assert "pyalarm_push" in symbols
    assert not any(word in symbols for word in ("front", "sinc", "pa_dot", "pyalarm_explain"))
