"""The twin of core_c/src/methods/fusion/fusion.c."""

import numpy as np

from pyalarm.contract.backend import events
from pyalarm.contract.frames import Channel, Frames
from pyalarm.reference.method import Analysis, Finding, Question
from pyalarm.reference.methods.fusion.evidence import gather
from pyalarm.reference.methods.fusion.history import history_at
from pyalarm.reference.methods.fusion.lead import analyse_lead
from pyalarm.reference.methods.fusion.network import SURE, is_sound
from pyalarm.reference.methods.fusion.payload import LAYOUT, PAYLOAD, unpack
from pyalarm.reference.methods.fusion.pulse import analyse_pulse
from pyalarm.reference.methods.fusion.timeline import View
from pyalarm.reference.methods.fusion.verdict import decide


class Fusion(Analysis):
    @staticmethod
    def check(payload: bytes) -> bool:
        return (
            len(payload) == PAYLOAD.itemsize
            and payload[0] == LAYOUT
            and is_sound(unpack(payload)["network"])
        )

    def __init__(self, frames: Frames, payload: bytes) -> None:
        self._frames = frames
        self._model = unpack(payload)
        self._beats = {
            lead: analyse_lead(frames[:, lead], self._model["network"])
            for lead in (Channel.ECG1, Channel.ECG2)
        } | {pulse: analyse_pulse(frames[:, pulse]) for pulse in (Channel.ABP, Channel.PPG)}
        self.events = np.concatenate(
            [
                events(beats.confirmed, stage, channel, values)
                for channel, beats in self._beats.items()
                for stage, values in enumerate(
                    [
                        beats.confirmed - beats.fiducial,
                        beats.real | beats.odd << 8 | beats.like << 16,
                        beats.real < SURE // 2,
                    ]
                )
            ]
        )

    def assess(self, question: Question) -> Finding:
        views = [
            View(history_at(beats, self._frames[:, channel], question.now), question.alarm, channel)
            for channel, beats in self._beats.items()
        ]
        return decide(self._model, *gather(views), question)


ANALYSIS = Fusion
