"""The core as a firmware engineer takes it: a folder, a static library and one header."""

import re
import shutil
import subprocess

import pytest
from support import ROOT

import pyalarm
from pyalarm.contract import frames
from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.backend import PROFILES, QUEUE
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.reasons import Found
from pyalarm.core._core import ffi, lib
from pyalarm.core.engine import c_method
from pyalarm.reference.model import ModelStatus

HEADER = ROOT / "core_c/include/pyalarm.h"


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    """A copy of core_c/, built away from the rest of the project."""
    folder = tmp_path_factory.mktemp("alone") / "core_c"
    shutil.copytree(ROOT / "core_c", folder, ignore=shutil.ignore_patterns("build"))
    output("make", "example", "CFLAGS=-O1 -Werror -fno-stack-protector", cwd=folder)
    return folder


def test_the_example_suppresses_a_false_alarm_and_sounds_a_true_one(core):
    lines = output(core / "build/example", ROOT / "pyalarm/models/fusion.model").splitlines()
    assert [line.split(" (")[0] for line in lines] == ["alarm 50: suppress", "alarm 66: sound"]


def test_the_library_needs_nothing_and_keeps_to_its_names(core):
    symbols = re.findall(r" (\w) (\w+)$", output("nm", "-g", core / "build/libpyalarm.a"), re.M)
    defined = {name for kind, name in symbols if kind != "U"}
    needed = {name for _, name in symbols} - defined
    assert "pyalarm_init" in defined
    assert all(re.match("_?(pyalarm|pa)_", name) for name in defined)
    # A compiler may call these four in any freestanding program.
    assert needed <= {"memcpy", "memmove", "memset", "memcmp", "_GLOBAL_OFFSET_TABLE_"}


def test_the_library_has_no_mutable_globals(core):
    if not shutil.which("objdump"):
        pytest.skip("objdump is not installed")
    sections = re.findall(r" O (\S+)", output("objdump", "-t", core / "build/libpyalarm.a"))
    assert sections
    assert all(section.startswith((".rodata", ".data.rel.ro")) for section in sections)


def test_the_header_works_from_cpp(core):
    if not shutil.which("c++"):
        pytest.skip("there is no C++ compiler")
    (core / "user.cpp").write_text(
        """#include "pyalarm.h"
        static PYALARM_STATE(PYALARM_FUSION_BYTES) state;
        int main() {
            pyalarm_config config{};
            config.method = &pyalarm_fusion;
            pyalarm_alarm alarm{};
            pyalarm_verdict verdict;
            pyalarm_raise(pyalarm_init(&state, sizeof state, &config), &alarm, &verdict);
            return verdict.sound ? verdict.reason : 0;
        }"""
    )
    flags = ["-std=c++11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Iinclude"]
    output("c++", *flags, "user.cpp", "build/libpyalarm.a", "-o", "user", cwd=core)
    assert subprocess.run(core / "user").returncode == pyalarm.Reason.BAD_MODEL


def test_python_and_the_header_agree_on_every_constant():
    reasons = ffi.typeof("enum pyalarm_reason").relements
    assert reasons == {f"PYALARM_{reason.name}": reason for reason in pyalarm.Reason}
    expected = {member.name: member for member in (*ALL_TYPES, *frames.Channel)}
    expected |= {f"FOUND_{found.name}": found for found in Found}
    expected["TYPES"] = len(pyalarm.AlarmType)
    expected |= {f"MODEL_{status.name}": status for status in ModelStatus}
    expected |= {name.upper(): value for value, name in enumerate(PROFILES)} | {"QUEUE": QUEUE}
    for name in ("RATE", "MISSING", "ECG_ZERO", "ABP_ZERO", "PPG_ZERO", "PAP_ZERO"):
        expected[name] = getattr(frames, name)
    assert {name: getattr(lib, f"PYALARM_{name}") for name in expected} == expected
    assert f'#define PYALARM_VERSION "{pyalarm.__version__}"' in HEADER.read_text()


@pytest.mark.parametrize("name", NAMES)
def test_init_refuses_state_that_is_small_or_misaligned(name):
    size = getattr(lib, f"PYALARM_{name.upper()}_BYTES")
    state = ffi.new("uint64_t[]", size // 8 + 2)
    config = ffi.new("pyalarm_config *", {"method": c_method(find_method(name))})
    assert lib.pyalarm_init(state, size, config) != ffi.NULL
    assert lib.pyalarm_init(state, 384, config) == ffi.NULL
    assert lib.pyalarm_init(ffi.cast("char *", state) + 1, size, config) == ffi.NULL
    assert lib.pyalarm_init(state, size, ffi.new("pyalarm_config *")) == ffi.NULL
