"""Learns the weight of each kind of evidence, and the thresholds, from labelled alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.fusion import LEAD_TERMS, PULSE_TERMS
from pyalarm.reference.methods.fusion.network import SURE

Floats = NDArray[np.float64]

# The leads share their weights, and so do the pulses. The last term is what ABP shows, again: a
# weak pulse there is less often artefact than on the PPG.
SIGNS = np.array([*LEAD_TERMS.values(), *PULSE_TERMS.values(), 1])
_TYPES, _TERMS = len(AlarmType), len(SIGNS)
_LEAD, _PULSE = len(LEAD_TERMS), len(PULSE_TERMS)

_SOURCE, _COPY = 0.4, 0.1  # the weights of an alarm, and of each copy of it
_TRUE = 2  # the weight of a true alarm against a false one
_SHRINK = 0.5  # pulls the weights' mean over the types towards zero
_POOL = 1.0  # pulls each type's weights towards that mean, since some have few true alarms
_INNER_FOLDS = 5
_BLUR = 0.3  # these three are logarithms of the odds
_SAFE_MARGIN = 1.6
_HIGHEST_BIAS = 1.0


@dataclass(frozen=True)
class Example:
    type: AlarmType
    label: bool
    terms: Floats  # a row for the alarm, then one for each copy; none if it could not be judged
    refutable: bool  # a channel can bear witness against it in `safe`


@dataclass(frozen=True)
class Weights:
    """In natural logarithms of the odds."""

    biases: Floats  # by type
    terms: Floats  # by type and term; none is negative

    def by_channel(self, kind: AlarmType) -> Floats:
        """Return the weights of a lead, of ABP and of PPG, as a model holds them."""
        lead, pulse, more = np.split(self.terms[kind], [_LEAD, _LEAD + _PULSE])
        weights: Floats = np.r_[lead, pulse[0] + more, pulse[1:], pulse]
        return weights

    def score(self, example: Example) -> float:
        return float(self.biases[example.type] + example.terms[0] @ self.terms[example.type])


def terms_of(features: Sequence[int]) -> Floats:
    """Return the signed beliefs of a verdict, summed over the channels that share a weight."""
    ecg1, ecg2, abp, ppg, _ = np.split(features, np.cumsum([_LEAD, _LEAD, _PULSE, _PULSE]))
    terms: Floats = SIGNS * np.r_[ecg1 + ecg2, abp + ppg, abp[0]] / SURE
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

    def cost(values: Floats) -> tuple[float, Floats]:
        scores = design @ values
        biases, weights = values[:_TYPES], values[_TYPES:].reshape(_TYPES, _TERMS)
        mean = weights.mean(axis=0)
        pull = np.r_[0.05 * biases, (_POOL * (weights - mean) + _SHRINK * mean / _TYPES).ravel()]
        loss = shares @ (np.logaddexp(0, scores) - labels * scores) + pull @ values / 2
        return loss, design.T @ (shares * (expit(scores) - labels)) + pull

    bounds = [(0, _HIGHEST_BIAS)] * _TYPES + [(0, np.inf)] * (_TYPES * _TERMS)
    values = minimize(cost, np.ones(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x
    return Weights(values[:_TYPES], values[_TYPES:].reshape(_TYPES, _TERMS))


def inner_scores(examples: Sequence[Example], rng: Generator) -> Floats:
    """Score each alarm with weights that were fitted without it."""
    strata = np.array([example.type + _TYPES * example.label for example in examples])
    order = np.argsort(strata + rng.random(len(examples)))
    scores = np.zeros(len(examples))
    for fold in range(min(_INNER_FOLDS, len(examples))):
        held = order[fold::_INNER_FOLDS]
        weights = fit_weights([examples[index] for index in np.setdiff1d(order, held)])
        scores[held] = [weights.score(examples[index]) for index in held]
    return scores


def choose_thresholds(examples: Sequence[Example], scores: Floats) -> tuple[float, float]:
    """Return the thresholds of `safe` and `balanced`, from scores that are out of sample.

    The Challenge score is blurred, so that its best does not hang on one alarm. `safe` stands a
    margin below that, and below the score at which it would lose 1% of the true alarms. Neither
    asks for more than even odds.
    """
    labels = np.array([example.label for example in examples])
    tried = np.arange(-8, 0.01, 1 / 16)
    sounds = expit((scores - tried[:, None]) / _BLUR)
    missed, false = (1 - sounds[:, labels]).sum(axis=1), sounds[:, ~labels].sum(axis=1)
    balanced = float(tried[np.argmax((len(scores) - missed - false) / (len(scores) + 4 * missed))])
    at_risk = np.where([example.refutable for example in examples], scores, balanced)[labels]
    lowest = float(np.quantile(at_risk, 0.01, method="lower"))
    return min(lowest, balanced) - _SAFE_MARGIN, balanced
