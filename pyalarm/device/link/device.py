"""A device as a Backend. Once it is open, a fault makes alarms sound and never raises."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import serial

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import EVENT, Backend, Decision, Events, Request, Settings, in_order
from pyalarm.contract.frames import RATE, Frames, empty_frames
from pyalarm.contract.reasons import Reason
from pyalarm.device.link import handshake, messages
from pyalarm.device.link.exchange import ATTEMPTS, Exchange
from pyalarm.device.link.ledger import Ledger
from pyalarm.device.link.messages import UNREADABLE, Option, Records, Status, Tag, Type
from pyalarm.device.link.ports import open_port
from pyalarm.errors import DeviceError

_PROBE_S = 1  # of signal or of time, between attempts to reach a device that is lost
_RECOVERIES = 3  # within one push
_IDLE_REPLIES = 32  # in a row that take no frame; each open alarm explains at most two
_KEPT_COSTS = 4096  # verdicts


@dataclass(frozen=True)
class Costs:
    """By the firmware's own timer. Tracing adds to them."""

    unit: str  # of every float here: an emulator's "instructions" or "cycles", else "microseconds"
    frames: int
    frame_mean: float
    push_worst: float  # one call of pyalarm_push: a frame with frame_by_frame, else a request's
    verdicts: tuple[float, ...]  # the call that gave each verdict, in order; see Device.costs
    looks_total: float  # all pyalarm_raise and pyalarm_poll, with those that gave no verdict
    look_worst: float
    request_worst: float  # from a whole request to its reply being ready
    stack: int  # high-water mark in bytes since the board started; 0 on sim://
    damaged: int  # packets that the board has received since it started
    overruns: int  # bytes that found its receive buffer full since it started


class _Restarted(DeviceError):
    """The device no longer knows our session."""


