"""The twin of core_c/src/methods/fusion/verdict.c."""

from dataclasses import replace

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.reasons import Reason
from pyalarm.reference.integer import quotient
from pyalarm.reference.method import Finding, Question
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.evidence import gather
from pyalarm.reference.methods.fusion.explain import explain
from pyalarm.reference.methods.fusion.interlocks import is_interlocked, longest_silence
from pyalarm.reference.methods.fusion.payload import weighs_dangers
from pyalarm.reference.methods.fusion.runs import Span
from pyalarm.reference.methods.fusion.score import features_of, weigh
from pyalarm.reference.methods.fusion.survey import Danger, Survey

_ODDS_SUM, _LOOKS = range(2)  # the words of the memo


def decide(model: np.void, survey: Survey, question: Question) -> Finding:
    if not weighs_dangers(model):
        survey = _weighed_as_alarms(model, survey)
    evidence = gather(survey, question.alarm)
    score, survey = weigh(model, evidence), survey._replace(silence=longest_silence(survey))
    odds = max(score, survey.pause.odds, survey.run.odds)
    threshold = int(model["thresholds"][question.profile])

    sounds: bool | None = True  # None: the alarm is held
    if not is_interlocked(survey, question.alarm):
        if question.second_look:
            sounds = odds >= max(threshold, 0) or None
        else:
            sounds = _first_look(odds, threshold, int(model["band"]), question)
    if sounds is None:
        finding, cited = Finding(Reason.IN_DOUBT, hold=True), Span()
    else:
        finding, cited = explain(model, survey, evidence, sounds)
    features = features_of(model, survey, evidence, cited)
    return replace(finding, score=score, features=features)


def _weighed_as_alarms(model: np.void, survey: Survey) -> Survey:
    def as_alarm(kind: AlarmType, limit: int) -> Danger:
        if model["types"][kind]["bias"] == 0x7FFF:
            return Danger(0 if kind == AlarmType.VTACH else -0x8000)
        evidence = gather(survey, Request(0, kind, limit, k.USUAL_RUN))
        return Danger(weigh(model, evidence), evidence.suspect_span)

    vfib, vtach = as_alarm(AlarmType.VFIB, 0), as_alarm(AlarmType.VTACH, k.USUAL_VT_RATE)
    return survey._replace(
        pause=as_alarm(AlarmType.ASYSTOLE, k.USUAL_PAUSE_MS),
        run=vfib if vfib.odds > vtach.odds else vtach,
        disorganised=vfib.odds - vtach.odds,
    )


def _first_look(odds: int, threshold: int, band: int, question: Question) -> bool | None:
    memo = question.memo
    if question.elapsed <= k.IN_SIGHT:
        memo[_ODDS_SUM] += odds
        memo[_LOOKS] += 1
    mean = quotient(memo[_ODDS_SUM], memo[_LOOKS])
    due = question.last or question.elapsed == k.IN_SIGHT
    if odds >= threshold + band or (due and mean >= threshold):
        return True
    return False if question.last or mean < threshold - band else None
