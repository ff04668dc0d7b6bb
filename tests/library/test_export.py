"""`pyalarm export`: the library as one .c and one .h."""

import re

import pytest
from builds import USER, need, output, users_line
from support import ROOT, assert_refused

from pyalarm.contract.model import Model
from pyalarm.device.library import amalgamate

STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror")


def exported(cli, folder, *options):
    assert cli("export", "-o", folder, *options).returncode == 0
    assert sorted(path.name for path in folder.iterdir()) == ["pyalarm.c", "pyalarm.h"]
    return folder / "pyalarm.c"


@pytest.mark.parametrize(
    ("compiler", "level"),
    [
        ("gcc", "-O0"),
        *(pytest.param(name, "-O2", marks=pytest.mark.sweep) for name in ("gcc", "clang")),
    ],
)
def test_it_compiles_without_a_warning_and_passes_its_self_test(cli, tmp_path, compiler, level):
    need(compiler)
    source = exported(cli, tmp_path / "new/folder")
    program = tmp_path / "user"
    output(compiler, *STRICT, level, f"-I{source.parent}", source, USER / "user.c", "-o", program)
    assert output(program) == users_line(Model.default("fusion"))
    symbols = re.findall(r" [TDR] (\w+)$", output("nm", "-g", program), re.MULTILINE)
    assert all(re.match("_|pyalarm_|pa_|main$", name) for name in symbols)


# qemu-arm runs Thumb code as a Linux process. System call 1 is exit.
SELF_TEST_AS_A_PROCESS = """
#include "pyalarm.h"
static PYALARM_STATE(PYALARM_FUSION_BYTES) state;
void _start(void) {
    const int failed =
        pyalarm_self_test(&pyalarm_built_in, &state, sizeof state) != PYALARM_TEST_PASSED;
    __asm__ volatile("mov r0, %0; movs r7, #1; svc 0" : : "r"(failed) : "r0");
}
"""


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("compiler", "cpu", "level"),
    [
        ("arm-none-eabi-gcc", "cortex-m0", "-O0"),  # which keeps a frame pointer
        ("arm-none-eabi-gcc", "cortex-m4", "-O0"),
        ("clang --target=arm-none-eabi", "cortex-m0", "-O0"),
        ("clang --target=arm-none-eabi", "cortex-m0", "-Os"),
        ("clang --target=arm-none-eabi", "cortex-m4", "-Os"),
    ],
)
def test_it_passes_its_self_test_for_a_cortex_m_under_either_compiler(
    cli, tmp_path, compiler, cpu, level
):
    need(compiler.split()[0], "arm-none-eabi-gcc", "qemu-arm")
    source, library = exported(cli, tmp_path / "out"), tmp_path / "pyalarm.o"
    flags = f"-mcpu={cpu}", "-mthumb", "-fshort-enums", "-ffreestanding", level
    output(*compiler.split(), *flags, *STRICT, "-c", source, "-o", library)
    (start := tmp_path / "start.c").write_text(SELF_TEST_AS_A_PROCESS)
    linking = "-O1", "-nostartfiles", "-Wl,-Ttext=0x100000,-z,noexecstack", f"-I{source.parent}"
    output("arm-none-eabi-gcc", *flags, *linking, start, library, "-o", tmp_path / "program")
    output("qemu-arm", tmp_path / "program")


def test_the_chosen_model_is_built_in_with_an_answer_of_its_own(cli, tmp_path):
    def built_in(*options):
        text = exported(cli, tmp_path, *options).read_text()
        numbers, answer = re.search(r"_bytes\[\d+\] = {(.*?)}.*0x(\w+)u}", text, re.DOTALL).groups()
        return bytes(map(int, re.findall(r"\d+", numbers))), answer

    untuned = ROOT / "pyalarm/models/fusion-untuned.model"
    shipped, chosen = built_in(), built_in("--model", untuned)
    assert (shipped[0], chosen[0]) == (Model.default("fusion").image, Model.load(untuned).image)
    assert shipped[1] != chosen[1]


def test_bad_input_is_refused_and_nothing_is_written(cli, tmp_path):
    (file := tmp_path / "file").write_text("kept")
    assert_refused(cli("export", "-o", file), "it is a file")
    assert_refused(cli("export", "-o", file / "below"), "cannot make the folder")
    assert_refused(cli("export", "-o", tmp_path / "out", "--model", file), "not a pyalarm model")
    assert list(tmp_path.iterdir()) == [file] and file.read_text() == "kept"


def test_a_name_that_another_file_uses_is_renamed_but_for_members_and_words():
    source = amalgamate(
        "typedef struct {\n    int push;\n} mine;\n"
        'static int push(mine *x) { return x->push + sizeof "push"; } /* push */\n'
    )
    assert source.endswith(
        "typedef struct {\n    int push;\n} mine;\n"
        'static int built_in_push(mine *x) { return x->push + sizeof "push"; } /* push */\n'
    )
