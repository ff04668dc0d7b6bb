"""Decision trees on categories, with the growing and the pruning of C4.5 (Quinlan 1993)."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv
from sklearn.tree import DecisionTreeClassifier

from pyalarm.reference.integer import Integers
from pyalarm.training import trees
from pyalarm.training.baumgartner.table import Table, entropy, information_gain

_SMALLEST_BRANCH = 2  # rows


class Node(NamedTuple):
    false: int  # rows of each class that reach it
    true: int
    column: int = 0
    bounds: Sequence[int] = ()  # the highest category of every branch but the last
    branches: Sequence[Node] = ()


def grow_multiway(table: Table) -> Node:
    """Give each category a branch; of columns with at least the mean gain, take the best ratio."""
    true = int(table.labels.sum())
    leaf = Node(len(table.labels) - true, true)
    if not leaf.false or not leaf.true:
        return leaf
    counts = table.counts()
    gains, shares = information_gain(counts), counts.sum(axis=2)
    usable = np.count_nonzero(shares >= _SMALLEST_BRANCH, axis=1) >= 2
    if not np.any(gains[usable] > 1e-9):
        return leaf
    good = np.flatnonzero(usable & (gains >= gains[usable].mean() - 1e-9))
    column = int(good[np.argmax(gains[good] / entropy(shares[good]))])
    codes = range(table.sizes[column])
    branches = [grow_multiway(table.rows(table.codes[:, column] == code)) for code in codes]
    return leaf._replace(column=column, bounds=codes[:-1], branches=branches)


def binary_estimator(table: Table) -> DecisionTreeClassifier:
    estimator = DecisionTreeClassifier(
        criterion="entropy", min_samples_leaf=_SMALLEST_BRANCH, random_state=0
    )
    estimator.fit(table.codes.astype(np.float32), table.labels, check_input=False)
    return estimator


def grow_binary(table: Table) -> Node:
    """Split in two, between neighbouring bins."""
    estimator = binary_estimator(table)
    nodes = estimator.tree_
    share = nodes.value[:, 0] @ estimator.classes_
    true = np.rint(share * nodes.n_node_samples).astype(np.int64)
    fields = (nodes.n_node_samples - true, true, nodes.feature, nodes.threshold)
    rows = np.column_stack([*fields, nodes.children_left, nodes.children_right]).astype(np.int64)

    def convert(index: int) -> Node:
        false, true, column, bound, low, high = rows[index].tolist()
        if low < 0:
            return Node(false, true)
        return Node(false, true, column, [bound], [convert(low), convert(high)])

    return convert(0)


@cache
def _feared_errors(errors: int, rows: int, confidence: float) -> float:
    """Return the upper confidence limit of a leaf's errors."""
    return rows * float(betaincinv(errors + 1, rows - errors, 1 - confidence)) if rows else 0.0


def prune(root: Node, confidence: float) -> Node:
    """Make a leaf of each subtree that would not be expected to err less than one."""

    def pruned(node: Node) -> tuple[Node, float]:
        as_leaf = _feared_errors(min(node.false, node.true), node.false + node.true, confidence)
        if node.branches:
            branches, errors = zip(*map(pruned, node.branches), strict=True)
            if sum(errors) < as_leaf:
                return node._replace(branches=branches), sum(errors)
        return Node(node.false, node.true), as_leaf

    return pruned(root)[0]


def _value(node: Node, inherited: int) -> int:
    """Return the share of true alarms less that of false ones, in Q10; if empty, its parent's."""
    rows = node.true + node.false
    return 1024 * (node.true - node.false) // rows if rows else inherited


def predict(root: Node, codes: Integers) -> list[bool]:
    """Return, for each row, whether the tree takes it for a true alarm."""
    found = []
    for row in codes.tolist():
        node, value = root, _value(root, 0)
        while node.branches:
            node = node.branches[bisect_left(node.bounds, row[node.column])]
            value = _value(node, value)
        found.append(value >= 0)
    return found


def encode(root: Node) -> bytes:
    """Write a node of many branches as a chain of two-way splits."""
    rows: list[tuple[int, ...]] = []

    def add(node: Node, inherited: int) -> int:
        index, value = len(rows), _value(node, inherited)
        if len(node.branches) == 1:
            return add(node.branches[0], value)
        rows.append((-1, -1, 0, 0, value))
        if node.branches:
            rest = node._replace(bounds=node.bounds[1:], branches=node.branches[1:])
            low, high = add(node.branches[0], value), add(rest, value)
            rows[index] = (low, high, node.column, node.bounds[0], value)
        return index

    add(root, 0)
    return trees.encode([trees.Tree(*np.array(rows).T)])
