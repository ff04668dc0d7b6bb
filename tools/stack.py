"""An image's worst-case stack, from the call graphs that GCC writes with -fcallgraph-info=su.

It gives a bound or refuses: recursion, a frame of unbounded size, a call through a pointer that
it cannot follow, and a linked function that nothing is seen to call are all errors.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pyalarm.device.firmware import Board
from pyalarm.device.firmware.build import source_root
from pyalarm.errors import PyalarmError
from tools.command import binutil

_START = "bare_start"
# By board: the handlers that can be active at one time, and the bytes that the processor itself
# pushes for each. A Cortex-M pushes eight words, and one more to align them.
# The Pico's two interrupts cannot in fact nest, so its bound has one frame to spare.
_HANDLERS = {
    "microbit": (("uart_interrupt", "fault"), 36),
    "hifive1": (("uart_interrupt",), 0),
    "an386": (("uart_interrupt", "fault", "watchdog_interrupt"), 36),
    "pico": (("usb_interrupt", "timer_interrupt", "fault"), 36),
}

_NODE = re.compile(r'node: { title: "([^"]+)" label: "[^"]*\\n(\d+) bytes \(([\w,]+)\)')
_EDGE = re.compile(r'edge: { sourcename: "([^"]+)" targetname: "([^"]+)"(?: label: "([^"]+)")?')
_LINKED = re.compile(r"^ \.text\.(?:\w+\.(?=\D\w*\s))??(\S+)\s+0x\w+\s+0x\w+ (.*)\.o$", re.M)
_LIBRARY = re.compile(r"^ \.text\S*\s+0x(\w+)\s+0x(\w+) .*\.a\((.*)\)$", re.M)


class StackError(PyalarmError):
    """The stack cannot be bounded."""


@dataclass
class _Function:
    frame: int  # bytes
    calls: set[str] = field(default_factory=set)


Graph = dict[str, _Function]  # a static function's name has its file in front


@dataclass(frozen=True)
class Stack:
    main: int  # bytes
    interrupts: int
    path: tuple[str, ...]  # the deepest chain of calls

    @property
    def worst(self) -> int:
        return self.main + self.interrupts


def worst_stack(board: Board, elf: Path) -> Stack:
    """`elf` has pyalarm.map and callgraph/*.ci beside it."""
    placed = elf.with_suffix(".map").read_text().partition("Linker script and memory map")[2]
    graph = _compiled(elf.parent, placed)
    compiled = list(graph)
    symbols = {
        name: int(address, 16)
        for address, name in re.findall(r"^(\w+) [TtW] (\S+)$", binutil(board, "nm", elf), re.M)
    }
    helpers, members = _library(board, elf, placed, symbols)
    # GCC also reports helpers that it tried and did without. Those were not linked.
    for function in graph.values():
        function.calls = {
            members.get(name, name) for name in function.calls if _bare(name) in symbols
        }
    graph |= helpers
    # GCC does not report its calls of the helpers for Thumb's switch tables.
    unreported = {member for name, member in members.items() if "thumb1_case" in name}
    for name in compiled:
        graph[name].calls |= unreported

    handlers, pushed = _HANDLERS[board.name]
    roots = [name for name in compiled if _bare(name) in handlers]
    depths: dict[str, tuple[int, tuple[str, ...]]] = {}
    main, path = _deepest(graph, _START, depths)
    interrupts = sum(pushed + _deepest(graph, root, depths)[0] for root in roots)
    if unseen := sorted(set(compiled) - set(depths)):
        raise StackError(f"cannot tell what calls {', '.join(unseen)}")
    return Stack(main, interrupts, tuple(map(_bare, path)))


def _bare(name: str) -> str:
    return name.rpartition(":")[2]


def _deepest(
    graph: Graph, name: str, known: dict[str, tuple[int, tuple[str, ...]]], *callers: str
) -> tuple[int, tuple[str, ...]]:
    if name in callers:
        raise StackError(f"{name} is recursive")
    if name not in graph:
        raise StackError(f"cannot tell the stack of {name}, which {callers[-1]} calls")
    if name not in known:
        below = (_deepest(graph, callee, known, *callers, name) for callee in graph[name].calls)
        depth, path = max(below, default=(0, ()))
        known[name] = graph[name].frame + depth, (name, *path)
    return known[name]


def _compiled(folder: Path, placed: str) -> Graph:
    """Return the compiled functions that the linker kept, with calls through pointers resolved."""
    linked = {(Path(object).name, name) for name, object in _LINKED.findall(placed)}
    graph: Graph = {}
    edges = []
    sources = set()
    for file in [*folder.glob("callgraph/*.ci"), folder / "program.ci"]:
        text = file.read_text()
        for name, frame, kind in _NODE.findall(text):
            if (file.stem, _bare(name)) in linked:
                if kind == "dynamic":
                    raise StackError(f"the frame of {name} has no bound")
                graph[name] = _Function(int(frame))
        if any(object == file.stem for object, _ in linked):
            sources.add(text.split('"')[1])
            edges += _EDGE.findall(text)
    for caller, callee, site in edges:
        if caller in graph and callee == "__indirect_call":
            graph[caller].calls.update(_pointed_to(folder, site, sources, graph))
        elif caller in graph:
            graph[caller].calls.add(callee)
    return graph


def _source(folder: Path, name: str) -> str:
    """The build compiled its own program.c in a folder that has since been renamed."""
    path = folder / "program.c" if Path(name).name == "program.c" else source_root() / name
    return path.read_text()


def _pointed_to(folder: Path, site: str, sources: set[str], graph: Graph) -> list[str]:
    """A call of `x->member(...)` may reach each function that some `.member = ...` names."""
    file, line, column = site.rsplit(":", 2)
    text = _source(folder, file).splitlines()[int(line) - 1][int(column) - 1 :]
    called = re.match(r"[\w>.\[\]-]*[>.](\w+)\(", text)
    targets = [
        candidate
        for source in (sources if called else ())
        for name in _assigned(_source(folder, source), called[1] if called else "")
        for candidate in (f"{source}:{name}", name)
        if candidate in graph
    ]
    if not targets:
        raise StackError(f"cannot follow the call through a pointer at {site}")
    return targets


def _assigned(source: str, member: str) -> Iterator[str]:
    for value in re.findall(rf"[>.]{member} = ([^,;}}]*)", source):
        yield from re.findall(r"\w+", value)


def _library(
    board: Board, elf: Path, placed: str, symbols: dict[str, int]
) -> tuple[Graph, dict[str, str]]:
    """Return libgcc's linked members, read from their machine code, and each symbol's member.

    A member counts as one function, whose frame is all that any path through it pushes.
    """
    spans = [
        (range(int(start, 16), int(start, 16) + int(size, 16)), member)
        for start, size, member in _LIBRARY.findall(placed)
    ]

    def member_at(address: int) -> str | None:
        return next((member for span, member in spans if address in span), None)

    members = {name: member for name, address in symbols.items() if (member := member_at(address))}
    graph: Graph = {}
    for span, member in spans:
        limits = f"--start-address={span.start}", f"--stop-address={span.stop}"
        code = binutil(board, "objdump", "-d", *limits, elf) if span else ""
        pushed = sum(4 * len(names.split(",")) for names in re.findall(r"push\t{(.*)}", code))
        reserved = re.findall(r"sub\tsp, #(\d+)|addi?\tsp,sp,-(\d+)", code)
        jumps = re.findall(r"\t[bj][\w.]*\t(?:\w+,)*([0-9a-f]+) <", code)
        calls = {member_at(int(to, 16)) or f"the code at {to}" for to in jumps} - {member}
        graph[member] = _Function(pushed + sum(int("".join(size)) for size in reserved), calls)
    return graph, members
