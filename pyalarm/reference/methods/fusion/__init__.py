"""The twin of core_c/src/methods/fusion/fusion.c."""

from collections.abc import Iterator

import numpy as np

from pyalarm.contract.backend import Events, events
from pyalarm.contract.frames import MISSING, Channel, Frames
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import payload as layouts
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.history import ChannelBeats
from pyalarm.reference.methods.fusion.interlocks import distrust
from pyalarm.reference.methods.fusion.signals import FollowedSignals
from pyalarm.reference.methods.fusion.survey import Glances
from pyalarm.reference.methods.fusion.verdict import decide

_BEAT, _BELIEFS, _DOUBT, _WAVEFORM, _RUN = range(5)  # the stages


class Fusion(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return layouts.is_sound(payload)

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._model = layouts.unpack(payload)
        self._signals = signals = FollowedSignals(frames, self._model)
        self._glances = Glances(signals, self._model)
        traced = [_beat_events(*pair) for pair in zip(Channel, signals.beats, strict=False)]
        traced += [_waveform_events(*pair) for pair in zip(Channel, signals.cells, strict=False)]
        self.events = np.concatenate([each for stages in traced for each in stages])

    def assess(self, question: Question) -> Finding:
        instant = self._signals.at(question.now)
        instant = instant._replace(histories=distrust(instant.histories, question.alarm))
        return decide(self._model, self._glances.survey(instant), question)


def _beat_events(channel: Channel, beats: ChannelBeats) -> Iterator[Events]:
    yield events(beats.confirmed, _BEAT, channel, beats.confirmed - beats.fiducial)
    beliefs = beats.real | beats.detail << 8 | beats.like << 16
    yield events(beats.confirmed, _BELIEFS, channel, beliefs)
    yield events(beats.confirmed, _DOUBT, channel, beats.real < k.SURE // 2)


def _waveform_events(channel: Channel, outputs: waveform.Outputs) -> Iterator[Events]:
    cells = np.arange(k.TRACED_CELLS - 1, len(outputs), k.TRACED_CELLS)
    cells = cells[outputs[cells, waveform.LOWEST] != MISSING]
    frames, traced = (cells + 1) * k.CELL_FRAMES - 1, outputs[cells].astype(np.int64)
    yield events(frames, _WAVEFORM, channel, traced[:, :4] @ (1 << 8 * np.arange(4)))
    running = frames[traced[:, waveform.RUN] >= k.EVEN_ODDS]
    yield events(running, _RUN, channel, np.full(len(running), k.RUN_LAG + k.RUN_FRAMES))


ANALYSIS = Fusion
