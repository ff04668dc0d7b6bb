"""Judging records for a report: each alarm's verdicts, and the signal around it."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import RATE, Channel, Frames, frames_in
from pyalarm.contract.marks import Marks, marks_of
from pyalarm.contract.methods import find_method
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.evaluation.accuracy import marked, subjects_of, unjudged
from pyalarm.evaluation.batch import RecordWork
from pyalarm.evaluation.mismatch import Transcriber
from pyalarm.evaluation.outcomes import Evaluation, Outcome, outcomes_of
from pyalarm.module import Setup
from pyalarm.sources import Listing
from pyalarm.sources.loading import Failure, Loaded, instant
from pyalarm.sources.selection import Selection

_LONGEST = 120  # s on either side of the alarm


@dataclass(frozen=True)
class Window:
    """The seconds that a strip shows around the alarm."""

    before: float = 12
    after: float = 4

    def __post_init__(self) -> None:
        for name, least, seconds in (("before", 1, self.before), ("after", 0, self.after)):
            if not least <= seconds <= _LONGEST:
                raise InputError(f"--{name} must be from {least} to {_LONGEST} s, not {seconds:g}")


@dataclass(frozen=True)
class Cutting:
    """More than enough signal for a window, whenever the verdict came."""

    start: int  # the first frame's number
    frames: Frames
    signals: dict[Channel, str]
    marks: dict[Channel, Marks]  # empty if the method left no trace, as on a live ward


@dataclass(frozen=True)
class Studied:
    """One alarm. A subject's label means nothing unless `labelled`."""

    outcomes: Sequence[Outcome]  # for each setup; the first is the one that is drawn
    labelled: bool
    judge: str  # what gave the first verdict
    excerpt: Cutting
    story: str = ""  # only the synthetic patient has one

    @property
    def record(self) -> str:
        return self.outcomes[0].subject.record

    @property
    def alarm(self) -> Alarm:
        return self.outcomes[0].subject.alarm

    @property
    def label(self) -> bool | None:
        return self.outcomes[0].subject.label if self.labelled else None

    @property
    def verdict(self) -> Verdict:
        verdict = self.outcomes[0].verdict
        assert verdict is not None  # the record was read
        return verdict

    @property
    def finding(self) -> str | None:
        """The danger that the verdict names, or that a second look does."""
        return (self.outcomes[0].second_look or self.verdict).finding

    @property
    def missed(self) -> bool:
        """Whether this is a true alarm that was suppressed."""
        return self.label is True and not self.verdict.sound


class Studying(RecordWork[list[Studied]]):
    """Runs every setup on each record, the first with tracing on."""

    what = "judging"

    def __init__(self, selection: Selection, setups: Sequence[Setup], window: Window) -> None:
        super().__init__(selection)
        self._setups = setups
        self._method = find_method(setups[0].model.method)
        watch = self._method.watch if setups[0].second_look else 0
        self._before = max(frames_in(window.before), self._method.history) + frames_in(window.after)
        self._after = max(frames_in(window.after), setups[0].wait_frames + watch)

    @cached_property
    def _traced(self) -> Transcriber:
        return self.opened.enter_context(closing(Transcriber(self._setups[0])))

    @cached_property
    def _others(self) -> list[Bed]:
        return [self.opened.enter_context(setup.open()) for setup in self._setups[1:]]

    def work(self, listing: Listing, loaded: Loaded) -> list[Studied]:
        return self.study(loaded)

    def study(self, loaded: Loaded, story: str = "") -> list[Studied]:
        recording, alarms = loaded.recording, loaded.alarms
        end = instant(alarms[-1]) + self._after + 2 * RATE  # a beat is found after it is over
        transcript = self._traced.run(loaded.blocks(end), alarms)
        verdicts = [transcript.verdicts] + [
            bed.run(loaded.blocks(setup.frames_needed(alarms)), alarms)
            for setup, bed in zip(self._setups[1:], self._others, strict=True)
        ]
        subjects = subjects_of(loaded)
        by_setup = [
            marked(setup, outcomes_of(subjects, found))
            for setup, found in zip(self._setups, verdicts, strict=True)
        ]
        marks = {c: marks_of(self._method, transcript.events, c) for c in recording.channels}
        studied = []
        for index, (start, frames) in enumerate(loaded.excerpts(self._before, self._after)):
            near = {c: each.within(start, start + len(frames)) for c, each in marks.items()}
            excerpt = Cutting(start, frames, recording.channels, near)
            outcomes = [each[index] for each in by_setup]
            labelled = loaded.labels[index] is not None
            studied.append(Studied(outcomes, labelled, self._setups[0].title, excerpt, story))
        return studied


@dataclass(frozen=True)
class Study:
    """All that a page tells."""

    title: str
    alarms: Sequence[Studied]
    evaluations: Sequence[Evaluation]  # of the labelled alarms, for each setup
    failures: Sequence[Failure]
    remarks: Sequence[str] = ()

    @classmethod
    def of(
        cls, title: str, setups: Sequence[Setup], results: Iterable[list[Studied] | Failure]
    ) -> Study:
        alarms: list[Studied] = []
        failures = []
        for result in results:
            if isinstance(result, Failure):
                failures.append(result)
            else:
                alarms += result
        labelled = [each.outcomes for each in alarms if each.labelled]
        evaluations = [
            Evaluation(setup, [outcomes[index] for outcomes in labelled] + unjudged(failures))
            for index, setup in enumerate(setups)
        ]
        return cls(title, alarms, evaluations, failures)

    def cross_validated(self, evaluations: Sequence[Evaluation]) -> Study:
        """Put these in the place of our own, and give each alarm its first held-out verdicts."""

        def key(outcome: Outcome) -> tuple[object, ...]:
            return outcome.subject.record, outcome.subject.alarm, outcome.subject.fingerprint

        held_out = [{key(o): o for o in each.by_repeat()[0]} for each in evaluations]
        alarms = [
            replace(each, outcomes=[found[key(each.outcomes[0])] for found in held_out])
            for each in self.alarms
        ]
        return replace(self, alarms=alarms, evaluations=evaluations)

    def worst_first(self) -> list[Studied]:
        """Suppressed true alarms, false ones that sound, unlabelled ones, then the right ones."""
        rank = {(True, False): 0, (False, True): 1, (None, False): 2, (None, True): 3}
        return sorted(self.alarms, key=lambda each: rank.get((each.label, each.verdict.sound), 4))
