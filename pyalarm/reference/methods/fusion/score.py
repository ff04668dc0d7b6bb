"""The twin of core_c/src/methods/fusion/score.c."""

import numpy as np

from pyalarm.contract.methods.fusion import (
    FURTHER_TERMS,
    LEAD_TERMS,
    PULSE_TERMS,
    WAVEFORM_TERMS,
)
from pyalarm.reference.integer import FRAME_MS, quotient
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.evidence import AlarmEvidence, Terms
from pyalarm.reference.methods.fusion.payload import reads_waveform, weighs_dangers
from pyalarm.reference.methods.fusion.runs import Span
from pyalarm.reference.methods.fusion.survey import Survey

_BY_CHANNEL = (LEAD_TERMS, LEAD_TERMS, PULSE_TERMS, PULSE_TERMS)


def _sum(signs: Terms, terms: Terms, weights: list[int]) -> int:
    return sum(signs[name] * terms[name] * each for name, each in zip(signs, weights, strict=True))


def weigh(model: np.void, evidence: AlarmEvidence) -> int:
    kind = evidence.alarm.type
    row = model["types"][kind]
    lead, abp, ppg = np.split(row["weights"], [len(LEAD_TERMS), -len(PULSE_TERMS)])
    weights = (each.tolist() for each in (lead, lead, abp, ppg))
    total = sum(map(_sum, _BY_CHANNEL, evidence.of, weights, strict=True))
    if reads_waveform(model):
        total += _sum(WAVEFORM_TERMS, evidence.joint, model["joint"][kind].tolist())
    if weighs_dangers(model):
        total += _sum(FURTHER_TERMS, evidence.joint, model["further"][kind].tolist())
    return int(row["bias"]) + quotient(total, k.SURE * k.WEIGHT_UNIT // k.SCORE_UNIT)


def features_of(
    model: np.void, survey: Survey, evidence: AlarmEvidence, cited: Span
) -> tuple[int, ...]:
    features = [
        of[name] for of, names in zip(evidence.of, _BY_CHANNEL, strict=True) for name in names
    ]
    features += [each for quality in survey.qualities for each in (quality.real, quality.regular)]
    features.append(evidence.suspect.stop * k.CELL_FRAMES * FRAME_MS)
    if reads_waveform(model):
        features += [evidence.joint[name] for name in WAVEFORM_TERMS]
        features += [coupling.frames * FRAME_MS for coupling in survey.instant.couplings]
        features += [quotient(survey.run.odds, k.SCORE_UNIT // k.NAT), survey.silence * FRAME_MS]
    if weighs_dangers(model):
        features += [evidence.joint[name] for name in FURTHER_TERMS]
        features += [survey.pause.odds, survey.run.odds, survey.vfib_odds]
        features += [age * FRAME_MS for age in cited]
    return tuple(features)
