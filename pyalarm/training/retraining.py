"""Is a newly trained model better than the shipped one, on patients that did not train it?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyalarm.contract.model import Model
from pyalarm.evaluation import summary
from pyalarm.evaluation.accuracy import marked
from pyalarm.evaluation.outcomes import Evaluation
from pyalarm.evaluation.paired import Contrast, contrasts, guesses_of
from pyalarm.evaluation.scores import MISS_COST
from pyalarm.module import Setup
from pyalarm.support.terminal import counted
from pyalarm.training.corpus import Entry
from pyalarm.training.crossvalidation import Fold, held_out_sets
from pyalarm.training.trainer import Trainer

_FOLDS = 5


@dataclass(frozen=True)
class Retraining:
    shipped: Evaluation
    new: Evaluation  # each alarm by a model that was trained without its patient
    contrasts: dict[str, Contrast]

    @classmethod
    def of(
        cls,
        method: str,
        trainer: Trainer[Any],
        entries: Sequence[Entry],
        examples: Sequence[list[Any]],
        jobs: int | None,
    ) -> Retraining:
        """Raise InputError if the alarms are too few, or of too few patients, to tell."""
        folds = max(min(_FOLDS, len({entry.case.patient for entry in entries})), 2)
        sets = held_out_sets(entries, folds, 1, trainer.seed, trainer.FINDS_PATIENTS)
        setup = Setup(Model.default(method), wait=trainer.wait)
        fold = Fold(trainer, entries, examples, [setup])
        [new] = fold.over(sets, folds, jobs)
        shipped = Evaluation(setup, marked(setup, fold.judge(setup, range(len(entries)))))
        guesses = (guesses_of(side.outcomes) for side in (shipped, new))
        return cls(shipped, new, contrasts([entry.subject for entry in entries], *guesses))

    @property
    def newly_silenced(self) -> list[str]:
        """The records of true alarms that only the new model suppresses."""
        pairs = zip(self.shipped.outcomes, self.new.outcomes, strict=True)
        return [
            old.subject.record for old, new in pairs if old.subject.label and old.sound > new.sound
        ]

    def conclusion(self) -> str:
        """A gain in false alarms never makes up for a true alarm that is lost."""
        gain = self.contrasts["score"].difference
        keep = "Keep the shipped model."
        if lost := self.newly_silenced:
            named = ", ".join(lost[:5]) + ", ..." * (len(lost) > 5)
            return (
                f"The new model is NO BETTER: it silences {counted(len(lost), 'true alarm')} that "
                f"the shipped one sounds ({named}). {keep}"
            )
        if gain.value < 0:
            return f"The new model is NO BETTER: it scores lower than the shipped one. {keep}"
        if gain.low <= 0:
            return f"The new model is NO BETTER, as far as these alarms can show. {keep}"
        return "The new model is better on these alarms, and silences no further true one."

    def __str__(self) -> str:
        sides = [("shipped", self.shipped.counts()), ("new", self.new.counts())]
        lines = [
            f"{self.new.title}: out of fold, in {self.new.folds} folds by patient",
            summary.side_by_side(sides, self.contrasts),
            self._by_patient(),
        ]
        if seen := sum(each.seen for each in self.shipped.outcomes):
            lines.append(
                f"The shipped model was trained on {seen} of these, which flatters "
                "it, and a new one that starts from it."
            )
        return "\n".join(lines)

    def _by_patient(self) -> str:
        gains = Counter[str]()
        for old, new in zip(self.shipped.outcomes, self.new.outcomes, strict=True):
            worth = MISS_COST if old.subject.label else -1
            gains[old.subject.group] += worth * (new.sound - old.sound)
        better, worse = (sum(sign * gain > 0 for gain in gains.values()) for sign in (1, -1))
        same = len(gains) - better - worse
        return f"By patient, new is better for {better}, worse for {worse} and the same for {same}."
