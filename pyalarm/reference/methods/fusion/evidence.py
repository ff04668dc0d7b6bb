"""The twin of core_c/src/methods/fusion/evidence.c."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.reference.integer import FRAME_MS
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import Claim
from pyalarm.reference.methods.fusion.crosscheck import Crosscheck, crosscheck
from pyalarm.reference.methods.fusion.quality import Quality
from pyalarm.reference.methods.fusion.runs import BeatRun, WaveRun, best_beat_run
from pyalarm.reference.methods.fusion.survey import Survey
from pyalarm.reference.methods.fusion.timeline import Reading, View


@dataclass
class ChannelEvidence:
    """As `pa_channel_evidence`."""

    view: View
    quality: Quality
    against: Reading
    shown: Reading
    steady: int
    noise: int = 0
    run: BeatRun = BeatRun()  # noqa: RUF009
    calm: int = 0
    unrest: int = 0


class JointEvidence(NamedTuple):
    """As `pa_joint_term`."""

    waveform_run: int = 0
    waveform_calm: int = 0
    waveform_artefact: int = 0
    leads_confirm: int = 0
    pulses_lost: int = 0
    rhythm_marches: int = 0


class Evidence(NamedTuple):
    suspect: slice
    channels: list[ChannelEvidence]
    joint: JointEvidence
    cross: Crosscheck


def gather(survey: Survey, alarm: Request) -> Evidence:
    views = [View(history, alarm) for history in survey.histories]
    suspect = _most_suspect(views, survey.qualities)
    channels = [_read(*pair, suspect) for pair in zip(views, survey.qualities, strict=True)]
    _discount(channels, alarm)
    cross = Crosscheck()
    if alarm.type == AlarmType.VTACH and survey.wave.seen:
        clearer = int(survey.qualities[1].real > survey.qualities[0].real)
        cross = crosscheck(survey.histories, clearer, survey.wave.age)
    return Evidence(suspect, channels, _join_channels(survey.wave, cross, alarm), cross)


def _event_cells(alarm: Request) -> int:
    match alarm.type:
        case AlarmType.ASYSTOLE:
            return alarm.limit * k.PAUSE_QUARTERS // (4 * FRAME_MS * k.CELL_FRAMES)
        case AlarmType.BRADYCARDIA:
            return k.SLOW_EVENT // alarm.limit
        case AlarmType.TACHYCARDIA:
            return k.FAST_EVENT // alarm.limit
        case AlarmType.VTACH:
            return min((alarm.run - 1) * k.RUN_BEAT_HALF_CELLS // 2, k.LONGEST_RUN_CELLS)
    return k.FIBRILLATION_CELLS


def _trust(view: View, quality: Quality) -> int:
    return k.SURE if view.history.is_lead else quality.real**2 // k.SURE


def _most_suspect(views: Sequence[View], qualities: Sequence[Quality]) -> slice:
    balances = [
        _trust(view, quality) * view.timeline(Claim.SHOWN).belief
        - k.SURE * view.timeline(Claim.AGAINST).belief
        for view, quality in zip(views, qualities, strict=True)
    ]
    width = _event_cells(views[0].alarm)
    first = int(np.convolve(np.sum(balances, axis=0), np.ones(width, np.int64), "valid").argmax())
    return slice(first, first + width)


def _read(view: View, quality: Quality, suspect: slice) -> ChannelEvidence:
    against, shown = (view.timeline(claim).read(suspect) for claim in (Claim.AGAINST, Claim.SHOWN))
    shown = shown._replace(belief=shown.belief * _trust(view, quality) // k.SURE)
    of = ChannelEvidence(view, quality, against, shown, against.belief * quality.regular // k.SURE)
    alarm = view.alarm
    if view.history.is_lead and alarm.type != AlarmType.VFIB:
        of.noise = view.timeline(Claim.NOISE).read(suspect).belief
    if view.history.is_lead and alarm.type == AlarmType.VTACH:
        of.run = best_beat_run(view.history, alarm.run, alarm.limit)
        alive = view.timeline(Claim.ALIVE).read(suspect).belief
        of.calm = alive * (k.SURE - of.run.belief) // k.SURE
    return of


def _despite(belief: int, contrary: int) -> int:
    return belief * min(k.SURE - contrary, k.SURE // 2) // (k.SURE // 2)


def _discount(channels: Sequence[ChannelEvidence], alarm: Request) -> None:
    leads, pulses = channels[:2], channels[2:]
    if alarm.type == AlarmType.ASYSTOLE:
        pulse = max(of.steady for of in pulses)
        for of in leads:
            of.shown = of.shown._replace(belief=_despite(of.shown.belief, pulse))
    for of, other in zip(leads, leads[::-1], strict=True):
        of.noise = _despite(of.noise, other.shown.belief)
        if alarm.type == AlarmType.VTACH:
            of.unrest = _despite(of.quality.unrest, max(of.run.belief, other.run.belief))


def _join_channels(wave: WaveRun, cross: Crosscheck, alarm: Request) -> JointEvidence:
    if alarm.type not in (AlarmType.VTACH, AlarmType.VFIB):
        return JointEvidence()
    odds = (wave.together + wave.either) * (k.SURE // (2 * k.TERM_NATS * k.NAT))
    run, calm = (min(max(each, 0), k.SURE) for each in (odds, -odds))
    if alarm.type == AlarmType.VFIB:
        return JointEvidence(run, calm)
    if alarm.limit < k.USUAL_VT_RATE or alarm.run < k.USUAL_RUN:
        return JointEvidence(run, leads_confirm=cross.confirmed, pulses_lost=cross.lost)
    artefact = _despite(wave.artefact, run)
    return JointEvidence(run, calm, artefact, cross.confirmed, cross.lost, cross.marching)
