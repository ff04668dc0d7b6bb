"""Measure every method's image on every board, and hold it to tools/budgets.toml.

Flash and static RAM come from the linker, and the worst-case stack from the compiler's call graph.
The synthetic patient then runs in the board's emulator, for the painted stack and the counts of
instructions or cycles. The exit status is 1 if a budget is exceeded, or a floating-point or heap
routine is linked."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from pyalarm.cli import options
from pyalarm.contract.methods import NAMES
from pyalarm.contract.model import Model
from pyalarm.device.firmware import BOARDS, Board, cached_image, find_board
from pyalarm.device.firmware.build import source_root
from pyalarm.evaluation.latency import ALL, summarise
from pyalarm.evaluation.timing import DeviceMeter, Excerpting
from pyalarm.module import Setup
from pyalarm.sources.selection import Selection
from pyalarm.support.parallel import parallel_map
from pyalarm.support.terminal import table
from tools.command import binutil, exit_with, parser_for
from tools.front_cost import front_cost
from tools.profile import link_cost
from tools.stack import Stack, worst_stack

BUDGETS = Path(__file__).with_name("budgets.toml")
PAGE = Path(__file__).parents[1] / "docs/performance.md"
LIMITS = {("microbit", "fusion", "flash"): 48 << 10, ("microbit", "fusion", "ram"): 10 << 10}

_HEADROOM = 1.04
_WITH_FRONT_END = ("an386",)  # no image has one, so it is measured by itself on these

_FORBIDDEN = {
    "floating-point": r"__aeabi_(c?[fdh]\w+|\w+2[fdh])|__(float|fix)\w+|__\w+[sdth][fc][23]",
    "heap": r"_*(malloc|calloc|realloc|free|sbrk|memalign|aligned_alloc)(_r)?",
}


@dataclass(frozen=True, kw_only=True)
class Footprint:
    """Sizes are in bytes."""

    flash: int  # the model included
    static: int  # RAM, with the code if that runs there
    stack: Stack
    reserved: int  # for the stack, by the linker script
    forbidden: dict[str, list[str]]  # linked routines, by kind

    @property
    def ram(self) -> int:
        return self.static + self.stack.worst


@dataclass(frozen=True, kw_only=True)
class Run:
    """What the emulator saw. The floats are in its unit."""

    painted: int  # bytes of stack
    single: float  # the engine's mean for a frame that comes by itself
    frame: float  # the same in blocks
    worst_frame: float
    verdict: float  # the dearest
    latency: float  # microseconds from alarm to verdict, estimated, without any wait; the longest
    overruns: int  # bytes


def footprint(board: Board, elf: Path) -> Footprint:
    code, data, bss = map(int, binutil(board, "size", elf).splitlines()[1].split()[:3])
    rows = (line.split() for line in binutil(board, "nm", "--defined-only", elf).splitlines())
    symbols = {name: int(address, 16) for address, _, name in rows}
    found = {
        kind: [name for name in symbols if re.fullmatch(pattern, name)]
        for kind, pattern in _FORBIDDEN.items()
    }
    copied = symbols["bare_code"] != symbols["bare_code_image"]
    return Footprint(
        flash=code + data,
        static=data + bss + (symbols["bare_code_end"] - symbols["bare_code"] if copied else 0),
        stack=worst_stack(board, elf),
        reserved=symbols["bare_stack_top"] - symbols["bare_stack_bottom"],
        forbidden={kind: names for kind, names in found.items() if names},
    )


def run(board: Board, model: Model) -> Run:
    """Stream the ten synthetic alarms in blocks, and again a frame at a time."""
    setup = Setup(model, port=board.port)
    cases = Excerpting(Selection(), setup, before=0).synthetic()
    timings = []
    for singly in False, True:
        with closing(DeviceMeter(setup, singly)) as meter:
            timings.append([meter(case) for case in cases])
    result = summarise(setup, cases, *timings)
    answered = result.latency[ALL]
    assert result.device is not None
    return Run(
        painted=result.device.stack_bytes,
        single=result.frame.mean_singly,
        frame=result.frame.mean,
        worst_frame=result.frame.worst,
        verdict=answered.computation.max,
        latency=1e3 * (answered.computation_ms.max + answered.link_ms.max),
        overruns=result.device.overruns,
    )


def link_costs(board: Board) -> dict[str, int]:
    """Return the link's instructions a frame of four channels, which are the same for every method.

    Only QEMU can count them, since most are in an interrupt and beyond the firmware's own timer.
    """
    if board.emulator.name != "QEMU":
        return {}
    setup = Setup(Model.default("aboukhalil"))
    case = Excerpting(Selection(), setup, before=0).synthetic()[1]
    return {
        name: round(link_cost(board, setup, replace(case, before=case.before[:frames]), block))
        for name, block, frames in (("single", 1, 100), ("frame", 48, 960))
    }


def front_costs(board: Board) -> dict[str, int]:
    """Return the front end's cost a frame and its bytes of state, for four channels at 250 Hz."""
    cases = Excerpting(Selection(), Setup(Model.default("aboukhalil")), before=40).synthetic()
    frame = front_cost(board, [case.before for case in cases[:4]], block=16)
    source = '#include "pyalarm.h"\nchar state[PYALARM_FRONT_BYTES(4, 250)];'
    flags = *board.flags, "-ffreestanding", f"-I{source_root()}/core_c/include"
    assembly = binutil(board, "gcc", *flags, "-S", "-xc", "-", "-o", "-", given=source)
    return {"frame": round(frame), "ram": int(re.findall(r"\.size\s+state, (\d+)", assembly)[0])}


