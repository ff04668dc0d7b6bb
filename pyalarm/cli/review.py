"""Write one page on which a clinician labels alarms as true, false or unsure.

The page opens from a file, with no server or network. It is blind: it holds no verdict, reason or
earlier label, and its order is shuffled. It saves a table that --alarms reads as it is.

Given two raters' files, it prints how well they agree, and the page holds only the alarms on which
they differ, for a third."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.cli.labels import check_output, complain_of_rows, pool_of, protect, warn
from pyalarm.errors import InputError
from pyalarm.evaluation.pool import Pool
from pyalarm.evaluation.trial import Trial, trial_folders
from pyalarm.report.review.page import Enlisting, Exhibit, Packing, as_html, sample
from pyalarm.sources.loading import Failure
from pyalarm.support.files import write_atomically
from pyalarm.support.terminal import counted, printable

EXAMPLE = """
pyalarm review kept -o review.html
pyalarm review kept --sample 300 -o review.html
pyalarm review kept --alarms labels-AB.csv --alarms labels-CD.csv -o disputed.html
"""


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
    whole = pool = pool_of(args, own_tables=True)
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
        every = _gathered(Enlisting(options.selection(args)), pool, args.jobs, failures)
        trial = Trial.of(trial_folders(args.records, pool), Pool([]))
        fates = {each.live.name: each.fate for each in trial.alarms}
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
    protect(each.path for each in exhibits)
    alarms = counted(len(exhibits), "alarm")
    print(printable(f"wrote {args.output}: {alarms}{total}, {len(page) / 1e6:.1f} MB"))
    return FAULT if failures else 0


def _gathered(
    work: Enlisting, pool: Pool, jobs: int | None, failures: list[Failure]
) -> list[Exhibit]:
    exhibits = []
    for result in work.over(pool.listings, jobs):
        if isinstance(result, Failure):
            failures.append(result)
        else:
            exhibits += result
    return exhibits
