"""Build the libFuzzer harnesses in fuzz/ with ASan and UBSan, and run one after another.

Each keeps its corpus in build/fuzz from run to run. An input that breaks something is saved there,
and the harness repeats the fault if it is given that file. The exit status is then 1."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pyalarm.cli import options
from pyalarm.contract.methods import NAMES
from pyalarm.contract.model import Model
from pyalarm.device.firmware.build import source_root
from pyalarm.errors import PyalarmError
from tools.command import exit_with, parser_for
from tools.fuzz_seeds import SEEDS

_LINKED = ("core_c/src", "firmware_sim/app", "firmware_sim/boards/native")
_FLAGS = (
    *("-std=c99", "-O1", "-gline-tables-only", "-Wall", "-Wextra", "-Werror"),
    *("-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
    *(f"-I{folder}" for folder in ("core_c/include", *_LINKED, "fuzz")),
)
# Tracing each comparison makes the filters several times slower, so only the parsers have it.
_PARSERS = ("packet.c", "session.c", "app.c")


def _clang(*arguments: str | Path) -> None:
    if not shutil.which("clang"):
        raise PyalarmError("clang is not installed: `make dev-tools` installs it")
    command = ["clang", *_FLAGS, *map(str, arguments)]
    if subprocess.run(command, cwd=source_root(), check=False).returncode:
        raise PyalarmError("the fuzzers do not build")


def _programs(models: Sequence[Model]) -> str:
    lines = ['#include "fuzz.h"']
    for model in models:
        lines.append(f"static const uint8_t {model.method}[] = {{{str(list(model.image))[1:-1]}}};")
    names = [model.method for model in models]
    rows = ", ".join(f"{{&pyalarm_{name}, {name}, sizeof {name}}}" for name in names)
    lines.append(f"const fuzz_program fuzz_programs[] = {{{rows}}};")
    lines.append(f"const unsigned fuzz_program_count = {len(models)};\n")
    return "\n".join(lines)


def build(out: Path, harnesses: Sequence[str], models: Sequence[Model]) -> None:
    """Put each harness in `out`, with its seeds in NAME-corpus."""
    root = source_root()
    out.mkdir(parents=True, exist_ok=True)
    (out / "programs.c").write_text(_programs(models))
    covered = [path for folder in _LINKED for path in sorted((root / folder).rglob("*.c"))]
    sources = [*covered, root / "fuzz/bed.c", root / "fuzz/waves.c", out / "programs.c"]
    objects = [out / f"{index}-{source.stem}.o" for index, source in enumerate(sources)]

    def compile_one(source: Path, target: Path) -> None:
        flags = ["-fsanitize=fuzzer-no-link"] if source in covered else []
        if flags and source.name not in _PARSERS:
            flags.append("-fno-sanitize-coverage=trace-cmp")
        _clang(*flags, "-c", source, "-o", target)

    def link(name: str) -> None:
        _clang("-fsanitize=fuzzer", f"fuzz/{name}.c", *objects, "-o", out / name)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(compile_one, sources, objects))
        list(pool.map(link, harnesses))
    for path in objects:
        path.unlink()
    for name in harnesses:
        (corpus := out / f"{name}-corpus").mkdir(exist_ok=True)
        for index, model in enumerate(models):
            for number, seed in enumerate(SEEDS[name](index, model)):
                (corpus / f"seed-{model.method}-{number}").write_bytes(seed)


def run(out: Path, name: str, seconds: int, seed: int) -> bool:
    """Return whether the harness found nothing."""
    log = out / f"{name}.log"
    command = [f"./{name}", f"{name}-corpus", f"-max_total_time={seconds}", f"-seed={seed}"]
    command += ["-timeout=120", "-entropic_scale_per_exec_time=1", f"-artifact_prefix=./{name}-"]
    with log.open("w") as file:
        failed = subprocess.run(command, cwd=out, stderr=file, check=False).returncode
    text = log.read_text(errors="replace")
    if failed:
        print(f"{name}: FAILED; see {log}", *text.splitlines()[-60:], sep="\n", flush=True)
    else:
        runs, edges = re.findall(r"#(\d+)\s+\w+\s+cov: (\d+)", text)[-1]
        print(f"{name}: no fault in {int(runs):,} inputs, which reach {edges} edges", flush=True)
    return not failed


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("fuzz", __doc__)
    parser.add_argument("--harness", choices=list(SEEDS), action="append", help="default: all")
    parser.add_argument("--method", choices=NAMES, action="append", help="default: all")
    parser.add_argument("--seconds", type=options.at_least(1), default=300, help="for each (300)")
    parser.add_argument("--seed", type=options.at_least(0), default=0, help="default: a new one")
    parser.add_argument("--out", type=Path, default=Path("build/fuzz"), metavar="DIR")
    args = parser.parse_args(arguments)
    harnesses, out = args.harness or list(SEEDS), args.out.absolute()
    build(out, harnesses, [Model.default(name) for name in args.method or NAMES])
    clean = [run(out, name, args.seconds, args.seed) for name in harnesses]
    return 0 if all(clean) else 1


if __name__ == "__main__":
    exit_with(main)
