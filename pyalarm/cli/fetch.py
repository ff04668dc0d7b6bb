"""Download open recordings from PhysioNet to a cache, and check them.

By default it gets the 750 public alarms of the PhysioNet/CinC Challenge 2015. `all` adds the
labelled databases on which fusion is trained, and makes the cache a folder for PYALARM_DATA.

An interrupted download carries on where it stopped. Without a network, get the Challenge's
training.zip another way, put it in the cache folder and run this again."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import NoReturn, Self

from tqdm import tqdm

from pyalarm.errors import InputError
from pyalarm.sources.challenge import AUTHORS, PLACE, URL, fetch_challenge
from pyalarm.sources.physionet import DATABASES, MIRROR, Fetched, check_url, fetch_database
from pyalarm.support.terminal import counted

EXAMPLE = """
pyalarm fetch
pyalarm fetch all --cache data
pyalarm fetch vfdb --mirror https://mirror.example/physionet/
pyalarm fetch --cache data --url https://mirror.example/challenge-2015/training.zip
"""

_ALARMS = "challenge2015"
_SETS = (_ALARMS, *DATABASES)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "sets", nargs="*", metavar="SET", help=f"{', '.join(_SETS)} or all (default: {_ALARMS})"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="the records go in DIR/SET (default: $PYALARM_CACHE, else ~/.cache/pyalarm)",
    )
    parser.add_argument(
        "--mirror", default=MIRROR, metavar="URL", help=f"a site laid out like {MIRROR}"
    )
    parser.add_argument(
        "--url",
        default=URL,
        help=f"of {_ALARMS}'s training.zip, beside SHA256SUMS.txt (default: the mirror's)",
    )


def run(args: Namespace) -> int:
    for name in set(args.sets) - {*_SETS, "all"}:
        raise InputError(f"there is no set called {name!r}: use {', '.join(_SETS)} or all")
    check_url(args.mirror, "--mirror")
    names = _SETS if "all" in args.sets else dict.fromkeys(args.sets or [_ALARMS])
    folders = {}
    for name in names:
        fetched, authors = _fetch(name, args)
        folders[name] = fetched.folder
        print(f"{counted(fetched.records, 'record')} in {fetched.folder} ({fetched.checked}).")
        print(f"Please credit {authors} and PhysioNet (Goldberger et al. 2000).")
    if len(folders) == len(_SETS):
        cache = shlex.quote(str(folders[_ALARMS].parent.absolute()))
        print(f"To retrain the models in a checkout, run:\n  make models PYALARM_DATA={cache}")
    if _ALARMS in folders:
        print(f"For real results, run:\n  pyalarm evaluate {shlex.quote(str(folders[_ALARMS]))}")
    return 0


def _fetch(name: str, args: Namespace) -> tuple[Fetched, str]:
    """Return a set, and whom to credit for it."""
    if name == _ALARMS:
        url = f"{args.mirror.rstrip('/')}/{PLACE}" if args.url == URL else args.url
        with _Bar("downloading", in_bytes=True) as bar:
            return fetch_challenge(args.cache, url, bar.show), AUTHORS
    with _Bar(f"downloading {name}", in_bytes=False) as bar:
        return fetch_database(name, args.cache, args.mirror, bar.show), DATABASES[name].authors


class _Bar:
    """Progress from the first byte or file on: a bar on a terminal, else a line for each tenth."""

    def __init__(self, title: str, *, in_bytes: bool) -> None:
        self._title, self._in_bytes = title, in_bytes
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
                unit = "B" if self._in_bytes else "file"
                self._bar = tqdm(
                    desc=self._title,
                    total=total,
                    initial=done,
                    unit=unit,
                    unit_scale=self._in_bytes,
                )
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif total and (tenths := 10 * done // total) != self._tenths:
            self._tenths = tenths
            size = f"{total / 1e6:.1f} MB" if self._in_bytes else counted(total, "file")
            print(f"{self._title}: {100 * done // total}% of {size}", flush=True)
