"""What the pager gets of the alarms that `listen` suppresses, by how long their alerts last.

Each record that goes on for 30 s after its alarm is played to a ward's bed, second by second, as
`replay --active` plays it. The second look rescues a true alarm, or raises a false one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyalarm.cli import options
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.model import Model, choose_model
from pyalarm.errors import InputError
from pyalarm.evaluation.outcomes import Subject
from pyalarm.live.beds.blocks import MICROSECONDS, Block
from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.beds.timed import TimedBed
from pyalarm.live.replay import blocks_of
from pyalarm.module import Setup
from pyalarm.sources import list_records, open_record
from pyalarm.sources.selection import Selection
from pyalarm.support.parallel import parallel_map
from pyalarm.support.terminal import table
from pyalarm.training.corpus import describe_all, read_corpus
from pyalarm.training.crossvalidation import held_out_sets
from pyalarm.training.trainer import make_trainers
from tools.command import exit_with, parser_for

LASTING = (3, 10, 20, 30)  # s


@dataclass(frozen=True)
class Paged:
    """What became of one alarm in one profile."""

    label: bool
    suppressed: bool
    raised: frozenset[int]  # the lengths of alert with which it was paged after all


def play(setup: Setup, seconds: Sequence[list[Block]], subject: Subject) -> Paged:
    """The alerts of all lengths share a bed, and each has an engine of its own."""
    bed, time = TimedBed(setup), round((subject.alarm.at or 0) * MICROSECONDS)
    alerts: dict[Inquiry, int] = {}
    for blocks in seconds:
        now = blocks[0].end / MICROSECONDS
        if not alerts and blocks[0].end >= time:
            alerts = {bed.open(subject.alarm, time, now): length for length in LASTING}
        for inquiry, length in alerts.items():
            if inquiry.end is None and (end := time + length * MICROSECONDS) < blocks[0].end:
                bed.end(inquiry, end, now)
        bed.add(blocks, now)
    verdicts = [(alerts[each.inquiry], each.verdict) for each in bed.take() if each.verdict]
    raised = frozenset(length for length, verdict in verdicts if verdict.second_look)
    return Paged(subject.label, not verdicts[0][1].sound, raised)


def _in_each_profile(job: tuple[Path, Subject, Setup]) -> list[Paged]:
    path, subject, setup = job
    seconds = list(blocks_of(open_record(path).physical(), 0))
    return [play(replace(setup, profile=profile), seconds, subject) for profile in PROFILES]


def as_table(results: Sequence[Sequence[Paged]]) -> str:
    rows = [["Profile", "Alarms", "Suppressed", *(f"Paged, {each} s" for each in LASTING)]]
    for number, profile in enumerate(PROFILES):
        for label in (True, False):
            alarms = [each[number] for each in results if each[number].label == label]
            counts = [sum(each.suppressed for each in alarms)]
            counts += [sum(length in each.raised for each in alarms) for length in LASTING]
            rows.append([profile, f"{len(alarms)} {str(label).lower()}", *map(str, counts)])
    return table(rows, "ll" + "r" * (1 + len(LASTING)))


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for("pager", __doc__)
    parser.add_argument("folder", type=Path, help="of labelled alarms")
    parser.add_argument("--model", type=Path, metavar="FILE", help="(default: the shipped one)")
    parser.add_argument("--cv", action="store_true", help="judge by the models of five folds")
    options.add_training(parser)
    options.add_jobs(parser)
    args = parser.parse_args(argv)

    listings = list_records([args.folder], None)
    entries, failures = read_corpus(listings, Selection(), args.jobs)
    if failures:
        raise InputError(failures[0].error)
    models = dict.fromkeys(range(len(entries)), choose_model(None, args.model))
    if args.cv:
        [trainer] = make_trainers(["fusion"], dict(args.set), None, args.seed)
        examples = describe_all(trainer, entries, args.jobs)

        def fit(held: list[int]) -> Model:
            kept = sorted(set(range(len(entries))) - set(held))
            return trainer.fit([each for index in kept for each in examples[index]])

        sets = held_out_sets(entries, 5, 1, args.seed, trainer.FINDS_PATIENTS)
        fitted = parallel_map(fit, sets, args.jobs, "cross-validating")
        models = {index: model for model, held in zip(fitted, sets, strict=True) for index in held}

    paths = {listing.name: listing.path for listing in listings}
    jobs = [
        (paths[entry.subject.record], entry.subject, Setup(models[index]))
        for index, entry in enumerate(entries)
        if entry.subject.after_s >= max(LASTING)
    ]
    if not jobs:
        raise InputError(f"no record in {args.folder} goes on for {max(LASTING)} s after its alarm")
    print(as_table(list(parallel_map(_in_each_profile, jobs, args.jobs, "playing"))))
    if not args.cv:
        print("On records that trained the model, only --cv gives out-of-sample figures.")
    return 0


if __name__ == "__main__":
    exit_with(main)