class Device(Backend):
    """`info` is from the last handshake, and `health` is kept up to date."""

    def __init__(
        self,
        name: str,
        opener: Callable[[], serial.SerialBase],
        settings: Settings,
        *,
        frame_by_frame: bool = False,
    ) -> None:
        self._settings = settings
        self._options = Option.FRAME_BY_FRAME * frame_by_frame
        self._exchange = Exchange(name, opener)
        self.health = self._exchange.health
        self._closed = False
        self._decisions: list[Decision] = []  # not yet returned
        self._verdict_ticks: deque[int] = deque(maxlen=_KEPT_COSTS)
        self._untimed = False  # the last verdict was brief, so it came without its ticks
        self._fault = Reason.LINK_FAULT  # the last
        self._probe_frame, self._probe_time = 0, 0.0
        self._forget()
        try:
            self.info = handshake.greet(self._exchange, ATTEMPTS)
            self.stand_in = handshake.stand_in_on(self.info, settings)
            if self.stand_in:
                self._settings = replace(settings, model=self.stand_in.image)
            self._connect()
            handshake.warn_if_outdated(name, self.info, settings, self.stand_in is not None)
        except BaseException:
            self.close()
            raise

    def _forget(self) -> None:
        self._now = 0  # frames that the device has taken, or that were lost
        self._ledger = Ledger(self._settings)
        self._events: list[tuple[int, int, int, int]] = []
        self._gap_reason = Reason.FRAMES_LOST  # what the device's last gap really was
        self._lost = False  # the stream has a hole of which the next session must be told

    def reset(self) -> None:
        self._forget()
        if self.health.connected:
            with self._guarded():
                self._start()
        self._probe_frame, self._lost = 0, False
        self.trace_complete = self._ready()

    def push(self, frames: Frames) -> list[Decision]:
        end = self._now + len(frames)
        for _ in range(_RECOVERIES):
            if self._now < end and self._ready():
                with self._guarded():
                    self._send(frames[self._now - end :])
        self._lost |= self._now < end
        self._now = end
        return self._take_decisions()

    def raise_alarm(self, request: Request) -> list[Decision]:
        body = messages.alarm_body(request)
        if not self._ready():
            self._lost = True
            return [Decision(request.id, self._fault)]
        if handshake.overlooks_machine(self.info, self._settings, request.patient):
            # As an alarm of no known type it sounds, at the board's pin too.
            request = replace(request, type=len(AlarmType))
            body = messages.alarm_body(request)
        self._ledger.raised(request, self._now)
        with self._guarded():
            if self._lean and not self._settings.features:
                self._raise_briefly(request)
            else:
                self._tell(Type.ALARM, body)
            self._ledger.settled(self._now)
        return self._take_decisions()

    def gap(self, count: int) -> list[Decision]:
        self._gap_reason = Reason.FRAMES_LOST
        if self.health.connected:
            with self._guarded():
                self._tell(Type.GAP, (count % 2**32).to_bytes(4, "little"))
                self._ledger.settled(math.inf)
        self._lost = not self.health.connected
        self._now += count
        return self._take_decisions()

    def finish(self) -> list[Decision]:
        if self.health.connected:
            with self._guarded():
                self._tell(Type.FINISH)
                self._ledger.settled(math.inf)
        return self._take_decisions()

    def take_events(self) -> Events:
        taken, self._events = self._events, []
        return in_order([np.array(taken, dtype=EVENT)])

    def costs(self) -> Costs:
        """Return the costs since the last call. Raise DeviceError if the device does not answer.

        Of verdicts it has the last 4096. A brief one is among them only if it was the last of all.
        """
        if self._ready():
            with self._guarded():
                return self._read_costs(dict(self._ask(Type.COSTS)[1]))
        raise DeviceError(f"the device on {self._exchange.name} stopped answering")

    def close(self) -> None:
        self._closed = True
        self.health.connected = False
        self._exchange.close()

    def _read_costs(self, records: dict[int, bytes]) -> Costs:
        frames, *ticks, stack, damaged, overruns = messages.COSTS.unpack_from(records[Tag.COSTS])
        if self._untimed:
            self._verdict_ticks += messages.LAST_VERDICT.unpack_from(records[Tag.LAST_VERDICT])
            self._untimed = False
        emulator = getattr(self._exchange.port, "emulator", None)
        scale = emulator.ticks_per_unit if emulator else self.info.tick_hz / 1e6
        pushes, push_worst, looks, look_worst, request_worst = (count / scale for count in ticks)
        verdicts = tuple(count / scale for count in self._verdict_ticks)
        self._verdict_ticks.clear()
        return Costs(
            unit=emulator.unit if emulator else "microseconds",
            frames=frames,
            frame_mean=pushes / max(frames, 1),
            push_worst=push_worst,
            verdicts=verdicts,
            looks_total=looks,
            look_worst=look_worst,
            request_worst=request_worst,
            stack=stack,
            damaged=damaged,
            overruns=overruns,
        )

    @property
    def _lean(self) -> bool:
        """Whether the device takes short packets, BRIEF, and the options that save bytes."""
        return self.info.revision >= 1

    def _connect(self) -> None:
        handshake.check_program(self._exchange.name, self.info, self._settings)
        self.outdated = handshake.earlier_release(self.info)
        self._start()
        self.health.connected = True

    def _start(self) -> None:
        options = self._options | Option.RESUMED * self._lost
        if self._lean:
            options |= Option.TERSE | Option.NO_FEATURES * (not self._settings.features)
        body = messages.start_body(self._settings, options)
        status, _ = self._exchange.ask(Type.START, body)
        if status != Status.DONE:
            raise DeviceError(f"the device on {self._exchange.name} refuses to start ({status})")
        self._lost = False

    def _ready(self) -> bool:
        """Return whether there is a session, after trying for one if that is due."""
        if self._closed:
            raise DeviceError(f"the port {self._exchange.name} has been closed")
        if not self.health.connected and (
            self._now >= self._probe_frame or time.monotonic() >= self._probe_time
        ):
            with suppress(DeviceError):
                self.info = handshake.greet(self._exchange, attempts=1)
                self._connect()
            if not self.health.connected:
                self._fault = Reason.LINK_FAULT
                self._probe_frame = self._now + _PROBE_S * RATE
                self._probe_time = time.monotonic() + _PROBE_S
        return self.health.connected

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Turn a fault into the end of the session, at which every open alarm sounds."""
        try:
            yield
        except _Restarted:
            self.health.resets += 1
            self._lose_session(Reason.DEVICE_RESET, Reason.DEVICE_RESET)
        except (DeviceError, *UNREADABLE):
            self.health.outages += 1
            self._lose_session(Reason.LINK_FAULT, Reason.FRAMES_LOST)

    def _lose_session(self, fault: Reason, afterwards: Reason) -> None:
        self.health.connected = False
        self.trace_complete = False
        self._fault, self._gap_reason = fault, afterwards
        self._lost = True
        self._probe_frame = 0
        self._decisions += self._ledger.sound_all(fault, self._now)

    def _take_decisions(self) -> list[Decision]:
        taken, self._decisions = self._decisions, []
        return taken

    def _request(self, type: Type, body: bytes) -> tuple[bool, bytes]:
        """Return whether there is more to come, and the body of the reply."""
        status, data = self._exchange.ask(type, body, short=self._lean)
        if status == Status.NO_SESSION:
            raise _Restarted
        if status > Status.MORE:
            raise ValueError("the request was refused")
        return status == Status.MORE, data

    def _book(self, decision: Decision, ticks: int | None) -> None:
        self._ledger.decided(decision)
        if decision.reason == Reason.FRAMES_LOST:
            decision = replace(decision, reason=self._gap_reason)
        self._decisions.append(decision)
        self._untimed = ticks is None
        if ticks is not None:
            self._verdict_ticks.append(ticks)

    def _raise_briefly(self, request: Request) -> None:
        if data := self._request(Type.BRIEF, messages.brief_body(request))[1]:
            self._book(messages.read_brief(data, request.id), None)

    def _ask(self, type: Type, body: bytes = b"") -> tuple[bool, Records]:
        """Book the verdicts in the reply. Return whether there is more to come, and its records."""
        more, data = self._request(type, body)
        records = messages.read_records(data)
        for tag, record in records:
            if tag == Tag.VERDICT:
                finding, most = messages.read_finding(records), len(self._settings.method.features)
                self._book(*messages.read_verdict(record, finding, most))
        return more, records

    def _tell(self, type: Type, body: bytes = b"") -> None:
        more, _ = self._ask(type, body)
        if more:
            self._send(empty_frames(0))

    def _send(self, frames: Frames) -> None:
        """Send frames until the device has taken them all and has nothing more to say."""
        mask, width, samples = messages.packed_frames(frames)
        done = idle = 0
        while idle < _IDLE_REPLIES:
            count = min(len(frames) - done, self.info.max_frames)
            body = bytes([count, mask]) + samples[done * width : (done + count) * width]
            more, records = self._ask(Type.FRAMES, body)
            taken = self._book_frames(records, count)
            done += taken
            idle = 0 if taken else idle + 1
            if not more:
                self._ledger.settled(self._now)
                if done == len(frames):
                    return
        raise ValueError("the device takes no frames")

    def _book_frames(self, records: Records, sent: int) -> int:
        taken, traced, by_tag = sent, 0, dict(records)
        if Tag.TAKEN in by_tag or not self._lean:
            taken, traced = messages.TAKEN.unpack_from(by_tag[Tag.TAKEN])
        if taken > sent:
            raise ValueError("the device took more frames than it was sent")
        for tag, record in records:
            if tag == Tag.EVENT:
                frame, stage, channel, value = messages.EVENT.unpack_from(record)
                self._events.append((self._now + frame, stage, channel, value))
                traced -= 1
        self.trace_complete &= traced == 0
        self._now += taken
        return taken


def open_device(port: str, settings: Settings, *, frame_by_frame: bool = False) -> Device:
    """Open a port and start a session. Raise DeviceError if no such device is there.

    With `frame_by_frame` the firmware gives the engine one frame at a time, so that
    `Costs.push_worst` is the worst frame.
    """
    return Device(port, partial(open_port, port, settings), settings, frame_by_frame=frame_by_frame)
