"""Repeated stratified cross-validation. Each fold's model is judged by the C core."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.evaluation.misnamed import under_every_name
from pyalarm.evaluation.outcomes import Evaluation, Outcome, outcomes_of
from pyalarm.module import Setup
from pyalarm.support.parallel import parallel_map
from pyalarm.training.corpus import FEWEST, Entry, describe_all, require_both_classes
from pyalarm.training.patients import patients_of, usual_beat
from pyalarm.training.trainer import Trainer, needing_extra


def held_out_sets(
    entries: Sequence[Entry], folds: int, repeats: int, seed: int, find_patients: bool = False
) -> list[list[int]]:
    """Return folds x repeats sets of indices, stratified by type and label, with patients whole."""
    with needing_extra("cross-validation"):
        from sklearn.model_selection import StratifiedGroupKFold

    require_both_classes(entries, max(folds, FEWEST))
    groups = [entry.case.patient for entry in entries]
    named = all(entry.subject.patient for entry in entries)
    unit = "patient" if named else "record"
    for label in (True, False):
        if len({entry.case.patient for entry in entries if entry.case.label == label}) < 2:
            raise InputError(
                f"cross-validation keeps a {unit}'s alarms together, and all the "
                f"{str(label).lower()} alarms are in one {unit}"
            )
    if len(set(groups)) < folds:
        raise InputError(f"{folds} folds need {folds} {unit}s, and there are {len(set(groups))}")
    if find_patients and not named:
        groups = patients_of([usual_beat(entry.case.frames) for entry in entries], groups)
    labels = np.array([entry.case.label for entry in entries])
    strata = 2 * np.array([entry.case.alarm.type for entry in entries]) + labels
    if np.bincount(strata).max() < folds:
        strata = labels.astype(np.int64)
    sets = []
    for state in np.random.SeedSequence(seed).generate_state(repeats):
        splitter = StratifiedGroupKFold(folds, shuffle=True, random_state=int(state))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The least populated class")
            sets += [held.tolist() for _, held in splitter.split(strata, strata, groups)]
    return sets


@dataclass(frozen=True)
class Fold:
    """Trains without the entries that it is called with, and judges those."""

    trainer: Trainer[Any]
    entries: Sequence[Entry]
    examples: Sequence[list[Any]]  # of each entry
    setups: Sequence[Setup]
    misnamed: bool = False

    def over(self, sets: Sequence[list[int]], folds: int, jobs: int | None) -> list[Evaluation]:
        results = list(parallel_map(self, sets, jobs, "cross-validating"))
        places = [(number // folds, index) for number, held in enumerate(sets) for index in held]
        evaluations = []
        for which, setup in enumerate(self.setups):
            outcomes = (outcome for result in results for outcome in result[which])
            placed = dict(zip(places, outcomes, strict=True))
            ordered = [placed[at] for at in sorted(placed)]
            evaluations.append(Evaluation(setup, ordered, folds, len(sets) // folds))
        return evaluations

    def __call__(self, held: list[int]) -> list[list[Outcome]]:
        kept = sorted(set(range(len(self.entries))) - set(held))
        require_both_classes([self.entries[index] for index in kept], 1)
        model = self.trainer.fit([each for index in kept for each in self.examples[index]])
        return [self.judge(replace(setup, model=model), held) for setup in self.setups]

    def judge(self, setup: Setup, held: Sequence[int]) -> list[Outcome]:
        def judge(entry: Entry) -> Outcome:
            def run(alarms: list[Alarm]) -> list[Verdict]:
                return bed.run(entry.case.frames[: setup.frames_needed(alarms)], alarms)

            subject = replace(entry.subject, alarm=entry.case.alarm)
            outcomes = outcomes_of([subject], run([subject.alarm]))
            [outcome] = under_every_name(outcomes, run) if self.misnamed else outcomes
            return replace(outcome, subject=entry.subject)

        with setup.open() as bed:
            return [judge(self.entries[index]) for index in held]


def cross_validate(
    trainer: Trainer[Any],
    entries: Sequence[Entry],
    setups: Sequence[Setup],
    folds: int,
    repeats: int,
    jobs: int | None,
    *,
    misnamed: bool = False,
) -> list[Evaluation]:
    """Return an evaluation for each setup, its outcomes repeat by repeat in the entries' order."""
    sets = held_out_sets(entries, folds, repeats, trainer.seed, trainer.FINDS_PATIENTS)
    fold = Fold(trainer, entries, describe_all(trainer, entries, jobs), setups, misnamed)
    return fold.over(sets, folds, jobs)


def train_and_test(
    trainer: Trainer[Any],
    training: Sequence[Entry],
    test: Sequence[Entry],
    setups: Sequence[Setup],
    jobs: int | None,
    *,
    misnamed: bool = False,
) -> list[Evaluation]:
    """Return an evaluation for each setup, of one model on alarms that did not train it."""
    require_both_classes(training)
    entries = [*training, *test]
    examples = describe_all(trainer, training, jobs, tested=entries)
    held = list(range(len(training), len(entries)))
    return Fold(trainer, entries, examples, setups, misnamed).over([held], 1, 1)
