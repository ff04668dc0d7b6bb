"""The timed bed, for users of the Python API."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from typing import Self

from numpy.typing import ArrayLike

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.frontend.convert import as_samples, check_rate
from pyalarm.live.beds.blocks import MICROSECONDS, Block
from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.beds.causes import CLOSED, NEW_PATIENT
from pyalarm.live.beds.timed import DEADLINE, TimedBed, check_deadline
from pyalarm.module import ModelSource, Setup, choose_model

_NAMES = ("ECG1", "V", "ABP", "PLETH", "PAP")  # by which each signal gets its channel
_LATEST = 1e11  # s; past this, a time is in milliseconds


class LiveBed:
    """One bed of a live feed, whose signals and alarms may come late, twice or out of order.

    Everything carries a time in seconds on the sender's clock, such as Unix time. An alarm is
    judged on the signal of its own time. It sounds if that has not come within `deadline` seconds
    of `clock`, or is no longer remembered. A suppressed alarm is watched until 4 s of signal after
    `end` is called, and may be raised by a verdict whose `second_look` is True.

    Each call returns the verdicts that are ready. Call `poll` a few times a second, since a
    deadline can pass while nothing arrives. The other arguments are those of `Module`.
    """

    def __init__(
        self,
        method: str | None = None,
        *,
        deadline: float = DEADLINE,
        clock: Callable[[], float] = time.monotonic,
        model: ModelSource = None,
        profile: str = PROFILES[0],
        wait: float | None = None,
        unfiltered: Iterable[AlarmType | str] = (),
        port: str | None = None,
    ) -> None:
        names = [unfiltered] if isinstance(unfiltered, str) else unfiltered
        kinds = tuple(AlarmType.parse(str(name)) for name in names)
        setup = Setup(choose_model(method, model), profile, wait, kinds, port=port)
        check_deadline(deadline)
        self._clock = clock
        self._board = None if port is None else BoardRunner(setup)
        self._bed = TimedBed(setup, deadline, self._board)

    def push(
        self,
        start: float,
        fs: float,
        *,
        ecg1: ArrayLike | None = None,
        ecg2: ArrayLike | None = None,
        abp: ArrayLike | None = None,
        ppg: ArrayLike | None = None,
        pap: ArrayLike | None = None,
    ) -> list[Verdict]:
        """Take samples at `fs` Hz, the first at the time `start`, in the units of `FrontEnd.push`.

        Signals at other rates or times go in calls of their own.
        """
        first, rate = _microseconds(start), check_rate(fs)
        blocks = [
            Block(_NAMES[channel], first, rate, as_samples(channel, signal).copy())
            for channel, signal in zip(Channel, (ecg1, ecg2, abp, ppg, pap), strict=True)
            if signal is not None
        ]
        if not blocks:
            raise InputError("give at least one of the signals ecg1, ecg2, abp, ppg and pap")
        self._bed.advance(self._clock())  # signal that comes after a deadline is too late
        self._bed.add([block for block in blocks if block.count], self._clock())
        return self.poll()

    def alarm(self, alarm: Alarm) -> list[Verdict]:
        """Raise an alarm, whose `at` is on the sender's clock. An open one may be repeated."""
        if not isinstance(alarm, Alarm) or alarm.at is None:
            raise InputError("give the alarm with its time, as in Alarm('asystole', at=time)")
        if all(inquiry.alarm != alarm for inquiry in self._bed.inquiries):
            self._bed.open(alarm, _microseconds(alarm.at), self._clock())
        return self.poll()

    def end(self, alarm: Alarm) -> list[Verdict]:
        """Report that an alarm is no longer active. If it has no verdict yet, it still gets one."""
        verdicts = self.poll()
        for inquiry in [inquiry for inquiry in self._bed.inquiries if inquiry.alarm == alarm]:
            self._bed.end(inquiry, inquiry.time, self._clock())
        return verdicts + self.poll()

    def poll(self) -> list[Verdict]:
        """Sound the alarms whose signal is overdue, and collect a board's verdicts."""
        self._bed.advance(self._clock())
        return self._take()

    def reset(self) -> list[Verdict]:
        """Start again for a new patient. Open alarms sound."""
        self._bed.restart(NEW_PATIENT)
        return self._take()

    def close(self) -> list[Verdict]:
        """Release the port. Open alarms sound."""
        self._bed.restart(CLOSED)
        if self._board:
            self._board.close()
        return self._take()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _take(self) -> list[Verdict]:
        conclusions = self._bed.take()
        return [
            replace(each.verdict, alarm=each.inquiry.alarm) for each in conclusions if each.verdict
        ]


def _microseconds(seconds: float) -> int:
    if not (isinstance(seconds, Real) and math.isfinite(seconds) and abs(seconds) < _LATEST):
        raise InputError(f"a time must be a number of seconds, not {seconds!r}")
    return round(seconds * MICROSECONDS)
