"""Table III's classifiers: fitted in floating point, and written for integer inference."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.naive_bayes import CategoricalNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from pyalarm.reference.classifiers import svm
from pyalarm.reference.classifiers.nominal import MOST_ROWS, row_type
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.baumgartner.experts import Kind
from pyalarm.training.baumgartner import tree
from pyalarm.training.baumgartner.table import Table

_GAMMA = 0.01
_NODES = 40
_SCALERS = {
    "classical": FunctionTransformer,
    "standardised": StandardScaler,
    "normalised": MinMaxScaler,
}


class Fitted(NamedTuple):
    kind: Kind
    data: bytes  # in the format of its header in core_c/src/classifiers
    estimator: Any = None  # scikit-learn's, where the data is one's translation


def _words(values: ArrayLike, scale: float, kind: str) -> bytes:
    limits = np.iinfo(kind)
    whole = np.clip(np.rint(np.asarray(values) * scale), limits.min, limits.max)
    return bytes(whole.astype(kind).tobytes())


def _storable(table: Table, seed: int) -> Table:
    """Return all rows or, if a model could not hold them, a sample with both classes."""
    if len(table.labels) <= MOST_ROWS:
        return table
    order = np.random.default_rng(seed).random(len(table.labels))
    order[[table.labels.argmin(), table.labels.argmax()]] = -1
    return table.rows(order.argsort().argsort() < MOST_ROWS)


def _rows(lead: str, leads: ArrayLike, codes: Integers) -> bytes:
    rows = np.zeros(len(codes), dtype=row_type(lead, codes.shape[1]))
    rows["lead"], rows["codes"] = leads, codes
    return rows.tobytes()


def _bayes(table: Table, seed: int) -> Fitted:
    estimator = CategoricalNB(min_categories=table.sizes).fit(table.codes, table.labels)
    logs = np.column_stack([estimator.class_log_prior_, *estimator.feature_log_prob_])
    return Fitted(Kind.BAYES, _words(logs[1] - logs[0], 1024, "<i2"), estimator)


def _neighbours(k: int, weighted: bool, table: Table, seed: int) -> Fitted:
    """A weight is 1 / (0.001 + the root of the share of inputs that differ), in Q6."""
    table = _storable(table, seed)
    distances = np.sqrt(np.linspace(0, 1, len(table.sizes) + 1))
    weights = 64 / (0.001 + distances) if weighted else np.ones_like(distances)
    examples = _rows("u1", table.labels, table.codes)
    return Fitted(Kind.NEIGHBOURS, _words([k, len(table.labels), *weights], 1, "<u2") + examples)


def _tree(
    grow: Callable[[Table], tree.Node], confidence: float | None, table: Table, seed: int
) -> Fitted:
    root = grow(table)
    return Fitted(Kind.TREE, tree.encode(tree.prune(root, confidence) if confidence else root))


def _svm(kernel: int, scaling: str, table: Table, seed: int) -> Fitted:
    """The paper's polynomial has the exponent 1. The score is the decision function in Q10."""
    table = _storable(table, seed)
    machine = SVC(C=1, kernel="rbf" if kernel == svm.RBF else "linear", gamma=_GAMMA)
    estimator = make_pipeline(_SCALERS[scaling](), machine).fit(table.one_hot(), table.labels)

    # Row c of an input's block is what its category c looks like to the machine.
    scaled, ends = estimator[0].transform(np.eye(table.sizes.sum())), np.cumsum(table.sizes)
    blocks = [scaled[a:b, a:b] for a, b in zip(ends - table.sizes, ends, strict=True)]
    if kernel == svm.RBF:
        tables = [np.sum((block[:, None] - block) ** 2, axis=2) for block in blocks]
        scale, reach = _GAMMA * math.log2(math.e) * 2**24, 1.0
    else:
        tables = [block @ block.T for block in blocks]
        reach = sum(np.abs(entries).max() for entries in tables)
        scale = svm.ONE / reach
    coefficients, bias = machine.dual_coef_[0] * reach, machine.intercept_[0]
    largest = max(np.abs(coefficients).max(), abs(bias), 2**-20)
    bits = 30 - math.ceil(math.log2(largest))
    vectors = _rows("<i4", np.rint(coefficients * 2.0**bits), table.codes[machine.support_])
    shift = max(bits + 16 - 10, 0)
    header = svm.HEADER.pack(kernel, shift, len(coefficients), round(bias * 2.0**bits))
    entries = _words(np.concatenate(tables, axis=None), scale, "<i4")
    return Fitted(Kind.SVM, header + entries + vectors, estimator)


def _mlp(learning_rate: float, table: Table, seed: int) -> Fitted:
    estimator = MLPClassifier(
        hidden_layer_sizes=(_NODES,),
        activation="logistic",
        solver="sgd",
        learning_rate_init=learning_rate,
        momentum=0.2,
        nesterovs_momentum=False,
        batch_size=min(32, len(table.labels)),
        max_iter=100,
        n_iter_no_change=100,
        random_state=seed % 2**32,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        estimator.fit(table.one_hot(), table.labels)
    (inner, outer), (biases, bias) = estimator.coefs_, estimator.intercepts_
    nodes = np.column_stack([outer, math.log2(math.e) * np.column_stack([biases, inner.T])])
    data = _words([_NODES], 1, "<u2") + _words(bias, 512, "<i2") + _words(nodes, 512, "<i2")
    return Fitted(Kind.MLP, data, estimator)


Classifier = Callable[[Table, int], Fitted]
"""Takes a table that has both classes, and a seed."""

_NEIGHBOURS, _CONFIDENCES = (1, 3, 5, 9), (0.2, 0.3, 0.5)
CLASSIFIERS: dict[str, Classifier] = {
    "bayes": _bayes,
    **{f"knn-{k}": partial(_neighbours, k, False) for k in _NEIGHBOURS},
    **{f"knn-weighted-{k}": partial(_neighbours, k, True) for k in _NEIGHBOURS},
    **{f"tree-{level}": partial(_tree, tree.grow_multiway, level) for level in _CONFIDENCES},
    **{f"tree-binary-{level}": partial(_tree, tree.grow_binary, level) for level in _CONFIDENCES},
    "tree-unpruned": partial(_tree, tree.grow_multiway, None),
    **{f"svm-poly-{scaling}": partial(_svm, svm.LINEAR, scaling) for scaling in _SCALERS},
    **{f"svm-rbf-{scaling}": partial(_svm, svm.RBF, scaling) for scaling in _SCALERS},
    **{f"mlp-{rate}": partial(_mlp, rate) for rate in (0.2, 0.3, 0.4)},
}
