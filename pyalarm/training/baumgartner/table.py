"""Labelled rows of categories, and the counting that every stage of training does on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import entr

from pyalarm.reference.classifiers.nominal import one_hot_indices
from pyalarm.reference.integer import Integers

Flags = NDArray[np.bool_]
Reals = NDArray[np.float64]


class Table(NamedTuple):
    codes: Integers  # by row and column
    sizes: Integers  # the categories of each column
    labels: Flags  # True for a true alarm

    def rows(self, chosen: Flags) -> Table:
        return Table(self.codes[chosen], self.sizes, self.labels[chosen])

    def columns(self, chosen: list[int]) -> Table:
        return Table(self.codes[:, chosen], self.sizes[chosen], self.labels)

    def counts(self) -> Integers:
        """Count the rows by column, category and class."""
        shape = (len(self.sizes), int(self.sizes.max()), 2)
        cells = (np.arange(shape[0]) * shape[1] + self.codes) * 2 + self.labels[:, None]
        return np.bincount(cells.ravel(), minlength=int(np.prod(shape))).reshape(shape)

    def one_hot(self) -> Reals:
        return np.eye(self.sizes.sum())[one_hot_indices(self.codes, self.sizes)].sum(axis=1)


def entropy(counts: ArrayLike) -> Reals:
    """Return, in bits, that of the counts along the last axis."""
    shares = np.divide(counts, np.maximum(np.asarray(counts).sum(axis=-1, keepdims=True), 1))
    return np.asarray(entr(shares).sum(axis=-1) / np.log(2))


def information_gain(counts: Integers) -> Reals:
    """Return what the next-to-last axis of the counts tells of the last, in bits."""
    joint = counts.reshape(*counts.shape[:-2], -1)
    return entropy(counts.sum(axis=-1)) + entropy(counts.sum(axis=-2)) - entropy(joint)


def stratified_folds(labels: Flags, count: int, seed: int) -> list[Flags]:
    """Return the rows that each fold holds out. A class may have fewer rows than folds."""
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    fold = np.empty(len(labels), dtype=np.int64)
    fold[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % count
    return [fold == number for number in np.unique(fold)]
