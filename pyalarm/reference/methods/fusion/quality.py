"""The twin of core_c/src/methods/fusion/quality.c."""

from typing import NamedTuple

import numpy as np

from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.history import LIKE, VOID, History
from pyalarm.reference.methods.fusion.timeline import OLDEST_AGE, heartbeat_ages


class Quality(NamedTuple):
    real: int
    regular: int
    unrest: int


def quality_of(history: History) -> Quality:
    recent = heartbeat_ages(history)[:-1] < OLDEST_AGE
    count = max(int(recent.sum()), 1)
    counted = recent & (history.like[:-1] != VOID)
    interval, real, like = history.interval[:-1], history.real[:-1], history.like[:-1]
    change, longer = (
        np.abs(interval - history.interval[1:]),
        np.maximum(interval, history.interval[1:]),
    )
    halves = sum(parts * change <= longer for parts in (k.EVEN_PARTS, k.NEARLY_EVEN_PARTS))
    unrest = (k.SURE - real) * interval * (interval < k.ARTEFACT_INTERVAL)
    return Quality(
        real=int(real[counted].sum()) // count,
        regular=int((like * halves)[counted].sum()) * (k.SURE // LIKE // 2) // count,
        unrest=int(unrest[counted].sum()) // k.UNREST_FRAMES,
    )
