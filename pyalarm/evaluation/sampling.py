"""Stratified samples of alarms, and the weights that undo them.

An alarm's stratum is its group and, within that, its type. A trial's groups are the alarms' fates.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from pyalarm.contract.alarms import AlarmType

Stratum = tuple[Hashable, AlarmType]


def drawn(strata: Sequence[Stratum], size: int, favoured: Hashable = None) -> list[bool]:
    """Choose `size` of the alarms, which come in a random order: the first of each stratum.

    Every group gets one before any gets two, and then its share, and so does every type within a
    group. The `favoured` group gets twice its share.
    """
    sizes, seats = Counter(strata), Counter[Stratum]()
    groups = Counter(group for group, _ in strata)
    for group, own in _apportioned(groups, size, favoured).items():
        seats.update(_apportioned({s: n for s, n in sizes.items() if s[0] == group}, own))
    chosen = []
    for stratum in strata:
        chosen.append(seats[stratum] > 0)
        seats[stratum] -= 1
    return chosen


def weights(strata: Sequence[Stratum], chosen: Sequence[bool]) -> list[float]:
    """Return how many alarms each stands for.

    The chosen stand for their stratum, or for their whole group if any of its types has none. In a
    group with none at all, each alarm stands for itself.
    """
    sampled = {stratum for stratum, taken in zip(strata, chosen, strict=True) if taken}
    coarse = {group for group, _ in set(strata) - sampled}
    cells = [(group, None if group in coarse else kind) for group, kind in strata]
    sizes = Counter(cells)
    counts = Counter(cell for cell, taken in zip(cells, chosen, strict=True) if taken)
    return [
        taken * sizes[cell] / counts[cell] if counts[cell] else 1
        for cell, taken in zip(cells, chosen, strict=True)
    ]


def _apportioned[Key: Hashable](
    sizes: Mapping[Key, int], seats: int, favoured: object = ()
) -> Counter[Key]:
    """Adams's method, which leaves nobody out."""
    given = Counter[Key]()

    def claim(key: Key) -> tuple[bool, float]:
        return not given[key], sizes[key] * (2 if key == favoured else 1) / max(given[key], 1)

    for _ in range(min(seats, sum(sizes.values()))):
        given[max((key for key in sizes if given[key] < sizes[key]), key=claim)] += 1
    return given
