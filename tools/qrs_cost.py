"""Count the QRS detector's instructions or cycles a sample, by an emulated board's timer.

The count includes the loop that calls the detector. The engine's own call is measured with an empty
method, and taken off."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyalarm.contract.frames import Channel, Frames
from pyalarm.contract.methods import DEFAULT
from pyalarm.contract.model import Model
from pyalarm.device.firmware import BOARDS, Board, find_board
from pyalarm.module import Setup
from pyalarm.support.terminal import table
from tools.command import add_records, chosen_cases, exit_with, parser_for
from tools.parts import part_cost

BLOCKS = (48, 5, 1)  # samples to a call: a full request, what `pyalarm monitor` sends, and one


def qrs_cost(board: Board, signals: Sequence[Frames], block: int) -> float:
    """Return the mean cost of a sample, over the first lead of all the signals."""
    program = Path(__file__).with_name("qrs_program.c")
    leads = [frames * (np.arange(len(Channel)) == Channel.ECG1) for frames in signals]
    with_it = part_cost(board, program, b"\1", leads, block)
    return with_it - part_cost(board, program, b"\0", leads[:1], block)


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
