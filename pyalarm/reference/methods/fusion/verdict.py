"""The twin of core_c/src/methods/fusion/verdict.c."""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pyalarm.contract.backend import PROFILES
from pyalarm.contract.reasons import Reason
from pyalarm.reference.integer import quotient
from pyalarm.reference.method import Finding, Question
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.evidence import gather
from pyalarm.reference.methods.fusion.explain import explain_sounding, explain_suppression
from pyalarm.reference.methods.fusion.guard import Danger, guard
from pyalarm.reference.methods.fusion.score import features_of, weigh
from pyalarm.reference.methods.fusion.survey import Survey
from pyalarm.reference.methods.fusion.witness import find_witness

_SCORE_SUM, _LOOKS = range(2)  # the words of the memo


class _Answer(Enum):
    SOUND = auto()
    SUPPRESS = auto()
    HOLD = auto()


class _Look(NamedTuple):
    """What one look at an alarm has found."""

    score: int
    danger: Danger
    refuted: bool  # there is a witness, and the guard rules out every danger


def is_safe(question: Question) -> bool:
    return PROFILES[question.profile] == "safe"


def decide(model: np.void, survey: Survey, question: Question) -> Finding:
    alarm, safe = question.alarm, is_safe(question)
    evidence = gather(survey, alarm)
    score, shares = weigh(model, alarm.type, evidence)
    witness = find_witness(evidence, shares, safe)
    danger = guard(survey, alarm, safe)
    look = _Look(score, danger, witness is not None and danger is Danger.RULED_OUT)

    if question.second_look:
        answer = _second_look(model, look, question)
    else:
        answer, score = _first_look(model, look, question)

    if answer is _Answer.SOUND:
        finding = explain_sounding(survey, alarm, shares, witness is not None)
    elif answer is _Answer.SUPPRESS and witness:
        finding = explain_suppression(witness)
    else:
        finding = Finding(Reason.IN_DOUBT, hold=True)
    return replace(finding, score=score, features=features_of(model, survey, evidence))


def _second_look(model: np.void, look: _Look, question: Question) -> _Answer:
    turned = look.score >= max(int(model["thresholds"][question.profile]), 0)
    return _Answer.SOUND if turned or look.danger is not Danger.RULED_OUT else _Answer.HOLD


def _is_clearly_true(model: np.void, look: _Look, threshold: int) -> bool:
    balanced = int(model["thresholds"][PROFILES.index("balanced")])
    clear = max(threshold + int(model["band"]), balanced)
    return look.danger is Danger.SEEN or look.score >= (clear if look.refuted else min(clear, 0))


def _first_look(model: np.void, look: _Look, question: Question) -> tuple[_Answer, int]:
    """Return the answer, and the score that it rests on."""
    threshold, memo = int(model["thresholds"][question.profile]), question.memo
    if question.elapsed <= k.IN_SIGHT:
        memo[_SCORE_SUM] += look.score
        memo[_LOOKS] += 1
    if _is_clearly_true(model, look, threshold):
        return _Answer.SOUND, look.score
    mean = quotient(memo[_SCORE_SUM], memo[_LOOKS])
    due = question.last or question.elapsed == k.IN_SIGHT
    if due and (not look.refuted or mean >= threshold):
        return _Answer.SOUND, mean
    if look.refuted and (question.last or mean < threshold - int(model["band"])):
        return _Answer.SUPPRESS, mean
    return _Answer.HOLD, mean
