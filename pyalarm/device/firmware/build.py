"""Compiling and linking an image. A board's objects and each image are built once and cached."""

import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyalarm.contract.methods import Method
from pyalarm.contract.model import with_stand_ins
from pyalarm.device.firmware import uf2
from pyalarm.device.firmware.boards import Board
from pyalarm.errors import DeviceError, InputError
from pyalarm.support.files import cache_folder, write_atomically
from pyalarm.support.programs import find_tool

_FLAGS = (
    *("-std=c99", "-ffreestanding", "-g", "-Wall", "-Wextra", "-Wconversion", "-Werror"),
    *("-ffunction-sections", "-fdata-sections", "-fcallgraph-info=su"),
)
# The rest is compiled for size. The micro:bit takes an interrupt for each byte.
_FOR_SPEED = ("core_c", "firmware_sim/app", "firmware_sim/boards/microbit")
_INCLUDED = ("core_c/include", "core_c/src", "firmware_sim/app", "firmware_sim/boards/bare")
_PROGRAM = """\
#include "bare.h"

static PYALARM_STATE(PYALARM_{NAME}_BYTES) state;
static const uint8_t model[]{placed} = {{{model}}};

const app_program bare_program = {{
    &pyalarm_{name}, {id}, model, sizeof model, &state, sizeof state}};
"""


def source_root() -> Path:
    """Return the folder that holds core_c and firmware_sim: a wheel's own, or the checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "c_trees" if (package / "c_trees").is_dir() else package.parent


def cached_image(board: Board, method: Method, model: bytes) -> Path:
    """Return pyalarm.elf for a Model.image. Beside it are .hex, .map, any .uf2, and callgraph/."""
    model = with_stand_ins(method.name, model)
    if len(model) > (limit := board.model_limit(method.name)):
        raise DeviceError(
            f"the model has {len(model)} bytes, and {board.name} can read at most "
            f"{limit} within the time that its watchdog allows"
        )
    numbers = ",".join(map(str, model))
    name = method.name
    too_large = board.model_in_ram is not None and len(model) > board.model_in_ram
    placed = ' __attribute__((section(".in_flash")))' if too_large else ""
    program = _PROGRAM.format(
        name=name, NAME=name.upper(), id=method.id, model=numbers, placed=placed
    )
    return cached_program(board, name, program)


def cached_program(board: Board, name: str, program: str) -> Path:
    """As `cached_image`, for any C source that defines bare_program."""
    objects = _objects(board)
    folder = objects.with_name(f"{objects.name}-{name}-{_digest([program.encode()])}")
    _build_once(folder, lambda draft: _link(board, objects, program, draft))
    return folder / "pyalarm.elf"


def build_image(board: Board, method: Method, model: bytes, out: Path) -> Path:
    """Put what `cached_image` makes in the folder `out`, and return pyalarm.elf there."""
    built = cached_image(board, method, model).parent
    try:
        shutil.rmtree(out / "callgraph", ignore_errors=True)
        shutil.copytree(built / "callgraph", out / "callgraph")
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from error
    for file in built.glob("pyalarm.*"):
        write_atomically(out / file.name, file.read_bytes())
    return out / "pyalarm.elf"


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _run(board: Board, tool: str, *arguments: str | Path) -> str:
    command = [find_tool(board.toolchain + tool), *map(str, arguments)]
    done = subprocess.run(
        command, cwd=source_root(), capture_output=True, errors="replace", check=False
    )
    if full := re.search(r"region .(\w+). overflowed by (\d+) bytes", done.stderr):
        raise DeviceError(
            f"the method and its model need {full[2]} bytes more {full[1]} than {board.name} has"
        )
    if done.returncode != 0:
        lines = done.stderr.strip().splitlines() or [f"{tool} failed"]
        cause = next((line for line in lines if re.search("error|undefined", line)), lines[0])
        raise DeviceError(f"cannot build the firmware for {board.name}: {cause}")
    return done.stdout


def _folders(board: Board) -> list[str]:
    return [*_INCLUDED, *(f"firmware_sim/{name}" for name in board.shared)]


def _optimisation(board: Board, file: Path) -> tuple[str, ...]:
    if any(map(file.match, board.for_size)) or not any(map(file.is_relative_to, _FOR_SPEED)):
        return ("-Os",)
    return ("-O2",) if file.parent.name == "kernels" else ("-O2", *board.tuning)


def _compile(board: Board, source: Path, target: Path) -> None:
    includes = [f"-I{folder}" for folder in _folders(board)]
    flags = *board.flags, *_FLAGS, *_optimisation(board, source)
    _run(board, "gcc", *flags, *includes, "-c", source, "-o", target)


def _objects(board: Board) -> Path:
    """Return a folder of the objects that all of a board's images share."""
    root = source_root()
    files = [
        path.relative_to(root)
        for folder in (*_folders(board), f"firmware_sim/boards/{board.name}")
        for path in sorted((root / folder).rglob("*"))
        if path.suffix in (".c", ".S", ".h", ".ld")
    ]
    recipe = [_run(board, "gcc", "--version"), *board.flags, *_FLAGS, *_FOR_SPEED, *board.for_size]
    recipe += [*board.tuning, *map(str, files)]
    builders = Path(__file__), Path(uf2.__file__)
    contents = [path.read_bytes() for path in (*builders, *(root / file for file in files))]
    key = _digest([*map(str.encode, recipe), *contents])

    def compile_all(draft: Path) -> None:
        for file in files:
            if file.suffix in (".c", ".S"):
                name = "-".join(file.with_suffix(".o").parts[2:])
                _compile(board, file, draft / name)

    folder = cache_folder().absolute() / "firmware" / f"{board.name}-{key}"
    _build_once(folder, compile_all)
    return folder


