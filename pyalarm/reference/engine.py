"""The twin of core_c/src/engine.c. It keeps every frame since the last gap."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from pyalarm.contract.alarms import AlarmType, parts_of
from pyalarm.contract.backend import QUEUE, Backend, Decision, Events, Request, Settings, in_order
from pyalarm.contract.frames import Channel, Frames
from pyalarm.contract.reasons import Found, Reason
from pyalarm.reference.method import MEMO, Analysis, Finding, Question, find_analysis
from pyalarm.reference.model import ModelStatus, model_status, payload_of

_LIMITS: dict[int, tuple[int, int, int]] = {  # default, lowest, highest
    AlarmType.ASYSTOLE: (4000, 1000, 10000),
    AlarmType.BRADYCARDIA: (40, 15, 150),
    AlarmType.TACHYCARDIA: (140, 60, 300),
    AlarmType.VTACH: (100, 15, 300),
    AlarmType.VFIB: (0, 0, 0),
    AlarmType.VFIB_VTACH: (100, 15, 300),
}


def completed(request: Request) -> Request | None:
    """Fill in the monitor's default settings. Return None if the alarm is not one we know."""
    if request.type not in _LIMITS:
        return None
    usual, low, high = _LIMITS[request.type]
    request = replace(request, limit=request.limit or usual, run=request.run or 5)
    return request if low <= request.limit <= high and 3 <= request.run <= 99 else None


@dataclass
class _Part:
    """What the method is asked about: a whole alarm, or one part of a combined alarm."""

    alarm: Request
    refuted: bool = False
    memo: list[int] = field(default_factory=lambda: [0] * MEMO)


@dataclass(eq=False)
class _OpenAlarm:
    """An alarm that is waiting or watched. Times count frames since the last gap."""

    alarm: Request
    raised: int
    due: int
    deadline: int
    parts: list[_Part]
    watching: bool = False


class ReferenceBackend(Backend):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._method = settings.method
        self._status = model_status(settings.method, settings.model)
        self.reset()

    def reset(self) -> None:
        self._events: list[Events] = []
        self._had_gap = False
        self._start_stream(origin=0)

    def _start_stream(self, origin: int) -> None:
        self._origin = origin  # frames before this unbroken stream
        self._blocks: list[Frames] = []
        self._known = self._now = self._reported = 0
        self._analysis: Analysis | None = None
        self._open: list[_OpenAlarm] = []

    def preview(self, blocks: Iterable[Frames]) -> Iterable[Frames]:
        """Analyse a recording once, rather than again for each alarm in it."""
        gathered = bytearray()  # grows in place, where a concatenation would hold the frames twice
        for block in blocks:
            gathered += block.tobytes()
        frames = np.frombuffer(gathered, dtype=np.uint8).reshape(-1, len(Channel))
        self._learn(frames)
        return [frames]

    def _learn(self, frames: Frames) -> None:
        self._blocks.append(frames)
        self._known += len(frames)
        self._analysis = None

    def _analysed(self) -> Analysis:
        if self._analysis is None:
            if len(self._blocks) > 1:
                self._blocks = [np.concatenate(self._blocks)]
            analyse = find_analysis(self._method)
            self._analysis = analyse(self._blocks[0], payload_of(self._settings.model))
        return self._analysis

    def push(self, frames: Frames) -> list[Decision]:
        end = self._now + len(frames)
        if end > self._known:
            self._learn(frames[self._known - self._now :].copy())
        decisions = []
        while self._open and (first := min(self._open, key=lambda open: open.due)).due <= end:
            self._now = first.due
            decisions += self._look(first)
        self._now = end
        return decisions

    def raise_alarm(self, request: Request) -> list[Decision]:
        alarm = completed(request)
        if alarm is None:
            return [Decision(request.id, Reason.UNKNOWN_ALARM)]
        if self._status != ModelStatus.OK:
            return [Decision(alarm.id, Reason.BAD_MODEL, value=self._status)]
        kinds = parts_of(AlarmType(alarm.type))
        if any(self._settings.unfiltered >> kind & 1 for kind in (alarm.type, *kinds)):
            return [Decision(alarm.id, Reason.UNFILTERED)]
        if self._now < self._method.history:
            reason = Reason.FRAMES_LOST if self._had_gap else Reason.SHORT_HISTORY
            return [Decision(alarm.id, reason)]
        if len(self._open) == QUEUE:
            return [Decision(alarm.id, Reason.QUEUE_FULL)]
        deadline = self._now + min(alarm.wait, self._method.max_wait)
        parts = [
            _Part(replace(alarm, type=kind, limit=0 if kind == AlarmType.VFIB else alarm.limit))
            for kind in kinds
        ]
        due = self._now if self._method.recheck else deadline
        open = _OpenAlarm(alarm, self._now, due, deadline, parts)
        self._open.append(open)
        return self._look(open) if open.due == self._now else []

    def _ask(self, open: _OpenAlarm) -> Finding:
        """Sound as soon as any part would, and suppress once all have been refuted."""
        watched = self._settings.second_look and self._method.watch > 0
        for part in sorted(open.parts, key=lambda part: not part.refuted):
            if part.refuted and not watched:
                continue
            found = self._analysed().assess(
                Question(
                    now=self._now,
                    alarm=part.alarm,
                    memo=part.memo,
                    elapsed=self._now - open.raised,
                    profile=int(self._settings.profile == 1),
                    last=self._now == open.deadline,
                    second_look=part.refuted,
                )
            )
            if not (found.hold or found.reason.suppresses):
                return found
            part.refuted |= not found.hold
        return found if all(part.refuted for part in open.parts) else replace(found, hold=True)

    def _look(self, open: _OpenAlarm) -> list[Decision]:
        elapsed, last = self._now - open.raised, self._now == open.deadline
        found = self._ask(open)
        if found.hold and last and not open.watching:
            found = Finding(Reason.IN_DOUBT, score=found.score, features=found.features)
        sound = not found.reason.suppresses
        given = not found.hold and (sound or not open.watching)
        decision = Decision(
            id=open.alarm.id,
            reason=found.reason,
            delay=elapsed,
            sound=sound,
            second_look=open.watching,
            channel=int(found.channel),
            value=int(found.value),
            score=int(found.score),
            features=tuple(map(int, found.features)),
            finding=Found(found.finding),
        )
        if given:
            watched = not sound and self._settings.second_look
            open.watching = True
            open.deadline = self._now + (self._method.watch if watched else 0)
        if self._now == open.deadline:
            self._open.remove(open)
        open.due = min(self._now + self._method.recheck, open.deadline)
        return [decision] if given else []

    def gap(self, count: int) -> list[Decision]:
        decisions = [
            Decision(
                open.alarm.id,
                Reason.FRAMES_LOST,
                delay=self._now - open.raised,
                second_look=open.watching,
            )
            for open in self._open
        ]
        self._collect_events()
        self._had_gap = True
        self._start_stream(self._origin + self._now + count)
        return decisions

    def finish(self) -> list[Decision]:
        decisions = []
        for open in [open for open in self._open if not open.watching]:
            open.deadline = self._now
            decisions += self._look(open)
        self._open.clear()
        return decisions

    def take_events(self) -> Events:
        self._collect_events()
        taken, self._events = self._events, []
        return in_order(taken)

    def _collect_events(self) -> None:
        if self._settings.trace and self._status == ModelStatus.OK and self._now > self._reported:
            events = self._analysed().events
            new = events[(events["frame"] >= self._reported) & (events["frame"] < self._now)]
            new["frame"] += self._origin
            self._events.append(new)
            self._reported = self._now
