"""The twin of core_c/src/methods/fusion/evidence.c."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.reference.methods.fusion.network import SURE
from pyalarm.reference.methods.fusion.theme import Theme
from pyalarm.reference.methods.fusion.timeline import Reading, View


class Testimony(NamedTuple):
    """As `pa_testimony`."""

    view: View
    real: int
    regular: int
    against: Reading
    shown: Reading
    steady: int
    noise: int = 0
    run: int = 0
    run_rate: int = 0
    calm: int = 0
    unrest: int = 0


def gather(views: Sequence[View]) -> tuple[slice, list[Testimony]]:
    """Return the cells in which the alarm is likeliest, and what each channel says of them."""
    balances = [
        _trust(view) * view.timeline(Theme.SHOWN).belief
        - SURE * view.timeline(Theme.AGAINST).belief
        for view in views
    ]
    cells = np.sum(balances, axis=0)
    width = _event_cells(views[0].alarm)
    first = int(np.convolve(cells, np.ones(width, np.int64), "valid").argmax())
    suspect = slice(first, first + width)
    heard = [_hear(view, suspect) for view in views]
    leads, pulses = heard[:2], heard[2:]
    if views[0].alarm.type == AlarmType.ASYSTOLE:
        pulse = max(of.steady for of in pulses)
        leads = [
            of._replace(shown=of.shown._replace(belief=_despite(of.shown.belief, pulse)))
            for of in leads
        ]
    leads = [
        of._replace(noise=_despite(of.noise, other.shown.belief))
        for of, other in zip(leads, leads[::-1], strict=True)
    ]
    if views[0].alarm.type == AlarmType.VTACH:
        run = max(of.run for of in leads)
        leads = [of._replace(unrest=_despite(of.view.unrest(), run)) for of in leads]
    return suspect, leads + pulses


def _despite(belief: int, contrary: int) -> int:
    return belief * min(SURE - contrary, SURE // 2) >> 6


def _event_cells(alarm: Request) -> int:
    match alarm.type:
        case AlarmType.ASYSTOLE:
            return 3 * alarm.limit >> 9
        case AlarmType.BRADYCARDIA:
            return 1600 // alarm.limit
        case AlarmType.TACHYCARDIA:
            return 4480 // alarm.limit
        case AlarmType.VTACH:
            return min(5 * (alarm.run - 1) >> 1, 30)
    return 24


def _trust(view: View) -> int:
    return SURE if view.is_lead else view.quality()[0] ** 2 >> 7


def _hear(view: View, suspect: slice) -> Testimony:
    against, shown, noise, alive = (view.timeline(theme).read(suspect) for theme in Theme)
    shown = shown._replace(belief=shown.belief * _trust(view) >> 7)
    real, regular = view.quality()
    heard = Testimony(view, real, regular, against, shown, against.belief * regular >> 7)
    if not view.is_lead:
        return heard
    if view.alarm.type != AlarmType.VFIB:
        heard = heard._replace(noise=noise.belief)
    if view.alarm.type == AlarmType.VTACH:
        belief, rate = view.best_run()
        run = belief**2 >> 7
        heard = heard._replace(run=run, run_rate=rate, calm=alive.belief * (SURE - run) >> 7)
    return heard
