"""The twin of core_c/src/methods/fusion/crosscheck.c. Times are in frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import both, keeps_size
from pyalarm.reference.methods.fusion.history import History

_SHORTEST_TRANSITS = (k.ABP_SHORTEST_TRANSIT, k.PPG_SHORTEST_TRANSIT)


class Crosscheck(NamedTuple):
    """As `pa_crosscheck`."""

    confirmed: int = 0
    lost: int = 0
    marching: int = 0
    transits: tuple[int, ...] = (0, 0)


def crosscheck(histories: Sequence[History], clearer: int, run_age: int) -> Crosscheck:
    """Hold the channels against each other, about the run that ended `run_age` ago."""
    lead, lost, marching, transits = histories[clearer], 0, 0, []
    for pulse, shortest in zip(histories[2:], _SHORTEST_TRANSITS, strict=True):
        transits.append(_transit(lead, pulse, shortest))
        if transits[-1]:
            unpumped, pumped = _follow_pulse(lead, pulse, transits[-1], run_age)
            lost, marching = max(lost, unpumped), max(marching, pumped)
    confirmed = _confirmed(histories[0], histories[1], run_age)
    if lead.replayed:
        marching = 0
    return Crosscheck(confirmed, lost, marching, tuple(transits))


def _normal(lead: History) -> Integers:
    return np.maximum(lead.real - lead.ventricular, 0)


def _in_run(ages: Integers, run_age: int) -> NDArray[np.bool_]:
    return (ages >= run_age) & (ages < run_age + k.RUN_FRAMES)


def _matched(ages: Integers, others: Integers, values: Integers, tolerance: int) -> Integers:
    """Return for each age the value of the newest of the others within the tolerance, or 0."""
    at = np.searchsorted(others, ages - tolerance)
    near = np.r_[others, np.iinfo(np.int32).max][at] <= ages + tolerance
    found: Integers = np.r_[values, 0][at] * near
    return found


def _confirmed(first: History, second: History, run_age: int) -> int:
    ages = first.ages()
    other = _matched(ages, second.ages(), second.ventricular, k.SAME_BEAT)
    agreed = np.minimum(first.ventricular, other)[_in_run(ages, run_age)]
    return min(int(agreed.sum()) // k.CONFIRMED_BEATS, k.SURE)


def _transit(lead: History, pulse: History, shortest: int) -> int:
    """Return the commonest time from a normal beat to a pulse, or 0 if there is none."""
    ages = lead.ages()
    beats = ages[(_normal(lead) >= k.SURE // 2) & (ages < k.COUPLING_FRAMES)]
    delays = np.subtract.outer(beats, pulse.ages()[pulse.real >= k.SURE // 2]).ravel() - shortest
    bins = delays[(delays >= 0) & (delays < k.TRANSIT_BINS * k.TRANSIT_BIN_FRAMES)]
    counts = np.bincount(bins // k.TRANSIT_BIN_FRAMES, minlength=k.TRANSIT_BINS)
    if not counts.any() or pulse.replayed:
        return 0
    commonest = int(np.convolve(counts, [1, 2, 1], "same").argmax())
    return shortest + commonest * k.TRANSIT_BIN_FRAMES + k.TRANSIT_BIN_FRAMES // 2


def _follow_pulse(lead: History, pulse: History, transit: int, run_age: int) -> tuple[int, int]:
    """Return how far the run's wide beats lack a pulse, and how far its normal ones have one."""
    ages = lead.ages()
    strength = both(pulse.real, keeps_size(pulse.size, k.WEAK_SIZE))
    pumped = _matched(ages, pulse.ages() + transit, strength, k.SAME_PULSE)
    due = (ages > transit + k.PULSE_LATENCY) & (ages < k.COUPLING_FRAMES)
    inside, outside = due & _in_run(ages, run_age), due & ~_in_run(ages, run_age)
    normal = _normal(lead)
    coupling = int(normal[outside] @ pumped[outside]) // (
        int(normal[outside].sum()) + k.COUPLING_PRIOR * k.SURE
    )
    lost, marching = (
        min(int(beats[inside] @ pulses[inside]) // (k.PULSED_BEATS * k.SURE), k.SURE)
        for beats, pulses in ((lead.ventricular, k.SURE - pumped), (normal, pumped))
    )
    return lost * coupling // k.SURE, marching
