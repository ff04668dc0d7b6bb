"""Build the firmware: pyalarm.elf, .hex, .map and the Pico's .uf2, and the call graphs."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from pyalarm.contract.methods import DEFAULT, NAMES, find_method
from pyalarm.contract.model import choose_model
from pyalarm.device.firmware import BOARDS, build_image, find_board
from pyalarm.errors import PyalarmError
from pyalarm.module import Setup


def main() -> int:
    parser = ArgumentParser(
        prog="python -m pyalarm.firmware",
        description=__doc__,
        epilog="example: python -m pyalarm.firmware --board microbit --method aboukhalil",
    )
    parser.add_argument("--board", default="microbit", help=", ".join(BOARDS))
    parser.add_argument("--method", help=f"{', '.join(NAMES)} (default: {DEFAULT})")
    parser.add_argument("--model", metavar="FILE", help="a model from `pyalarm train`")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: build/BOARD")
    args = parser.parse_args()
    try:
        board = find_board(args.board)
        # Setup refuses a malformed model, which would otherwise sound every alarm.
        model = Setup(choose_model(args.method or None, args.model or None)).model
        out = args.out or Path("build", board.name)
        elf = build_image(board, find_method(model.method), model.image, out)
    except PyalarmError as error:
        print(f"pyalarm: {error}", file=sys.stderr)
        return 2
    print(f"{elf} and {elf.with_suffix(board.image)}: {model.method}, model {model.checksum:08x}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
