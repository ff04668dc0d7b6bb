"""Count the QRS detector's instructions or cycles a sample, by an emulated board's timer.

The count includes the loop that calls the detector. The engine's own call is measured with an empty
method, and taken off."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from pyalarm.contract.backend import Settings
from pyalarm.contract.frames import Channel, Frames, empty_frames
from pyalarm.contract.methods import DEFAULT, find_method
from pyalarm.contract.model import Model
from pyalarm.device.firmware import BOARDS, Board, find_board
from pyalarm.device.firmware.build import cached_program
from pyalarm.device.link import open_device
from pyalarm.module import Setup
from pyalarm.support.terminal import table
from tools.command import add_records, chosen_cases, exit_with, parser_for

BLOCKS = (48, 5, 1)  # samples to a call: a full request, what `pyalarm monitor` sends, and one


def qrs_cost(board: Board, signals: Sequence[Frames], block: int) -> float:
    """Return the mean cost of a sample, over the first lead of all the signals."""
    return _frame_cost(board, signals, block, True) - _frame_cost(board, signals[:1], block, False)


def _frame_cost(board: Board, signals: Sequence[Frames], block: int, detect: bool) -> float:
    settings = Settings(find_method(DEFAULT), Model(DEFAULT, bytes([detect])).image)
    program = (
        f"#define METHOD_ID {settings.method.id}\n"
        f"#define MODEL {','.join(map(str, settings.model))}\n"
        + Path(__file__).with_name("qrs_program.c").read_text()
    )
    elf = cached_program(board, "qrs", program)
    image = elf if board.emulator.name == "QEMU" else elf.with_suffix(board.image)
    port = f"{board.port}?image={quote(str(image))}"
    with closing(open_device(port, settings, frame_by_frame=block == 1)) as device:
        for signal in signals:
            frames = empty_frames(len(signal))
            frames[:, Channel.ECG1] = signal[:, Channel.ECG1]
            device.reset()
            step = block if block > 1 else device.info.max_frames
            for start in range(0, len(frames), step):
                device.push(frames[start : start + step])
        return device.costs().frame_mean


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("qrs_cost", __doc__)
    add_records(parser, count=50, before=60)
    parser.add_argument("--board", default="microbit", help=" or ".join(BOARDS))
    args = parser.parse_args(arguments)
    board = find_board(args.board)
    signals = [case.before for case in chosen_cases(args, Setup(Model.default(DEFAULT)))]
    print(f"{board.name}: {sum(map(len, signals)):,} samples from {len(signals)} leads")
    rows = [(block, f"{qrs_cost(board, signals, block):.1f}") for block in BLOCKS]
    print(table([("samples to a call", f"{board.emulator.unit} a sample"), *rows], "rr"))
    return 0


if __name__ == "__main__":
    exit_with(main)
