"""Several raters' labels for one alarm: which stands, and how well the raters agree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyalarm.evaluation.shares import numbered
from pyalarm.support.terminal import counted

Vote = bool | None
"""True, false, or None for unsure."""

_VOTES = (True, False, None)
_DRAWS = 2000


def consensus(votes: Sequence[Vote]) -> Vote:
    """A majority stands. Without one, two leave it unsure, and of more the last decides."""
    [(commonest, count)] = Counter(votes).most_common(1)
    if 2 * count > len(votes):
        return commonest
    return votes[-1] if len(votes) > 2 else None


def is_disputed(votes: Sequence[Vote]) -> bool:
    """Tell whether an alarm awaits a third rater."""
    return len(votes) == 2 and votes[0] != votes[1]


@dataclass(frozen=True)
class Agreement:
    """Of the first two raters of each alarm, with unsure as an answer of its own."""

    alarms: int
    agreed: int
    disputed: int  # with no third label yet
    kappa: float | None  # Cohen's; None if both gave one and the same answer throughout
    kappa_low: float | None
    kappa_high: float | None

    @classmethod
    def of(cls, rated: Sequence[tuple[str, Sequence[Vote]]]) -> Agreement | None:
        """Take each alarm's patient and votes. The interval is from a bootstrap of the patients."""
        if not (shared := [(patient, votes) for patient, votes in rated if len(votes) > 1]):
            return None
        patients = numbered(patient for patient, _ in shared)
        tables = np.zeros((patients.max() + 1, len(_VOTES), len(_VOTES)))
        for patient, (_, votes) in zip(patients, shared, strict=True):
            tables[patient, _VOTES.index(votes[0]), _VOTES.index(votes[1])] += 1
        whole = tables.sum(axis=0)
        counts = len(shared), int(whole.trace()), sum(is_disputed(votes) for _, votes in shared)
        if whole.diagonal().max() == len(shared):
            return cls(*counts, None, None, None)
        rng = np.random.default_rng(0)
        draws = np.tensordot(rng.exponential(size=(_DRAWS, len(tables))), tables, 1)
        prior = rng.gamma(1 / whole.size, size=draws.shape)  # one alarm, spread over the cells
        low, high = np.percentile(_kappa(draws + prior), [2.5, 97.5])
        kappa = float(_kappa(whole[None])[0])
        return cls(*counts, kappa, min(float(low), kappa), max(float(high), kappa))

    def __str__(self) -> str:
        share = f"{100 * self.agreed / self.alarms:.1f}%"
        text = f"Two raters agreed on {self.agreed} of {counted(self.alarms, 'alarm')} ({share}); "
        if self.kappa is None:
            text += "Cohen's kappa is undefined, since they gave one answer throughout."
        else:
            interval = f"{self.kappa_low:.2f} to {self.kappa_high:.2f}"
            text += f"Cohen's kappa is {self.kappa:.2f} (95% interval {interval})."
        if self.disputed:
            text += f" Unsure until a third rater decides: {self.disputed}."
        return text


def _kappa(tables: NDArray[np.float64]) -> NDArray[np.float64]:
    shares = tables / tables.sum(axis=(1, 2), keepdims=True)
    chance = (shares.sum(axis=1) * shares.sum(axis=2)).sum(axis=1)
    kappa: NDArray[np.float64] = (shares.trace(axis1=1, axis2=2) - chance) / (1 - chance)
    return kappa
