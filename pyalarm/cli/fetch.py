"""Download the 750 public alarms of the PhysioNet/CinC Challenge 2015 to a cache, and check them.

An interrupted download carries on where it stopped. Without a network, get training.zip another
way, put it in the cache folder and run this again."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import NoReturn, Self

from tqdm import tqdm

from pyalarm.sources.challenge import CREDIT, URL, fetch_challenge
from pyalarm.support.terminal import counted

EXAMPLE = """
pyalarm fetch
pyalarm fetch --cache data --url https://mirror.example/challenge-2015/training.zip
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="the records go in DIR/challenge2015 (default: $PYALARM_CACHE, else ~/.cache/pyalarm)",
    )
    parser.add_argument(
        "--url",
        default=URL,
        help="of training.zip, beside SHA256SUMS.txt (default: PhysioNet's)",
    )


def run(args: Namespace) -> int:
    with _Bar() as bar:
        fetched = fetch_challenge(args.cache, args.url, bar.show)
    print(f"{counted(fetched.records, 'record')} in {fetched.folder} ({fetched.checked}).")
    print(CREDIT)
    print(f"For real results, run:\n  pyalarm evaluate {shlex.quote(str(fetched.folder))}")
    return 0


class _Bar:
    """Progress from the first byte on: a bar on a terminal, else a line for each tenth."""

    def __init__(self) -> None:
        self._bar: tqdm[NoReturn] | None = None
        self._tenths = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, done: int, total: int | None) -> None:
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(
                    desc="downloading", total=total, initial=done, unit="B", unit_scale=True
                )
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif total and (tenths := 10 * done // total) != self._tenths:
            self._tenths = tenths
            print(f"downloading: {100 * done // total}% of {total / 1e6:.1f} MB", flush=True)
