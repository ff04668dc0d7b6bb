"""Show each decision with the signals behind it. The name of the output chooses its form.

  .png, .svg  one alarm as a strip on ECG paper, with beats, doubtful stretches and the verdict
  .html       one page that needs no network: results by type, methods compared, the trade-off,
              and every alarm with its strip, suppressed true alarms first
  .csv        one row for each alarm

Records that trained a model are reported apart, since their score is not accuracy."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation.accuracy import unjudged
from pyalarm.evaluation.outcomes import Evaluation
from pyalarm.module import Setup
from pyalarm.report.drawing import as_svg
from pyalarm.report.page import as_html
from pyalarm.report.sheet import as_csv
from pyalarm.report.strip import draw_strip
from pyalarm.report.study import Study, Studying, Window
from pyalarm.sources import Listing
from pyalarm.sources.paths import locate
from pyalarm.sources.synthetic.record import SyntheticRecord, choose_scenes
from pyalarm.support.files import check_writable, write_atomically
from pyalarm.support.terminal import counted, printable
from pyalarm.training.corpus import read_corpus
from pyalarm.training.crossvalidation import cross_validate
from pyalarm.training.trainer import make_trainer

EXAMPLE = """
pyalarm report --synthetic vtach-false -o strip.png
pyalarm report training/v100s -o v100s.svg
pyalarm report training --cv -o training.html
"""

_STRIPS = (".png", ".svg")
_PAGES = (".html", ".htm")
_FOLDS, _REPEATS, _SEED = 5, 3, 0  # the defaults of `evaluate --cv`, so that the figures agree


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="*", type=Path, metavar="RECORD_OR_DIR")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help=".png, .svg, .html or .csv"
    )
    options.add_synthetic(parser)
    options.add_setup(parser)
    parser.add_argument(
        "--second-look", action="store_true", help="also show what a second look raises (fusion)"
    )
    parser.add_argument(
        "--compare",
        metavar="NAMES",
        help="the other methods on a page: all, none, or names with commas between them "
        "(default: all, but none with --cv, which has to train them)",
    )
    parser.add_argument(
        "--cv",
        action="store_true",
        help="cross-validate as `evaluate --cv` does, so that every verdict is out-of-sample",
    )
    for side in ("before", "after"):
        parser.add_argument(
            f"--{side}",
            type=float,
            default=getattr(Window, side),
            metavar="SECONDS",
            help=f"how much a strip shows {side} the alarm (default: %(default)s)",
        )
    options.add_jobs(parser)
    options.add_alarm(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    form = args.output.suffix.lower()
    if form not in (*_STRIPS, *_PAGES, ".csv"):
        raise InputError(f"cannot write {args.output}: end its name in .png, .svg, .html or .csv")
    if args.cv and (form in _STRIPS or args.synthetic or args.model or args.param):
        raise InputError(
            "--cv trains its own models on a folder: it goes with .html or .csv, and not with "
            "--model, --param or --synthetic"
        )
    check_writable(args.output)
    options.require_one_source(args, bool(args.records or args.alarms))
    window = Window(args.before, args.after)
    setups = _setups(args) if form in _PAGES else [options.setup(args)]
    study = _synthetic(args, setups, window) if args.synthetic else _recorded(args, setups, window)
    if not study.alarms:
        return FAULT
    write_atomically(args.output, _rendered(study, window, form))
    print(printable(f"wrote {args.output}: {counted(len(study.alarms), 'alarm')}"))
    return FAULT if study.failures else 0


def _setups(args: Namespace) -> list[Setup]:
    """The chosen setup comes first, and those of one method stay together."""
    chosen = options.setup(args)
    compare = args.compare or ("none" if args.cv else "all")
    names = {"all": NAMES, "none": ()}.get(compare, [name.strip() for name in compare.split(",")])
    setups = [chosen]
    for name in dict.fromkeys([chosen.model.method, *names]):
        own = name == chosen.model.method
        model = chosen.model if own else Model.default(name)
        for profile in PROFILES if find_method(name).has_profiles else [chosen.profile]:
            if not (own and profile == chosen.profile):
                setups.append(replace(chosen, model=model, profile=profile, second_look=False))
    return setups


def _synthetic(args: Namespace, setups: Sequence[Setup], window: Window) -> Study:
    scenes = choose_scenes(args.synthetic)
    with closing(Studying(options.selection(args), setups, window)) as studying:
        results = [studying.study(SyntheticRecord([scene]), scene.story) for scene in scenes]
    return Study.of("Synthetic patient", setups, results)


def _recorded(args: Namespace, setups: Sequence[Setup], window: Window) -> Study:
    listings = options.listings(args)
    if args.output.suffix.lower() in _STRIPS:
        _require_one(sum(len(listing.alarms) or 1 for listing in listings))
    inputs = [*(locate(listing.path) for listing in listings), args.alarms]
    if args.output.exists() and any(p and p.samefile(args.output) for p in inputs):
        raise InputError(f"cannot write {args.output}: it is one of the files to be read")
    results = Studying(options.selection(args), setups, window).over(listings, args.jobs)
    source, *more = args.records or [args.alarms]
    title = counted(len(listings), "record") if more else source.resolve().name
    study = Study.of(title, setups, results)
    for failure in study.failures:
        complain(failure.error)
    if args.cv and study.alarms:
        return study.cross_validated(_cross_validate(args, listings, setups, study))
    return study


def _cross_validate(
    args: Namespace, listings: Sequence[Listing], setups: Sequence[Setup], study: Study
) -> list[Evaluation]:
    failed = {failure.listing.path for failure in study.failures if failure.what == "record"}
    readable = [listing for listing in listings if listing.path not in failed]
    entries, failures = read_corpus(readable, options.selection(args), args.jobs)
    if unlabelled := [failure for failure in failures if failure not in study.failures]:
        raise InputError(unlabelled[0].error)
    return [
        evaluation.with_more(unjudged(study.failures))
        for name, own in groupby(setups, lambda setup: setup.model.method)
        for evaluation in cross_validate(
            make_trainer(name, {}, args.wait, _SEED),
            entries,
            list(own),
            _FOLDS,
            _REPEATS,
            args.jobs,
        )
    ]


def _require_one(alarms: int) -> None:
    if alarms != 1:
        raise InputError(
            f"a strip shows one alarm, and there are {alarms}: choose one, or write them all to a "
            "file ending in .html"
        )


def _rendered(study: Study, window: Window, form: str) -> bytes:
    if form in _PAGES:
        return as_html(study, window)
    if form == ".csv":
        return as_csv(study)
    _require_one(len(study.alarms))
    strip = draw_strip(study.alarms[0], window)
    if form == ".svg":
        return as_svg(strip).encode()
    from pyalarm.report.raster import as_png  # matplotlib is slow to import

    return as_png(strip)
