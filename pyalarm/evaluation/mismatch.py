"""Finding the first place at which a backend departs from the reference."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.backend import Events
from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import RATE, Channel, Frames, frames_in
from pyalarm.contract.methods import Method, find_method
from pyalarm.contract.verdicts import Verdict, action
from pyalarm.errors import DeviceError
from pyalarm.module import Setup

_BEAT_STAGES = 3  # of fusion, which are the same in every release
_FIRST_LAYOUT = b"\1"  # opens a fusion payload whose features and score are the same too


@dataclass(frozen=True)
class Transcript:
    """All that a backend made of one recording."""

    events: Events
    verdicts: Sequence[Verdict]


class Transcriber:
    """Runs recordings through one backend with tracing on."""

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings(trace=True)
        self._port = setup.port
        self.backend = setup.backend(settings)
        self._bed = Bed(self.backend, settings, setup.wait_frames)

    def run(self, frames: Frames | Iterable[Frames], alarms: Sequence[Alarm]) -> Transcript:
        verdicts = self._bed.run(frames, alarms)
        if not self.backend.trace_complete:
            raise DeviceError(
                f"the device on {self._port} restarted or did not answer, so events were lost"
            )
        return Transcript(self.backend.take_events(), verdicts)

    def close(self) -> None:
        self._bed.close()


@dataclass(frozen=True)
class Mismatch:
    sample: int
    stage: str
    expected: object
    found: object

    def __str__(self) -> str:
        return (
            f"sample {self.sample} ({self.sample / RATE:.3f} s), stage {self.stage}: "
            f"the reference has {self.expected}, this has {self.found}"
        )


class Comparer:
    """Holds a setup's backend to the reference, which takes the model that the backend runs."""

    def __init__(self, setup: Setup) -> None:
        self._method = find_method(setup.model.method)
        self._tested = Transcriber(setup)
        model = self._tested.backend.stand_in or setup.model
        self._reference = Transcriber(replace(setup, model=model, port=None, reference=True))
        self._first_layout = model.payload.startswith(_FIRST_LAYOUT)
        self.outdated = self._tested.backend.outdated

    def run(self, frames: Frames, alarms: Sequence[Alarm]) -> tuple[Transcript, Mismatch | None]:
        """Return what was expected, and where the backend first departs from it."""
        expected, found = (side.run(frames, alarms) for side in (self._reference, self._tested))
        if self.outdated and self._method.name == "fusion":
            expected, found = _still_shared(expected, found, self._first_layout)
        return expected, first_mismatch(self._method, expected, found)

    def close(self) -> None:
        self._tested.close()


def _still_shared(
    expected: Transcript, found: Transcript, same_scores: bool
) -> tuple[Transcript, Transcript]:
    """Cut both down to what a board with an earlier release's fusion must still agree on.

    It may sound more, and for other reasons. An alarm that only it suppresses remains a mismatch.
    """

    def first_verdicts(side: Transcript) -> list[Verdict]:
        given = (verdict for verdict in side.verdicts if not verdict.second_look)
        return sorted(given, key=lambda verdict: (verdict.alarm.at or 0, repr(verdict.alarm)))

    def required(ours: Verdict, theirs: Verdict) -> Verdict:
        if same_scores and ours.delay_s == theirs.delay_s and theirs.features:
            theirs = replace(theirs, score=ours.score, features=ours.features)
        return replace(theirs, alarm=ours.alarm, sound=ours.sound or theirs.sound)

    def beats(side: Transcript) -> Events:
        events: Events = side.events[side.events["stage"] < _BEAT_STAGES]
        return events

    ours, theirs = first_verdicts(expected), first_verdicts(found)
    verdicts = [*map(required, ours, theirs, strict=False), *ours[len(theirs) :]]
    return Transcript(beats(expected), verdicts), Transcript(beats(found), theirs)


def first_mismatch(method: Method, expected: Transcript, found: Transcript) -> Mismatch | None:
    both = (
        _in_events(method, expected.events, found.events),
        _in_verdicts(expected.verdicts, found.verdicts),
    )
    return min(filter(None, both), key=lambda mismatch: mismatch.sample, default=None)


def _in_events(method: Method, expected: Events, found: Events) -> Mismatch | None:
    shared = min(len(expected), len(found))
    differing = np.flatnonzero(expected[:shared] != found[:shared])
    if not len(differing) and len(expected) == len(found):
        return None
    index = differing[0] if len(differing) else shared
    pair = [side[index].item() if index < len(side) else None for side in (expected, found)]
    place = sample, stage, channel = min(event[:3] for event in pair if event)
    ours, theirs = (event[3] if event and event[:3] == place else "nothing" for event in pair)
    name = method.stages[stage] if stage < len(method.stages) else str(stage)
    where = f" on {Channel(channel).name}" if channel < len(Channel) else ""
    return Mismatch(sample, name + where, ours, theirs)


def _stages(verdict: Verdict) -> Iterator[tuple[str, object]]:
    yield "alarm", f"{verdict.alarm.type} at {verdict.alarm.at} s"
    yield "delay", verdict.delay_s
    yield "features", len(verdict.features)
    for name, value in verdict.features.items():
        yield f"feature {name}", value
    yield "score", verdict.score
    yield "verdict", action(verdict) + (" at a second look" if verdict.second_look else "")
    yield "reason", f"{verdict.reason_code} ({verdict.channel}, {verdict.value})"
    yield "finding", verdict.finding or "none"


def _decided_at(verdict: Verdict) -> int:
    return frames_in(verdict.alarm.at or 0) + frames_in(verdict.delay_s)


def _in_verdicts(expected: Sequence[Verdict], found: Sequence[Verdict]) -> Mismatch | None:
    for ours, theirs in zip_longest(expected, found):
        sample = min(_decided_at(verdict) for verdict in (ours, theirs) if verdict)
        if ours is None or theirs is None:
            said = (action(verdict) if verdict else "nothing" for verdict in (ours, theirs))
            return Mismatch(sample, "verdict", *said)
        for (stage, one), (_, other) in zip(_stages(ours), _stages(theirs), strict=False):
            if one != other:
                return Mismatch(sample, stage, one, other)
    return None
