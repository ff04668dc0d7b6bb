"""The paper's grid search over its Table 3."""

from collections.abc import Sequence
from itertools import product

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.aboukhalil import METHOD
from pyalarm.reference.methods.aboukhalil import decide
from pyalarm.training.grid import GridSearch, RuleExample

_SEARCHED = {
    AlarmType.ASYSTOLE: ("T_A",),
    AlarmType.BRADYCARDIA: ("E_B", "N_B"),
    AlarmType.TACHYCARDIA: ("E_T", "N_T", "T_T", "M_T"),
    AlarmType.VTACH: ("N_VT", "M_VT", "R_VT"),
    AlarmType.VFIB: ("N_VF", "T_VF", "R_VF"),
}
_PARAMETERS = {parameter.name: parameter for parameter in METHOD.parameters}


def _grid(name: str) -> range:
    return range(_PARAMETERS[name].low, _PARAMETERS[name].high + 1, 5 if name[0] == "R" else 1)


def _search(names: Sequence[str], examples: Sequence[RuleExample]) -> dict[str, int]:
    """Fewest true alarms suppressed, then most false ones, then nearest to Table 5."""

    def cost(rules: dict[str, int]) -> tuple[int, int, float]:
        lost = [e.label for e in examples if decide(e.alarm, rules, e.features)[0].suppresses]
        distance = sum(
            abs(rules[name] - known.default) / (known.high - known.low)
            for name in names
            for known in [_PARAMETERS[name]]
        )
        return sum(lost), sum(lost) - len(lost), distance

    points = (dict(zip(names, point, strict=True)) for point in product(*map(_grid, names)))
    return min(points, key=cost)


class AboukhalilTrainer(GridSearch):
    NAME, NEEDS = METHOD.name, "ABP"

    def search(self, kind: AlarmType, examples: Sequence[RuleExample]) -> dict[str, int]:
        return _search(_SEARCHED[kind], examples)


TRAINER = AboukhalilTrainer
