"""Two sets of answers to the same alarms, and whether their difference is more than chance.

The intervals come from a Bayesian bootstrap of the patients: each draw weighs every patient at
random, and scores both sides with the same weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.evaluation.outcomes import Outcome, Subject
from pyalarm.evaluation.scores import MISS_COST
from pyalarm.evaluation.shares import Estimate, numbered

_DRAWS = 2000
_BATCH = 100

# Half an alarm of each kind on which the two differ is added to every draw, as in Jeffreys' prior.
# Without them, a few alarms on which they never differ would seem to prove them equal. For the
# AUC they are pairs of alarms, which one side ranks rightly and the other wrongly.
_PRIOR_LABELS = [True, True, False, False]
_PRIOR_SOUNDS = [True, False, True, False], [False, True, False, True]

Figures = NDArray[np.float64]


class Guess(NamedTuple):
    """One side's answer to an alarm. A higher score is more likely a true alarm."""

    sound: bool | None
    score: float


@dataclass(frozen=True)
class Contrast:
    """One figure of both sides, in %, and the second's less the first's."""

    first: Estimate
    second: Estimate
    difference: Estimate


def guesses_of(outcomes: Sequence[Outcome]) -> list[Guess]:
    """An alarm that was not judged sounds at any threshold. A method of rules has no score."""
    verdicts = (each.verdict for each in outcomes)
    scores = [v.score if v and not v.reason_code.fail_safe else np.inf for v in verdicts]
    ranks = len(set(scores) - {np.inf}) > 1
    pairs = zip(outcomes, scores, strict=True)
    return [Guess(each.sound, score if ranks else each.sound) for each, score in pairs]


def contrasts(
    subjects: Sequence[Subject], first: Sequence[Guess], second: Sequence[Guess]
) -> dict[str, Contrast]:
    """Return "tpr", "tnr", "score" and "auc", but for those that these alarms cannot give."""
    labels = np.array([subject.label for subject in subjects], dtype=bool)
    weights = np.array([subject.weight for subject in subjects], dtype=float)
    weights /= weights.mean()
    patients = numbered(subject.group for subject in subjects)
    decided = all(guess.sound is not None for guess in (*first, *second))
    has = {"tpr": labels.any(), "tnr": not labels.all(), "score": True}
    names = [name for name in has if decided and has[name]] + ["auc"] * bool(all(has.values()))

    def figures(own: Figures, prior: Figures) -> Figures:
        """Return them by side, name and row of weights."""
        found = []
        for guesses, extra in zip((first, second), _PRIOR_SOUNDS, strict=True):
            sounds = np.array([bool(guess.sound) for guess in guesses] + extra)
            rates = _rates(np.append(labels, _PRIOR_LABELS), sounds, np.hstack([own, prior]))
            won, pairs = _ranked(labels, np.array([guess.score for guess in guesses]), own)
            rates["auc"] = (won + prior @ extra) / (pairs + prior.sum(axis=1))
            found.append([100 * rates[name] for name in names])
        return np.array(found).reshape(2, len(names), len(own))

    rng = np.random.default_rng(0)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = figures(weights[None], np.zeros((1, len(_PRIOR_LABELS))))[..., 0]
        batches = [
            figures(
                weights * rng.exponential(size=(_BATCH, patients.max() + 1))[:, patients],
                rng.gamma(0.5, size=(_BATCH, len(_PRIOR_LABELS))),
            )
            for _ in range(_DRAWS // _BATCH)
        ]
    draws = np.concatenate(batches, axis=2)
    return {
        name: Contrast(
            _estimate(values[0, at], draws[0, at]),
            _estimate(values[1, at], draws[1, at]),
            _estimate(values[1, at] - values[0, at], draws[1, at] - draws[0, at]),
        )
        for at, name in enumerate(names)
    }


def _rates(
    labels: NDArray[np.bool_], sounds: NDArray[np.bool_], weights: Figures
) -> dict[str, Figures]:
    tp, fn = weights @ (labels & sounds), weights @ (labels & ~sounds)
    tn, fp = weights @ (~labels & ~sounds), weights @ (~labels & sounds)
    score = (tp + tn) / (tp + tn + fp + MISS_COST * fn)
    return {"tpr": tp / (tp + fn), "tnr": tn / (tn + fp), "score": score}


def _ranked(
    labels: NDArray[np.bool_], scores: Figures, weights: Figures
) -> tuple[Figures, Figures]:
    """Weigh the pairs in which a true alarm outscores a false one, and all pairs. A tie is half."""
    order = np.argsort(scores[~labels])
    false = scores[~labels][order]
    below = np.pad(weights[:, ~labels][:, order].cumsum(axis=1), ((0, 0), (1, 0)))
    left, right = (np.searchsorted(false, scores[labels], side) for side in ("left", "right"))
    beaten = (weights[:, labels] * (below[:, left] + below[:, right]) / 2).sum(axis=1)
    return beaten, weights[:, labels].sum(axis=1) * below[:, -1]


def _estimate(value: float, draws: Figures) -> Estimate:
    low, high = np.percentile(draws, [2.5, 97.5])
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))
