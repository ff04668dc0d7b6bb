"""The paper's five random forests, grown under its cost matrices (section 2.4)."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.tree import DecisionTreeClassifier

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.eerikainen import METHOD
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.training.trainer import Case, Trainer
from pyalarm.training.trees import Tree, encode, from_sklearn

_TABLE_1 = {
    AlarmType.ASYSTOLE: ("of_limit_permille",),
    AlarmType.BRADYCARDIA: ("of_limit_permille",),
    AlarmType.TACHYCARDIA: ("of_limit_permille",),
    AlarmType.VTACH: ("most_spi_permille", "least_spi_permille", "of_limit_permille"),
    AlarmType.VFIB: ("most_spi_permille",),
}
_NO_FORESTS = Model(METHOD.name, encode([]) * len(AlarmType))


class ForestExample(NamedTuple):
    type: AlarmType
    features: tuple[int, ...]
    label: bool


def inputs(kind: AlarmType, noise: bool) -> list[int]:
    """Return the numbers of the features that a type's forest reads."""
    names = ["f1_permille"]
    names += [f"{side}_{name}" for side in ("first", "second") for name in _TABLE_1[kind]]
    if noise:
        names.append("first_noise_256ths")
        if kind in (AlarmType.VTACH, AlarmType.VFIB):  # their pair is two leads
            names.append("second_noise_256ths")
    return [METHOD.features.index(name) for name in names]


def costs(kind: AlarmType, true: int, false: int) -> tuple[float, float]:
    """Return the cost of sounding a false alarm, and that of suppressing a true one."""
    severity = 1 if kind == AlarmType.VFIB else 5
    return (true / false, severity) if true >= false else (1, severity * false / true)


def grow(
    kind: AlarmType, rows: NDArray[np.int64], labels: NDArray[np.bool_], seed: int
) -> list[DecisionTreeClassifier]:
    """Grow each tree in full on a bootstrap sample that draws alarms in proportion to their cost.

    Weighting the classes instead would do little, because a full tree's leaves are pure.
    """
    false_cost, true_cost = costs(kind, int(labels.sum()), int((~labels).sum()))
    weights = np.where(labels, true_cost, false_cost)
    random = np.random.RandomState([seed % 2**32, kind])
    tried = math.ceil(math.sqrt(rows.shape[1]))
    forest = []
    with config_context(assume_finite=True, skip_parameter_validation=True):
        for _ in range(500 if kind == AlarmType.ASYSTOLE else 100):
            drawn = random.choice(len(rows), len(rows), p=weights / weights.sum())
            tree = DecisionTreeClassifier(max_features=tried, random_state=random)
            forest.append(tree.fit(rows[drawn], labels[drawn]))
    return forest


def _renumbered(tree: Tree, columns: list[int]) -> Tree:
    """Make a tree that was grown on some columns read them among all of the features."""
    return tree._replace(feature=np.take(columns, np.asarray(tree.feature), mode="clip"))


class Forests(Trainer[ForestExample | None]):
    """A type that lacks true or false examples gets no forest, and its alarms always sound."""

    OPTIONS: ClassVar[Mapping[str, str]] = {
        "noise": "yes (the default) or no: whether the forests read the ECG's noise level"
    }

    def __init__(self, options: Mapping[str, str], wait: float | None, seed: int) -> None:
        super().__init__(options, wait, seed)
        noise = options.get("noise", "yes")
        if noise not in ("yes", "no"):
            raise InputError(f"the option noise must be yes or no, not {noise!r}")
        self.noise = noise == "yes"

    def describe(self, case: Case) -> ForestExample | None:
        features = self.verdict(_NO_FORESTS, case).features
        if not features.get("f1_permille"):  # no forest is asked about such an alarm
            return None
        return ForestExample(case.alarm.type, tuple(features.values()), case.label)

    def fit(self, examples: Sequence[ForestExample | None]) -> Model:
        forests: dict[AlarmType, list[Tree]] = {kind: [] for kind in AlarmType}
        for kind in AlarmType:
            own = [example for example in examples if example and example.type == kind]
            labels = np.array([example.label for example in own], dtype=bool)
            if labels.any() and not labels.all():
                columns = inputs(kind, self.noise)
                rows = np.array([example.features for example in own])[:, columns]
                grown = grow(kind, rows, labels, self.seed)
                forests[kind] = [_renumbered(from_sklearn(tree), columns) for tree in grown]
        if not any(forests.values()):
            raise InputError(
                "training eerikainen needs true and false alarms of the same type"
                " in which two channels agree on a beat"
            )
        sizes = {str(kind): len(forest) for kind, forest in forests.items()}
        payload = b"".join(map(encode, forests.values()))
        return Model(METHOD.name, payload, {"noise": self.noise, "trees": sizes})


TRAINER = Forests
