"""The twin of core_c/src/methods/fusion/survey.c."""

from collections.abc import Sequence
from typing import NamedTuple

from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.coverage import Gaps, find_gaps
from pyalarm.reference.methods.fusion.history import History
from pyalarm.reference.methods.fusion.quality import Quality, quality_of
from pyalarm.reference.methods.fusion.runs import BeatRun, WaveRun, best_beat_run, best_wave_run
from pyalarm.reference.methods.fusion.waveform import Outputs


class Survey(NamedTuple):
    """As `pa_survey`: what the signals show, whatever the alarm."""

    histories: Sequence[History]
    qualities: list[Quality]
    beat_runs: list[BeatRun]
    sustained: bool
    wave: WaveRun
    gaps: Gaps


def _is_sustained(lead: History, quality: Quality) -> bool:
    if quality.real < k.FIRM_BEAT or quality.regular < k.SUSTAINED_REGULAR:
        return False
    return best_beat_run(lead, k.LONGEST_RUN, k.SUSTAINED_RATE).belief >= k.SUSTAINED_BELIEF


def survey(
    histories: Sequence[History], outputs: Sequence[Outputs], phase: int, safe: bool
) -> Survey:
    """`outputs` is empty if the model has no waveform network."""
    leads = histories[:2]
    qualities = [quality_of(history) for history in histories]
    wave = best_wave_run(outputs, leads, phase) if outputs else WaveRun()
    return Survey(
        histories,
        qualities,
        [best_beat_run(lead, k.USUAL_RUN, k.USUAL_VT_RATE) for lead in leads],
        any(map(_is_sustained, leads, qualities)),
        wave,
        find_gaps(histories, outputs, safe),
    )