def over_budget(measured: Mapping[str, int], budget: Mapping[str, int]) -> Iterator[str]:
    for name, value in measured.items():
        if name not in budget:
            yield f"{name} has no budget"
        elif value > budget[name]:
            yield f"{name} is {value:,}, over its budget of {budget[name]:,}"


def faults(size: Footprint, seen: Run, budget: Mapping[str, int]) -> Iterator[str]:
    """Yield a sentence for each check that fails."""
    for kind, names in size.forbidden.items():
        yield f"{kind} routines are linked: {', '.join(names)}"
    if size.stack.worst > size.reserved:
        yield f"the stack can reach {size.stack.worst} bytes, and has {size.reserved}"
    if not 0 < seen.painted <= size.stack.worst:
        yield f"the painted stack shows {seen.painted} bytes, against a bound of {size.stack.worst}"
    if seen.overruns:
        yield f"{seen.overruns} bytes found the receive buffer full"
    yield from over_budget(_budgeted(size, seen), budget)


def _budgeted(size: Footprint, seen: Run) -> dict[str, int]:
    names = "single", "frame", "worst_frame", "verdict", "latency"
    counts = {name: round(getattr(seen, name)) for name in names}
    return {"flash": size.flash, "ram": size.ram, "stack": size.stack.worst, **counts}


def with_budget(text: str, board: str, name: str, measured: Mapping[str, int]) -> str:
    """Return the budgets with one image's a little above what was measured, but within LIMITS."""

    def allowed(what: str, value: int) -> int:
        unit: int = 10 ** max(len(str(value)) - 3, 0)
        roomy = math.ceil(value * _HEADROOM / unit) * unit
        return min(roomy, LIMITS.get((board, name, what), roomy))

    row = ", ".join(f"{what} = {allowed(what, value)}" for what, value in measured.items())
    pattern = rf"(^\[{board}\]\n(?:.+\n)*?{name} = ).*"
    return re.sub(pattern, rf"\1{{ {row} }}", text, count=1, flags=re.MULTILINE)


def with_row(page: str, board: str, name: str, cells: Sequence[str]) -> str:
    """Return the page on performance with one image's figures."""
    opening = f"| `{board}` | `{name}` |"
    row = f"{opening} {' | '.join(cells)} |"
    return "".join(f"{row if line.startswith(opening) else line}\n" for line in page.splitlines())


def _measure(image: tuple[str, str]) -> tuple[Footprint, Run]:
    board, model = find_board(image[0]), Model.default(image[1])
    elf = cached_image(board, Setup(model).settings().method, model.image)
    return footprint(board, elf), run(board, model)


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("size", __doc__)
    parser.add_argument("--board", choices=list(BOARDS), action="append", help="default: all")
    parser.add_argument("--method", choices=NAMES, action="append", help="default: all")
    parser.add_argument("--budgets", type=Path, default=BUDGETS, metavar="FILE")
    parser.add_argument("--paths", action="store_true", help="show the deepest chain of calls")
    parser.add_argument(
        "--record", action="store_true", help="set these images' budgets and published figures"
    )
    options.add_jobs(parser)
    args = parser.parse_args(arguments)
    budgets = tomllib.loads(args.budgets.read_text())
    images = [(board, name) for board in args.board or BOARDS for name in args.method or NAMES]
    rows = [
        ["", "", "bytes of", "", "worst", "painted", "live", "engine", "engine", "worst", "worst"],
        ["board", "method", "flash", "RAM", "stack", "stack", "frame", "singly", "in blocks"],
    ]
    rows[0] += ["", "latency"]
    rows[1] += ["frame", "verdict", "in", "in ms"]
    links = {board: link_costs(find_board(board)) for board in args.board or BOARDS}
    fronts = {board: front_costs(find_board(board)) for board in links if board in _WITH_FRONT_END}
    paths = []
    problems = [
        f"{board} {part}: {each}"
        for part, by_board in (("link", links), ("front", fronts))
        for board, costs in by_board.items()
        for each in over_budget(costs, budgets.get(part, {}).get(board, {}))
    ]
    results = parallel_map(_measure, images, args.jobs, "measuring")
    for (board, name), (size, seen) in zip(images, results, strict=True):
        live = seen.single + links[board]["single"] if links[board] else None
        sizes = size.flash, size.ram, size.stack.worst, seen.painted
        numbers = (*sizes, live, seen.single, seen.frame, seen.worst_frame, seen.verdict)
        cells = ["-" if number is None else f"{number:,.0f}" for number in numbers]
        rows.append([board, name, *cells, BOARDS[board].emulator.unit, f"{seen.latency / 1e3:.1f}"])
        paths.append(f"{board} {name}: {' > '.join(size.stack.path)}")
        if args.record:
            text = with_budget(args.budgets.read_text(), board, name, _budgeted(size, seen))
            args.budgets.write_text(text)
            budgets = tomllib.loads(text)
            PAGE.write_text(with_row(PAGE.read_text(), board, name, [*cells, rows[-1][-1]]))
        budget = budgets.get(board, {}).get(name, {})
        problems += [f"{board} {name}: {each}" for each in faults(size, seen, budget)]
    print(table(rows, "ll" + "r" * 9 + "lr"), *(paths if args.paths else ()), sep="\n")
    print("\nA live frame comes in a request of its own, and its figure includes the link.")
    for board, costs in links.items():
        if costs:
            print(f"The link on {board}: {costs['single']:,} singly, {costs['frame']} in blocks.")
    for board, costs in fronts.items():
        print(f"The front end on {board}: {costs['frame']:,} a frame, in {costs['ram']:,} bytes.")
    print("", *problems or ["Within budget, with no floating-point or heap routine."], sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    exit_with(main)
