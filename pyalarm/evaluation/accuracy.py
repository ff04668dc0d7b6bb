"""Scoring ready-made models on labelled records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import RATE
from pyalarm.contract.model import Model
from pyalarm.contract.verdicts import Verdict
from pyalarm.evaluation.batch import RecordWork
from pyalarm.evaluation.misnamed import under_every_name
from pyalarm.evaluation.outcomes import Evaluation, Outcome, Subject, outcomes_of
from pyalarm.module import Setup
from pyalarm.sources import Listing
from pyalarm.sources.loading import Failure, Loaded, instant
from pyalarm.sources.selection import Selection


def subjects_of(listing: Listing, loaded: Loaded) -> list[Subject]:
    recording = loaded.recording
    return [
        Subject(
            listing.name,
            alarm,
            bool(label),
            frozenset(recording.channels),
            (recording.length - instant(alarm)) / RATE,
            fingerprint,
        )
        for alarm, label, fingerprint in zip(
            loaded.alarms, loaded.labels, loaded.fingerprints(), strict=True
        )
    ]


def unjudged(failures: Sequence[Failure]) -> list[Outcome]:
    """An alarm that cannot be judged stays in the score if it has a label: it sounds."""
    return [
        Outcome(Subject(failure.listing.name, listed.alarm, listed.label), None)
        for failure in failures
        for listed in failure.listing.alarms
        if listed.label is not None
    ]


def training_notes(subjects: Sequence[Subject]) -> dict[str, list[str]]:
    """Return the notes by which a model remembers what trained it."""
    return {
        "records": sorted({subject.record for subject in subjects}),
        "fingerprints": sorted({subject.fingerprint for subject in subjects}),
    }


def has_seen(model: Model, subject: Subject) -> bool:
    """Return whether an alarm's record trained the model, under this name or another."""
    names, prints = (model.notes.get(key, ()) for key in ("records", "fingerprints"))
    return subject.record in names or subject.fingerprint in prints


class _Scoring(RecordWork[list[list[Outcome]]]):
    what, labelled = "evaluating", True

    def __init__(self, selection: Selection, setups: Sequence[Setup], misnamed: bool) -> None:
        super().__init__(selection, setups[0].port)
        self._setups, self._misnamed = setups, misnamed

    @cached_property
    def _beds(self) -> list[Bed]:
        return [self.opened.enter_context(setup.open()) for setup in self._setups]

    def work(self, listing: Listing, loaded: Loaded) -> list[list[Outcome]]:
        def score(setup: Setup, bed: Bed) -> list[Outcome]:
            def run(alarms: list[Alarm]) -> list[Verdict]:
                return bed.run(loaded.blocks(setup.frames_needed(alarms)), alarms)

            outcomes = outcomes_of(subjects, run(loaded.alarms))
            return under_every_name(outcomes, run) if self._misnamed else outcomes

        subjects = subjects_of(listing, loaded)
        return list(map(score, self._setups, self._beds))


def evaluate(
    listings: Sequence[Listing],
    selection: Selection,
    setups: Sequence[Setup],
    jobs: int | None,
    *,
    misnamed: bool = False,
) -> tuple[list[Evaluation], list[Failure]]:
    """Return an evaluation for each setup, reading each record once."""
    outcomes: list[list[Outcome]] = [[] for _ in setups]
    failures = []
    for result in _Scoring(selection, setups, misnamed).over(listings, jobs):
        if isinstance(result, Failure):
            failures.append(result)
            result = [unjudged([result])] * len(setups)
        for so_far, more in zip(outcomes, result, strict=True):
            so_far += more
    evaluations = [
        Evaluation(setup, [replace(o, seen=has_seen(setup.model, o.subject)) for o in found])
        for setup, found in zip(setups, outcomes, strict=True)
    ]
    return evaluations, failures