def _link(board: Board, objects: Path, program: str, draft: Path) -> None:
    (draft / "program.c").write_text(program)
    _compile(board, draft / "program.c", draft / "program.o")
    elf, boards = draft / "pyalarm.elf", Path("firmware_sim", "boards")
    _run(
        board,
        "gcc",
        *board.flags,
        *("-nostdlib", "-Wl,--gc-sections", "-Xlinker", f"-Map={elf.with_suffix('.map')}"),
        *("-T", boards / board.name / "memory.ld", "-T", boards / "bare" / "sections.ld"),
        *(draft / "program.o", *sorted(objects.glob("*.o"))),
        *("-lgcc", "-o", str(elf)),
    )
    if board.image == ".uf2":
        _write_uf2(board, elf)
    _run(board, "objcopy", "-O", "ihex", elf, elf.with_suffix(".hex"))
    shutil.copytree(objects, draft / "callgraph", ignore=shutil.ignore_patterns("*.o"))


def _write_uf2(board: Board, elf: Path) -> None:
    """Seal the boot stage, in the ELF file too, so that every form of the image starts."""
    flash, boot2 = elf.with_name("flash.bin"), elf.with_name("boot2.bin")
    _run(board, "objcopy", "-O", "binary", elf, flash)
    boot2.write_bytes(uf2.sealed(flash.read_bytes()))
    _run(board, "objcopy", f"--update-section=.boot2={boot2}", elf)
    _run(board, "objcopy", "-O", "binary", elf, flash)
    elf.with_suffix(".uf2").write_bytes(uf2.to_uf2(flash.read_bytes()))


def _build_once(folder: Path, build: Callable[[Path], None]) -> None:
    """Have `build` fill a folder unless that is done. The folder appears whole or not at all."""
    if folder.is_dir():
        return
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _alone(folder.parent / "lock"), tempfile.TemporaryDirectory(dir=folder.parent) as work:
            if not folder.is_dir():
                draft = Path(work, "draft")
                draft.mkdir()
                build(draft)
                draft.rename(folder)
    except DeviceError:
        raise
    except OSError as error:
        if not folder.is_dir():
            raise DeviceError(
                f"cannot build the firmware in {folder.parent}: {error.strerror} (PYALARM_CACHE "
                "chooses another folder)"
            ) from error


@contextmanager
def _alone(lock: Path) -> Iterator[None]:
    """Keep parallel workers from each doing the same work."""
    with lock.open("w") as file:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield
