"""Show each decision with the signals behind it. The name of the output chooses its form.

  .png, .svg  one alarm as a strip on ECG paper, with beats, doubtful stretches and the verdict
  .html       one page that needs no network: results by type, methods compared, the trade-off,
              and every alarm with its strip, suppressed true alarms first
  .csv        one row for each alarm, and with --compare for each method

A folder that `listen --keep` wrote gets a trial's report, on what really happened. Choosing a
method, model or profile judges its records again, and the result is marked as a what-if.

Records that trained a model are reported apart, since their score is not accuracy."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.cli.labels import (
    USUAL_PROFILE,
    add_scope,
    check_output,
    complain_of_rows,
    is_live,
    pool_of,
    warn,
)
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation.accuracy import unjudged
from pyalarm.evaluation.pool import Pool
from pyalarm.evaluation.scope import ALL, TEST, Scope, labelled, weighted
from pyalarm.evaluation.trial import Trial, trial_folders
from pyalarm.module import Setup
from pyalarm.report import trial
from pyalarm.report.drawing import as_svg
from pyalarm.report.page import as_html
from pyalarm.report.sheet import as_csv, trial_as_csv
from pyalarm.report.strip import draw_strip
from pyalarm.report.study import Study, Studying, Window
from pyalarm.sources.paths import locate
from pyalarm.sources.synthetic.record import SyntheticRecord, choose_scenes
from pyalarm.support.files import write_atomically
from pyalarm.support.terminal import counted, printable
from pyalarm.training.corpus import read_corpus
from pyalarm.training.crossvalidation import cross_validate, train_and_test
from pyalarm.training.trainer import make_trainer

EXAMPLE = """
pyalarm report --synthetic vtach-false -o strip.png
pyalarm report training/v100s -o v100s.svg
pyalarm report training --cv -o training.html
pyalarm report kept --alarms labels-AB.csv --alarms labels-CD.csv -o trial.html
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
    parser.set_defaults(profile=USUAL_PROFILE)
    add_scope(parser)
    parser.add_argument(
        "--second-look", action="store_true", help="also show what a second look raises (fusion)"
    )
    parser.add_argument(
        "--compare",
        metavar="NAMES",
        help="the other methods: all, none, or names with commas between them (default: all on a "
        "page, but none in a .csv or with --cv, which has to train them)",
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
    options.add_reading(parser, pooling=True)


def run(args: Namespace) -> int:
    form = args.output.suffix.lower()
    if form not in (*_STRIPS, *_PAGES, ".csv"):
        raise InputError(f"cannot write {args.output}: end its name in .png, .svg, .html or .csv")
    if args.cv and (form in _STRIPS or args.synthetic or args.model or args.param):
        raise InputError(
            "--cv trains its own models on a folder: it goes with .html or .csv, and not with "
            "--model, --param or --synthetic"
        )
    check_output(args.output, args.alarms or ())
    options.require_one_source(args, bool(args.records or args.alarms))
    window = Window(args.before, args.after)
    pool = Pool([]) if args.synthetic else pool_of(args)
    check_output(args.output, (locate(listing.path) for listing in pool.listings))
    if form not in _STRIPS and is_live(args, pool):
        return _report_trial(args, pool, window, form)
    compared = form in _PAGES or (form == ".csv" and args.compare not in (None, "none"))
    setups = _setups(args) if compared else [options.setup(args)]
    if args.synthetic:
        study = _synthetic(args, setups, window)
    else:
        study = _recorded(args, pool, setups, window)
    if not study.alarms:
        return FAULT
    write_atomically(args.output, _rendered(study, window, form))
    print(printable(f"wrote {args.output}: {counted(len(study.alarms), 'alarm')}"))
    return FAULT if study.failures else 0


def _report_trial(args: Namespace, pool: Pool, window: Window, form: str) -> int:
    folders = trial_folders(args.records, pool)
    found, faults = Trial.of(folders, pool), complain_of_rows(pool)
    title = ", ".join(folder.resolve().name for folder in folders)
    write_atomically(
        args.output, trial.as_html(title, found, window) if form in _PAGES else trial_as_csv(found)
    )
    print(printable(f"wrote {args.output}: {counted(len(found.alarms), 'live alarm')}"))
    return FAULT if faults else 0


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


def _recorded(args: Namespace, pool: Pool, setups: Sequence[Setup], window: Window) -> Study:
    selection = options.selection(args)
    if args.cv:
        whole = labelled(args.records, pool, selection)
    else:
        whole = Scope(weighted(args.records, pool))
    is_strip = args.output.suffix.lower() in _STRIPS
    scope = whole.in_split(args.split or (ALL if is_strip else None))
    if is_strip:
        _require_one(sum(len(listing.alarms) or 1 for listing in scope.listings))
    results = Studying(selection, setups, window).over(scope.listings, args.jobs)
    source, *more = args.records or args.alarms
    title = counted(len(scope.listings), "record") if more else source.resolve().name
    study = replace(Study.of(title, setups, results), remarks=scope.remarks)
    warn((each.record, each.outcomes[0].subject.warnings) for each in study.alarms)
    for failure in study.failures:
        complain(failure.error)
    if not (args.cv and study.alarms):
        return study
    failed = {failure.listing.path for failure in study.failures if failure.what == "record"}
    readable = [listing for listing in scope.listings if listing.path not in failed]
    entries, failures = read_corpus(readable, selection, args.jobs)
    learned = None
    if scope.split == TEST and not args.split:
        learned, unused = read_corpus(whole.for_training().listings, selection, args.jobs)
        failures += unused
    if unlabelled := [failure for failure in failures if failure not in study.failures]:
        raise InputError(unlabelled[0].error)
    evaluations = []
    for name, own in groupby(setups, lambda setup: setup.model.method):
        trainer = make_trainer(name, {}, args.wait, _SEED)
        if learned is None:
            evaluations += cross_validate(trainer, entries, list(own), _FOLDS, _REPEATS, args.jobs)
        else:
            evaluations += train_and_test(trainer, learned, entries, list(own), args.jobs)
    return study.cross_validated([each.with_more(unjudged(study.failures)) for each in evaluations])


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
