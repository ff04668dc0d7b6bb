"""The twin of core_c/src/methods/fusion/runs.c. Times are in frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.reference.integer import FRAMES_A_MINUTE, quotient
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.claim import shares
from pyalarm.reference.methods.fusion.history import History
from pyalarm.reference.methods.fusion.waveform import NO_SIGNAL, Outputs


class BeatRun(NamedTuple):
    belief: int = 0
    rate: int = 0


class WaveRun(NamedTuple):
    """As `pa_wave_run`."""

    seen: bool = False
    together: int = 0
    either: int = 0
    age: int = 0
    artefact: int = 0
    fibrillation_cells: int = 0
    fibrillation_lead: int = 0


def best_beat_run(lead: History, beats: int, rate: int) -> BeatRun:
    length = min(beats, k.LONGEST_RUN)
    [slowest] = shares((length - 1) * (FRAMES_A_MINUTE // rate), k.RUN_FULL)
    ages = lead.ages()
    ages = ages[ages < k.OLDEST_RUN]
    if len(ages) < length:
        return BeatRun()
    spans = ages[length - 1 :] - ages[: 1 - length]
    sums = np.convolve(lead.ventricular[: len(ages)], np.ones(length, np.int64), "valid")
    sums[spans > slowest] = 0
    best, span = int(sums.max()), int(spans[sums.argmax()])
    if not best:
        return BeatRun()
    return BeatRun(
        (best // length) ** 2 // k.SURE, ((length - 1) * FRAMES_A_MINUTE + span // 2) // span
    )


def speaks(outputs: Outputs, lead: History) -> NDArray[np.bool_]:
    """Whether each cell counts. A lead that is replayed may show a run, but not rule one out."""
    run = outputs[:, waveform.RUN]
    return (run != NO_SIGNAL) & (run >= (k.EVEN_ODDS if lead.replayed else 0))


def best_wave_run(outputs: Sequence[Outputs], leads: Sequence[History], phase: int) -> WaveRun:
    """`outputs` has each lead's cells, newest first, and `phase` frames have come since."""
    counts = np.array([speaks(*pair) for pair in zip(outputs, leads, strict=True)])
    odds = np.array(outputs, np.int64) - k.EVEN_ODDS
    whole = sliding_window_view(counts, k.POOLED_CELLS, axis=1).all(axis=2)
    pooled = sliding_window_view(odds[..., waveform.RUN], k.POOLED_CELLS, axis=1).sum(axis=2)
    if not whole.any():
        return WaveRun()
    lowest = np.iinfo(np.int32).min
    doubled = np.where(whole.all(axis=0), 1, 2) * (pooled * whole).sum(axis=0)
    peak = int(np.where(whole.any(axis=0), doubled, lowest).argmax())
    each = np.where(whole, pooled, lowest).max(axis=1)
    live = np.array(outputs)[..., waveform.RUN] != NO_SIGNAL
    fibrillating = (live & (odds[..., waveform.FIBRILLATION] >= 0)).sum(axis=1)
    noisy = np.clip(odds[..., waveform.ARTEFACT] + 2 * k.NAT, 0, 4 * k.NAT) * counts
    noisy[[lead.replayed for lead in leads]] = 0
    return WaveRun(
        seen=True,
        together=quotient(int(doubled[peak]), 2 * k.POOLED_CELLS),
        either=quotient(int(each.max()), k.POOLED_CELLS),
        age=phase + peak * k.CELL_FRAMES + k.RUN_LAG,
        artefact=int(noisy.sum()) * (k.SURE // (4 * k.NAT)) // (2 * k.WAVE_CELLS),
        fibrillation_cells=int(fibrillating.max()),
        fibrillation_lead=int(fibrillating.argmax()),
    )
