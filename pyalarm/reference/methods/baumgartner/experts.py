"""The model's payload. core_c/src/methods/baumgartner/experts.h gives the format."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.baumgartner import ABSENT, METHOD
from pyalarm.reference.classifiers import bayes, mlp, neighbours, svm
from pyalarm.reference.classifiers.nominal import MOST_INPUTS, Scorer
from pyalarm.reference.classifiers.trees import read_ensemble
from pyalarm.reference.integer import Integers

LAYOUT = 1
NOBODY = 255
MOST_CUTS = 9


class Kind(IntEnum):
    BAYES = 0
    NEIGHBOURS = 1
    TREE = 2
    SVM = 3
    MLP = 4


def _read_tree(data: bytes, sizes: Integers) -> Scorer | None:
    ensemble = read_ensemble(data, len(sizes))
    return ensemble.sum if ensemble and ensemble.size == len(data) else None


READERS: dict[int, Callable[[bytes, Integers], Scorer | None]] = {
    Kind.BAYES: bayes.read,
    Kind.NEIGHBOURS: neighbours.read,
    Kind.TREE: _read_tree,
    Kind.SVM: svm.read,
    Kind.MLP: mlp.read,
}


class BinnedFeature(NamedTuple):
    """A feature, and the cuts between its bins."""

    feature: int
    cuts: Integers

    @property
    def size(self) -> int:
        return len(self.cuts) + 2


def categorise(inputs: Sequence[BinnedFeature], features: ArrayLike) -> Integers:
    """Return the inputs' categories for one row of features, or for each of several."""
    codes = []
    for feature, cuts in inputs:
        values = np.asarray(features)[..., feature]
        codes.append(np.where(values == ABSENT, 0, 1 + np.sum(values[..., None] > cuts, axis=-1)))
    return np.stack(codes, axis=-1)


class Expert(NamedTuple):
    inputs: list[BinnedFeature]
    classifier: Scorer

    def score(self, features: Sequence[int]) -> int:
        return self.classifier(categorise(self.inputs, features))


def _read_expert(data: bytes) -> Expert | None:
    if len(data) < 2 or data[0] not in READERS or not 0 < data[1] <= MOST_INPUTS:
        return None
    inputs, rest = [], data[2:]
    for _ in range(data[1]):
        if len(rest) < 2:
            return None
        feature, count = rest[:2]
        if feature >= len(METHOD.features) or count > MOST_CUTS or len(rest) < 2 + 4 * count:
            return None
        inputs.append(
            BinnedFeature(feature, np.frombuffer(rest[2:], "<i4", count).astype(np.int64))
        )
        rest = rest[2 + 4 * count :]
    classifier = READERS[data[0]](rest, np.array([each.size for each in inputs]))
    return Expert(inputs, classifier) if classifier else None


@lru_cache(maxsize=8)
def read_experts(payload: bytes) -> dict[int, Expert] | None:
    """Return the expert of each alarm type that has one, or None if the payload is malformed."""
    header = 2 + len(AlarmType)
    if len(payload) < header:
        return None
    layout, *choices, count = payload[:header]
    chosen = {kind: choice for kind, choice in enumerate(choices) if choice != NOBODY}
    if layout != LAYOUT or count > len(AlarmType) or any(c >= count for c in chosen.values()):
        return None
    experts, rest = [], payload[header:]
    for _ in range(count):
        end = 4 + int.from_bytes(rest[:4], "little")
        if end > len(rest) or (expert := _read_expert(rest[4:end])) is None:
            return None
        experts.append(expert)
        rest = rest[end:]
    return None if rest else {kind: experts[choice] for kind, choice in chosen.items()}
