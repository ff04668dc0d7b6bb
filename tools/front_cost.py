"""Count the front end's instructions or cycles a frame of four channels, by an emulated board's
timer. The count includes the calls, with no more memory than PYALARM_FRONT_BYTES."""

import struct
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

PROGRAM = Path(__file__).with_name("front_program.c")
BLOCKS = (16, 8, 4, 1)  # frames' worth of samples to a call


def front_cost(
    board: Board, signals: Sequence[Frames], block: int, hz: int = 250, scaled: bool = False
) -> float:
    """Return the mean cost of a frame. A missing ABP is given the PPG, and the reverse."""
    filled = [frames.copy() for frames in signals]
    for frames in filled:
        pulses = frames[:, Channel.ABP : Channel.PPG + 1]
        pulses[:] = np.where(pulses.any(axis=0), pulses, pulses[:, ::-1])
    with_it, without = (
        part_cost(board, PROGRAM, struct.pack("<H??", hz, scaled, convert), filled, block)
        for convert in (True, False)
    )
    return with_it - without


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("front_cost", __doc__)
    add_records(parser, count=10, before=60)
    parser.add_argument("--board", default="an386", choices=list(BOARDS))
    parser.add_argument("--hz", type=int, default=250, choices=range(50, 1001), metavar="RATE")
    parser.add_argument("--scaled", action="store_true", help="give every channel a scale")
    parser.add_argument("--block", type=int, action="append", choices=range(1, 17), metavar="N")
    args = parser.parse_args(arguments)
    board = find_board(args.board)
    signals = [case.before for case in chosen_cases(args, Setup(Model.default(DEFAULT)))]
    print(f"{board.name}: {sum(map(len, signals)):,} frames, from samples at {args.hz} Hz")
    rows = [
        (block, f"{front_cost(board, signals, block, args.hz, args.scaled):,.0f}")
        for block in args.block or BLOCKS
    ]
    print(table([("frames to a call", f"{board.emulator.unit} a frame"), *rows], "rr"))
    return 0


if __name__ == "__main__":
    exit_with(main)
