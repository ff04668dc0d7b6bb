"""Learn a model from labelled alarms, for --model, `pyalarm flash` and `make firmware MODEL=`.

It then says whether the new model is better than the shipped one, on patients that are held out of
its training in turn. The same seed gives the same model."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyalarm.cli import FAULT, complain, options
from pyalarm.cli.labels import check_output, pool_of, warn
from pyalarm.contract.methods import DEFAULT, NAMES
from pyalarm.errors import InputError
from pyalarm.evaluation.scope import labelled
from pyalarm.module import Setup
from pyalarm.sources.loading import tally
from pyalarm.support.terminal import counted, printable
from pyalarm.training.corpus import Entry, describe_all, fitted, read_corpus, require_both_classes
from pyalarm.training.retraining import Retraining
from pyalarm.training.trainer import Trainer, make_trainer

EXAMPLE = """
pyalarm train kept --alarms labels-AB.csv -o icu.model
pyalarm train ward7 ward9 --alarms ward7.csv --alarms ward9.csv --method eerikainen -o both.model
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="DIR", help="or records")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--method", default=DEFAULT, metavar="NAME", help=f"{', '.join(NAMES)} (default: {DEFAULT})"
    )
    parser.add_argument(
        "--wait", type=float, metavar="SECONDS", help="the wait that the model will be used with"
    )
    parser.add_argument(
        "--split",
        metavar="NAME",
        help="learn only from this split of the table, or all (default: all but test)",
    )
    parser.add_argument(
        "--no-compare",
        action="store_true",
        help="skip the comparison, which trains five more models",
    )
    parser.add_argument("--verbose", action="store_true", help="print all that was learned")
    options.add_training(parser)
    options.add_jobs(parser)
    options.add_reading(parser, pooling=True)


def run(args: Namespace) -> int:
    check_output(args.output, args.alarms or ())
    trainer = make_trainer(args.method, dict(args.set), args.wait, args.seed)
    pool, selection = pool_of(args), options.selection(args)
    scope = labelled(args.records, pool, selection).for_training(args.split)
    entries, failures = read_corpus(scope.listings, selection, args.jobs)
    warn((entry.subject.record, entry.subject.warnings) for entry in entries)
    for failure in failures:
        complain(failure.error)
    if failures and not entries:
        return FAULT
    require_both_classes(entries)
    examples = describe_all(trainer, entries, args.jobs, tested=())
    model = fitted(trainer, entries, examples)
    Setup(model)  # the core must accept it before it replaces anything
    comparison = _comparison(args, trainer, entries, examples)
    model.save(args.output)

    notes = model.notes["fit"]
    told = (
        notes if args.verbose else {name: note for name, note in notes.items() if _is_prose(note)}
    )
    true = sum(entry.case.label for entry in entries)
    left_out = f", without {tally(failures, 'unusable ')}" if failures else ""
    alarms = f"{counted(len(entries), 'alarm')}{left_out} ({true} true)"
    wrote = (
        f"Wrote {args.output}: {model.method}, "
        f"from {alarms if trainer.learns_from_alarms else 'no alarm'}; "
        f"{len(model.image)} bytes of flash, checksum {model.checksum:08x}."
    )
    print(*scope.remarks, *_outline(told), printable(wrote), "", comparison, sep="\n")
    return FAULT if failures else 0


def _comparison(
    args: Namespace, trainer: Trainer[Any], entries: Sequence[Entry], examples: Sequence[list[Any]]
) -> str:
    if args.no_compare:
        why = "--no-compare was given"
    elif "databases" in trainer.options:
        why = "training the networks five more times is left to `pyalarm evaluate --cv`"
    else:
        try:
            found = Retraining.of(args.method, trainer, entries, examples, args.jobs)
            return f"{found}\n\n{printable(found.conclusion())}"
        except InputError as error:
            why = str(error)
    return f"The new model was NOT COMPARED with the shipped one, so it may be worse: {why}."


def _is_prose(note: object) -> bool:
    """Tell what a trainer says to its user from its tables of weights."""
    if isinstance(note, dict | list):
        parts = note.values() if isinstance(note, dict) else note
        return bool(note) and all(map(_is_prose, parts))
    return isinstance(note, str)


def _outline(notes: Mapping[str, object]) -> Iterator[str]:
    for name, value in notes.items():
        if isinstance(value, Mapping):
            yield f"{name}:"
            yield from (f"  {line}" for line in _outline(value))
        elif isinstance(value, list) and len(str(value)) > 200:
            yield f"{name}:"
            yield from (f"  {item}" for item in value)
        else:
            yield f"{name}: {', '.join(map(str, value)) if isinstance(value, list) else value}"
