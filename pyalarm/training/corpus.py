"""Reading labelled records into cases, and training a model on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from pyalarm import __version__
from pyalarm.contract.alarms import parts_of, renamed
from pyalarm.contract.frames import RATE
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation.accuracy import subjects_of
from pyalarm.evaluation.batch import RecordWork
from pyalarm.evaluation.fingerprints import inherited, remembered
from pyalarm.evaluation.outcomes import Subject
from pyalarm.module import judge
from pyalarm.sources import Listing
from pyalarm.sources.loading import Failure, Loaded, instant
from pyalarm.sources.selection import Selection
from pyalarm.support.parallel import parallel_map
from pyalarm.support.terminal import counted
from pyalarm.training.trainer import Case, Trainer

_BEFORE = 300 * RATE
_AFTER = 60 * RATE
FEWEST = 5  # alarms of each class


@dataclass(frozen=True)
class Entry:
    subject: Subject
    case: Case


class _Reading(RecordWork[list[Entry]]):
    what, labelled = "reading", True

    def work(self, listing: Listing, loaded: Loaded) -> list[Entry]:
        path = listing.path.absolute()
        group = path.parent if path.parent.parent.name == "waveforms" else path  # as in VTaC
        entries = []
        for subject, (start, frames) in zip(
            subjects_of(loaded), loaded.excerpts(_BEFORE, _AFTER), strict=True
        ):
            alarm = replace(subject.alarm, at=(instant(subject.alarm) - start) / RATE)
            case = Case(frames, alarm, subject.label, subject.patient or str(group))
            entries.append(Entry(subject, case))
        return entries


def read_corpus(
    listings: Sequence[Listing], selection: Selection, jobs: int | None
) -> tuple[list[Entry], list[Failure]]:
    entries, failures = [], []
    for result in _Reading(selection).over(listings, jobs):
        if isinstance(result, Failure):
            failures.append(result)
        else:
            entries += result
    return entries, failures


def require_both_classes(entries: Sequence[Entry], fewest: int = FEWEST) -> None:
    true = sum(entry.case.label for entry in entries)
    false = len(entries) - true
    if min(true, false) < fewest:
        raise InputError(
            f"too few alarms to learn from: it takes {fewest} true and {fewest} false ones, and "
            f"the labels give {true} true and {counted(false, 'false alarm')}"
        )


def single_cases(case: Case) -> list[Case]:
    """Return what a case teaches about single types, the only ones that trainers know.

    A false vfib-vtach alarm is false under both names. A true one is true under at least one, and
    one that sounds is enough, so it goes to whichever the shipped fusion model finds the likelier.
    """
    parts = [replace(case, alarm=renamed(case.alarm, kind)) for kind in parts_of(case.alarm.type)]
    if len(parts) == 1 or not case.label:
        return parts
    scores = [judge(case.frames, part.alarm).score for part in parts]
    return [part for part, score in zip(parts, scores, strict=True) if score == max(scores)]


def describe_all(
    trainer: Trainer[Any],
    entries: Sequence[Entry],
    jobs: int | None,
    tested: Sequence[Entry] | None = None,
) -> list[list[Any]]:
    """Return the examples of each entry.

    The trainer starts from no model that saw `tested`, which by default are the entries.
    """
    trainer.prepare([entry.subject for entry in (entries if tested is None else tested)])
    cases = [single_cases(entry.case) for entry in entries]
    examples = iter(list(parallel_map(trainer.describe, list(chain(*cases)), jobs, "measuring")))
    return [[next(examples) for _ in parts] for parts in cases]


def fitted(trainer: Trainer[Any], entries: Sequence[Entry], examples: Sequence[list[Any]]) -> Model:
    """Fit a model on all entries. Its notes hold the trainer's own under "fit"."""
    model = trainer.fit(list(chain(*examples)))
    notes: dict[str, Any] = {"pyalarm": __version__, "seed": trainer.seed, "fit": dict(model.notes)}
    learned = [entry.subject for entry in entries if trainer.learns_from_alarms]
    notes |= remembered([(subject.record, subject.fingerprint) for subject in learned])
    if trainer.base:
        notes["inherited"] = inherited(trainer.base.notes)
    return replace(model, notes=notes)
