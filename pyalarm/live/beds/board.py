"""A bed's board, driven from a thread of its own, so that a slow port delays no other bed."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import SimpleQueue

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import Frames
from pyalarm.contract.verdicts import Verdict
from pyalarm.device.link import Device
from pyalarm.errors import PyalarmError
from pyalarm.module import Setup

_MOST_JOBS = 64
_CLOSING = 2.0  # s

_Job = Callable[[], list[Verdict] | None]


class BoardRunner:
    """Each call queues its work, and returns the verdicts that have come in the meantime.

    `wake` is called, from the board's thread, when there are verdicts, there is room again, or all
    is done. If the thread hangs or dies none come, and each alarm sounds at its deadline.
    """

    def __init__(self, setup: Setup, wake: Callable[[], None] = lambda: None) -> None:
        self._port = setup.port
        self._open(setup)
        self.wake = wake
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._verdicts: deque[Verdict] = deque()
        self._given = self._read = 0  # frames
        self._closed = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def connected(self) -> bool:
        lost = isinstance(self._device, Device) and not self._device.health.connected
        return self._thread.is_alive() and not lost

    @property
    def busy(self) -> bool:
        return self._jobs.qsize() >= _MOST_JOBS

    @property
    def behind(self) -> int:
        """The frames that it has yet to read. Any verdict on the others is ready."""
        return self._given - self._read

    def push(self, frames: Frames) -> list[Verdict]:
        self._given += len(frames)
        return self._do(partial(self._push, frames)) if len(frames) else self._done()

    def alarm(self, alarm: Alarm) -> list[Verdict]:
        return self._do(lambda: self._bed.alarm(alarm))

    def reset(self) -> None:
        self._do(lambda: self._bed.reset())

    def reopen(self, setup: Setup) -> None:
        """Give the board another model. If it will not take that, it is no longer `connected`."""
        self._do(partial(self._reopen, replace(setup, port=self._port)))

    def close(self) -> None:
        self._closed = True
        self._jobs.put(None)
        self._thread.join(_CLOSING)

    def _open(self, setup: Setup) -> None:
        settings = replace(setup, second_look=True).settings()
        self._device = setup.backend(settings)
        self._bed = Bed(self._device, settings, setup.wait_frames)
        self._bed.may_stick = True

    def _push(self, frames: Frames) -> None:
        self._verdicts.extend(self._bed.push(frames))
        self._read += len(frames)

    def _reopen(self, setup: Setup) -> None:
        self._bed.close()
        self._open(setup)

    def _do(self, job: _Job) -> list[Verdict]:
        self._jobs.put(job)
        return self._done()

    def _done(self) -> list[Verdict]:
        return [self._verdicts.popleft() for _ in range(len(self._verdicts))]

    def _work(self) -> None:
        try:
            with suppress(PyalarmError):
                while (job := self._jobs.get()) and not self._closed:
                    was_full = self._jobs.qsize() >= _MOST_JOBS - 1
                    self._verdicts.extend(job() or [])
                    if (self._verdicts or was_full or self._jobs.empty()) and not self._closed:
                        self.wake()
        finally:
            self._bed.close()
