"""Builds pyalarm.core._core: the C core, the binding's glue and the simulated board."""

import os
import re
import shutil
from pathlib import Path

from cffi import FFI
from setuptools import setup
from setuptools.command.build_py import build_py

C_TREES = ("core_c", "firmware_sim")
COMPILED = (
    "core_c/src",
    "core_c/model",
    "pyalarm/core/glue",
    "firmware_sim/app",
    "firmware_sim/boards/native",
)
BOUND = ("core_c/include/pyalarm.h", "pyalarm/core/glue/*.h", "firmware_sim/boards/native/native.h")
METHOD = r"extern const pyalarm_method (\w+);"


def files(pattern: str) -> list[str]:
    return [path.as_posix() for folder in COMPILED for path in sorted(Path(folder).rglob(pattern))]


def declarations(header: Path) -> str:
    """Return a header without its preprocessor lines, which cffi does not read."""
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", header.read_text(), flags=re.DOTALL)
    text = re.sub(METHOD, "", text)
    return re.sub(r"^#(.*\\\n)*.*", "", text, flags=re.MULTILINE)


class BuildWithSources(build_py):
    """Ships the C sources too: `pyalarm flash` and qemu:// ports build images from them."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            for tree in C_TREES:
                target = Path(self.build_lib, "pyalarm", "c_trees", tree)
                shutil.rmtree(target, ignore_errors=True)
                shutil.copytree(tree, target, ignore=shutil.ignore_patterns("build"))


def binding() -> FFI:
    headers = [path for pattern in BOUND for path in sorted(Path().glob(pattern))]
    ffi = FFI()
    ffi.cdef("\n".join(map(declarations, headers)))
    # cffi cannot take the address of a constant, so each method's is given a name.
    methods = re.findall(METHOD, headers[0].read_text())
    ffi.cdef("".join(f"static const pyalarm_method *const {name}_at;" for name in methods))
    ffi.set_source(
        "pyalarm.core._core",
        "".join(f'#include "{header.name}"\n' for header in headers)
        + "".join(f"#define {name}_at (&{name})\n" for name in methods),
        sources=files("*.c"),
        depends=[*files("*.h"), *map(str, headers)],
        include_dirs=["core_c/include", *COMPILED],
        extra_compile_args=[] if os.name == "nt" else ["-O3", "-g0", "-fvisibility=hidden"],
    )
    return ffi


if __name__ == "__main__":
    setup(cffi_modules=["setup.py:binding"], cmdclass={"build_py": BuildWithSources})
