"""The twin of core_c/src/methods/fusion/explain.c."""

from collections.abc import Sequence

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.reasons import Found, Reason
from pyalarm.reference.integer import FRAME_MS
from pyalarm.reference.method import Finding
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import Claim
from pyalarm.reference.methods.fusion.evidence import ChannelEvidence
from pyalarm.reference.methods.fusion.guard import pause_cells, run_odds
from pyalarm.reference.methods.fusion.history import History
from pyalarm.reference.methods.fusion.score import Share
from pyalarm.reference.methods.fusion.survey import Survey
from pyalarm.reference.methods.fusion.timeline import ALL_CELLS, Reading, View

_CELL_MS = k.CELL_FRAMES * FRAME_MS


def explain_suppression(witness: ChannelEvidence) -> Finding:
    view, kind, channel = witness.view, witness.view.alarm.type, witness.view.history.channel
    if witness.against.belief < k.WORTH_TELLING and witness.noise >= k.PLAIN_NOISE:
        return Finding(Reason.NOISE_ONLY, channel)
    whole = view.timeline(Claim.AGAINST).read(ALL_CELLS)
    if whole.cells == k.CELLS and witness.quality.regular >= k.REGULAR:
        return Finding(Reason.REGULAR_RHYTHM, channel, whole.rate)
    if whole.cells == k.CELLS and kind == AlarmType.ASYSTOLE:
        return Finding(Reason.NO_PAUSE, channel, whole.longest * FRAME_MS)
    if view.history.is_lead and kind in (AlarmType.VTACH, AlarmType.VFIB):
        reason = Reason.OWN_BEATS
    else:
        reason = Reason.STEADY_PULSE if kind == AlarmType.VTACH else Reason.BEATS_GO_ON
    return Finding(reason, channel, witness.against.rate)


def explain_sounding(
    survey: Survey, alarm: Request, shares: Sequence[Share], has_witness: bool
) -> Finding:
    pause, run = _pause(survey, alarm), _run(survey)
    first = (pause or run) if alarm.type == AlarmType.ASYSTOLE else (run or pause)
    if danger := _fibrillation(survey) or first:
        return danger
    telling = [
        share
        for share in shares
        if max(share.of.shown.belief, share.of.run.belief) >= k.WORTH_TELLING
    ]
    if telling:
        best = max(telling, key=lambda share: (share.of.run.belief >= k.WORTH_TELLING, share.added))
        return _sign(best.of)
    if has_witness:
        return Finding(Reason.IN_DOUBT)
    beats = any(history.since < k.CELLS * k.CELL_FRAMES for history in survey.histories)
    return Finding(Reason.POOR_SIGNAL if beats else Reason.NO_SIGNAL)


def _shown(history: History, kind: AlarmType, limit: int = 0) -> Reading:
    return View(history, Request(0, kind, limit)).timeline(Claim.SHOWN).read(ALL_CELLS)


def _is_likely(survey: Survey) -> bool:
    return run_odds(survey) >= (k.NAMED_DANGER if survey.wave.seen else k.BALANCED_DANGER)


def _fibrillation(survey: Survey) -> Finding | None:
    if not _is_likely(survey):
        return None
    if survey.wave.seen:
        lead, cells = survey.wave.fibrillation_lead, survey.wave.fibrillation_cells
        enough = cells >= k.NAMED_FIBRILLATION_CELLS
        cells += k.FIBRILLATION_LAG_CELLS
    else:
        counts = [_shown(lead, AlarmType.VFIB).cells for lead in survey.histories[:2]]
        lead, cells = counts.index(max(counts)), max(counts)
        enough = cells >= k.FIBRILLATION_CELLS
    if not enough:
        return None
    return Finding(Reason.FIBRILLATION, lead, cells * _CELL_MS, finding=Found.VFIB)


def _run(survey: Survey) -> Finding | None:
    if not _is_likely(survey):
        return None
    lead = int(survey.beat_runs[1].belief > survey.beat_runs[0].belief)
    belief, rate = survey.beat_runs[lead]
    return (
        Finding(Reason.VENTRICULAR_RUN, lead, rate, finding=Found.VTACH)
        if belief >= k.NAMED_RUN
        else None
    )


def _pause(survey: Survey, alarm: Request) -> Finding | None:
    if survey.gaps.unbeating < pause_cells(alarm):
        return None
    limit = alarm.limit if alarm.type == AlarmType.ASYSTOLE else k.USUAL_PAUSE_MS
    for history in survey.histories:
        pause = _shown(history, AlarmType.ASYSTOLE, limit)
        if pause.cells >= pause_cells(alarm):
            ms = pause.longest * FRAME_MS
            return Finding(Reason.PAUSE, history.channel, ms, finding=Found.ASYSTOLE)
    return None


def _sign(of: ChannelEvidence) -> Finding:
    """Tell what a channel shows of the arrhythmia that the monitor named."""
    channel = of.view.history.channel
    match of.view.alarm.type, of.view.history.is_lead:
        case AlarmType.BRADYCARDIA, _:
            return Finding(Reason.SLOW_RATE, channel, of.shown.rate)
        case AlarmType.TACHYCARDIA, _:
            return Finding(Reason.FAST_RATE, channel, of.shown.rate)
        case AlarmType.VTACH, True:
            rate = of.run.rate if of.run.belief >= k.WORTH_TELLING else of.shown.rate
            return Finding(Reason.VENTRICULAR_RUN, channel, rate)
        case AlarmType.VTACH, False:
            return Finding(Reason.PULSE_FALTERS, channel)
        case AlarmType.VFIB, True:
            cells = of.view.timeline(Claim.SHOWN).read(ALL_CELLS).cells
            return Finding(Reason.FIBRILLATION, channel, cells * _CELL_MS)
    return Finding(Reason.PAUSE, channel, of.shown.longest * FRAME_MS)
