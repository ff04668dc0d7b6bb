"""A grid search for the thresholds of Table 1, which the paper set by experience."""

from collections.abc import Mapping, Sequence
from itertools import product

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.he import METHOD
from pyalarm.evaluation.scores import MISS_COST
from pyalarm.reference.methods.he import Features, decide
from pyalarm.training.grid import GridSearch, RuleExample

_STEPS = {
    AlarmType.ASYSTOLE: {"E_A": 250, "Q_A": 10},
    AlarmType.BRADYCARDIA: {"E_B": 5, "Q_B": 10},
    AlarmType.TACHYCARDIA: {"E_T": 5, "Q_T": 10},
    AlarmType.VTACH: {"E_VT": 5, "W_VT": 20, "Q_VT": 10},
    AlarmType.VFIB: {"R_VF": 10, "Q_VF": 10},
}
_PARAMETERS = {parameter.name: parameter for parameter in METHOD.parameters}


def _search(steps: Mapping[str, int], examples: Sequence[RuleExample]) -> dict[str, int]:
    """The least cost in errors, then the fewest steps from Table 1."""
    known = [(e.alarm, Features(*e.features), e.label) for e in examples]

    def cost(rules: dict[str, int]) -> tuple[int, int]:
        lost = [label for alarm, seen, label in known if decide(alarm, rules, seen)[0].suppresses]
        moves = sum(abs(rules[name] - _PARAMETERS[name].default) // steps[name] for name in steps)
        return sum(MISS_COST if label else -1 for label in lost), moves

    grids = (range(_PARAMETERS[n].low, _PARAMETERS[n].high + 1, step) for n, step in steps.items())
    return min((dict(zip(steps, point, strict=True)) for point in product(*grids)), key=cost)


class HeTrainer(GridSearch):
    NAME, NEEDS = METHOD.name, "ECG or ABP"

    def search(self, kind: AlarmType, examples: Sequence[RuleExample]) -> dict[str, int]:
        return _search(_STEPS[kind], examples)


TRAINER = HeTrainer
