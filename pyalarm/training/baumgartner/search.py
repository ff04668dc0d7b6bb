"""Fitting one combination of Table III, and ranking many by cross-validation."""

import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.baumgartner.experts import READERS, BinnedFeature, categorise
from pyalarm.training.baumgartner.classifiers import CLASSIFIERS, Fitted
from pyalarm.training.baumgartner.discretise import discretise
from pyalarm.training.baumgartner.selection import select
from pyalarm.training.baumgartner.table import Flags, Table, stratified_folds


class Combination(NamedTuple):
    discretisation: str
    selection: str
    classifier: str

    def __str__(self) -> str:
        return " + ".join(self)


class Grid(NamedTuple):
    """The names to try for each stage."""

    discretisation: Sequence[str]
    selection: Sequence[str]
    classifier: Sequence[str]


class Trained(NamedTuple):
    inputs: list[BinnedFeature]
    fitted: Fitted

    def encode(self) -> bytes:
        """Return an expert of core_c/src/methods/baumgartner/experts.h."""
        body = bytes([self.fitted.kind, len(self.inputs)])
        for feature, cuts in self.inputs:
            body += bytes([feature, len(cuts)]) + cuts.astype("<i4").tobytes()
        return struct.pack("<I", len(body) + len(self.fitted.data)) + body + self.fitted.data

    def sounds(self, features: Integers) -> list[bool]:
        """Judge rows of features by integer inference."""
        score = READERS[self.fitted.kind](self.fitted.data, _sizes(self.inputs))
        assert score is not None
        return [score(codes) >= 0 for codes in categorise(self.inputs, features)]


class Result(NamedTuple):
    cost: int  # in false alarms sounded
    true_suppressed: int
    false_sounded: int
    combination: Combination


def _sizes(inputs: Sequence[BinnedFeature]) -> Integers:
    return np.array([each.size for each in inputs])


def train(
    grid: Grid, features: Integers, labels: Flags, seed: int
) -> Iterator[tuple[Combination, Trained | None]]:
    """Fit every combination. With one class, or no feature that varies, nothing is learned."""
    for discretisation in grid.discretisation:
        inputs = discretise(discretisation, features, labels)
        table = Table(categorise(inputs, features), _sizes(inputs), labels)
        for selection in grid.selection:
            chosen = select(selection, table, seed) if labels.min() < labels.max() else []
            for classifier in grid.classifier:
                trained = None
                if chosen:
                    fitted = CLASSIFIERS[classifier](table.columns(chosen), seed)
                    trained = Trained([inputs[column] for column in chosen], fitted)
                yield Combination(discretisation, selection, classifier), trained


def rank(
    grid: Grid, features: Integers, labels: Flags, folds: int, miss_cost: int, seed: int, title: str
) -> list[Result]:
    """Order by least cost, then fewest true alarms suppressed. All stages are in the folds."""
    sounds: dict[Combination, Flags] = defaultdict(lambda: np.ones(len(labels), dtype=bool))
    held_out = stratified_folds(labels, folds, seed)
    fits = len(held_out) * prod(map(len, grid))
    with tqdm(desc=title, total=fits, unit="fit", delay=5, leave=False, disable=None) as progress:
        for held in held_out:
            for combination, trained in train(grid, features[~held], labels[~held], seed):
                sounds[combination][held] = trained.sounds(features[held]) if trained else True
                progress.update()
    results = []
    for combination, sound in sounds.items():
        missed, passed = int(np.sum(labels & ~sound)), int(np.sum(sound & ~labels))
        results.append(Result(miss_cost * missed + passed, missed, passed, combination))
    return sorted(results, key=lambda result: (result.cost, result.true_suppressed))
