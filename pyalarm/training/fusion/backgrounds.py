"""The minutes before an alarm, as a tracing to alter: real ICU leads, pulses and artefact.

Nobody labelled their beats. They are model-labelled where the clearer lead's are all believed.
"""

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.frames import RATE, frames_in
from pyalarm.core.inputs import beat_inputs
from pyalarm.reference.methods.fusion.beat_network import beliefs
from pyalarm.reference.methods.fusion.constants import BEATING_FULL, LEAST, SURE
from pyalarm.training.fusion.databases import Beat, Known, Tracing, waves_of
from pyalarm.training.trainer import Case

BEFORE_ALARM = 16 * RATE  # the earlier minutes end here
_SHORTEST = 100 * RATE


def is_uneventful(case: Case) -> bool:
    """Whether the minutes before an alarm can be taken to hold no run and no pause."""
    return not case.label or case.alarm.type == AlarmType.TACHYCARDIA


def background_of(case: Case, beat_network: np.void) -> Tracing | None:
    frames = case.frames[: max(frames_in(case.alarm.at or 0) - BEFORE_ALARM, 0)]
    if len(frames) < _SHORTEST:
        return None
    found = [beat_inputs(lead) for lead in frames[:, :2].T]
    judged = [(at, *beliefs(beat_network, rows.astype(np.int64)).T) for at, rows in found]
    at, real, ventricular = max(judged, key=lambda lead: (lead[1] - SURE // 2).sum())
    clear = (np.minimum(real[:-1], real[1:]) >= SURE - LEAST) & (np.diff(at) < BEATING_FULL)
    if clear.sum() < 50:
        return None
    unclear = Known.NOT_VENTRICULAR if is_uneventful(case) else Known.UNKNOWN
    covering = np.searchsorted(at, np.arange(len(frames)), side="right")
    known = np.where(np.r_[False, clear, False][covering], Known.BY_BEAT, unclear).astype(np.uint8)
    beats = np.zeros(len(frames), np.uint8)
    beats[at[:-1][clear]] = np.where(ventricular < LEAST, Beat.NORMAL, Beat.UNCLEAR)[:-1][clear]
    return Tracing(waves_of(frames), beats, known)
