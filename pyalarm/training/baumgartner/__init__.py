"""The paper's search over its Table III, pooled or for each alarm type."""

import fnmatch
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.baumgartner import METHOD
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.errors import InputError
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.baumgartner.experts import LAYOUT, NOBODY
from pyalarm.training.baumgartner.classifiers import CLASSIFIERS
from pyalarm.training.baumgartner.discretise import DISCRETISATIONS
from pyalarm.training.baumgartner.search import Grid, Trained, rank, train
from pyalarm.training.baumgartner.selection import SELECTIONS
from pyalarm.training.baumgartner.table import Flags
from pyalarm.training.trainer import Case, Trainer

# The stages that won for any set in the paper's Table IV, but for the slow tree wrapper.
_DEFAULTS = {
    "discretisation": "width-6,frequency-6,supervised",
    "selection": "cfs-forward,wrapper-bayes",
    "classifier": "bayes,knn-1,tree-binary-0.3,tree-binary-0.5,tree-unpruned,svm-rbf-standardised",
    "experts": "by-type",
    "folds": "10",
    "miss-cost": "1",
}
_ALL = Grid(list(DISCRETISATIONS), list(SELECTIONS), list(CLASSIFIERS))
_SHOWN = 5  # combinations in the notes, as in the paper's discussion


class Example(NamedTuple):
    type: AlarmType
    features: tuple[int, ...]
    label: bool


def model_of(experts: Sequence[tuple[Collection[AlarmType], Trained]], **notes: object) -> Model:
    """Return the model in which each expert judges its alarm types, and the others sound."""
    choices = {kind: number for number, (kinds, _) in enumerate(experts) for kind in kinds}
    header = bytes([LAYOUT, *(choices.get(kind, NOBODY) for kind in AlarmType), len(experts)])
    return Model(METHOD.name, header + b"".join(each.encode() for _, each in experts), notes)


def _names(stage: str, wanted: str) -> list[str]:
    """Expand a list of names and patterns, in the table's order."""
    known, found = getattr(_ALL, stage), set[str]()
    for pattern in map(str.strip, wanted.split(",")):
        matches = known if pattern == "all" else fnmatch.filter(known, pattern)
        if not matches:
            raise InputError(f"unknown {stage} {pattern!r}: use all, {', '.join(known)}")
        found.update(matches)
    return [name for name in known if name in found]


def _whole(name: str, text: str, low: int, high: int) -> int:
    if text.strip() not in map(str, range(low, high + 1)):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {text!r}")
    return int(text)


class Search(Trainer[Example | None]):
    OPTIONS = {  # noqa: RUF012
        "discretisation": "the discretisations to try: names with commas between, or all",
        "selection": "the feature selections to try",
        "classifier": "the classifiers to try",
        "experts": "pooled: one classifier for all alarm types; by-type: one for each",
        "folds": "of the cross-validation that ranks the combinations",
        "miss-cost": "in that ranking, how many false alarms one suppressed true alarm counts as",
    }

    def __init__(self, options: Mapping[str, str], wait: float | None, seed: int) -> None:
        super().__init__(options, wait, seed)
        chosen = {**_DEFAULTS, **options}
        self._grid = Grid(*(_names(stage, chosen[stage]) for stage in Grid._fields))
        if chosen["experts"] not in ("pooled", "by-type"):
            raise InputError(f"experts must be pooled or by-type, not {chosen['experts']!r}")
        self._pooled = chosen["experts"] == "pooled"
        self._folds = _whole("folds", chosen["folds"], 2, 100)
        self._miss_cost = _whole("miss-cost", chosen["miss-cost"], 1, 1000)

    def describe(self, case: Case) -> Example | None:
        """Leave out the alarms that sound before any classifier is asked."""
        verdict = self.verdict(model_of([]), case)
        if verdict.reason_code != Reason.IN_DOUBT:
            return None
        return Example(case.alarm.type, tuple(verdict.features.values()), case.label)

    def fit(self, examples: Sequence[Example | None]) -> Model:
        usable = [example for example in examples if example]
        kinds = [k for k in AlarmType if len({e.label for e in usable if e.type == k}) == 2]
        if not kinds:
            raise InputError(
                "training baumgartner needs true and false alarms of the same type that have "
                "15 s of ECG before them"
            )
        sets = {"pooled": kinds} if self._pooled else {str(kind): [kind] for kind in kinds}
        experts, notes = [], dict[str, object]()
        for title, members in sets.items():
            own = [example for example in usable if example.type in members]
            features = np.array([example.features for example in own], dtype=np.int64)
            labels = np.array([example.label for example in own])
            trained, notes[title] = self._expert(title, features, labels)
            if trained:
                experts.append((members, trained))
        judged = {kind for members, _ in experts for kind in members}
        if others := [str(kind) for kind in AlarmType if kind not in judged]:
            notes["always sounding"] = ", ".join(others)
        return model_of(experts, **notes)

    def _expert(
        self, title: str, features: Integers, labels: Flags
    ) -> tuple[Trained | None, object]:
        """Return the best combination, if it does better than sounding every alarm, and notes."""
        results = rank(self._grid, features, labels, self._folds, self._miss_cost, self.seed, title)
        notes = {
            "alarms": f"{labels.sum()} true, {np.sum(~labels)} false",
            f"best of {len(results)} (ranked on these alarms, so the figures flatter)": [
                f"{combination}: {1 - (missed + passed) / len(labels):.1%} right, "
                f"{missed} true suppressed, {passed} false sounded"
                for _, missed, passed, combination in results[:_SHOWN]
            ],
        }
        for result in results:
            if result.cost >= np.sum(~labels):
                break
            alone = Grid(*([name] for name in result.combination))
            [(_, trained)] = train(alone, features, labels, self.seed)
            if trained:
                names = ", ".join(METHOD.features[each.feature] for each in trained.inputs)
                return trained, notes | {"chosen": str(result.combination), "features": names}
        return None, notes | {"chosen": "none, since sounding every alarm does as well"}


TRAINER = Search
