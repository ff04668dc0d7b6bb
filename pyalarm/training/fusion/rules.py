"""Learns the weight of each kind of evidence from labelled alarms.

A row is a type's bias and then its weights, in natural logarithms of the odds.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.fusion import FURTHER_TERMS, JOINT_TERMS
from pyalarm.reference.methods.fusion.constants import SCORE_UNIT, WEIGHT_UNIT
from pyalarm.training.fusion.measuring import TERMS, Floats, MeasuredAlarm

INNER_FOLDS = 3

_SOURCE = 0.4  # an alarm's own share in its weight; its copies have the rest
_DRILLS = 150  # the alarms that all the drills of a type count for
# Without evidence the odds are even or a little better, however rare or common true alarms are in
# the examples: the waveforms decide, and a channel that falls silent refutes nothing.
_BOUNDS = [(0.0, 1.0)] + [(0.0, 255 / WEIGHT_UNIT)] * len(TERMS)


def rows_of(payload: np.void) -> Floats:
    weights = np.hstack([payload["types"]["weights"], payload["joint"], payload["further"]])
    return np.column_stack([payload["types"]["bias"] / SCORE_UNIT, weights / WEIGHT_UNIT])


def set_rows(payload: np.void, rows: Floats) -> None:
    payload["types"]["bias"] = np.rint(rows[:, 0] * SCORE_UNIT)
    payload["types"]["weights"], payload["joint"], payload["further"] = np.split(
        np.rint(rows[:, 1:] * WEIGHT_UNIT), [-len(JOINT_TERMS), -len(FURTHER_TERMS)], axis=1
    )


def fit_rows(
    start: Floats,
    firmness: float,
    alarms: Sequence[MeasuredAlarm],
    drills: Sequence[MeasuredAlarm] = (),
) -> Floats:
    """Logistic regression in which no weight changes sign, and each is pulled towards its start.

    A type that lacks true or false examples keeps its row.
    """
    rows = start.copy()
    for kind in AlarmType:
        real, drilled = ([each for each in some if each.type == kind] for some in (alarms, drills))
        if {each.label for each in real + drilled} == {True, False}:
            rows[kind] = _fit_row(start[kind], firmness, real, drilled)
    return rows


def _fit_row(
    start: Floats, firmness: float, real: list[MeasuredAlarm], drilled: list[MeasuredAlarm]
) -> Floats:
    counts = [len(each.terms) for each in real + drilled]
    labels = np.repeat([each.label for each in real + drilled], counts)
    by_label = np.bincount([each.label for each in drilled], minlength=2)
    shares = np.concatenate(
        [
            [_SOURCE, *[(1 - _SOURCE) / (len(each.terms) - 1)] * (len(each.terms) - 1)]
            for each in real
        ]
        + [[_DRILLS / 2 / by_label[int(each.label)]] for each in drilled]
    )
    design = np.column_stack(
        [np.ones(len(labels)), np.vstack([each.terms for each in real + drilled])]
    )

    def cost(row: Floats) -> tuple[float, Floats]:
        scores, pull = design @ row, firmness * (row - start)
        loss = shares @ (np.logaddexp(0, scores) - labels * scores) + pull @ (row - start) / 2
        return loss, design.T @ (shares * (expit(scores) - labels)) + pull

    row: Floats = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=_BOUNDS).x
    return row


def inner_folds(
    strata: Sequence[Hashable], patients: Sequence[str], rng: Generator
) -> NDArray[np.int64]:
    """Deal the patients out, each to the fold that has least of their kinds of alarm."""
    _, members = np.unique(patients, return_inverse=True)
    kinds = {kind: number for number, kind in enumerate(dict.fromkeys(strata))}
    brought = np.zeros((members.max(initial=0) + 1, len(kinds)))
    np.add.at(brought, (members, np.array([kinds[kind] for kind in strata])), 1)
    held, folds = np.zeros((INNER_FOLDS, len(kinds))), np.zeros(len(brought), np.int64)
    for patient in np.argsort(rng.random(len(brought)) - brought.sum(axis=1)):
        folds[patient] = np.lexsort(
            [held.sum(axis=1), (held / brought.sum(axis=0) ** 2) @ brought[patient]]
        )[0]
        held[folds[patient]] += brought[patient]
    return folds[members]
