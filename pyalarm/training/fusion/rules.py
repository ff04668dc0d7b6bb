"""Learns the weight of each kind of evidence, and the thresholds, from labelled alarms."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.fusion import JOINT_TERMS, LEAD_TERMS, PULSE_TERMS
from pyalarm.reference.methods.fusion.constants import SURE

Floats = NDArray[np.float64]

# The leads share their weights, and so do the pulses. The term after those is what ABP shows,
# again: a weak pulse there is less often artefact than on the PPG.
SIGNS = np.array([*LEAD_TERMS.values(), *PULSE_TERMS.values(), 1, *JOINT_TERMS.values()])
_TYPES, _TERMS = len(AlarmType), len(SIGNS)
_LEAD, _PULSE = len(LEAD_TERMS), len(PULSE_TERMS)

_SOURCE, _COPY = 0.4, 0.1  # the weights of an alarm, and of each copy of it
_TRUE = 2  # the weight of a true alarm against a false one
_SHRINK = 0.5  # pulls the weights' mean over the types towards zero
_POOL = 1.0  # pulls each type's weights towards that mean, since some have few true alarms
# What the joint terms are expected to weigh, and how firmly. Left free, the network gets too little
# weight: it alone is measured on alarms that had no part in its making. Its terms are already
# logarithms of the odds, sure at 4, and part of what they say the other terms say too.
_EXPECTED = np.array([3.0, 3.0, 1.0, 1.0, 0.5, 0.5])
_FIRMNESS = 5.0
_VT_SHRINK = 0.5  # pulls VT's other weights towards zero, for the same reason
_INNER_FOLDS = 4
_BLUR = 0.3  # these three are logarithms of the odds
_SAFE_MARGIN = 1.25
_HIGHEST_BIAS = 1.0


@dataclass(frozen=True)
class Example:
    type: AlarmType
    label: bool
    terms: Floats  # a row for the alarm, then one for each copy; none if it could not be judged
    refutable: bool  # in `safe` it has a witness, and the guard would let it go


@dataclass(frozen=True)
class Weights:
    """In natural logarithms of the odds."""

    biases: Floats  # by type
    terms: Floats  # by type and term; none is negative

    def by_channel(self, kind: AlarmType) -> Floats:
        """Return the weights of a lead, of ABP and of PPG, as a model holds them."""
        lead, pulse, more, _ = np.split(self.terms[kind], np.cumsum([_LEAD, _PULSE, 1]))
        weights: Floats = np.r_[lead, pulse[0] + more, pulse[1:], pulse]
        return weights

    def joint(self, kind: AlarmType) -> Floats:
        return self.terms[kind, -len(JOINT_TERMS) :]

    def score(self, example: Example) -> float:
        return float(self.biases[example.type] + example.terms[0] @ self.terms[example.type])


def terms_of(features: Mapping[str, int]) -> Floats:
    """Return the signed beliefs of a verdict, summed over the channels that share a weight."""
    beliefs = [
        *(features[f"ecg1_{term}"] + features[f"ecg2_{term}"] for term in LEAD_TERMS),
        *(features[f"abp_{term}"] + features[f"ppg_{term}"] for term in PULSE_TERMS),
        features["abp_shown"],
        *(features[term] for term in JOINT_TERMS),
    ]
    terms: Floats = SIGNS * beliefs / SURE
    return terms


def fit_weights(examples: Sequence[Example]) -> Weights:
    """Logistic regression in which no weight changes sign.

    Without evidence the odds are even or a little better, however rare or common true alarms are
    in these examples: the waveforms decide, and a channel that falls silent refutes nothing.
    """
    counts = [len(example.terms) for example in examples]
    kinds = np.eye(_TYPES)[np.repeat([example.type for example in examples], counts)]
    labels = np.repeat([example.label for example in examples], counts)
    shares = np.where(labels, _TRUE, 1) * np.concatenate(
        [[_SOURCE] + [_COPY] * (n - 1) for n in counts]
    )
    terms = np.concatenate([example.terms for example in examples])
    design = np.hstack([kinds, (kinds[:, :, None] * terms[:, None]).reshape(len(terms), -1)])

    centre = np.r_[
        np.zeros(_TYPES), np.tile(np.r_[np.zeros(_TERMS - len(_EXPECTED)), _EXPECTED], _TYPES)
    ]

    def cost(values: Floats) -> tuple[float, Floats]:
        scores = design @ values
        biases, weights = values[:_TYPES], values[_TYPES:].reshape(_TYPES, _TERMS)
        mean = weights.mean(axis=0)
        pulls = _POOL * (weights - mean) + _SHRINK * mean / _TYPES
        pulls[AlarmType.VTACH] += _VT_SHRINK * weights[AlarmType.VTACH]
        pulls[:, -len(JOINT_TERMS) :] = _FIRMNESS * (weights[:, -len(JOINT_TERMS) :] - _EXPECTED)
        pull = np.r_[0.05 * biases, pulls.ravel()]
        loss = shares @ (np.logaddexp(0, scores) - labels * scores) + pull @ (values - centre) / 2
        return loss, design.T @ (shares * (expit(scores) - labels)) + pull

    bounds = [(0, _HIGHEST_BIAS)] * _TYPES + [(0, np.inf)] * (_TYPES * _TERMS)
    values = minimize(cost, np.ones(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x
    return Weights(values[:_TYPES], values[_TYPES:].reshape(_TYPES, _TERMS))


def inner_folds(
    strata: Sequence[Hashable], patients: Sequence[str], rng: Generator
) -> NDArray[np.int64]:
    """Deal the patients out, each to the fold that has least of their kinds of alarm."""
    _, members = np.unique(patients, return_inverse=True)
    kinds = {kind: number for number, kind in enumerate(dict.fromkeys(strata))}
    brought = np.zeros((members.max(initial=0) + 1, len(kinds)))
    np.add.at(brought, (members, np.array([kinds[kind] for kind in strata])), 1)
    held, folds = np.zeros((_INNER_FOLDS, len(kinds))), np.zeros(len(brought), np.int64)
    for patient in np.argsort(rng.random(len(brought)) - brought.sum(axis=1)):
        folds[patient] = np.lexsort(
            [held.sum(axis=1), (held / brought.sum(axis=0) ** 2) @ brought[patient]]
        )[0]
        held[folds[patient]] += brought[patient]
    return folds[members]


def inner_scores(examples: Sequence[Example], folds: NDArray[np.int64]) -> Floats:
    """Score each alarm with weights that were fitted without its fold."""
    scores = np.zeros(len(examples))
    for fold in np.unique(folds):
        if kept := list(compress(examples, folds != fold)):
            weights = fit_weights(kept)
            scores[folds == fold] = [
                weights.score(each) for each in compress(examples, folds == fold)
            ]
    return scores


def choose_thresholds(examples: Sequence[Example], scores: Floats) -> tuple[float, float]:
    """Return the thresholds of `safe` and `balanced`, from scores that are out of sample.

    The Challenge score is blurred, so that its best does not hang on one alarm. `safe` stands a
    margin below that, or lower if it would lose over 1% of the true alarms there. Neither
    asks for more than even odds.
    """
    labels = np.array([example.label for example in examples])
    tried = np.arange(-8, 0.01, 1 / 16)
    sounds = expit((scores - tried[:, None]) / _BLUR)
    missed, false = (1 - sounds[:, labels]).sum(axis=1), sounds[:, ~labels].sum(axis=1)
    balanced = float(tried[np.argmax((len(scores) - missed - false) / (len(scores) + 4 * missed))])
    at_risk = np.where([example.refutable for example in examples], scores, balanced)[labels]
    lowest = float(np.quantile(at_risk, 0.01, method="lower"))
    return min(lowest, balanced - _SAFE_MARGIN), balanced
