"""A C program that was written against the header of a release keeps working."""

import re
import subprocess
from pathlib import Path

import pytest
from release import frozen, surface

HERE = Path(__file__).parent
CORE = HERE.parent.parent / "core_c"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    out = tmp_path_factory.mktemp("core")
    subprocess.run(["make", "-s", "-C", CORE, f"OUT={out}", "CFLAGS=-O0 -pipe"], check=True)
    return out / "libpyalarm.a"


def build(program, core, *inputs):
    subprocess.run(["cc", *STRICT, f"-I{core}/include", *inputs, "-o", program], check=True)
    return program


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


@pytest.mark.parametrize("header", ["today's", "its own"])
def test_its_program_runs_on_todays_library(old, header, library, tmp_path):
    core, spare = (CORE, 0) if header == "today's" else (old.source / "core_c", 32768)
    program = build(tmp_path / "program", core, f"-DSPARE={spare}", HERE / "program.c", library)
    (tmp_path / "frames").write_bytes(frozen.scenes()["vtach-false"].tobytes())
    for method in surface.METHODS:
        model = old.fixtures / f"{method}.model"
        assert output(program, method, model, tmp_path / "frames") == "ok\n", method


def test_its_example_sounds_when_the_heart_stops(old, library, tmp_path):
    example = build(tmp_path / "a", CORE, old.source / "core_c/examples/example.c", library)
    for root in (old.source, CORE.parent):
        said = output(example, root / "pyalarm/models/fusion.model")
        assert "alarm 50: " in said and "alarm 66: sound" in said
    assert "alarm 50: suppress" in said  # with today's model


def test_every_constant_and_the_layout_of_every_struct_are_unchanged(old, tmp_path):
    header = (old.source / "core_c/include/pyalarm.h").read_text()
    header = re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)
    enums = " ".join(re.findall(r"enum[\w ]*\{(.*?)\}", header, re.DOTALL))
    # The header says that the sizes of state may change.
    facts = [name for name in re.findall(r"PYALARM_\w+", enums) if not name.endswith("_BYTES")]
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", header, re.DOTALL):
        facts.append(f"sizeof({name})")
        for field in re.findall(r"(\w+)(?:\[\w+\])?;", body):
            facts += [f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})"]
    assert {"PYALARM_TYPES", "offsetof(pyalarm_verdict, features)"} <= set(facts)
    lines = "".join(f'printf("{fact} %ld\\n", (long){fact});\n' for fact in facts)
    source = tmp_path / "facts.c"
    source.write_text(f'#include <stdio.h>\n#include "pyalarm.h"\nint main(void) {{\n{lines}}}\n')
    then, now = (
        output(build(tmp_path / "facts", core, source)).splitlines()
        for core in (old.source / "core_c", CORE)
    )
    assert now == then and len(now) == len(facts)


def test_every_function_and_method_is_still_there_with_its_type(old, library, tmp_path):
    header = (old.source / "core_c/include/pyalarm.h").read_text()
    header = re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)
    declared = re.findall(r"(?m)^((?!typedef)\w[\w *]*?(\w+)\([^;{]*\);)", header)
    declared += re.findall(r"(extern const pyalarm_method (\w+);)", header)
    assert {"pyalarm_push", "pyalarm_fusion"} <= {name for _, name in declared}
    again = "".join(f"{declaration}\n" for declaration, _ in declared)
    uses = "".join(f"    used = (size_t)&{name};\n" for _, name in declared)
    source = tmp_path / "again.c"
    source.write_text(
        f'#include "pyalarm.h"\n{again}volatile size_t used;\nint main(void) {{\n{uses}}}\n'
    )
    build(tmp_path / "again", CORE, source, library)
