"""What the tools' command lines share."""

import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from pyalarm.cli import FAULT, options
from pyalarm.device.firmware import Board
from pyalarm.errors import InputError, PyalarmError
from pyalarm.evaluation.timing import Excerpt, Excerpting
from pyalarm.module import Setup
from pyalarm.sources import list_records
from pyalarm.sources.loading import Failure
from pyalarm.sources.selection import Selection
from pyalarm.support.programs import find_tool


def parser_for(name: str, description: str | None) -> ArgumentParser:
    return ArgumentParser(prog=f"python -m tools.{name}", description=description)


def exit_with(main: Callable[[], int]) -> NoReturn:
    try:
        sys.exit(main())
    except (PyalarmError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(FAULT)


def add_records(parser: ArgumentParser, count: int, before: int) -> None:
    """Flags for `chosen_cases`."""
    parser.add_argument(
        "folder", nargs="?", type=Path, help="of alarms (default: the synthetic patient)"
    )
    parser.add_argument(
        "--records",
        type=options.at_least(1),
        default=count,
        metavar="N",
        help=f"how many to use, evenly spread through the folder (default: {count})",
    )
    parser.add_argument(
        "--before",
        type=options.at_least(0),
        default=before,
        metavar="SECONDS",
        help=f"signal ahead of each alarm (default: {before})",
    )


def chosen_cases(args: Namespace, setup: Setup) -> list[Excerpt]:
    excerpting = Excerpting(Selection(), setup, args.before)
    if args.folder is None:
        return excerpting.synthetic()[: args.records]
    listings = list_records([args.folder], None)
    count = min(args.records, len(listings))
    chosen = [listings[index * len(listings) // count] for index in range(count)]
    cases = []
    for result in excerpting.over(chosen, None):
        if isinstance(result, Failure):
            raise InputError(result.error)
        cases += result
    return cases


def binutil(board: Board, tool: str, *arguments: str | Path, given: str = "") -> str:
    """Return what one of a board's binutils prints."""
    command = [find_tool(board.toolchain + tool), *map(str, arguments)]
    return subprocess.run(command, input=given, capture_output=True, text=True, check=True).stdout
