"""The twin of core_c/src/methods/fusion/coverage.c. Times are in frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.claim import (
    both,
    has_usual_size,
    keeps_size,
    shares,
    usual_interval,
)
from pyalarm.reference.methods.fusion.history import History
from pyalarm.reference.methods.fusion.runs import speaks
from pyalarm.reference.methods.fusion.timeline import CELL_AGES, heartbeat_ages
from pyalarm.reference.methods.fusion.waveform import Outputs

Flags = NDArray[np.bool_]


class Gaps(NamedTuple):
    """As `pa_gaps`."""

    unbeating: int
    unwatched: int
    undisturbed: bool


def find_gaps(histories: Sequence[History], outputs: Sequence[Outputs], safe: bool) -> Gaps:
    beating, watched, noisy = np.zeros((3, k.CELLS), bool)
    undisturbed = False
    least = k.SAFE_BEAT if safe else k.BALANCED_BEAT
    widest = 0 if any(map(_is_lost, histories[2:])) else k.WIDE_RHYTHM_INTERVAL
    for history in histories:
        if not history.replayed:
            beats, no_run = (
                _lead(history, least, widest) if history.is_lead else _pulse(history, least)
            )
            beating, watched = beating | beats, watched | no_run
            undisturbed |= not history.is_lead and bool(no_run.all())
    for cells, lead in zip(outputs, histories, strict=False):
        if not lead.replayed:
            cells = cells[np.minimum(np.arange(k.CELLS), k.WAVE_CELLS - 1)]
            watched |= speaks(cells, lead)
            noisy |= speaks(cells, lead) & (cells[:, waveform.ARTEFACT] >= k.EVEN_ODDS)
    costs = np.where(noisy, k.SAFE_NOISY_CELL if safe else k.BALANCED_NOISY_CELL, k.SILENT_CELL)
    return Gaps(_longest_gap(beating, costs) // k.SILENT_CELL, _longest_gap(watched), undisturbed)


def _is_lost(pulse: History) -> bool:
    least = k.SURE // 2 if pulse.channel == Channel.ABP else 0
    recent = (pulse.ages() < k.LOST_PULSE) & (pulse.real >= least)
    return bool(pulse.usual) and pulse.live and not recent.any()


def _intervals(history: History, counted: Flags, firm: Integers) -> tuple[Integers, ...]:
    """Return the age at which each interval between beats that count begins, its length, and the
    lower `firm` of its ends. The first is still open."""
    ages, firm = heartbeat_ages(history)[counted], firm[counted]
    return ages, np.diff(ages, prepend=k.NEWEST_AGE), np.minimum(firm, np.r_[firm[:1], firm[:-1]])


def _cells(ages: Integers, good: Flags) -> Flags:
    """The open interval is good only after one that is."""
    good = np.r_[good, False]
    good[0] &= good[1:2].any()
    covered: Flags = good[np.searchsorted(ages, CELL_AGES, side="right")]
    return covered


def _beating(length: Integers, longest: Integers) -> Flags:
    return (length <= longest) & _closed_over(length, k.ORGANISED_NONE)


def _closed_over(length: Integers, frames: int) -> Flags:
    """The open interval may yet grow."""
    return (length > frames) | (np.arange(len(length)) == 0)


def _lead(lead: History, least: int, widest: int) -> tuple[Flags, Flags]:
    counted = (lead.own() >= least) & ~lead.faint
    ages, length, normal = _intervals(lead, counted, lead.real - lead.ventricular)
    longest = np.where(normal >= k.NARROW_BEAT, k.BEATING_FULL, widest)
    covered = _cells(ages, _beating(length, longest))
    return covered, covered


def _pulse(pulse: History, least: int) -> tuple[Flags, Flags]:
    pumping = both(pulse.real, keeps_size(pulse.size, k.PUMPING_SIZE))
    ages, length, firm = _intervals(pulse, pumping >= least + k.PULSE_MARGIN, pumping)
    _, _, usual = _intervals(pulse, pumping >= least + k.PULSE_MARGIN, has_usual_size(pulse.size))
    [late] = shares(usual_interval(pulse), k.LATE_FULL)
    undisturbed = _closed_over(length, k.NO_RUN_INTERVAL) & (length < late) & (usual >= least)
    longest = np.where(firm >= k.FIRM_BEAT, k.SLOWEST_INTERVAL, k.BEATING_FULL)
    return _cells(ages, _beating(length, longest)), _cells(ages, undisturbed)


def _longest_gap(covered: Flags, costs: Integers | int = 1) -> int:
    """Return the highest sum of costs over cells in a row that are not covered."""
    totals = np.cumsum(costs * ~covered)
    return int((totals - np.maximum.accumulate(totals * covered)).max())
