"""The twin of core_c/src/methods/fusion/explain.c."""

from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.reasons import NO_CHANNEL, Found, Reason
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE
from pyalarm.reference.method import Finding
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import share_of
from pyalarm.reference.methods.fusion.evidence import AlarmEvidence, is_usual_vtach
from pyalarm.reference.methods.fusion.interlocks import wide_tachycardia
from pyalarm.reference.methods.fusion.payload import weighs_dangers
from pyalarm.reference.methods.fusion.runs import Span, best_beat_run, longest_pause, rate_in
from pyalarm.reference.methods.fusion.survey import Survey
from pyalarm.reference.methods.fusion.timeline import OLDEST_AGE

_THROUGHOUT = Span(OLDEST_AGE, 0)
_VENTRICULAR = (AlarmType.VTACH, AlarmType.VFIB)


class _Saying(NamedTuple):
    code: Reason
    channel: int = NO_CHANNEL
    value: int = 0
    span: Span = Span()
    finding: Found = Found.NOTHING


def explain(
    model: np.void, survey: Survey, evidence: AlarmEvidence, sounds: bool
) -> tuple[Finding, Span]:
    """Return the reason and the finding, and the time that they speak of."""
    said = _finding(model, survey) if sounds else _witness(survey, evidence)
    said = said or _sign(survey, evidence) or _distrust(survey) or _what_is_amiss(survey)
    code = said.code
    if not weighs_dangers(model) and code > (Reason.IN_DOUBT if sounds else Reason.CLASSED_FALSE):
        code = Reason.CLASSED_TRUE if sounds else Reason.CLASSED_FALSE
    return Finding(code, said.channel, said.value, finding=said.finding), said.span


def _foremost(evidence: AlarmEvidence, term: str) -> int:
    return int(np.argmax([2 * of[term] + of["steady"] for of in evidence.of]))


def _is_noisy(survey: Survey, channel: int) -> bool:
    seen = survey.instant.restless(channel) if channel < 2 else 0
    return max(seen, survey.qualities[channel].unrest) >= k.LEAST


def _witness(survey: Survey, evidence: AlarmEvidence) -> _Saying:
    channel, kind = _foremost(evidence, "against"), evidence.alarm.type
    history, suspect = survey.instant.histories[channel], evidence.suspect_span
    if evidence.of[channel]["against"] < k.LEAST:
        noisy = [lead for lead in range(2) if _is_noisy(survey, lead)]
        return (
            _Saying(Reason.NOISE_ONLY, noisy[0], 0, suspect)
            if noisy
            else _Saying(Reason.CLASSED_FALSE)
        )
    overall = rate_in(history, _THROUGHOUT)
    if overall and survey.qualities[channel].regular >= k.REGULAR:
        return _Saying(Reason.REGULAR_RHYTHM, channel, overall, _THROUGHOUT)
    pause = longest_pause(history, OLDEST_AGE).ms
    if kind == AlarmType.ASYSTOLE and pause < evidence.alarm.limit:
        return _Saying(Reason.NO_PAUSE, channel, pause, _THROUGHOUT)
    rate, usual = rate_in(history, suspect), overall or FRAMES_A_MINUTE // history.usual_interval()
    if k.EVEN_PARTS * abs(rate - usual) > usual:
        return _Saying(Reason.GOES_ON, channel, 0, suspect)
    if history.is_lead and kind in _VENTRICULAR:
        return _Saying(Reason.OWN_BEATS, channel, rate, suspect)
    code = Reason.STEADY_PULSE if kind == AlarmType.VTACH else Reason.BEATS_GO_ON
    return _Saying(code, channel, rate, suspect)


def _pause_of(survey: Survey, frames: int) -> _Saying | None:
    for histories in (survey.instant.histories[:2], survey.instant.histories[2:]):
        pauses = [
            (longest_pause(each, OLDEST_AGE), each.channel) for each in histories if each.live
        ]
        if long := [each for each in pauses if each[0].ms >= frames * FRAME_MS]:
            pause, channel = min(long, key=lambda each: each[0].ms)
            return _Saying(Reason.PAUSE, channel, pause.ms, pause)
    return None


def _asystole(survey: Survey) -> _Saying:
    lead = int(not survey.instant.histories[0].live)
    found = _pause_of(survey, k.TRAINED_PAUSE) or _Saying(
        Reason.STANDSTILL, lead, 0, survey.pause.span
    )
    return found._replace(finding=Found.ASYSTOLE)


