"""The twin of core_c/src/methods/fusion/verdict.c."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.methods.fusion import LEAD_TERMS
from pyalarm.contract.reasons import Reason
from pyalarm.reference.integer import FRAME_MS, quotient
from pyalarm.reference.method import Finding, Question
from pyalarm.reference.methods.fusion.evidence import Testimony
from pyalarm.reference.methods.fusion.network import SURE
from pyalarm.reference.methods.fusion.theme import Theme
from pyalarm.reference.methods.fusion.timeline import CELL_FRAMES, CELLS, WHOLE

_SAFE_WITNESS = 56
_PLAIN_RUN = 56
_FIRM = 104
_CALM_LEAD = 48
_BALANCED_WITNESS = 8
_PLAIN_NOISE = 32
_USABLE = 64
_WORTH_TELLING = 32
_REGULAR = 104
_IN_SIGHT = 4 * RATE


class _Weighed(NamedTuple):
    """A channel's terms, and what they add to the score and take from it, in 1/2048."""

    of: Testimony
    terms: list[int]
    added: int
    taken: int


def decide(
    rules: np.void, suspect: slice, evidence: Sequence[Testimony], question: Question
) -> Finding:
    row = rules["types"][question.alarm.type]
    channels = [_weigh(of, row["weights"].tolist()) for of in evidence]
    score = int(row["bias"]) + quotient(sum(each.added - each.taken for each in channels), 8)
    terms = [term for each in channels for term in each.terms]
    qualities = [quality for of in evidence for quality in (of.real, of.regular)]
    features = (*terms, *qualities, suspect.stop * CELL_FRAMES * FRAME_MS)
    witness = _witness(channels, safe=PROFILES[question.profile] == "safe")
    threshold, band = int(rules["thresholds"][question.profile]), int(rules["band"])

    finding = Finding(Reason.IN_DOUBT, hold=True)
    if question.second_look:
        if score >= max(threshold, 0):
            finding = _sound(channels, witness)
        return replace(finding, score=score, features=features)

    memo, last = question.memo, question.last
    if question.elapsed <= _IN_SIGHT:
        memo[:] = memo[0] + score, memo[1] + 1
    bar = max(threshold + band, int(rules["thresholds"][PROFILES.index("balanced")]))
    clear = score >= (bar if witness else min(bar, 0))
    if not clear:
        score = quotient(memo[0], memo[1])
    due = last or question.elapsed == _IN_SIGHT
    if clear or (due and (not witness or score >= threshold)):
        finding = _sound(channels, witness)
    elif witness and (last or score < threshold - band):
        finding = _suppress(witness)
    return replace(finding, score=score, features=features)


def _weigh(of: Testimony, weights: list[int]) -> _Weighed:
    terms = [of.shown.belief, of.against.belief, of.steady]
    if of.view.is_lead:
        terms += [of.run, of.noise, of.calm, of.unrest]
    else:
        weights = weights[len(LEAD_TERMS) + (of.view.channel - Channel.ABP) * len(terms) :]
    signs = LEAD_TERMS.values()
    parts = [
        sign * term * weight for sign, term, weight in zip(signs, terms, weights, strict=False)
    ]
    added = sum(part for part in parts if part > 0)
    return _Weighed(of, terms, added, added - sum(parts))


def _is_balanced_witness(of: Testimony) -> bool:
    if of.view.is_lead and of.shown.belief >= SURE // 2:
        return False
    return of.against.belief >= _BALANCED_WITNESS or min(of.noise, of.calm) >= _PLAIN_NOISE


def _is_safe_witness(of: Testimony, evidence: Sequence[Testimony]) -> bool:
    alarm = of.view.alarm
    if any(other.run >= _PLAIN_RUN for other in evidence):
        return min(of.against.belief, of.calm) >= _FIRM
    could_be_vtach = alarm.type == AlarmType.VTACH and 9 * of.against.rate >= 8 * alarm.limit
    if could_be_vtach and all(other.calm < _CALM_LEAD for other in evidence):
        return False
    return of.against.belief - (of.noise >> 1) >= _SAFE_WITNESS


def _witness(channels: Sequence[_Weighed], safe: bool) -> Testimony | None:
    evidence = [each.of for each in channels]
    usable = any(of.real + 2 * of.regular >= _USABLE for of in evidence)

    def is_able(of: Testimony) -> bool:
        if safe:
            return _is_safe_witness(of, evidence)
        return usable and _is_balanced_witness(of)

    able = [each for each in channels if is_able(each.of)]
    return max(able, key=lambda each: each.taken - each.added).of if able else None


def _suppress(witness: Testimony) -> Finding:
    view, kind = witness.view, witness.view.alarm.type
    if witness.against.belief < _WORTH_TELLING and witness.noise >= _PLAIN_NOISE:
        return Finding(Reason.NOISE_ONLY, view.channel)
    whole = view.timeline(Theme.AGAINST).read(WHOLE)
    if whole.cells == CELLS and witness.regular >= _REGULAR:
        return Finding(Reason.REGULAR_RHYTHM, view.channel, whole.rate)
    if whole.cells == CELLS and kind == AlarmType.ASYSTOLE:
        return Finding(Reason.NO_PAUSE, view.channel, whole.longest * FRAME_MS)
    if view.is_lead and kind in (AlarmType.VTACH, AlarmType.VFIB):
        reason = Reason.OWN_BEATS
    else:
        reason = Reason.STEADY_PULSE if kind == AlarmType.VTACH else Reason.BEATS_GO_ON
    return Finding(reason, view.channel, witness.against.rate)


def _sound(channels: Sequence[_Weighed], witness: Testimony | None) -> Finding:
    telling = [
        each for each in channels if max(each.of.shown.belief, each.of.run) >= _WORTH_TELLING
    ]
    if telling:
        return _confirm(
            max(telling, key=lambda each: (each.of.run >= _WORTH_TELLING, each.added)).of
        )
    if witness:
        return Finding(Reason.IN_DOUBT)
    beats = any(each.of.view.history.since < CELLS * CELL_FRAMES for each in channels)
    return Finding(Reason.POOR_SIGNAL if beats else Reason.NO_SIGNAL)


def _confirm(of: Testimony) -> Finding:
    channel = of.view.channel
    match of.view.alarm.type, of.view.is_lead:
        case AlarmType.BRADYCARDIA, _:
            return Finding(Reason.SLOW_RATE, channel, of.shown.rate)
        case AlarmType.TACHYCARDIA, _:
            return Finding(Reason.FAST_RATE, channel, of.shown.rate)
        case AlarmType.VTACH, True:
            rate = of.run_rate if of.run >= _WORTH_TELLING else of.shown.rate
            return Finding(Reason.VENTRICULAR_RUN, channel, rate)
        case AlarmType.VTACH, False:
            return Finding(Reason.PULSE_FALTERS, channel)
        case AlarmType.VFIB, True:
            cells = of.view.timeline(Theme.SHOWN).read(WHOLE).cells
            return Finding(Reason.FIBRILLATION, channel, cells * CELL_FRAMES * FRAME_MS)
    return Finding(Reason.PAUSE, channel, of.shown.longest * FRAME_MS)
