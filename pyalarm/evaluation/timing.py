"""Streaming the signal around one alarm, and noting what its frames and its verdict cost."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.backend import Backend, Decision
from pyalarm.contract.bed import request_for
from pyalarm.contract.frames import Frames, frames_in
from pyalarm.contract.methods import find_method
from pyalarm.core import CoreBackend
from pyalarm.device.link import Device, open_device
from pyalarm.errors import DeviceError
from pyalarm.evaluation.batch import DEVICE_FAULTS, RecordWork
from pyalarm.module import Setup
from pyalarm.sources import Listing
from pyalarm.sources.loading import Loaded, instant
from pyalarm.sources.selection import Selection
from pyalarm.sources.synthetic.record import SyntheticRecord, choose_scenes

MICROSECONDS = "microseconds"


@dataclass(frozen=True)
class Excerpt:
    """One alarm, with the frames that lead up to it and those that it may wait for."""

    alarm: Alarm
    before: Frames = field(repr=False)
    after: Frames = field(repr=False)


class Excerpting(RecordWork[list[Excerpt]]):
    """Keeps `before` seconds ahead of each alarm, and never less than the method needs."""

    what = "reading"

    def __init__(self, selection: Selection, setup: Setup, before: float) -> None:
        super().__init__(selection)
        self._before = max(frames_in(before), find_method(setup.model.method).history)
        self._after = setup.wait_frames

    def work(self, listing: Listing, loaded: Loaded) -> list[Excerpt]:
        return self._cases(loaded)

    def synthetic(self) -> list[Excerpt]:
        """Return the synthetic patient's true and false alarm of each type."""
        records = (SyntheticRecord([scene]) for scene in choose_scenes("all"))
        return [case for record in records for case in self._cases(record)]

    def _cases(self, loaded: Loaded) -> list[Excerpt]:
        excerpts = loaded.excerpts(self._before, self._after)
        return [
            Excerpt(alarm, *np.split(frames, [instant(alarm) - start]))
            for alarm, (start, frames) in zip(loaded.alarms, excerpts, strict=True)
        ]


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What one case cost. The floats are in `unit` unless their names say otherwise."""

    decision: Decision
    computation: float  # the call that gave the verdict
    frames: int  # before the alarm
    frames_total: float
    push_worst: float  # the dearest single call that took frames
    streaming_s: float  # by the host's clock, for those frames
    unit: str = MICROSECONDS
    # The rest is known only on a device.
    board: str | None = None
    streaming_bytes: int = 0  # both ways
    streaming_requests: int = 0
    exchange_s: float = 0  # by the host's clock, from the last request to its verdict
    exchange_bytes: int = 0
    request_worst: float = 0  # the longest that the device was busy
    stack: int = 0
    overruns: int = 0


class Meter(ABC):
    """Times cases one after another. With `singly`, the engine gets one frame to a call."""

    def __init__(self, setup: Setup, singly: bool) -> None:
        self._setup, self._singly = setup, singly

    @abstractmethod
    def __call__(self, case: Excerpt) -> Timing: ...

    def _steps(self, backend: Backend, case: Excerpt) -> Iterator[tuple[list[Decision], float]]:
        """Raise the alarm, then go on as at a bedside. Yield each call's result and seconds."""
        request = request_for(case.alarm, wait=self._setup.wait_frames)
        began = time.perf_counter()
        yield backend.raise_alarm(request), time.perf_counter() - began
        for frame in case.after[:, np.newaxis]:
            began = time.perf_counter()
            yield backend.push(frame), time.perf_counter() - began
        began = time.perf_counter()
        yield backend.finish(), time.perf_counter() - began


class CoreMeter(Meter):
    """Reads this process's clock around each call, so the binding's overhead counts."""

    @cached_property
    def _core(self) -> Backend:
        return CoreBackend(self._setup.settings())

    def __call__(self, case: Excerpt) -> Timing:
        blocks = list(case.before[:, np.newaxis]) if self._singly else [case.before]
        # The lower of two readings, or the worst frame would only show the operating system.
        pushes = np.minimum(self._stream(blocks), self._stream(blocks))
        [decision], seconds = next(step for step in self._steps(self._core, case) if step[0])
        return Timing(
            decision=decision,
            computation=1e6 * seconds,
            frames=len(case.before),
            frames_total=1e6 * float(pushes.sum()),
            push_worst=1e6 * float(pushes.max(initial=0)),
            streaming_s=float(pushes.sum()),
        )

    def _stream(self, blocks: Sequence[Frames]) -> list[float]:
        self._core.reset()
        push, clock = self._core.push, time.perf_counter
        seconds = []
        for block in blocks:
            began = clock()
            push(block)
            seconds.append(clock() - began)
        return seconds


class DeviceMeter(Meter):
    """Asks the firmware what its own timer read. The port opens at the first case.

    It asks for features only with `singly`, so that two passes time both kinds of reply.
    """

    @cached_property
    def _device(self) -> Device:
        settings = replace(self._setup, features=self._singly).settings()
        return open_device(str(self._setup.port), settings, frame_by_frame=self._singly)

    def close(self) -> None:
        if "_device" in vars(self):
            self._device.close()

    def __call__(self, case: Excerpt) -> Timing:
        device = self._device
        device.reset()
        device.costs()  # starts the counts again
        known = replace(device.health)
        traffic, began = self._traffic(), time.perf_counter()
        device.push(case.before)
        streaming_s, streaming_bytes = time.perf_counter() - began, self._traffic() - traffic
        streaming_requests = device.health.requests - known.requests
        streamed = device.costs()
        decision, exchange_s, exchange_bytes = self._verdict(case)
        judged = device.costs()
        interrupted = (known.resets, known.outages) != (device.health.resets, device.health.outages)
        if interrupted or decision.reason in DEVICE_FAULTS:
            raise DeviceError(
                f"the device on {self._setup.port} restarted or stopped answering while it was "
                "being measured"
            )
        return Timing(
            decision=decision,
            computation=judged.verdicts[0],
            frames=streamed.frames,
            frames_total=streamed.frame_mean * streamed.frames,
            push_worst=max(streamed.push_worst, judged.push_worst),
            streaming_s=streaming_s,
            unit=judged.unit,
            board=device.info.board,
            streaming_bytes=streaming_bytes,
            streaming_requests=streaming_requests,
            exchange_s=exchange_s,
            exchange_bytes=exchange_bytes,
            request_worst=max(streamed.request_worst, judged.request_worst),
            stack=judged.stack,
            overruns=judged.overruns,
        )

    def _traffic(self) -> int:
        return self._device.health.bytes_sent + self._device.health.bytes_received

    def _verdict(self, case: Excerpt) -> tuple[Decision, float, int]:
        """Return the verdict, and the seconds and bytes of the exchange that brought it."""
        traffic = self._traffic()
        for decisions, seconds in self._steps(self._device, case):
            if decisions:
                return decisions[0], seconds, self._traffic() - traffic
            traffic = self._traffic()
        raise AssertionError("every alarm gets a verdict")
