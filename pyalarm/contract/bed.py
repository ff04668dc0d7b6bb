"""One bed in the user's terms (seconds, names, sentences), over any backend."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.backend import Backend, Decision, Request, Settings
from pyalarm.contract.frames import RATE, Channel, Frames, frames_in
from pyalarm.contract.verdicts import Verdict, verdict_from
from pyalarm.errors import InputError

_IDS = 1 << 16


def request_for(alarm: Alarm, id: int = 0, wait: int = 0) -> Request:
    """Return an alarm in the engine's units."""
    scale = 1000 if alarm.type == AlarmType.ASYSTOLE else 1
    limit = round(scale * (alarm.limit or 0))
    return Request(id, int(alarm.type), limit, round(alarm.run or 0), wait, alarm.patient)


def outside_record(at: float, length: int) -> InputError:
    return InputError(
        f"the alarm at {at:g} s lies outside the record, which is {length / RATE:g} s long"
    )


def _checked(frames: Frames) -> Frames:
    if not (
        isinstance(frames, np.ndarray)
        and frames.dtype == np.uint8
        and frames.shape[1:] == (len(Channel),)
    ):
        raise InputError(
            f"frames must be a uint8 array of shape (count, {len(Channel)}), as to_frames makes"
        )
    return np.ascontiguousarray(frames)


class Bed:
    """Each streaming call returns the verdicts that it brought about, in order."""

    may_stick = False  # set it on a feed that may repeat a block: see PYALARM_MAY_STICK

    def __init__(self, backend: Backend, settings: Settings, wait: int) -> None:
        self._backend = backend
        self._settings = settings
        self._wait = wait
        self._now = 0
        self._next_id = 0
        self._alarms: dict[int, Alarm] = {}  # by id: those that may yet get a verdict
        self._fresh = True

    def push(self, frames: Frames) -> list[Verdict]:
        """Take the next frames."""
        frames = _checked(frames)
        self._fresh = False
        self._now += len(frames)
        return self._verdicts(self._backend.push(frames))

    def alarm(self, alarm: Alarm | AlarmType | str) -> list[Verdict]:
        """Raise an alarm now. Its verdict comes from this call, or from a later one if it waits."""
        if not isinstance(alarm, Alarm):
            alarm = Alarm(alarm)
        if alarm.at is None:
            alarm = replace(alarm, at=self._now / RATE)
        elif frames_in(alarm.at) != self._now:
            raise InputError(
                f"the alarm is at {alarm.at:g} s but the stream is at {self._now / RATE:g} s: "
                "leave its time out to raise it now"
            )
        self._fresh = False
        request = replace(request_for(alarm, self._take_id(), self._wait), may_stick=self.may_stick)
        self._alarms[request.id] = alarm
        return self._verdicts(self._backend.raise_alarm(request))

    def gap(self, seconds: float = 0) -> list[Verdict]:
        """Report lost signal. Open alarms sound, as do new ones until there is history again."""
        if not 0 <= seconds < float("inf"):
            raise InputError(f"a gap must last 0 s or more, not {seconds:g}")
        self._fresh = False
        self._now += frames_in(seconds)
        return self._verdicts(self._backend.gap(frames_in(seconds)))

    def finish(self) -> list[Verdict]:
        """Report the end of the recording: waiting alarms are decided on what there is."""
        return self._verdicts(self._backend.finish())

    def reset(self) -> None:
        """Start again for a new patient. Call `finish` first if alarms may be waiting."""
        if not self._fresh:
            self._backend.reset()
        self._now = self._next_id = 0
        self._alarms.clear()
        self._fresh = True

    def run(self, frames: Frames | Iterable[Frames], alarms: Sequence[Alarm]) -> list[Verdict]:
        """Reset, then judge a whole recording, given as one array or as consecutive blocks.

        An alarm without a time is raised after the last frame.
        """
        self.reset()
        self._fresh = False
        timed = sorted(
            ((alarm.at, alarm) for alarm in alarms if alarm.at is not None),
            key=lambda pair: pair[0],
        )[::-1]
        verdicts = []
        blocks = map(_checked, [frames] if isinstance(frames, np.ndarray) else frames)
        for block in self._backend.preview(blocks):
            while timed and (cut := frames_in(timed[-1][0]) - self._now) <= len(block):
                verdicts += self.push(block[:cut]) + self.alarm(timed.pop()[1])
                block = block[cut:]
            verdicts += self.push(block)
        for at, alarm in reversed(timed):
            if frames_in(at) > self._now:
                raise outside_record(at, self._now)
            verdicts += self.alarm(alarm)
        for alarm in alarms:
            if alarm.at is None:
                verdicts += self.alarm(alarm)
        return verdicts + self.finish()

    def close(self) -> None:
        """Release the port, and stop an emulator that was started for it."""
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _take_id(self) -> int:
        """Return an id that no open alarm has, forgetting watches that have run out."""
        method = self._settings.method
        oldest = self._now - method.max_wait - method.watch
        for id in [id for id, alarm in self._alarms.items() if frames_in(alarm.at or 0) < oldest]:
            del self._alarms[id]
        while self._next_id in self._alarms:
            self._next_id = (self._next_id + 1) % _IDS
        id, self._next_id = self._next_id, (self._next_id + 1) % _IDS
        return id

    def _verdicts(self, decisions: list[Decision]) -> list[Verdict]:
        verdicts = []
        for decision in decisions:
            alarm = self._alarms[decision.id]
            shown = decision if self._settings.features else replace(decision, features=())
            verdicts.append(verdict_from(shown, alarm, self._settings.method))
            if decision.sound or not self._settings.second_look:
                del self._alarms[decision.id]
        return verdicts
