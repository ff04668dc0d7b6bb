"""Asking `fusion`, at each second of a recording, what danger it finds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.contract.frames import RATE, Frames, empty_frames
from pyalarm.contract.methods.fusion import METHOD
from pyalarm.contract.model import Model
from pyalarm.contract.verdicts import Verdict
from pyalarm.module import Module

_UNTIMED_MS = 4000  # what a finding is taken to cover if the model, an older one, does not say


@dataclass(frozen=True)
class Sighting:
    """A danger, from one frame of the recording up to another."""

    kind: AlarmType
    start: int
    stop: int
    rate: int = 0  # bpm of VT, or 0 if it cannot be trusted


@dataclass(frozen=True)
class Look:
    """What was seen after `at` frames."""

    at: int
    sighting: Sighting | None = None
    blind: bool = False  # no channel had a sample since the look before


def looks_at(blocks: Iterable[Frames], model: Model, patient: Patient) -> Iterator[Look]:
    """Yield a look after each second, and after the last frame."""
    alarm = Alarm(AlarmType.VTACH, patient=patient)  # the finding is the same under any name
    at, blind = 0, True

    def look() -> Look:
        [verdict] = module.alarm(alarm)
        return Look(at, _sighting(verdict, at), blind)

    with Module(model=model) as module:
        # No alarm is judged until there is a history. An empty one opens the first seconds to us.
        module.push(empty_frames(METHOD.history))
        for block in blocks:
            while len(piece := block[: RATE - at % RATE]):
                module.push(piece)
                at, blind, block = at + len(piece), blind and not piece.any(), block[len(piece) :]
                if at % RATE == 0:
                    yield look()
                    blind = True
        if at % RATE:
            yield look()


def _sighting(verdict: Verdict, at: int) -> Sighting | None:
    if verdict.finding is None:
        return None
    kind = AlarmType.parse(verdict.finding)
    began = verdict.features.get("reason_from_ms", _UNTIMED_MS)
    ended = verdict.features.get("reason_to_ms", 0)
    start, stop = (max(at - ago * RATE // 1000, 0) for ago in (began, ended))
    return Sighting(kind, start, stop, verdict.value if kind == AlarmType.VTACH else 0)
