"""Counts, rates and the Challenge score, with 95% intervals. A positive is an alarm that sounds."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyalarm.evaluation.shares import Estimate, Observed, Proportion

MISS_COST = 5
CELLS = ("tp", "fn", "tn", "fp")

_DRAWS = 20_000


class Scored(NamedTuple):
    label: bool
    sound: bool
    weight: float = 1
    patient: Hashable = None


@dataclass(frozen=True)
class Counts:
    """Over repeats of cross-validation these are means, so intervals rest on the real alarms.

    The last three are what one counted alarm is worth, among the true, the false and all: under 1
    if the alarms are weighted or share patients.
    """

    tp: float
    fn: float
    tn: float
    fp: float
    true_worth: float = 1
    false_worth: float = 1
    worth: float = 1

    @classmethod
    def of(cls, scored: Iterable[Scored | tuple[bool, bool]], repeats: int = 1) -> Counts:
        """Count alarms, which come repeat by repeat."""
        alarms = [Scored(*each) for each in scored]

        def worth(*labels: bool) -> float:
            own = [each for each in alarms[: len(alarms) // repeats] if each.label in labels]
            share = Proportion.of(Observed(a.label == a.sound, a.weight, a.patient) for a in own)
            return share.size / sum(each.weight for each in own) if own else 1

        tp, fn, tn, fp = (
            sum(each.weight for each in alarms if each[:2] == cell) / repeats
            for cell in ((True, True), (True, False), (False, False), (False, True))
        )
        return cls(tp, fn, tn, fp, worth(True), worth(False), worth(True, False))

    @property
    def total(self) -> float:
        return self.tp + self.fn + self.tn + self.fp

    @property
    def tpr(self) -> Estimate | None:
        return _rate(self.tp, self.tp + self.fn, self.true_worth)

    @property
    def tnr(self) -> Estimate | None:
        return _rate(self.tn, self.tn + self.fp, self.false_worth)

    @property
    def accuracy(self) -> Estimate | None:
        return _rate(self.tp + self.tn, self.total, self.worth)

    @property
    def false_before(self) -> Estimate | None:
        """False alarms as a share of all that the monitor raised."""
        return _rate(self.tn + self.fp, self.total, self.worth)

    @property
    def false_after(self) -> Estimate | None:
        """False alarms that still sound, as a share of all that the monitor raised."""
        return _rate(self.fp, self.total, self.worth)

    @property
    def score(self) -> Estimate | None:
        """The interval is Jeffreys', which stays honest when no true alarm was suppressed."""
        if not self.total:
            return None
        counts = np.array([self.tp + self.tn, self.fp, self.fn])
        weights = np.array([1, 1, MISS_COST])
        draws = np.random.default_rng(0).dirichlet(self.worth * counts + 0.5, _DRAWS)
        low, high = np.percentile(100 * draws[:, 0] / (draws @ weights), [2.5, 97.5])
        value = float(100 * counts[0] / (counts @ weights))
        return Estimate(value, min(float(low), value), max(float(high), value))


def _rate(hits: float, total: float, worth: float) -> Estimate | None:
    return Proportion(hits / total, worth * total).wilson() if total else None
