"""The twin of core_c/src/methods/fusion/evidence.c."""

from typing import NamedTuple

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.methods.fusion import JOINT_TERMS, LEAD_TERMS
from pyalarm.reference.integer import FRAME_MS, Integers, quotient
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import Claim
from pyalarm.reference.methods.fusion.history import History
from pyalarm.reference.methods.fusion.runs import Span, best_beat_run
from pyalarm.reference.methods.fusion.survey import TO_SCORE, Survey, WaveRun
from pyalarm.reference.methods.fusion.timeline import timeline

Terms = dict[str, int]


class AlarmEvidence(NamedTuple):
    alarm: Request
    suspect: slice
    of: list[Terms]  # by channel, each with all of LEAD_TERMS
    joint: Terms

    @property
    def suspect_span(self) -> Span:
        cells = self.suspect.stop, self.suspect.start
        return Span(*(k.NEWEST_AGE + cell * k.CELL_FRAMES for cell in cells))


def is_usual_vtach(alarm: Request) -> bool:
    return alarm.limit >= k.USUAL_VT_RATE and alarm.run >= k.USUAL_RUN


def gather(survey: Survey, alarm: Request) -> AlarmEvidence:
    suspect, of = _read_channels(survey, alarm)
    for lead, quality, terms in zip(
        survey.instant.histories, survey.qualities, of[:2], strict=False
    ):
        terms |= _read_lead(lead, quality.unrest, alarm, suspect)
    _discount_leads(of, alarm)
    joint = dict.fromkeys(JOINT_TERMS, 0)
    if survey.wave and alarm.type in (AlarmType.VTACH, AlarmType.VFIB):
        joint |= _read_waveform(survey, survey.wave, alarm)
    joint |= _best_witness(survey, of)
    joint["named_danger"] = quotient(_danger_odds(survey, alarm), TO_SCORE)
    return AlarmEvidence(alarm, suspect, of, joint)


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


def _mean(line: Integers, window: slice) -> int:
    return int(line[window].sum()) // len(line[window])


def _read_channels(survey: Survey, alarm: Request) -> tuple[slice, list[Terms]]:
    against, shown = (
        np.array([timeline(history, alarm, claim) for history in survey.instant.histories])
        for claim in (Claim.AGAINST, Claim.SHOWN)
    )
    trust = [k.SURE, k.SURE, *(quality.real**2 // k.SURE for quality in survey.qualities[2:])]
    balance, width = np.dot(trust, shown) - k.SURE * against.sum(axis=0), _event_cells(alarm)
    first = int(np.convolve(balance, np.ones(width, np.int64), "valid").argmax())
    suspect, of = slice(first, first + width), []
    for channel, quality in enumerate(survey.qualities):
        terms = dict.fromkeys(LEAD_TERMS, 0)
        terms["shown"] = _mean(shown[channel], suspect) * trust[channel] // k.SURE
        terms["against"] = _mean(against[channel], suspect)
        terms["steady"] = terms["against"] * quality.regular // k.SURE
        of.append(terms)
    return suspect, of


def _read_lead(lead: History, unrest: int, alarm: Request, suspect: slice) -> Terms:
    if alarm.type == AlarmType.VFIB:
        return {}
    terms = {"noise": _mean(timeline(lead, alarm, Claim.NOISE), suspect)}
    if alarm.type == AlarmType.VTACH:
        run, _ = best_beat_run(lead, alarm.run, alarm.limit)
        calm = _mean(timeline(lead, alarm, Claim.ALIVE), suspect) * (k.SURE - run) // k.SURE
        terms |= {"run": run, "calm": calm, "unrest": 0 if lead.distrusted else unrest}
    return terms


def _despite(belief: int, contrary: int) -> int:
    return belief * min(k.SURE - contrary, k.SURE // 2) // (k.SURE // 2)


def _discount_leads(of: list[Terms], alarm: Request) -> None:
    leads, pulses = of[:2], of[2:]
    if alarm.type == AlarmType.ASYSTOLE:
        for terms in leads:
            terms["shown"] = _despite(terms["shown"], max(pulse["steady"] for pulse in pulses))
    for terms, other in zip(leads, leads[::-1], strict=True):
        terms["noise"] = _despite(terms["noise"], other["shown"])
        terms["unrest"] = _despite(terms["unrest"], max(terms["run"], other["run"]))


def _read_waveform(survey: Survey, wave: WaveRun, alarm: Request) -> Terms:
    instant, vtach = survey.instant, alarm.type == AlarmType.VTACH
    distrusted = [history.distrusted for history in instant.histories]
    may_refute = (not vtach or is_usual_vtach(alarm)) and not any(distrusted[:2])
    odds = (wave.together + wave.either) * (k.SURE // (2 * k.TERM_NATS * k.NAT))
    run, calm = (min(max(each, 0), k.SURE) for each in (odds, -odds))
    terms = {"waveform_run": run, "waveform_calm": calm * may_refute}
    if vtach:
        terms |= {"leads_confirm": wave.confirmed, "pulses_lost": wave.lost}
    if vtach and may_refute:
        terms["waveform_artefact"] = _despite((instant.restless(0) + instant.restless(1)) // 2, run)
        terms["rhythm_marches"] = 0 if any(distrusted[2:]) else wave.marching
    return terms


def _best_witness(survey: Survey, of: list[Terms]) -> Terms:
    doubts = [0, 0, *(coupling.apart for coupling in survey.instant.couplings)]
    trusts = [
        _despite(each.real, doubt) for each, doubt in zip(survey.qualities, doubts, strict=True)
    ]
    against, steady = (np.array([terms[name] for terms in of]) for name in ("against", "steady"))
    return {
        "pulse_apart": int((against * doubts // k.SURE).sum()),
        "best_against": int((against * trusts // k.SURE).max()),
        "best_steady": int((steady * trusts // k.SURE).max()),
    }


def _danger_odds(survey: Survey, alarm: Request) -> int:
    match alarm.type:
        case AlarmType.ASYSTOLE:
            odds, known = survey.pause.odds, alarm.limit >= k.USUAL_PAUSE_MS
        case AlarmType.VTACH:
            odds, known = survey.run.odds, is_usual_vtach(alarm)
        case AlarmType.VFIB:
            odds, known = survey.vfib_odds, True
        case _:
            return 0
    return odds if known else max(odds, 0)
