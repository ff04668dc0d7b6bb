"""Which of the alarms given are scored or learned from, and with what weight."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.evaluation.pool import Pool
from pyalarm.evaluation.trial import Trial, trial_folders
from pyalarm.sources import LabelledAlarm, Listing
from pyalarm.sources.loading import Loaded
from pyalarm.sources.selection import Selection
from pyalarm.support.terminal import counted
from pyalarm.support.text import fold, shown

TEST = "test"
ALL = "all"


@dataclass(frozen=True)
class Scope:
    pool: Pool
    remarks: tuple[str, ...] = ()  # on what was left out
    split: str | None = None

    @property
    def listings(self) -> Sequence[Listing]:
        return self.pool.listings

    @property
    def splits(self) -> set[str]:
        return {each.split for _, each in self.pool.alarms()} - {""}

    def in_split(self, name: str | None) -> Scope:
        """Keep one split: by default the test split, if there is one."""
        chosen = fold(name or (TEST if TEST in self.splits else ALL))
        if chosen == ALL:
            return self
        if chosen not in self.splits:
            known = ", ".join(sorted(self.splits))
            hint = f"use {known} or {ALL}" if known else "no table has a split column"
            raise InputError(f"no alarm is in the split {name!r}: {hint}")
        pool = self.pool.where(lambda _, each: each.split == chosen)
        pool = replace(
            pool, listings=[each for each in pool.listings if each.alarms or each.rejected]
        )
        # Naming the others shows a row whose split is misspelt.
        rest = Counter(each.split for _, each in self.pool.alarms() if each.split != chosen)
        left = ", ".join(f"{n} in {shown(other) if other else 'none'}" for other, n in rest.items())
        remark = f"Only the {chosen} split is used"
        remark += f", and not {left}; --split {ALL} takes every alarm." if left else "."
        return Scope(pool, (*self.remarks, remark), chosen)

    def for_training(self, name: str | None = None) -> Scope:
        """Keep one split: by default all but the test split, with which it shares no patient."""
        if name or TEST not in self.splits:
            return self.in_split(name or ALL)
        tested = {each.patient for _, each in self.pool.alarms() if each.split == TEST} - {""}
        pool = self.pool.where(lambda _, each: each.split != TEST)
        for patient in sorted(tested & {each.patient for _, each in pool.alarms()}):
            raise InputError(
                f"the patient {patient} has alarms both in the {TEST} split and outside it, so the "
                "test would not be of new patients: mend the table"
            )
        remark = f"The {TEST} split is left out; --split {ALL} takes every alarm."
        return Scope(pool, (*self.remarks, remark))


def weighted(paths: Sequence[Path], pool: Pool) -> Pool:
    """Give a trial's labelled alarms the weights that its report gives them."""
    trial = Trial.of(trial_folders(paths, pool), pool)
    weights = {each.live.name: each.weight for each in trial.alarms if each.rated}
    return pool.changed(lambda at, each: replace(each, weight=weights.get(at.name, each.weight)))


def labelled(paths: Sequence[Path], pool: Pool, selection: Selection) -> Scope:
    """Leave out the unsure alarms, and those of a trial that nobody has labelled yet.

    Any other alarm without a label is a mistake, which shows when its record is read.
    """
    for folder in pool.unlisted:
        _require_labels(folder, pool, selection)
    folders = set(trial_folders(paths, pool))

    def is_open(listing: Listing, each: LabelledAlarm) -> bool:
        return each.label is None and not each.unsure and listing.path.parent in folders

    left_out = {
        "labelled unsure": sum(each.unsure for _, each in pool.alarms()),
        "not labelled yet": sum(is_open(*pair) for pair in pool.alarms()),
    }
    remarks = [f"Left out, as {why}: {counted(n, 'alarm')}." for why, n in left_out.items() if n]
    remarks += [str(agreement)] if (agreement := pool.agreement) else []
    pool = weighted(paths, pool).where(lambda at, each: not (each.unsure or is_open(at, each)))
    if not pool.listings:
        raise InputError("no alarm is labelled true or false: give labels with --alarms")
    return Scope(pool, tuple(remarks))


def _require_labels(folder: Path, pool: Pool, selection: Selection) -> None:
    """Refuse in one sentence a folder that would fail record by record."""
    own = [each for each in pool.listings if each.path.is_relative_to(folder)]
    if any(listed.label is not None for each in own for listed in each.alarms):
        return
    for listing in (each for each in own if not each.alarms):
        try:
            if Loaded(listing, selection, labelled=True).alarms:
                return
        except InputError:
            continue
    raise InputError(
        f"{folder}: no table names its records, and it has no labels of its own: give its table "
        "with another --alarms, or leave it out"
    )
