"""Asking `fusion`, at each second of a recording, what danger it finds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.contract.frames import RATE, Channel, Frames, empty_frames
from pyalarm.contract.methods.fusion import METHOD
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict
from pyalarm.module import Module

_UNTIMED_MS = 4000  # what a finding is taken to cover if the model, an older one, does not say
_THROUGHOUT_MS = 13_000  # a reason that reaches this far back may speak of the whole window
_SILENCE_MS = 4000  # without a beat on any channel: the usual limit for asystole
_FLAT_FRAMES, _FLAT_COUNTS = 3 * RATE, 8  # a flat line keeps within 0.16 mV, less than any QRS
_VFIB_ODDS = 128  # 5 to 3; lower ones added false episodes in the training records


@dataclass(frozen=True)
class Sighting:
    """A danger, from one frame of the recording up to another."""

    kind: AlarmType
    start: int
    stop: int
    rate: int = 0  # bpm of VT, or 0 if it cannot be trusted
    ambiguous: bool = False  # `kind` is only the likelier of VT and VF


@dataclass(frozen=True)
class Look:
    """What was seen after `at` frames."""

    at: int
    sighting: Sighting | None = None
    blind: bool = False  # no channel had a sample since the look before


def looks_at(blocks: Iterable[Frames], model: Model, patient: Patient) -> Iterator[Look]:
    """Yield a look after each second, and after the last frame."""
    # A finding is the same under any name, and under this one a doubtful pause is told of too.
    alarm = Alarm(AlarmType.ASYSTOLE, patient=patient)
    look, at, recent = Look(0), 0, empty_frames(0)

    def next_look() -> Look:
        [verdict] = module.alarm(alarm)
        seen = _named(verdict, at) or _suspected(verdict, at, look.sighting, recent)
        if "reason_from_ms" not in verdict.features and at < METHOD.history:
            seen = None  # an older model takes the empty history for a pause
        return Look(at, seen, blind=not recent[look.at - at :].any())

    with Module(model=model) as module:
        # No alarm is judged until there is a history. An empty one opens the first seconds to us.
        module.push(empty_frames(METHOD.history))
        for block in blocks:
            while len(piece := block[: RATE - at % RATE]):
                module.push(piece)
                at, block = at + len(piece), block[len(piece) :]
                recent = np.concatenate([recent, piece])[-_FLAT_FRAMES:]
                if at % RATE == 0:
                    yield (look := next_look())
        if at % RATE:
            yield next_look()


def _span(verdict: Verdict, at: int) -> tuple[int, int]:
    """Return the frames of the recording that a verdict's reason speaks of."""
    began = verdict.features.get("reason_from_ms", _UNTIMED_MS)
    ended = verdict.features.get("reason_to_ms", 0)
    return max(at - began * RATE // 1000, 0), max(at - ended * RATE // 1000, 0)


def _named(verdict: Verdict, at: int) -> Sighting | None:
    if verdict.finding is None:
        return None
    rate = verdict.value if verdict.reason_code == Reason.VENTRICULAR_RUN else 0
    ambiguous = verdict.reason_code == Reason.VTACH_OR_VFIB
    return Sighting(AlarmType.parse(verdict.finding), *_span(verdict, at), rate, ambiguous)


def _suspected(
    verdict: Verdict, at: int, before: Sighting | None, recent: Frames
) -> Sighting | None:
    """Return a danger that is too doubtful for a finding, but belongs in a list for review.

    With one lead and no pulse to confirm it, most asystole and much VF is of this kind.
    """
    features, (start, stop) = verdict.features, _span(verdict, at)
    going_on = before.kind if before and start < before.stop else None
    if verdict.reason_code == Reason.PAUSE and features.get("guard_pause_ms", 0) >= _SILENCE_MS:
        likely = features.get("odds_asystole", -1) >= 0
        leads = recent[:, : Channel.ABP]
        flat = stop == at and leads.any() and np.ptp(leads, axis=0).max() <= _FLAT_COUNTS
        if likely or flat or going_on == AlarmType.ASYSTOLE:
            return Sighting(AlarmType.ASYSTOLE, start, stop)
    if features.get("odds_vfib", 0) < _VFIB_ODDS:
        return None
    waves = verdict.reason_code == Reason.POSSIBLE_RUN
    begins = waves and features["reason_from_ms"] < _THROUGHOUT_MS
    # Fibrillation grows finer as it lasts, until the reason tells only of missing beats.
    lasts = going_on == AlarmType.VFIB and (waves or verdict.reason_code == Reason.PAUSE)
    return Sighting(AlarmType.VFIB, start, stop, ambiguous=True) if begins or lasts else None
