"""The twin of core_c/src/methods/fusion/fusion.c."""

from collections.abc import Iterator

import numpy as np

from pyalarm.contract.backend import Events, events
from pyalarm.contract.frames import Channel, Frames
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import payload as layouts
from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.history import Beats, history_at
from pyalarm.reference.methods.fusion.lead import analyse_lead
from pyalarm.reference.methods.fusion.pulse import analyse_pulse
from pyalarm.reference.methods.fusion.survey import Survey, survey
from pyalarm.reference.methods.fusion.verdict import decide, is_safe

_LEADS, _PULSES = (Channel.ECG1, Channel.ECG2), (Channel.ABP, Channel.PPG)
_BEAT, _BELIEFS, _DOUBT, _WAVEFORM, _RUN = range(5)  # the stages


class Fusion(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return layouts.is_sound(payload)

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._frames = frames
        self._model = model = layouts.unpack(payload)
        self._beats = {lead: analyse_lead(frames[:, lead], model["network"]) for lead in _LEADS}
        self._beats |= {pulse: analyse_pulse(frames[:, pulse]) for pulse in _PULSES}
        self._outputs = {
            lead: waveform.analyse_waveform(frames[:, lead], model["waveform"])
            for lead in _LEADS
            if layouts.reads_waveform(model)
        }
        traced = [each for pair in self._beats.items() for each in _beat_events(*pair)]
        traced += [each for pair in self._outputs.items() for each in _waveform_events(*pair)]
        self.events = np.concatenate(traced)

    def survey(self, now: int, safe: bool) -> Survey:
        histories = [
            history_at(beats, channel, self._frames[:, channel], now)
            for channel, beats in self._beats.items()
        ]
        cells, phase = divmod(now, k.CELL_FRAMES)
        newest = [outputs[cells - k.WAVE_CELLS : cells][::-1] for outputs in self._outputs.values()]
        return survey(histories, newest, phase, safe)

    def assess(self, question: Question) -> Finding:
        return decide(self._model, self.survey(question.now, is_safe(question)), question)


def _beat_events(channel: Channel, beats: Beats) -> Iterator[Events]:
    yield events(beats.confirmed, _BEAT, channel, beats.confirmed - beats.fiducial)
    beliefs = beats.real | beats.detail << 8 | beats.like << 16
    yield events(beats.confirmed, _BELIEFS, channel, beliefs)
    yield events(beats.confirmed, _DOUBT, channel, beats.real < k.SURE // 2)


def _waveform_events(channel: Channel, outputs: waveform.Outputs) -> Iterator[Events]:
    cells = np.arange(k.TRACED_CELLS - 1, len(outputs), k.TRACED_CELLS)
    cells = cells[outputs[cells, waveform.RUN] != waveform.NO_SIGNAL]
    frames, traced = (cells + 1) * k.CELL_FRAMES - 1, outputs[cells].astype(np.int64)
    yield events(frames, _WAVEFORM, channel, traced @ (1 << 8 * np.arange(waveform.KEPT)))
    running = frames[traced[:, waveform.RUN] >= k.EVEN_ODDS]
    yield events(running, _RUN, channel, np.full(len(running), k.RUN_LAG + k.RUN_FRAMES))


ANALYSIS = Fusion
