"""What `review`, `evaluate`, `report` and `train` share in taking labelled alarms."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path

from pyalarm.cli import complain
from pyalarm.contract.backend import PROFILES
from pyalarm.errors import InputError
from pyalarm.evaluation.pool import Pool, pooled
from pyalarm.evaluation.trial import is_trial
from pyalarm.sources.journal import JOURNAL, append_whole
from pyalarm.sources.loading import rejected_rows
from pyalarm.sources.paths import is_file, record_name
from pyalarm.sources.wfdb.kept import NAME
from pyalarm.support.files import check_writable

_REVIEWED = "reviewed.txt"  # `listen` deletes no record that a text file in its folder names

# The flags that ask for a trial's records to be judged again.
_JUDGING = (
    *("what_if", "method", "model", "param", "profile", "wait", "unfiltered", "second_look"),
    *("having", "lasting", "misnamed", "predictions", "compare", "split", "cv", "set"),
    *("channel", "unit", "alarm", "at", "limit", "run", "patient", "pump", "pacer"),
)


class _Unchosen(str):
    """A default that can be told from the same word on the command line."""


USUAL_PROFILE = _Unchosen(PROFILES[0])


def add_scope(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--split",
        metavar="NAME",
        help="take only this split of the table, or all (default: test, if there is one)",
    )
    parser.add_argument(
        "--what-if",
        action="store_true",
        help="judge a trial's kept records again, in place of scoring what happened",
    )


def pool_of(args: Namespace, *, own_tables: bool = False) -> Pool:
    pool = pooled(args.records, args.alarms or (), own_tables=own_tables)
    protect(at.path for at, each in pool.alarms() if each.label is not None or each.unsure)
    return pool


def protect(records: Iterable[Path]) -> None:
    """Keep `listen` from deleting these, if they are a trial's: their labels may be anywhere."""
    names: dict[Path, set[str]] = {}
    for record in records:
        names.setdefault(record.parent, set()).add(record_name(record))
    for folder in (each for each in names if is_file(each / JOURNAL)):
        path = folder / _REVIEWED
        try:
            had = path.read_text(errors="replace").split() if path.exists() else []
            if new := sorted(filter(NAME.fullmatch, names[folder].difference(had))):
                append_whole(path, "".join(f"{name}\n" for name in new).encode())
        except OSError as error:
            complain(
                f"cannot write {path} ({error.strerror}), so `listen` may delete these records"
            )


def is_live(args: Namespace, pool: Pool) -> bool:
    """Tell whether to score what happened in a trial, and judge nothing."""
    given = vars(args) | {"lasting": getattr(args, "lasting", 0) or None}
    unset = (None, False, USUAL_PROFILE)
    values = (given.get(flag) for flag in _JUDGING)
    asked = any(value != [] and all(value is not each for each in unset) for value in values)
    return is_trial(args.records, pool) and not asked


def check_output(output: Path, inputs: Iterable[Path | None]) -> None:
    """Labels cannot be made again, so nothing may be written over them."""
    check_writable(output)
    if output.exists() and any(each and each.exists() and each.samefile(output) for each in inputs):
        raise InputError(f"cannot write {output}: it is one of the files to be read")


def complain_of_rows(pool: Pool) -> bool:
    """Tell of the tables' rows that cannot be read, and return whether there are any."""
    errors = [failure.error for listing in pool.listings for failure in rejected_rows(listing)]
    for error in errors:
        complain(error)
    return bool(errors)


def warn(records: Iterable[tuple[str, Sequence[str]]]) -> None:
    """Give each record's warnings once, however many alarms it has."""
    for text in dict.fromkeys(f"{name}: {each}" for name, own in records for each in own):
        complain(text)
