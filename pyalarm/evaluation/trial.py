"""A ward's trial: what became of each alarm while it was live, and what the raters made of it."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

from pyalarm.contract.alarms import ALL_TYPES, AlarmType
from pyalarm.evaluation.pool import Pool
from pyalarm.evaluation.raters import Agreement, Vote, consensus
from pyalarm.evaluation.sampling import Stratum, weights
from pyalarm.evaluation.scores import Counts, Scored
from pyalarm.evaluation.shares import Observed, Proportion
from pyalarm.sources.journal import JOURNAL, Journal, LiveAlarm
from pyalarm.sources.paths import is_file

GOAL = 99  # %, the sensitivity that a trial sets out to show

_MOST_NEEDED = 50_000


class Fate(Enum):
    SOUNDED = "sounded"
    UNJUDGED = "sounded unjudged"
    RAISED = "raised at a second look"
    SILENCED = "silenced"

    @classmethod
    def of(cls, live: LiveAlarm) -> Fate:
        if live.verdict.sound:
            return cls.SOUNDED if live.judged else cls.UNJUDGED
        return cls.RAISED if live.raised else cls.SILENCED


@dataclass(frozen=True)
class TrialAlarm:
    """`weight` is the alarms that it stands for: 0 if a labelled one stands for it."""

    live: LiveAlarm
    record: Path | None
    rated: bool = False
    label: Vote = None
    weight: float = 1

    @property
    def type(self) -> AlarmType:
        return self.live.verdict.alarm.type

    @property
    def fate(self) -> Fate:
        return Fate.of(self.live)

    @property
    def stratum(self) -> Stratum:
        """An alarm that had no signal is like none that a rater can see."""
        unseeable = self.record is None and self.fate is Fate.UNJUDGED
        return None if unseeable else self.fate, self.type


@dataclass(frozen=True)
class Trial:
    journal: Journal
    alarms: Sequence[TrialAlarm]
    agreement: Agreement | None
    unknown: int  # labelled alarms that no journal has

    @classmethod
    def of(cls, folders: Iterable[Path], pool: Pool) -> Trial:
        journal, records = Journal(), dict[str, Path]()
        for folder in folders:
            journal.read(folder / JOURNAL)
            records |= {header.stem: header for header in folder.glob("*.hea")}
        votes: dict[str, list[Vote]] = {}  # several, if raters' rows were pasted into one table
        for listing, each in pool.alarms():
            if each.label is not None or each.unsure:
                votes.setdefault(listing.name, []).append(each.label)
        labels = {name: consensus(own) for name, own in votes.items()}
        alarms = [
            TrialAlarm(live, records.get(name), name in labels, labels.get(name))
            for name, live in journal.alarms.items()
        ]
        unknown = len(labels.keys() - journal.alarms.keys())
        return cls(journal, _weighted(alarms), pool.agreement, unknown)

    @property
    def types(self) -> list[AlarmType]:
        return [kind for kind in ALL_TYPES if any(each.type == kind for each in self.alarms)]

    @property
    def bed_days(self) -> float:
        return self.journal.seconds.total() / 86400

    @property
    def weighted(self) -> bool:
        return any(each.weight != 1 for each in self.alarms)

    def of_type(self, kind: AlarmType | None) -> Trial:
        return replace(self, alarms=[a for a in self.alarms if kind is None or a.type == kind])

    def having(self, label: bool, unsure: Vote = None) -> list[TrialAlarm]:
        """Return the true or the false alarms, taking those of unknown truth for `unsure`."""
        return [
            each
            for each in self.alarms
            if each.weight and (unsure if each.label is None else each.label) is label
        ]

    def share(self, label: bool, unsure: Vote = None) -> Proportion:
        """Of true alarms that reached the pager, or of false ones that did not."""
        return Proportion.of(self._observed(label, unsure))

    def counts(self) -> Counts:
        return Counts.of(
            Scored(label, each.live.paged, each.weight, each.live.stay)
            for label in (True, False)
            for each in self.having(label)
        )

    def needed(self, unsure: Vote = None) -> int | None:
        """Return the further true alarms, each a new patient's and none silenced, after which the
        interval of the sensitivity lies above `GOAL`. None stands for more than any trial has."""
        seen = list(self._observed(True, unsure))
        kept = [each.weight for each in seen if each.hit]
        another = Observed(True, sum(kept) / len(kept) if kept else 1)

        def suffice(more: int) -> bool:
            interval = Proportion.of([*seen, *[another] * more]).exact()
            return interval is not None and interval.low >= GOAL

        most = 512
        while not suffice(most):
            if (most := 4 * most) > _MOST_NEEDED:
                return None
        return bisect_left(range(most), True, key=suffice)

    def held_back(self) -> list[TrialAlarm]:
        """Return the alarms that were suppressed and not labelled false: the true ones that never
        reached the pager, then those that reached it late, then the unsure."""
        found = [a for a in self.alarms if a.rated and a.label is not False]
        silenced = [each for each in found if each.fate is Fate.SILENCED]
        late = [each for each in found if each.fate is Fate.RAISED and each.label]
        return [a for a in silenced if a.label] + late + [a for a in silenced if not a.label]

    def _observed(self, label: bool, unsure: Vote) -> Iterator[Observed]:
        for each in self.having(label, unsure):
            yield Observed(each.live.paged == label, each.weight, each.live.stay)


def trial_folders(paths: Sequence[Path], pool: Pool) -> list[Path]:
    """Return the folders with a journal that are among the paths, or hold the pool's records."""
    folders = dict.fromkeys([*paths, *(listing.path.parent for listing in pool.listings)])
    return list({each.resolve(): each for each in folders if is_file(each / JOURNAL)}.values())


def is_trial(paths: Sequence[Path], pool: Pool) -> bool:
    """Tell whether the paths are whole folders of `listen --keep`, and nothing else."""
    parents = {listing.path.parent for listing in pool.listings}
    journals = all(is_file(folder / JOURNAL) for folder in parents or paths)
    return bool(paths) and journals and all(path.is_dir() for path in paths)


def _weighted(alarms: Sequence[TrialAlarm]) -> list[TrialAlarm]:
    """Let the labelled alarms stand for all of their type and fate.

    That holds for `review --sample`, and for a review that is half done, whose order is random.
    """
    found = weights([each.stratum for each in alarms], [each.rated for each in alarms])
    return [replace(each, weight=weight) for each, weight in zip(alarms, found, strict=True)]
