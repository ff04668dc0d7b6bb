"""The twin of core_c/src/methods/fusion/score.c."""

from typing import NamedTuple

import numpy as np

from pyalarm.contract.frames import Channel
from pyalarm.contract.methods.fusion import JOINT_TERMS, LEAD_TERMS, PULSE_TERMS
from pyalarm.reference.integer import FRAME_MS, quotient
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.evidence import ChannelEvidence, Evidence
from pyalarm.reference.methods.fusion.guard import run_odds
from pyalarm.reference.methods.fusion.payload import reads_waveform
from pyalarm.reference.methods.fusion.survey import Survey


class Share(NamedTuple):
    """As `pa_share`: what a channel adds to the score, and takes from it."""

    of: ChannelEvidence
    added: int
    taken: int


def _terms(of: ChannelEvidence) -> list[int]:
    terms = [of.shown.belief, of.against.belief, of.steady]
    return terms + [of.run.belief, of.noise, of.calm, of.unrest] * of.view.history.is_lead


def _share(of: ChannelEvidence, weights: list[int]) -> Share:
    history = of.view.history
    if not history.is_lead:
        weights = weights[len(LEAD_TERMS) + (history.channel - Channel.ABP) * len(PULSE_TERMS) :]
    signed = zip(LEAD_TERMS.values(), _terms(of), weights, strict=False)
    parts = [sign * term * weight for sign, term, weight in signed]
    added = sum(part for part in parts if part > 0)
    return Share(of, added, added - sum(parts))


def weigh(model: np.void, kind: int, evidence: Evidence) -> tuple[int, list[Share]]:
    """Return the score, and each channel's share in it."""
    row = model["types"][kind]
    shares = [_share(of, row["weights"].tolist()) for of in evidence.channels]
    total = sum(share.added - share.taken for share in shares)
    if reads_waveform(model):
        signed = zip(
            JOINT_TERMS.values(), evidence.joint, model["joint"][kind].tolist(), strict=True
        )
        total += sum(sign * term * weight for sign, term, weight in signed)
    return int(row["bias"]) + quotient(total, k.SURE * k.WEIGHT_UNIT // k.SCORE_UNIT), shares


def features_of(model: np.void, survey: Survey, evidence: Evidence) -> tuple[int, ...]:
    cell_ms = k.CELL_FRAMES * FRAME_MS
    features = [term for of in evidence.channels for term in _terms(of)]
    features += [each for quality in survey.qualities for each in (quality.real, quality.regular)]
    features.append(evidence.suspect.stop * cell_ms)
    if reads_waveform(model):
        features += [*evidence.joint, *(transit * FRAME_MS for transit in evidence.cross.transits)]
        features += [run_odds(survey), survey.gaps.unbeating * cell_ms]
    return tuple(features)