def _run_of(survey: Survey, beats: int, limit: int) -> _Saying | None:
    found = []
    for lead in survey.instant.histories[:2]:
        belief, span = best_beat_run(lead, beats, limit)
        if belief >= k.LEAST and (rate := rate_in(lead, span)):
            found.append(_Saying(Reason.VENTRICULAR_RUN, lead.channel, rate, span))
    if not found or k.EVEN_PARTS * abs(found[-1].value - found[0].value) > found[-1].value:
        return None
    return found[0]


def _ventricular(survey: Survey) -> _Saying | None:
    span, vfib = survey.run.span, survey.disorganised >= 0
    since = [each.since for each in survey.instant.histories[:2]]
    lead = survey.wave.lead if survey.wave else since.index(min(since))
    found = _run_of(survey, k.USUAL_RUN, k.USUAL_VT_RATE)
    if (not survey.wave and since[lead] >= OLDEST_AGE) or (vfib and survey.is_fine):
        return None
    if abs(survey.disorganised) < k.SCORE_UNIT and (vfib or not found):
        found = _Saying(Reason.VTACH_OR_VFIB, lead)
    elif vfib:
        found = _Saying(Reason.FIBRILLATION, lead, span.ms)
    elif not found:
        found = _Saying(Reason.VENTRICULAR_BEATS, lead)
    elif found.value < k.USUAL_VT_RATE:
        return None
    return found._replace(span=span, finding=Found.VFIB if vfib else Found.VTACH)


def _finding(model: np.void, survey: Survey) -> _Saying | None:
    pause, run = survey.pause, survey.run
    bars = (
        model["bars"].tolist() if weighs_dangers(model) else [k.TERM_NATS * k.SCORE_UNIT // 2] * 2
    )
    pause_is_later = (pause.span.end, run.odds) < (run.span.end, pause.odds)
    flat = (
        survey.silence * FRAME_MS >= k.USUAL_PAUSE_MS
        and run.odds < 0
        and pause.odds >= model["thresholds"][0]
        and _pause_of(survey, k.TRAINED_PAUSE)
    )
    if flat or (pause.odds >= 0 and (run.odds < 0 or pause_is_later)):
        return _asystole(survey) if (flat or pause.odds >= bars[0]) and not survey.in_gap else None
    return _ventricular(survey) if run.odds >= bars[1] else None


def _sign(survey: Survey, evidence: AlarmEvidence) -> _Saying | None:
    alarm, channel, suspect = evidence.alarm, _foremost(evidence, "shown"), evidence.suspect_span
    history = survey.instant.histories[channel]
    if alarm.type == AlarmType.VTACH and not is_usual_vtach(alarm):
        run = _run_of(survey, alarm.run, alarm.limit)
        return run if run and run.value >= alarm.limit else None
    if evidence.of[channel]["shown"] < k.LEAST:
        return None
    if alarm.type == AlarmType.ASYSTOLE:
        return _pause_of(survey, share_of(alarm.limit // FRAME_MS, k.PAUSE_NONE))
    if alarm.type in _VENTRICULAR:
        return None if history.is_lead else _Saying(Reason.PULSE_FALTERS, channel, 0, suspect)
    code = Reason.SLOW_RATE if alarm.type == AlarmType.BRADYCARDIA else Reason.FAST_RATE
    rate = rate_in(history, suspect)
    return _Saying(code if rate else Reason.UNEVEN_BEATS, channel, rate, suspect)


def _distrust(survey: Survey) -> _Saying | None:
    for each in survey.instant.histories:
        if each.distrusted and each.since < OLDEST_AGE:
            return _Saying(
                Reason.REPEATS if each.replayed else Reason.MACHINE, each.channel, 0, _THROUGHOUT
            )
    return None


def _what_is_amiss(survey: Survey) -> _Saying:
    histories = survey.instant.histories
    if (wide := wide_tachycardia(survey)) is not None:
        return _Saying(Reason.POSSIBLE_RUN, wide, 0, _THROUGHOUT)
    if survey.wave and survey.wave.either >= 0 and not _is_noisy(survey, survey.wave.lead):
        return _Saying(Reason.POSSIBLE_RUN, survey.wave.lead, 0, survey.run.span)
    for channel in range(len(histories)):
        if _is_noisy(survey, channel):
            return _Saying(Reason.DISTURBED, channel, 0, _THROUGHOUT)
    for channel, coupling in enumerate(survey.instant.couplings, 2):
        if coupling.is_apart:
            return _Saying(Reason.PULSE_APART, channel, 0, _THROUGHOUT)
    if silent := _pause_of(survey, k.TRAINED_PAUSE):
        return silent
    absent = [each.channel for each in histories if not each.live]
    if len(absent) == len(histories):
        return _Saying(Reason.NO_SIGNAL)
    return _Saying(Reason.NO_SIGNAL, absent[0]) if absent else _Saying(Reason.IN_DOUBT)
