"""The twin of core_c/src/methods/fusion/interlocks.c. Times are in frames."""

from collections.abc import Sequence

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.reference.integer import FRAME_MS, FRAMES_A_MINUTE
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.claim import share_of
from pyalarm.reference.methods.fusion.history import VOID, History
from pyalarm.reference.methods.fusion.runs import best_beat_run
from pyalarm.reference.methods.fusion.survey import Survey
from pyalarm.reference.methods.fusion.timeline import OLDEST_AGE, heartbeat_ages


def _keeps_one_interval(history: History) -> bool:
    counted = (history.ages() < OLDEST_AGE) & (history.like != VOID)
    intervals = history.interval[counted & (history.interval < k.BEATING_FULL)]
    return not len(intervals) or bool(np.ptp(intervals) <= 1)


def distrust(histories: Sequence[History], alarm: Request) -> list[History]:
    with_signal = [each for each in histories if each.live or each.since < OLDEST_AGE]
    simulated = (
        not alarm.may_stick
        and all(each.replayed for each in with_signal)
        and all(map(_keeps_one_interval, with_signal[:1]))
    )
    machines = [alarm.patient.pacer] * 2 + [alarm.patient.pump] * 2
    return [
        each._replace(distrusted=machine or (each.replayed and not simulated))
        for each, machine in zip(histories, machines, strict=True)
    ]


def longest_silence(survey: Survey) -> int:
    cells = {-1, OLDEST_AGE // k.CELL_FRAMES + 1}
    for each in survey.instant.histories:
        agonal = (
            each.is_lead & (each.interval > k.AGONAL_INTERVAL) & (each.normal() < k.SURE - k.LEAST)
        )
        ages = heartbeat_ages(each)[(each.real >= k.LEAST) & ~each.faint & ~agonal]
        if not survey.instant.suspects()[each.channel]:
            cells.update((ages[ages < OLDEST_AGE] // k.CELL_FRAMES).tolist())
    return (int(np.diff(sorted(cells)).max()) - 1) * k.CELL_FRAMES


def no_channel_is_usable(survey: Survey) -> bool:
    fastest = share_of(FRAMES_A_MINUTE, k.RUN_FULL) // k.SUSTAINED_RATE
    return all(
        history.distrusted
        or quality.real + 2 * quality.regular < k.USABLE
        or (not history.is_lead and history.usual_interval() <= fastest)
        for history, quality in zip(survey.instant.histories, survey.qualities, strict=True)
    )


def nothing_beats(alarm: Request, silence: int) -> bool:
    limit = alarm.limit if alarm.type == AlarmType.ASYSTOLE else k.USUAL_PAUSE_MS
    return silence * FRAME_MS >= min(limit, k.USUAL_PAUSE_MS)


def wide_tachycardia(survey: Survey) -> int | None:
    for lead, quality in zip(survey.instant.histories[:2], survey.qualities, strict=False):
        belief, _ = best_beat_run(lead, k.LONGEST_RUN, k.SUSTAINED_RATE)
        if quality.regular >= k.REGULAR and belief >= k.SUSTAINED_BELIEF:
            return lead.channel
    return None


def is_interlocked(survey: Survey, alarm: Request) -> bool:
    wide = wide_tachycardia(survey) is not None
    return no_channel_is_usable(survey) or nothing_beats(alarm, survey.silence) or wide
