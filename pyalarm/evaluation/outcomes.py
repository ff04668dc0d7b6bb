"""How a method fared on labelled alarms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pyalarm.contract.alarms import ALL_TYPES, Alarm, AlarmType
from pyalarm.contract.frames import Channel
from pyalarm.contract.verdicts import Verdict
from pyalarm.evaluation.fingerprints import Fingerprint
from pyalarm.evaluation.scores import Counts, Scored
from pyalarm.module import Setup


@dataclass(frozen=True)
class Subject:
    """A labelled alarm, and where it is from."""

    record: str
    alarm: Alarm
    label: bool
    channels: frozenset[Channel] = frozenset()
    after_s: float = 0  # how long the record goes on
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    patient: str = ""  # if a table or a kept record says
    weight: float = 1  # the alarms that it stands for
    kept: bool = False  # `listen` has judged it already
    warnings: tuple[str, ...] = ()  # on its record

    @property
    def group(self) -> str:
        """What its patient's alarms are known to share."""
        return self.patient or self.record


@dataclass(frozen=True)
class Outcome:
    subject: Subject
    verdict: Verdict | None  # None if the record was unreadable: the alarm then sounds
    second_look: Verdict | None = None
    seen: bool = False  # the model was trained on this record
    silenced_as: tuple[AlarmType, ...] = ()  # see misnamed.py; only if that was asked for

    @property
    def sound(self) -> bool:
        return self.verdict is None or self.verdict.sound

    @property
    def scored(self) -> Scored:
        subject = self.subject
        return Scored(subject.label, self.sound, subject.weight, subject.patient or None)


def outcomes_of(subjects: Sequence[Subject], verdicts: Sequence[Verdict]) -> list[Outcome]:
    """Match a run's verdicts, which come in order of decision, to its alarms."""
    found = {(id(verdict.alarm), verdict.second_look): verdict for verdict in verdicts}
    return [
        Outcome(subject, found[id(subject.alarm), False], found.get((id(subject.alarm), True)))
        for subject in subjects
    ]


@dataclass(frozen=True)
class Evaluation:
    setup: Setup
    outcomes: Sequence[Outcome]  # with cross-validation, one for each alarm and repeat
    folds: int = 0  # 0: not cross-validated; 1: trained and tested on a table's own split
    repeats: int = 1

    @property
    def title(self) -> str:
        return self.setup.title

    @property
    def seen(self) -> bool:
        return any(outcome.seen for outcome in self.outcomes)

    @property
    def what_if(self) -> bool:
        """Whether alarms of a live trial were judged again, so that this is not what happened."""
        return any(outcome.subject.kept for outcome in self.outcomes)

    @property
    def weighted(self) -> bool:
        return any(outcome.subject.weight != 1 for outcome in self.outcomes)

    @property
    def size(self) -> int:
        """The number of alarms, whatever their weights."""
        return len(self.outcomes) // self.repeats

    @property
    def basis(self) -> str:
        """Say what the figures are worth."""
        if self.folds > 1:
            basis = f"{self.folds}-fold cross-validation x {self.repeats}"
        elif self.folds:
            basis = "the test split, with a model trained on the rest"
        else:
            basis = "seen in training: NOT accuracy" if self.seen else "unseen"
        return basis + ", weighted" * self.weighted + ", WHAT-IF" * self.what_if

    def apart(self) -> list[Evaluation]:
        """Split into unseen and seen records, so that no figure mixes the two."""
        parts = ([o for o in self.outcomes if o.seen == seen] for seen in (False, True))
        return [replace(self, outcomes=part) for part in parts if part]

    def by_repeat(self) -> list[Sequence[Outcome]]:
        size = self.size
        return [self.outcomes[index * size : (index + 1) * size] for index in range(self.repeats)]

    def with_more(self, more: Sequence[Outcome]) -> Evaluation:
        """Add outcomes that are the same in every repeat."""
        return replace(self, outcomes=[o for part in self.by_repeat() for o in (*part, *more)])

    def counts(self, kind: AlarmType | None = None) -> Counts:
        chosen = (o for o in self.outcomes if kind is None or o.subject.alarm.type == kind)
        return Counts.of((o.scored for o in chosen), self.repeats)

    def by_type(self) -> dict[str, Counts]:
        """Return the counts of each type that occurs, then of "all"."""
        found = {str(kind): self.counts(kind) for kind in ALL_TYPES} | {"all": self.counts()}
        return {name: counts for name, counts in found.items() if counts.total}

    def raised_again(self, label: bool) -> float:
        """Count the suppressed alarms of one label that a second look raised."""
        raised = (o.subject for o in self.outcomes if o.second_look)
        return sum(each.weight for each in raised if each.label == label) / self.repeats
