"""Score a method on labelled alarms, for each type and overall.

Records that trained the model are reported apart, since their score is not accuracy. With --cv,
models are trained and tested fold by fold instead, so that every figure is out-of-sample."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel
from pyalarm.contract.methods import DEFAULT, NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation import misnamed, summary
from pyalarm.evaluation.accuracy import evaluate, unjudged
from pyalarm.evaluation.outcomes import Evaluation, Subject
from pyalarm.module import Setup
from pyalarm.sources.loading import Failure
from pyalarm.support.files import check_writable, write_atomically
from pyalarm.training.corpus import read_corpus
from pyalarm.training.crossvalidation import cross_validate
from pyalarm.training.trainer import make_trainers

EXAMPLE = """
pyalarm evaluate training --cv --method all
pyalarm evaluate training --cv --misnamed
pyalarm evaluate ward7 --alarms ward7/labels.csv --answers answers.txt
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="DIR", help="or records")
    options.add_model(parser, or_all=True)
    parser.add_argument("--profile", choices=PROFILES, help="only this one (default: both)")
    parser.add_argument(
        "--wait",
        type=float,
        action="append",
        metavar="SECONDS",
        help="the most signal after the alarm to use; repeat it to compare (--cv trains for the "
        "first)",
    )
    options.add_unfiltered(parser)
    parser.add_argument(
        "--second-look", action="store_true", help="also count what the second look raises"
    )
    parser.add_argument(
        "--having",
        choices=[channel.name.lower() for channel in Channel],
        type=str.lower,
        help="score only the records with this channel",
    )
    parser.add_argument(
        "--lasting",
        type=float,
        default=0,
        metavar="SECONDS",
        help="score only the alarms with this much signal after them",
    )
    parser.add_argument(
        "--answers",
        type=Path,
        metavar="FILE",
        help="write the Challenge's answers.txt (record,0 or record,1) for the first table",
    )
    parser.add_argument(
        "--misnamed",
        action="store_true",
        help="raise each true asystole, VT and VF alarm under every type, and count the suppressed",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object for each table")
    parser.add_argument("--cv", action="store_true", help="repeated stratified cross-validation")
    parser.add_argument("--folds", type=options.at_least(2), default=5, help="(default: 5)")
    parser.add_argument("--repeats", type=options.at_least(1), default=3, help="(default: 3)")
    options.add_training(parser)
    options.add_jobs(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    if args.answers:
        check_writable(args.answers)
    evaluations, failures = _cross_validate(args) if args.cv else _evaluate(args)
    for failure in failures:
        complain(failure.error)
    evaluations = [
        replace(each, outcomes=[o for o in each.outcomes if _scored(args, o.subject)])
        for each in evaluations
    ]
    if not any(outcome.verdict for outcome in evaluations[0].outcomes):
        if failures:
            return FAULT
        raise InputError("no alarm is left to score after --having and --lasting")
    if args.misnamed and not any(misnamed.in_danger(o.subject) for o in evaluations[0].outcomes):
        raise InputError("--misnamed needs a true asystole, VT or VF alarm, and there is none")
    if args.answers:
        write_atomically(args.answers, summary.answers(evaluations[0]).encode(errors="replace"))
    _show(args, [part for evaluation in evaluations for part in evaluation.apart()])
    return FAULT if failures else 0


def _scored(args: Namespace, subject: Subject) -> bool:
    has_channel = args.having is None or Channel[args.having.upper()] in subject.channels
    return has_channel and subject.after_s >= args.lasting


def _setups(args: Namespace, model: Model) -> list[Setup]:
    method = find_method(model.method)
    profiles = [args.profile] if args.profile else PROFILES[: 2 if method.has_profiles else 1]
    second_look = args.second_look and method.watch > 0
    setups = (
        Setup(model, profile, wait, options.unfiltered(args), second_look)
        for wait in args.wait or [None]
        for profile in profiles
    )
    return list({(setup.wait_frames, setup.profile): setup for setup in setups}.values())


def _evaluate(args: Namespace) -> tuple[list[Evaluation], list[Failure]]:
    if args.set:
        raise InputError("--set is for training, so it needs --cv; --param changes a parameter")
    setups = [setup for model in options.models(args) for setup in _setups(args, model)]
    listings, selection = options.listings(args), options.selection(args)
    return evaluate(listings, selection, setups, args.jobs, misnamed=args.misnamed)


def _cross_validate(args: Namespace) -> tuple[list[Evaluation], list[Failure]]:
    if args.model or args.param:
        raise InputError("--cv trains its own models, so it takes neither --model nor --param")
    names = NAMES if args.method == "all" else [args.method or DEFAULT]
    setups = {name: _setups(args, Model.default(name)) for name in names}
    trainers = make_trainers(names, dict(args.set), args.wait and args.wait[0], args.seed)
    entries, failures = read_corpus(options.listings(args), options.selection(args), args.jobs)
    if failures and not entries:
        return [Evaluation(setups[names[0]][0], [])], failures
    evaluations = [
        evaluation.with_more(unjudged(failures))
        for name, trainer in zip(names, trainers, strict=True)
        for evaluation in cross_validate(
            trainer,
            entries,
            setups[name],
            args.folds,
            args.repeats,
            args.jobs,
            misnamed=args.misnamed,
        )
    ]
    return evaluations, failures


def _show(args: Namespace, evaluations: Sequence[Evaluation]) -> None:
    if args.json:
        for each in evaluations:
            more = {"misnamed": misnamed.as_json(each)} if args.misnamed else {}
            print(json.dumps(summary.as_json(each) | more))
        return
    if args.misnamed:
        tables = [misnamed.as_table(each) for each in evaluations]
    elif args.method == "all":
        tables = [summary.comparison(evaluations)]
    else:
        tables = [summary.by_type(each) for each in evaluations]
    print(*tables, misnamed.LEGEND if args.misnamed else summary.LEGEND, sep="\n\n")
    if any(each.seen for each in evaluations):
        print("For an out-of-sample figure on records that trained the model, add --cv.")
