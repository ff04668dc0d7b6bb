"""Count the instructions that each function of an image executes in QEMU, exactly.

Streaming and judging are counted apart, and so are the engine and the link. By default frames come
one at a time, as a live feed's do. Code that was inlined is listed under its own name."""

import json
import os
import re
import socket
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from pyalarm.cli import options
from pyalarm.contract.bed import request_for
from pyalarm.device.firmware import BOARDS, Board, cached_image, find_board
from pyalarm.device.link import open_device
from pyalarm.errors import DeviceError
from pyalarm.evaluation.timing import Excerpt
from pyalarm.module import Setup
from pyalarm.support.terminal import table
from tools.command import add_records, binutil, chosen_cases, exit_with, parser_for

Counts = Counter[int]  # executions, by address

_INSTRUCTION = re.compile(rb"0x([0-9a-f]+):")


def count_log(lines: Iterable[bytes], blocks: dict[bytes, list[int]]) -> Counts:
    """Read QEMU's `in_asm,exec,nochain` log.

    `blocks` holds the addresses in each translated block, and is kept from log to log.
    """
    runs: Counter[bytes] = Counter()
    counts: Counts = Counter()
    translated: list[int] = []
    last = b""
    for line in lines:
        if line.startswith(b"Trace"):
            last = line
            if translated:  # a block first runs straight after its translation
                counts.update(dict.fromkeys(blocks.get(line, ()), runs.pop(line, 0)))
                blocks[line], translated = translated, []
            runs[line] += 1
        elif line.startswith(b"Stopped execution"):
            runs[last] -= 1
        elif line.startswith(b"cpu_io_recompile"):  # the rest of the block runs again as another
            rewound = int(line.split()[-1], 16)
            counts.subtract(address for address in blocks[last] if address >= rewound)
        elif found := _INSTRUCTION.match(line):
            translated.append(int(found[1], 16))
    for line, times in runs.items():
        counts.update(dict.fromkeys(blocks[line], times))
    return counts


class _Tracer:
    """Switches a running emulator's log on and off, and reads it through a pipe."""

    def __init__(self, folder: Path) -> None:
        self._pipe = folder / "log"
        self._blocks: dict[bytes, list[int]] = {}
        os.mkfifo(self._pipe)
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(folder / "qmp"))
            self._monitor = connection.makefile("rw")
        self._ask("qmp_capabilities")

    def close(self) -> None:
        self._monitor.close()

    def _ask(self, command: str, **arguments: str) -> None:
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor)
        self._monitor.flush()
        for reply in map(json.loads, self._monitor):
            if "return" in reply and not reply["return"]:
                return
            if "return" in reply or "error" in reply:
                break
        raise DeviceError(f"the emulator refuses {command} {arguments}")

    def _log(self, items: str, to: Path | str) -> None:
        """The processor is stopped meanwhile, so that no log begins inside a translation."""
        self._ask("stop")
        for line in "log none", f"logfile {to}", f"log {items}":
            self._ask("human-monitor-command", **{"command-line": line})
        self._ask("cont")

    @contextmanager
    def counting(self, into: Counts) -> Iterator[None]:
        def read() -> Counts:
            with self._pipe.open("rb") as log:
                return count_log(log, self._blocks)

        with ThreadPoolExecutor(1) as reader:
            counts = reader.submit(read)
            with self._pipe.open("wb"):  # so that the reader ends even if the emulator fails
                self._log("in_asm,exec,nochain", self._pipe)
                try:
                    yield
                finally:
                    self._log("none", os.devnull)
            into.update(counts.result())


def profile(board: Board, setup: Setup, cases: list[Excerpt], block: int) -> tuple[Counts, Counts]:
    """Return the counts for the frames before each alarm, and for the alarms with no wait."""
    streaming: Counts = Counter()
    judging: Counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        port = f"qemu://{board.name}?qmp={quote(folder)}/qmp"
        with (
            closing(open_device(port, setup.settings())) as device,
            closing(_Tracer(Path(folder))) as tracer,
        ):
            for case in cases:
                device.reset()
                with tracer.counting(streaming):
                    for start in range(0, len(case.before), block):
                        device.push(case.before[start : start + block])
                with tracer.counting(judging):
                    device.raise_alarm(request_for(case.alarm))
    return streaming, judging


def by_place(board: Board, elf: Path, counts: Counts, lines: bool) -> Counter[tuple[str, str]]:
    """Add up by file and function, or by line. Helpers in headers count for their callers."""
    given = "".join(f"{address:#x}\n" for address in counts)
    answers = binutil(board, "addr2line", "-afie", elf, given=given).split("\n0x")
    places: Counter[tuple[str, str]] = Counter()
    for count, answer in zip(counts.values(), answers, strict=bool(counts)):
        _, *rest = answer.splitlines()
        inlined = [(at.split()[0], name) for name, at in zip(rest[::2], rest[1::2], strict=True)]
        at, name = next((each for each in inlined if ".h:" not in each[0]), inlined[-1])
        known = re.search(r"\b(core_c|firmware_sim)/.*", at)
        at = known[0] if known else "libgcc"
        places[at if lines else at.partition(":")[0], name] += count
    return places


def part_of(at: str) -> str:
    """bare.c is memcpy and memset, which the engine calls."""
    return "link" if at.startswith("firmware_sim") and "bare.c" not in at else "engine"


def link_cost(board: Board, setup: Setup, case: Excerpt, block: int) -> float:
    """Return the link's instructions a frame.

    They include each wake, and so grow if the emulator hands over fewer bytes at a time.
    """
    settings = setup.settings()
    streaming, _ = profile(board, setup, [case], block)
    places = by_place(board, cached_image(board, settings.method, settings.model), streaming, False)
    return sum(n for (at, _), n in places.items() if part_of(at) == "link") / len(case.before)


def _as_text(title: str, places: Counter[tuple[str, str]], each: int, top: int) -> str:
    totals: Counter[str] = Counter()
    for (at, _), count in places.items():
        totals[part_of(at)] += count
    rows = [(f"{totals.total() / each:,.1f}", "in all", "")]
    rows += [(f"{count / each:,.1f}", f"the {part}", "") for part, count in totals.most_common()]
    rows += [(f"{count / each:,.1f}", name, at) for (at, name), count in places.most_common(top)]
    return f"{title}\n{table(rows, 'r')}\n"


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("profile", __doc__)
    add_records(parser, count=4, before=0)
    options.add_model(parser)
    in_qemu = [name for name, board in BOARDS.items() if board.emulator.name == "QEMU"]
    parser.add_argument("--board", default="microbit", choices=in_qemu)
    count = options.at_least(1)
    parser.add_argument("--block", type=count, default=1, help="frames to a request (1)")
    parser.add_argument("--top", type=count, default=25, help="rows to show (25)")
    parser.add_argument("--lines", action="store_true", help="count by line of source")
    args = parser.parse_args(arguments)
    board, setup = find_board(args.board), Setup(options.model(args))
    cases = chosen_cases(args, setup)
    settings = setup.settings()
    elf = cached_image(board, settings.method, settings.model)
    streaming, judging = profile(board, setup, cases, args.block)
    frames = sum(len(case.before) for case in cases)
    for title, counts, each in (
        (f"Instructions a frame, over {frames:,} frames", streaming, frames),
        (f"Instructions a verdict, over {len(cases)} alarms", judging, len(cases)),
    ):
        print(_as_text(title, by_place(board, elf, counts, args.lines), each, args.top))
    return 0


if __name__ == "__main__":
    exit_with(main)
