"""Score a method on labelled alarms, for each type and overall.

A folder that `listen --keep` wrote is scored on what really happened: the live verdicts, with
unjudged alerts and second looks. Choosing a method, model or profile judges its records again, and
the result is marked as a what-if.

Records that trained the model are reported apart, since their score is not accuracy. With --cv,
models are trained and tested fold by fold instead, so that every figure is out-of-sample."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.cli.labels import add_scope, check_output, complain_of_rows, is_live, pool_of, warn
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel
from pyalarm.contract.methods import DEFAULT, NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation import findings, misnamed, summary
from pyalarm.evaluation.accuracy import evaluate, unjudged
from pyalarm.evaluation.outcomes import Evaluation, Subject
from pyalarm.evaluation.pool import Pool
from pyalarm.evaluation.predictions import Comparison, Predictions
from pyalarm.evaluation.scope import TEST, Scope, labelled
from pyalarm.evaluation.sheets import as_sheet
from pyalarm.evaluation.trial import Trial, trial_folders
from pyalarm.module import Setup
from pyalarm.sources.loading import Failure
from pyalarm.support.files import write_atomically
from pyalarm.training.corpus import read_corpus
from pyalarm.training.crossvalidation import cross_validate, train_and_test
from pyalarm.training.trainer import make_trainers

EXAMPLE = """
pyalarm evaluate training --cv --method all
pyalarm evaluate training --cv --misnamed
pyalarm evaluate ward7 --alarms ward7/labels.csv --answers answers.txt
pyalarm evaluate kept --alarms labels-AB.csv --alarms labels-CD.csv
pyalarm evaluate vtac --predictions mine.csv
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
    parser.add_argument(
        "--predictions",
        type=Path,
        metavar="FILE",
        help="score these answers beside ours: a table of record, perhaps time, and sound or score",
    )
    add_scope(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each table")
    parser.add_argument(
        "--cv",
        action="store_true",
        help="cross-validate by patient; with a test split, train on the rest instead",
    )
    parser.add_argument("--folds", type=options.at_least(2), default=5, help="(default: 5)")
    parser.add_argument("--repeats", type=options.at_least(1), default=3, help="(default: 3)")
    options.add_training(parser)
    options.add_jobs(parser)
    options.add_reading(parser, pooling=True)


def run(args: Namespace) -> int:
    if args.answers:
        check_output(args.answers, [*(args.alarms or ()), args.predictions])
    pool = pool_of(args)
    if is_live(args, pool):
        return _show_trial(args, pool)
    predictions = Predictions(args.predictions) if args.predictions else None
    whole = labelled(args.records, pool, options.selection(args))
    scope = whole.in_split(args.split)
    if not args.cv:
        evaluations, failures = _evaluate(args, scope)
    else:
        is_official = scope.split == TEST and not args.split
        evaluations, failures = _train(args, scope, whole.for_training() if is_official else None)
    every = [outcome.subject for outcome in evaluations[0].by_repeat()[0]]
    warn((each.record, each.warnings) for each in every)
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
    parts = [part for evaluation in evaluations for part in evaluation.apart()]
    compared = [Comparison.of(predictions, part, every) if predictions else None for part in parts]
    if predictions and not any(compared):
        raise InputError(f"{args.predictions}: it has no prediction for any alarm that is scored")
    if args.answers:
        write_atomically(args.answers, summary.answers(evaluations[0]).encode(errors="replace"))
    (_show_json if args.json else _show)(args, scope, parts, compared)
    return FAULT if failures else 0


def _show_trial(args: Namespace, pool: Pool) -> int:
    trial = Trial.of(trial_folders(args.records, pool), pool)
    faults = complain_of_rows(pool)
    if args.answers:
        rows = ((each.live.name, int(each.live.paged)) for each in trial.alarms)
        write_atomically(args.answers, as_sheet(rows, "\n").encode())
    print(json.dumps(findings.as_json(trial)) if args.json else findings.as_text(trial))
    return FAULT if faults else 0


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


def _evaluate(args: Namespace, scope: Scope) -> tuple[list[Evaluation], list[Failure]]:
    if args.set:
        raise InputError("--set is for training, so it needs --cv; --param changes a parameter")
    setups = [setup for model in options.models(args) for setup in _setups(args, model)]
    selection = options.selection(args)
    return evaluate(scope.listings, selection, setups, args.jobs, misnamed=args.misnamed)


def _train(
    args: Namespace, scope: Scope, training: Scope | None
) -> tuple[list[Evaluation], list[Failure]]:
    """Test on the scope what was learned from `training`, or else cross-validate."""
    if args.model or args.param:
        raise InputError("--cv trains its own models, so it takes neither --model nor --param")
    names = NAMES if args.method == "all" else [args.method or DEFAULT]
    setups = {name: _setups(args, Model.default(name)) for name in names}
    trainers = make_trainers(names, dict(args.set), args.wait and args.wait[0], args.seed)
    entries, failures = read_corpus(scope.listings, options.selection(args), args.jobs)
    if failures and not entries:
        return [Evaluation(setups[names[0]][0], [])], failures
    learned, unused = read_corpus(
        training.listings if training else [], options.selection(args), args.jobs
    )
    evaluations = []
    for name, trainer in zip(names, trainers, strict=True):
        how = {"jobs": args.jobs, "misnamed": args.misnamed}
        if training:
            evaluations += train_and_test(trainer, learned, entries, setups[name], **how)
        else:
            evaluations += cross_validate(
                trainer, entries, setups[name], args.folds, args.repeats, **how
            )
    return [each.with_more(unjudged(failures)) for each in evaluations], [*failures, *unused]


def _show_json(
    args: Namespace,
    scope: Scope,
    evaluations: Sequence[Evaluation],
    compared: Sequence[Comparison | None],
) -> None:
    for each, comparison in zip(evaluations, compared, strict=True):
        found = summary.as_json(each) | {"split": scope.split, "remarks": scope.remarks}
        if args.misnamed:
            found["misnamed"] = misnamed.as_json(each)
        if args.predictions:
            found["predictions"] = comparison and comparison.as_json()
        print(json.dumps(found))


def _show(
    args: Namespace,
    scope: Scope,
    evaluations: Sequence[Evaluation],
    compared: Sequence[Comparison | None],
) -> None:
    if args.misnamed:
        tables = [misnamed.as_table(each) for each in evaluations]
    elif args.method == "all":
        tables = [summary.comparison(evaluations)]
    else:
        tables = [summary.by_type(each) for each in evaluations]
    tables += map(str, filter(None, compared))
    print(*tables, misnamed.LEGEND if args.misnamed else summary.LEGEND, sep="\n\n")
    for remark in scope.remarks:
        print(remark)
    if any(each.weighted for each in evaluations):
        print(summary.WEIGHTED)
    if any(each.what_if for each in evaluations):
        print(summary.WHAT_IF)
    if any(each.seen for each in evaluations):
        print("For an out-of-sample figure on records that trained the model, add --cv.")
