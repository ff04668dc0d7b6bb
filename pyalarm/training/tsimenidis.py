"""A grid search for the thresholds that Tsimenidis and Murray do not give."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.bed import request_for
from pyalarm.contract.methods.tsimenidis import METHOD
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.reference.engine import completed
from pyalarm.reference.methods.tsimenidis import Measures, by_signal, decide
from pyalarm.training.trainer import Case, Trainer

# Of equally good values the first wins, so each list starts where it sounds most.
# At 14, the waves of fibrillation pass for clear beats, and too few of them count as faint ones.
_THRESHOLDS = {"clear": (40, 28, 20), "faint": (5, 7, 10)}
_SLOW = (AlarmType.ASYSTOLE, AlarmType.BRADYCARDIA)
_NOISES = (160, 120, 100, 80)  # any lower, and a clean, fast rhythm can pass for noise
# No list reaches the limit itself, which a few dozen true alarms cannot show to be safe. That for
# fibrillation stops early, because the detector misses up to half of its waves.
_RULES = {
    AlarmType.ASYSTOLE: ("pause_margin", range(1000, 499, -250)),
    AlarmType.BRADYCARDIA: ("brady_margin", range(30, 9, -5)),
    AlarmType.TACHYCARDIA: ("tachy_margin", range(40, 9, -10)),
    AlarmType.VTACH: ("vtach_margin", range(40, 9, -10)),
    AlarmType.VFIB: ("vfib_rate", range(105, 151, 15)),
}
_SEVERITY = 5  # of a suppressed true alarm against a sounded false one, as in the Challenge score


class ChainExample(NamedTuple):
    alarm: Request
    signals: dict[int, list[Measures]]  # with both beat thresholds at the key
    label: bool

    def under(self, rules: Mapping[str, int]) -> list[Measures]:
        """Return the features that the core would give: `faint` bears on fast rates alone."""
        ecg, *pulses = self.signals[rules["clear"]]
        rate = self.signals[rules[_threshold_of(self.alarm.type)]][0].rate_bpm
        return [ecg._replace(rate_bpm=rate), *pulses]


Rules = dict[str, int]
Priced = tuple[int, Rules]  # with their cost


def _threshold_of(kind: int) -> str:
    return "clear" if kind in _SLOW else "faint"


def _priced(rules: Rules, examples: Sequence[ChainExample]) -> Priced:
    cost = 0
    for example in examples:
        suppressed = decide(example.alarm, rules, example.under(rules))[0].suppresses
        cost += _SEVERITY * suppressed if example.label else not suppressed
    return cost, rules


def _cheapest(choices: Iterable[Priced]) -> Priced:
    return min(choices, key=lambda choice: choice[0])


def _search_rules(rules: Rules, by_type: Mapping[AlarmType, Sequence[ChainExample]]) -> Priced:
    """Choose each type's margin, given the thresholds."""
    total = 0
    for kind, own in by_type.items():
        name, values = _RULES[kind]
        cost, rules = _cheapest([_priced(rules | {name: value}, own) for value in values])
        total += cost
    return total, rules


def _search(rules: Rules, by_type: Mapping[AlarmType, Sequence[ChainExample]]) -> Priced:
    """Choose `clear` with the slow types' margins, and then `faint` with the others'."""
    total = 0
    for name, values in _THRESHOLDS.items():
        users = {kind: own for kind, own in by_type.items() if _threshold_of(kind) == name}
        cost, rules = _cheapest([_search_rules(rules | {name: value}, users) for value in values])
        total += cost
    return total, rules


class TsimenidisTrainer(Trainer[ChainExample | None]):
    """A type that lacks true or false examples keeps the rule that sounds most."""

    OPTIONS: ClassVar[Mapping[str, str]] = {
        "lead": "1 (the default) or 2: the ECG lead to judge",
        "pulses": "1 (the default) or 0: whether ABP and PPG decide when the lead fails the gate",
    }

    def __init__(self, options: Mapping[str, str], wait: float | None, seed: int) -> None:
        super().__init__(options, wait, seed)
        for name, choices in (("lead", ("1", "2")), ("pulses", ("0", "1"))):
            if options.get(name, "1") not in choices:
                raise InputError(
                    f"the option {name} must be {' or '.join(choices)}, not {options[name]!r}"
                )
        chosen = {name: int(value) for name, value in options.items()}
        self.start = Model.untrained(METHOD.name).with_parameters(**chosen)

    def describe(self, case: Case) -> ChainExample | None:
        signals = {}
        for threshold in {*_THRESHOLDS["clear"], *_THRESHOLDS["faint"]}:
            model = self.start.with_parameters(clear=threshold, faint=threshold)
            features = self.verdict(model, case).features
            signals[threshold] = by_signal(list(features.values()))
        alarm = completed(request_for(case.alarm))
        return ChainExample(alarm, signals, case.label) if alarm is not None and features else None

    def fit(self, examples: Sequence[ChainExample | None]) -> Model:
        by_type = {}
        for kind in AlarmType:
            own = [example for example in examples if example and example.alarm.type == kind]
            if len({example.label for example in own}) == 2:
                by_type[kind] = own
        if not by_type:
            raise InputError(
                "training tsimenidis needs true and false alarms of the same type, each with "
                "24 s of signal before it"
            )
        _, best = _cheapest(
            _search(self.start.parameters | {"noise": noise}, by_type) for noise in _NOISES
        )
        return Model(METHOD.name, self.start.with_parameters(**best).payload, {"parameters": best})


TRAINER = TsimenidisTrainer
