"""Write one page on which a clinician labels alarms as true, false or unsure.

The page opens from a file, with no server or network. It is blind: it holds no verdict, reason or
earlier label, and its order is shuffled. It saves a table that --alarms reads as it is.

Given two raters' files, it prints how well they agree, and the page holds only the alarms on which
they differ, for a third."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.cli.labels import check_output, complain_of_rows, warn
from pyalarm.errors import InputError
from pyalarm.evaluation.pool import Pool, pooled
from pyalarm.evaluation.trial import Trial, trial_folders
from pyalarm.report.review.page import Exhibit, Finding, Packing, as_html, sample
from pyalarm.sources.journal import append_whole
from pyalarm.sources.loading import Failure
from pyalarm.support.files import write_atomically
from pyalarm.support.terminal import counted, printable

EXAMPLE = """
pyalarm review kept -o review.html
pyalarm review kept --sample 300 -o review.html
pyalarm review kept --alarms labels-AB.csv --alarms labels-CD.csv -o disputed.html
"""

_REVIEWED = "reviewed.txt"  # `listen` deletes no record that a text file in its folder names


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="DIR", help="or records")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="PAGE.html")
    parser.add_argument(
        "--sample",
        type=options.at_least(1),
        metavar="N",
        help="only N alarms, drawn from every type and fate; the figures are weighted for it",
    )
    options.add_jobs(parser)
    options.add_reading(parser, pooling=True)


def run(args: Namespace) -> int:
    if args.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {args.output}: end its name in .html")
    check_output(args.output, args.alarms or ())
    whole = pool = pooled(args.records, args.alarms or (), own_tables=True)
    folders = trial_folders(args.records, pool)
    if agreement := pool.agreement:
        if args.sample:
            raise InputError("a third rater must see every disagreement: leave out --sample")
        print(agreement)
        if not agreement.disputed:
            print("No alarm awaits a third rater, so no page was written.")
            return FAULT if complain_of_rows(pool) else 0
        pool = pool.disputed()

    failures: list[Failure] = []
    total = ""
    if args.sample:
        every = _gathered(Finding(options.selection(args)), pool, args.jobs, failures)
        fates = {each.live.name: each.fate for each in Trial.of(folders, Pool([])).alarms}
        pool, total = sample(every, args.sample, fates), f", a sample of {len(every)}"
    exhibits = _gathered(Packing(options.selection(args)), pool, args.jobs, failures)
    warn((each.name, each.warnings) for each in exhibits)
    for failure in failures:
        complain(failure.error)
    if not exhibits:
        if failures:
            return FAULT
        raise InputError("there is no record of any alarm to review")

    write_atomically(args.output, page := as_html(exhibits, whole.listings))
    for folder in folders:
        _protect(folder, exhibits)
    alarms = counted(len(exhibits), "alarm")
    print(printable(f"wrote {args.output}: {alarms}{total}, {len(page) / 1e6:.1f} MB"))
    return FAULT if failures else 0


def _gathered(
    work: Finding, pool: Pool, jobs: int | None, failures: list[Failure]
) -> list[Exhibit]:
    exhibits = []
    for result in work.over(pool.listings, jobs):
        if isinstance(result, Failure):
            failures.append(result)
        else:
            exhibits += result
    return exhibits


def _protect(folder: Path, exhibits: Sequence[Exhibit]) -> None:
    """A rater may take weeks, and the records must still be there when the labels come."""
    path = folder / _REVIEWED
    try:
        had = path.read_text(errors="replace").split() if path.exists() else []
        names = {each.name for each in exhibits if each.path.parent.samefile(folder)} - set(had)
        if names:
            append_whole(path, "".join(f"{name}\n" for name in sorted(names)).encode())
    except OSError as error:
        complain(f"cannot write {path} ({error.strerror}), so `listen` may delete these records")
