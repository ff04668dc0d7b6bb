"""The twin of core_c/src/methods/fusion/signals.h: all that is followed in the four channels."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pyalarm.contract.frames import Channel, Frames
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.history import History, history_at
from pyalarm.reference.methods.fusion.lead import POSSIBLE_SPIKE, SPIKE, analyse_lead
from pyalarm.reference.methods.fusion.payload import reads_waveform, weighs_dangers
from pyalarm.reference.methods.fusion.pulse import analyse_pulse, pulse_levels
from pyalarm.reference.methods.fusion.transit import Coupling, Transit
from pyalarm.reference.methods.fusion.waveform import RESTLESS, analyse_waveform

_LEADS, _PULSES = (Channel.ECG1, Channel.ECG2), (Channel.ABP, Channel.PPG)


class Instant(NamedTuple):
    """What `pa_signals` holds after so many frames."""

    now: int
    histories: list[History]
    cells: Integers  # by lead, the newest cells first, and what the waveform keeps of each
    couplings: list[Coupling]
    pressure: int
    usual_pressure: int

    def suspects(self) -> list[bool]:
        apart = [False, False, *(coupling.is_apart for coupling in self.couplings)]
        return [each.distrusted or apart[each.channel] for each in self.histories]

    def restless(self, lead: int) -> int:
        return int(self.cells[lead, 0, RESTLESS])


class FollowedSignals:
    def __init__(self, frames: Frames, model: np.void) -> None:
        self._frames = frames
        spike = SPIKE if weighs_dangers(model) else POSSIBLE_SPIKE
        self.beats = [analyse_lead(frames[:, lead], model["network"], spike) for lead in _LEADS]
        self.beats += [analyse_pulse(frames[:, pulse]) for pulse in _PULSES]
        # A model of layout 1 takes no glances.
        leads, pulses = (_LEADS, _PULSES) if reads_waveform(model) else ((), ())
        self.cells = [analyse_waveform(frames[:, lead], model["waveform"]) for lead in leads]
        self._transits = [Transit(self.beats[:2], self.beats[pulse], pulse) for pulse in pulses]
        glances = np.arange(k.GLANCE_FRAMES, len(frames) + 1, k.GLANCE_FRAMES)
        levels = pulse_levels(frames[:, Channel.ABP], glances).tolist()
        self._usual_pressures = list(accumulate(levels, _follow_pressure, initial=0))

    def at(self, now: int) -> Instant:
        histories = [
            history_at(beats, channel, self._frames[:, channel], now)
            for channel, beats in zip(Channel, self.beats, strict=False)
        ]
        cells = np.zeros((len(_LEADS), k.GLANCE_CELLS, RESTLESS + 1), np.int64)
        for lead, kept in enumerate(self.cells):
            cells[lead] = kept[: now // k.CELL_FRAMES][: -k.GLANCE_CELLS - 1 : -1]
        couplings = [transit.at(now) for transit in self._transits] or [Coupling()] * len(_PULSES)
        [pressure] = pulse_levels(self._frames[:, Channel.ABP], np.array([now])).tolist()
        usual = self._usual_pressures[now // k.GLANCE_FRAMES]
        return Instant(now, histories, cells, couplings, pressure, usual)


def _follow_pressure(usual: int, level: int) -> int:
    return usual - (usual >> 5) + level if usual else 32 * level
