"""The twin of core_c/src/methods/fusion/guard.c."""

from enum import Enum, auto

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.reference.integer import FRAME_MS
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.survey import Survey


class Danger(Enum):
    RULED_OUT = auto()
    UNKNOWN = auto()
    SEEN = auto()


def run_odds(survey: Survey) -> int:
    """Return the logarithm of the odds of VT or VF, in 1/NAT."""
    beliefs = [
        run.belief
        for run, lead, quality in zip(
            survey.beat_runs, survey.histories, survey.qualities, strict=False
        )
        if (lead.since < k.BEATING_FULL and quality.real) or run.belief
    ]
    from_beats = sum(beliefs) * k.RUN_WEIGHT * k.NAT // (k.SURE * max(len(beliefs), 1))
    from_pulses = k.UNDISTURBED_ODDS * survey.gaps.undisturbed
    from_waveform = survey.wave.together if survey.wave.seen else k.NO_NETWORK_ODDS
    odds = from_beats + from_pulses + from_waveform + k.LONE_LEAD_ODDS * (len(beliefs) == 1)
    return max(odds, k.BALANCED_DANGER) if survey.sustained else odds


def pause_cells(alarm: Request) -> int:
    """Return the cells without a heartbeat that may be asystole."""
    limit = max(alarm.limit if alarm.type == AlarmType.ASYSTOLE else 0, k.USUAL_PAUSE_MS)
    return limit * k.PAUSE_QUARTERS // (4 * FRAME_MS * k.CELL_FRAMES)


def guard(survey: Survey, alarm: Request, safe: bool) -> Danger:
    if run_odds(survey) >= (k.SAFE_DANGER if safe else k.BALANCED_DANGER):
        return Danger.SEEN
    if survey.gaps.unbeating >= pause_cells(alarm):
        return Danger.UNKNOWN
    if safe and survey.gaps.unwatched >= k.UNWATCHED_RUN_CELLS:
        return Danger.UNKNOWN
    return Danger.RULED_OUT
