"""Learn a model from labelled alarms, for --model, `pyalarm flash` and `make firmware MODEL=`.

The features come from the integer core, and the same seed gives the same model. To learn how
good such a model is, run `pyalarm evaluate --cv` with the same options."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.methods import DEFAULT, NAMES
from pyalarm.module import Setup
from pyalarm.sources.loading import tally
from pyalarm.support.files import check_writable
from pyalarm.support.terminal import counted
from pyalarm.training.corpus import read_corpus, train
from pyalarm.training.trainer import make_trainer

EXAMPLE = "pyalarm train ward7 --alarms ward7/labels.csv --method eerikainen -o ward7.model"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="DIR", help="or records")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--method", default=DEFAULT, metavar="NAME", help=f"{', '.join(NAMES)} (default: {DEFAULT})"
    )
    parser.add_argument(
        "--wait", type=float, metavar="SECONDS", help="the wait that the model will be used with"
    )
    options.add_training(parser)
    options.add_jobs(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    check_writable(args.output)
    trainer = make_trainer(args.method, dict(args.set), args.wait, args.seed)
    entries, failures = read_corpus(options.listings(args), options.selection(args), args.jobs)
    for failure in failures:
        complain(failure.error)
    if failures and not entries:
        return FAULT
    model = train(trainer, entries, args.jobs)
    Setup(model)  # the core must accept it before it replaces anything
    model.save(args.output)
    for line in _outline(model.notes["fit"]):
        print(line)
    left_out = f", without {tally(failures, 'unusable ')}" if failures else ""
    print(
        f"Wrote {args.output}: {model.method}, from {counted(len(entries), 'alarm')}{left_out}; "
        f"{len(model.image)} bytes of flash, checksum {model.checksum:08x}."
    )
    return FAULT if failures else 0


def _outline(notes: Mapping[str, object]) -> Iterator[str]:
    for name, value in notes.items():
        if isinstance(value, Mapping):
            yield f"{name}:"
            yield from (f"  {line}" for line in _outline(value))
        elif isinstance(value, list) and len(str(value)) > 80:
            yield f"{name}:"
            yield from (f"  {item}" for item in value)
        else:
            yield f"{name}: {value}"
