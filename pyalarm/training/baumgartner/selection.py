"""Table III's feature selections. Each gives from 3 to 20 columns, or all if there are fewer."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyalarm.reference.classifiers.nominal import MOST_INPUTS
from pyalarm.training.baumgartner import tree
from pyalarm.training.baumgartner.table import (
    Reals,
    Table,
    entropy,
    information_gain,
    stratified_folds,
)

_FEWEST = 3
_RANKED = 10  # columns taken from the top of a ranking
_RELIEF_NEIGHBOURS = 10
_WRAPPER_FOLDS = 5
_WRAPPER_CONFIDENCE = 0.25

Merit = Callable[[list[int]], float]


def _forward(merit: Merit, count: int) -> list[int]:
    """Add the best column for as long as that raises the merit."""
    chosen: list[int] = []
    reached = -np.inf
    while len(chosen) < min(count, MOST_INPUTS):
        trials = [[*chosen, column] for column in range(count) if column not in chosen]
        merits = list(map(merit, trials))
        if max(merits) <= reached and len(chosen) >= _FEWEST:
            break
        chosen, reached = trials[int(np.argmax(merits))], max(merits)
    return chosen


def _backward(merit: Merit, count: int) -> list[int]:
    """Drop the worst column for as long as that does not lower the merit."""
    chosen = list(range(count))
    while len(chosen) > _FEWEST:
        best = max((chosen[:at] + chosen[at + 1 :] for at in range(len(chosen))), key=merit)
        if merit(best) < merit(chosen) and len(chosen) <= MOST_INPUTS:
            break
        chosen = best
    return chosen


def _correlation(table: Table, seed: int) -> Merit:
    """Hall's (1999) merit, with symmetric uncertainty as the correlation."""
    codes = np.column_stack([table.codes, table.labels])
    size = int(table.sizes.max())
    one_hot = np.eye(size)[codes].reshape(len(codes), -1)
    pairs = (one_hot.T @ one_hot).reshape(codes.shape[1], size, -1, size).transpose(0, 2, 1, 3)
    own = entropy(one_hot.sum(axis=0).reshape(-1, size))
    alike = 2 * information_gain(pairs.astype(np.int64)) / np.maximum(own + own[:, None], 1e-9)
    return lambda chosen: float(alike[chosen, -1].sum() / np.sqrt(alike[chosen][:, chosen].sum()))


def _bayes_wrapper(table: Table, seed: int) -> Merit:
    """The rows that naive Bayes gets right when they are held out."""
    evidence, prior = np.zeros(table.codes.shape), np.zeros(len(table.labels))
    for held in stratified_folds(table.labels, _WRAPPER_FOLDS, seed):
        counts = table.rows(~held).counts()
        classes = counts[0].sum(axis=0)
        likelihood = np.log((counts + 1) / (classes + table.sizes[:, None, None]))
        ratios = likelihood[..., 1] - likelihood[..., 0]
        evidence[held] = ratios[np.arange(len(ratios)), table.codes[held]]
        prior[held] = np.log((classes[1] + 1) / (classes[0] + 1))
    return lambda chosen: int(
        np.sum((prior + evidence[:, chosen].sum(axis=1) >= 0) == table.labels)
    )


def _tree_wrapper(table: Table, seed: int) -> Merit:
    """The rows that a pruned binary tree gets right when they are held out."""
    folds = stratified_folds(table.labels, _WRAPPER_FOLDS, seed)

    def merit(chosen: list[int]) -> float:
        narrow, right = table.columns(chosen), 0
        for held in folds:
            root = tree.prune(tree.grow_binary(narrow.rows(~held)), _WRAPPER_CONFIDENCE)
            right += int(np.sum(tree.predict(root, narrow.codes[held]) == table.labels[held]))
        return right

    return merit


def _relief(table: Table) -> Reals:
    """ReliefF (Kononenko 1994): how much more a column differs in near misses than in near hits."""
    weights = np.zeros(len(table.sizes))
    for row, (codes, label) in enumerate(zip(table.codes, table.labels, strict=True)):
        differs = table.codes != codes
        nearest = np.argsort(differs.sum(axis=1), kind="stable")
        nearest = nearest[nearest != row]
        for sign, wanted in ((-1, label), (1, not label)):
            near = nearest[table.labels[nearest] == wanted][:_RELIEF_NEIGHBOURS]
            weights += sign * differs[near].sum(axis=0) / max(len(near), 1)
    return weights


def _top(weights: Reals) -> list[int]:
    return [int(column) for column in np.argsort(-weights, kind="stable")[:_RANKED]]


def _greedy(
    direction: Callable[[Merit, int], list[int]],
    judge: Callable[[Table, int], Merit],
    table: Table,
    seed: int,
) -> list[int]:
    return direction(judge(table, seed), len(table.sizes))


SELECTIONS: dict[str, Callable[[Table, int], list[int]]] = {
    "cfs-forward": partial(_greedy, _forward, _correlation),
    "cfs-backward": partial(_greedy, _backward, _correlation),
    "gain": lambda table, seed: _top(information_gain(table.counts())),
    "relief": lambda table, seed: _top(_relief(table)),
    "wrapper-tree": partial(_greedy, _forward, _tree_wrapper),
    "wrapper-bayes": partial(_greedy, _forward, _bayes_wrapper),
}


def select(name: str, table: Table, seed: int) -> list[int]:
    """Choose among the columns that vary; there may be none."""
    varying = np.flatnonzero(np.ptp(table.codes, axis=0)).tolist()
    if len(varying) <= _FEWEST:
        return varying
    return sorted(varying[column] for column in SELECTIONS[name](table.columns(varying), seed))
