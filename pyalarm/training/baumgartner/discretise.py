"""Table III's discretisations. A cut is the largest value of the bin below it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.baumgartner import ABSENT, METHOD
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.baumgartner.experts import MOST_CUTS, BinnedFeature
from pyalarm.training.baumgartner.table import Flags, entropy, information_gain

_NOMINAL = {"alarm_type": np.arange(len(AlarmType) - 1), "male": np.arange(1)}


def _equal_width(bins: int, values: Integers, labels: Flags) -> list[int]:
    low, high = int(values[0]), int(values[-1])
    return [low + (high - low) * step // bins for step in range(1, bins)]


def _rises(values: Integers) -> Integers:
    """Return the places at which sorted values can be cut."""
    return np.flatnonzero(np.diff(values)) + 1


def _cut_at(values: Integers, place: int) -> int:
    return int(values[place - 1] + values[place]) // 2


def _equal_frequency(bins: int, values: Integers, labels: Flags) -> list[int]:
    """Where equal values overfill a bin, the bins that are left share the remaining values."""
    places, done, cuts = _rises(values), 0, []
    for left in range(bins, 1, -1):
        if len(places):
            done = int(places[np.abs(places - done - (len(values) - done) / left).argmin()])
            cuts.append(_cut_at(values, done))
            places = places[places > done]
    return cuts


def _worthwhile_place(values: Integers, labels: Flags) -> int | None:
    """Return the cut of most information, if it passes Fayyad and Irani's (1993) MDL test."""
    places = _rises(values)
    if not len(places):
        return None
    running = np.cumsum(np.column_stack([~labels, labels]), axis=0)
    whole, below = running[-1], running[places - 1]
    sides = np.stack([below, whole - below], axis=1)
    gains = information_gain(sides)
    best = int(gains.argmax())
    saved = np.count_nonzero(whole) * entropy(whole)
    saved -= np.count_nonzero(sides[best], axis=1) @ entropy(sides[best])
    cost = np.log2(len(values) - 1) + np.log2(3 ** np.count_nonzero(whole) - 2) - saved
    return (
        int(places[best])
        if labels.min() < labels.max() and gains[best] * len(values) > cost
        else None
    )


def _supervised(values: Integers, labels: Flags) -> list[int]:
    parts, cuts = [(values, labels)], list[int]()
    while parts and len(cuts) < MOST_CUTS:
        values, labels = parts.pop(0)
        if (place := _worthwhile_place(values, labels)) is not None:
            cuts.append(_cut_at(values, place))
            parts += [(values[:place], labels[:place]), (values[place:], labels[place:])]
    return cuts


# Each takes two or more different values, sorted, with their labels.
DISCRETISATIONS: dict[str, Callable[[Integers, Flags], list[int]]] = {
    "width-6": partial(_equal_width, 6),
    "width-10": partial(_equal_width, 10),
    "frequency-6": partial(_equal_frequency, 6),
    "frequency-10": partial(_equal_frequency, 10),
    "supervised": _supervised,
}


def discretise(name: str, features: Integers, labels: Flags) -> list[BinnedFeature]:
    """Return the bins of every feature."""
    inputs = []
    for feature, values in enumerate(features.T):
        order = np.argsort(values, kind="stable")
        order = order[values[order] != ABSENT]
        varies = len(order) and values[order[0]] < values[order[-1]]
        cuts = DISCRETISATIONS[name](values[order], labels[order]) if varies else []
        found = np.unique(np.array(cuts, dtype=np.int64))
        inputs.append(BinnedFeature(feature, _NOMINAL.get(METHOD.features[feature], found)))
    return inputs
