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
from pyalarm.evaluation.fingerprints import SPAN, Fingerprint, is_remembered
from pyalarm.evaluation.misnamed import under_every_name
from pyalarm.evaluation.outcomes import Evaluation, Outcome, Subject, outcomes_of
from pyalarm.module import Setup
from pyalarm.sources import LabelledAlarm, Listing
from pyalarm.sources.loading import Failure, Loaded, instant
from pyalarm.sources.selection import Selection
from pyalarm.sources.wfdb.kept import NAME


def subjects_of(loaded: Loaded) -> list[Subject]:
    recording = loaded.recording
    return [
        replace(
            _subject(recording.name, listed),
            channels=frozenset(recording.channels),
            after_s=(recording.length - instant(listed.alarm)) / RATE,
            fingerprint=Fingerprint.of(frames),
            warnings=tuple(recording.warnings),
        )
        for listed, (_, frames) in zip(loaded.listed, loaded.excerpts(SPAN, 0), strict=True)
    ]


def unjudged(failures: Sequence[Failure]) -> list[Outcome]:
    """An alarm that cannot be judged stays in the score if it has a label: it sounds."""
    return [
        Outcome(_subject(failure.listing.name, listed), None)
        for failure in failures
        for listed in failure.listing.alarms
        if listed.label is not None
    ]


def _subject(record: str, listed: LabelledAlarm) -> Subject:
    subject = Subject(record, listed.alarm, bool(listed.label), weight=listed.weight)
    return replace(subject, patient=listed.patient, kept=bool(NAME.fullmatch(record)))


def has_seen(model: Model, subject: Subject) -> bool:
    """Return whether an alarm's record trained the model, under this name or another."""
    return is_remembered(model.notes, subject.record, subject.fingerprint)


def marked(setup: Setup, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Fill in `seen`."""
    return [replace(each, seen=has_seen(setup.model, each.subject)) for each in outcomes]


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
            if self._misnamed:
                outcomes = under_every_name(outcomes, run)
            return marked(setup, outcomes)

        subjects = subjects_of(loaded)
        return list(map(score, self._setups, self._beds, strict=True))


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
            lost = unjudged([result])
            result = [marked(setup, lost) for setup in setups]
        for so_far, more in zip(outcomes, result, strict=True):
            so_far += more
    return list(map(Evaluation, setups, outcomes, strict=True)), failures
