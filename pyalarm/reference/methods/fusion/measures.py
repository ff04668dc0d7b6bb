"""The twin of core_c/src/methods/fusion/measures.c. Times are in frames."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING, Channel
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.claim import both, keeps_size, weights
from pyalarm.reference.methods.fusion.history import VOID, History
from pyalarm.reference.methods.fusion.quality import Quality, quality_of
from pyalarm.reference.methods.fusion.runs import longest_pause
from pyalarm.reference.methods.fusion.shape import level
from pyalarm.reference.methods.fusion.signals import Instant
from pyalarm.reference.methods.fusion.transit import Coupling

# Of `pa_measure`, those that are read by name: a lead's, and a pulse's.
WAVE_RUN, SWING, GAPS, CONFIRMED = 10, 14, 15, 18
LOST, MARCHING = 14, 15


class GlanceMeasures(NamedTuple):
    of: Integers  # by channel and `pa_measure`
    present: NDArray[np.bool_]
    qualities: list[Quality]


def take_measures(instant: Instant) -> GlanceMeasures:
    leads, pulses = instant.histories[:2], instant.histories[2:]
    qualities = [quality_of(history) for history in instant.histories]
    own = [_of_lead(instant, 0), _of_lead(instant, 1)]
    own += [_of_pulse(instant, *pair) for pair in zip(pulses, instant.couplings, strict=True)]
    common = [_of_beats(*pair) for pair in zip(leads + pulses, qualities, strict=True)]
    present = [bool(cells[:, waveform.HIGHEST_CODE].any()) for cells in instant.cells]
    present += [bool(pulse.usual and pulse.live) for pulse in pulses]
    return GlanceMeasures(np.hstack([common, own]).clip(-128, 127), np.array(present), qualities)


def _level(value: int) -> int:
    return int(level(value))


def _recent(history: History) -> NDArray[np.bool_]:
    return history.ages() < k.GLANCE_SPAN


def _sum_of(history: History, condition: str) -> int:
    return int(weights(condition, history)[_recent(history)].sum())


def _matched(ages: Integers, others: History, values: Integers, within: int) -> Integers:
    """Return for each age the value of the newest of the other beats that is near it, or 0."""
    at = np.searchsorted(others.ages(), ages - within)
    near = np.r_[others.ages(), np.iinfo(np.int32).max][at] <= ages + within
    found: Integers = np.r_[values, 0][at] * near
    return found


def _of_beats(history: History, quality: Quality) -> list[int]:
    recent = _recent(history)
    intervals, like = history.interval[recent].tolist(), history.like[recent]
    pause, usual = longest_pause(history, k.GLANCE_SPAN), _level(history.usual_interval())
    return [
        _sum_of(history, "no P wave") >> 3,
        _sum_of(history, "unreal") >> 3,
        8 * int(like[like != VOID].sum()) // max(len(like), 1),
        (pause.start - pause.end) >> 2,
        2 * (_level(min(intervals)) - usual) if intervals else 0,
        2 * (_level(max(history.since - k.DETECTOR_LATENCY, 1, *intervals)) - usual),
        2 * (usual - _level(k.DEFAULT_USUAL)),
        quality.real >> 1,
        quality.regular >> 1,
        quality.unrest,
    ]


def _of_lead(instant: Instant, which: int) -> list[int]:
    lead, other, cells = (
        instant.histories[which],
        instant.histories[1 - which],
        instant.cells[which],
    )
    pools = sliding_window_view(cells[:, : waveform.LOWEST], k.POOLED_CELLS, axis=0).sum(axis=2)
    lowest = cells[:, waveform.LOWEST]
    swing = cells[:, waveform.HIGHEST_CODE].max() - lowest[lowest != MISSING].min(initial=255)
    same = _matched(lead.ages(), other, other.ventricular, k.SAME_BEAT)
    return [
        *(pools.max(axis=0) // k.POOLED_CELLS - k.EVEN_ODDS),
        _level(max(swing, 0)),
        2 * (k.WHOLE_CELLS - cells[0, waveform.WHOLE]),
        instant.restless(which) >> 1,
        _sum_of(lead, "ventricular") >> 3,
        int(np.minimum(lead.ventricular, same)[_recent(lead)].sum()) // (2 * k.CONFIRMED_BEATS),
    ]


def _follow_pulse(instant: Instant, pulse: History, coupling: Coupling) -> list[int]:
    """Return how far wide beats lack a pulse, and how far normal ones have one."""
    strength = both(pulse.real, keeps_size(pulse.size, k.WEAK_SIZE))
    lost, marching = [], [0]
    for lead in instant.histories[:2]:
        if coupling.frames and _recent(lead).any():
            pumped = _matched(lead.ages() - coupling.frames, pulse, strength, k.SAME_PULSE)
            due = _recent(lead) & (lead.ages() > coupling.frames + k.PULSE_LATENCY)
            lost.append(int(both(lead.ventricular, k.SURE - pumped)[due].sum()))
            marching.append(int(both(lead.normal(), pumped)[due].sum()))
    beliefs = min(lost, default=0) * coupling.follows // k.SURE, max(marching)
    return [belief // (2 * k.PULSED_BEATS) for belief in beliefs]


def _of_pulse(instant: Instant, pulse: History, coupling: Coupling) -> list[int]:
    recent = _recent(pulse)
    fall = _level(instant.usual_pressure >> 5) - _level(instant.pressure)
    return [
        coupling.follows >> 1,
        coupling.apart >> 1,
        k.USUAL_SIZE - int(pulse.size[recent].min(initial=k.USUAL_SIZE)),
        16 * int(pulse.odd[recent].sum()),
        *_follow_pulse(instant, pulse, coupling),
        *([32, instant.pressure >> 5, 4 * fall] if pulse.channel == Channel.ABP else [0, 0, 0]),
    ]
