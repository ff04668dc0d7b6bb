"""Cross-validate `fusion` once, and score each fold's model in several ways.

Training the folds takes a quarter of an hour, so this gives from one set of models what would
otherwise take a run of `pyalarm evaluate --cv` each: fewer channels, waiting, the combined alarm,
and the price of the danger guard."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import numpy as np

from pyalarm import AlarmType, Model
from pyalarm.cli import options
from pyalarm.contract.alarms import parts_of, renamed
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.evaluation.scores import Counts
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion import verdict
from pyalarm.reference.methods.fusion.guard import Danger
from pyalarm.support.parallel import parallel_map
from pyalarm.support.terminal import table
from pyalarm.training.corpus import Entry, describe_all, read_corpus
from pyalarm.training.crossvalidation import held_out_sets
from pyalarm.training.trainer import make_trainer
from tools.command import exit_with, parser_for

_LEADS, _PULSES = (Channel.ECG1, Channel.ECG2), (Channel.ABP, Channel.PPG)


@dataclass(frozen=True)
class Variant:
    channels: tuple[Channel, ...] = _LEADS + _PULSES
    wait: float = 0
    lasting: float = 0  # s of signal that must follow the alarm
    guarded: bool = True
    combined: bool = False  # only VT and VF alarms, raised as vfib-vtach

    def takes(self, entry: Entry) -> bool:
        ventricular = entry.case.alarm.type in parts_of(AlarmType.VFIB_VTACH)
        return entry.subject.after_s >= self.lasting and (ventricular or not self.combined)


VARIANTS = {
    "as it is": Variant(),
    "without the guard": Variant(guarded=False),
    "VT and VF alarms as vfib-vtach": Variant(combined=True),
    "first lead and the pulses": Variant((Channel.ECG1, *_PULSES)),
    "both leads": Variant(_LEADS),
    "first lead": Variant((Channel.ECG1,)),
    "the pulses": Variant(_PULSES),
    **{f"long records, wait {wait} s": Variant(wait=wait, lasting=30) for wait in (0, 4, 30)},
}


def outcomes(
    model: Model, entries: Sequence[Entry], variant: Variant, profile: str
) -> Iterator[tuple[bool, bool]]:
    """Yield each alarm's label, and whether it sounds. The core has no way to drop its guard."""
    setup = Setup(model, profile, variant.wait, reference=not variant.guarded)
    unguarded = patch.object(verdict, "guard", return_value=Danger.RULED_OUT)
    with nullcontext() if variant.guarded else unguarded, setup.open() as bed:
        for case in (entry.case for entry in entries if variant.takes(entry)):
            alarm = renamed(case.alarm, AlarmType.VFIB_VTACH) if variant.combined else case.alarm
            frames = case.frames[: setup.frames_needed([alarm])]
            yield (
                case.label,
                bed.run(frames * np.isin(list(Channel), variant.channels), [alarm])[0].sound,
            )


def _cell(counts: Counts) -> str:
    figures = (counts.tpr, counts.tnr, counts.score)
    return " / ".join(f"{each.value:.1f}" if each else "-" for each in figures)


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("ablation", __doc__)
    parser.add_argument("records", nargs="+", type=Path, metavar="DIR", help="of labelled alarms")
    options.add_training(parser)
    options.add_jobs(parser)
    options.add_reading(parser)
    args = parser.parse_args(arguments)
    trainer = make_trainer("fusion", dict(args.set), None, args.seed)
    entries, failures = read_corpus(options.listings(args), options.selection(args), args.jobs)
    if failures:
        raise InputError(failures[0].error)
    examples = describe_all(trainer, entries, args.jobs)

    def fold(held: list[int]) -> dict[tuple[str, str], list[tuple[bool, bool]]]:
        model = trainer.fit([*chain(*(each for at, each in enumerate(examples) if at not in held))])
        tested = [entries[at] for at in held]
        return {
            (name, profile): [*outcomes(model, tested, variant, profile)]
            for name, variant in VARIANTS.items()
            for profile in PROFILES
        }

    sets = held_out_sets(entries, 5, 1, args.seed, trainer.FINDS_PATIENTS)
    folds = [*parallel_map(fold, sets, args.jobs, "cross-validating")]
    rows = [["TPR % / TNR % / score", *PROFILES]]
    for name in VARIANTS:
        counts = (
            Counts.of(chain(*(each[name, profile] for each in folds))) for profile in PROFILES
        )
        rows.append([name, *map(_cell, counts)])
    print(table(rows, "lrr"))
    return 0


if __name__ == "__main__":
    exit_with(main)
