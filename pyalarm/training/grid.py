"""What the rule-based methods' grid searches share."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.bed import request_for
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.errors import InputError
from pyalarm.reference.engine import completed
from pyalarm.training.trainer import Case, Trainer


class RuleExample(NamedTuple):
    alarm: Request
    features: tuple[int, ...]
    label: bool


class GridSearch(Trainer[RuleExample | None]):
    """It draws on no chance. A type that lacks true or false examples keeps the paper's rule."""

    NAME: ClassVar[str]  # of the method
    NEEDS: ClassVar[str]  # the signals without which an alarm teaches nothing

    @abstractmethod
    def search(self, kind: AlarmType, examples: Sequence[RuleExample]) -> dict[str, int]:
        """Return the best values for the parameters of one type's rule."""

    def describe(self, case: Case) -> RuleExample | None:
        verdict = self.verdict(Model.default(self.NAME), case)
        alarm = completed(request_for(case.alarm))
        if alarm is None or not verdict.features or verdict.reason_code == Reason.NO_SIGNAL:
            return None
        return RuleExample(alarm, tuple(verdict.features.values()), case.label)

    def fit(self, examples: Sequence[RuleExample | None]) -> Model:
        found: dict[str, int] = {}
        for kind in AlarmType:
            usable = [example for example in examples if example and example.alarm.type == kind]
            if len({example.label for example in usable}) == 2:
                found |= self.search(kind, usable)
        if not found:
            raise InputError(
                f"training {self.NAME} needs true and false alarms of the same type that have "
                f"{self.NEEDS}"
            )
        model = Model.default(self.NAME, **found)
        return Model(model.method, model.payload, {"parameters": model.parameters})
