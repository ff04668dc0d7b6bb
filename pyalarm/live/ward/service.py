"""A running listener: the ward, its port, its forwarder and its clock, from start to stop."""

import asyncio
import gc
import signal
import ssl
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyalarm import __version__
from pyalarm.contract.frames import RATE
from pyalarm.errors import InputError
from pyalarm.frontend import to_frames
from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.forward.courier import Courier
from pyalarm.live.forward.outbox import Outbox
from pyalarm.live.forward.store import Store, default_store
from pyalarm.live.network import Address
from pyalarm.live.ward.keep import Keeper
from pyalarm.live.ward.server import Server, bind
from pyalarm.live.ward.site import Site
from pyalarm.live.ward.spool import Spool
from pyalarm.live.ward.ward import Entry, Ward
from pyalarm.module import Setup
from pyalarm.support.terminal import counted
from pyalarm.support.text import about

# All in seconds.
_TICK = 0.02  # the most by which a deadline is passed
_REMIND = 10.0  # between warnings that the receiver is away
_STATUS = 60.0  # between lines of counts in the log
_TIMELY = 10.0  # from an arrhythmia's onset to its alarm, in ANSI/AAMI EC13
_FLUSH = 2.0  # for the queue to empty at a stop


@dataclass(frozen=True)
class ListenPlan:
    """What the user asked for."""

    address: Address
    setup: Setup
    site: Site
    tls: ssl.SSLContext | None = None
    forward: Address | None = None
    forward_tls: ssl.SSLContext | None = None
    queue: Path | None = None
    keep: Path | None = None


class Service:
    """Opens all that can fail before it takes a message. `tell` gets each entry of the log."""

    def __init__(self, plan: ListenPlan, tell: Callable[[Entry], None], opened: ExitStack) -> None:
        self.plan, self._tell = plan, tell
        self._sockets = [opened.enter_context(each) for each in bind(plan.address)]
        self.address = replace(plan.address, port=self._sockets[0].getsockname()[1])
        self._boards = {
            bed: opened.enter_context(closing(_board(plan.setup, bed, port)))
            for bed, port in plan.site.ports.items()
        }
        self.spool = opened.enter_context(closing(Spool("keeping records", 2048)))
        keeper = Keeper(plan.keep, self.spool.put) if plan.keep else None
        self.outbox: Outbox | None = None
        self.courier: Courier | None = None
        self._queue: Path | None = None
        if plan.forward:
            self._open_queue(plan.forward, opened)
        self.ward = Ward(
            plan.setup, plan.site, tell, outbox=self.outbox, keeper=keeper, boards=self._boards
        )
        self.server = Server(self.ward, plan.tls)
        self._warned: tuple[str | None, float] = None, 0

    def _open_queue(self, receiver: Address, opened: ExitStack) -> None:
        here = self.address.host in (receiver.host, "0.0.0.0", "::") or self.address.is_loopback
        if receiver == self.address or (
            receiver.port == self.address.port and receiver.is_loopback and here
        ):
            raise InputError(f"--forward {receiver} is this listener itself")
        store = Store(self.plan.queue) if self.plan.queue else default_store(receiver)
        self._queue = store.path
        outbox = Outbox(store, self.plan.site.capacity.queue_bytes, self.notice)
        self.outbox = opened.enter_context(closing(outbox))
        self.courier = Courier(outbox, receiver, self.plan.forward_tls, self._say)

    def notice(self, text: str) -> None:
        self.ward.notices.give(text, time.monotonic())

    def status(self) -> Entry:
        return {
            "beds": len(self.ward.beds),
            "connections": len(self.server.peers),
            **self.ward.counts,
            "delivered": self.courier and self.courier.delivered,
            "queued": None if self.outbox is None else len(self.outbox),
        }

    async def run(self, each_tick: Callable[[float], None]) -> int:
        """Serve until a signal comes, and return its number."""
        loop = asyncio.get_running_loop()
        stop: asyncio.Future[int] = loop.create_future()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                loop.add_signal_handler(number, partial(_settle, stop, number))
        loop.add_signal_handler(signal.SIGTSTP, self.notice, "Ctrl-Z would hold up every alarm")
        for bed, board in self._boards.items():
            board.wake = partial(self._wake_soon, loop, bed)
        to_frames(250, ecg1=np.zeros(250))  # SciPy is loaded now, and not at the first alarm
        gc.freeze()

        taking = _start(*map(self.server.accept, self._sockets), self._keep_time(each_tick))
        passing = []
        if self.outbox is not None and self.courier:
            passing = _start(self.outbox.write(), self.courier.run())
        self._tell({"event": "start", **self._opening()})
        for caution in self._cautions():
            self.notice(caution)
        try:
            # If any part dies the process does, since a sender will keep what is not acknowledged.
            parts: list[asyncio.Future[Any]] = [stop, *taking, *passing]
            done, _ = await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
            return int(done.pop().result())
        finally:
            await _cancel(taking)
            await self.server.close()
            self.ward.close()
            if passing and not any(task.done() for task in passing):
                await self._flush()
            await _cancel(passing)
            for board in self._boards.values():
                board.wake = lambda: None
            self._tell({"event": "end", **self.status()})

    def _wake_soon(self, loop: asyncio.AbstractEventLoop, bed: str) -> None:
        loop.call_soon_threadsafe(lambda: self.ward.wake(bed, time.monotonic()))

    async def _keep_time(self, each_tick: Callable[[float], None]) -> None:
        next_status = time.monotonic() + _STATUS
        while True:
            await asyncio.sleep(_TICK)
            self.ward.tick(now := time.monotonic())
            self._warn(now)
            if self.spool.fault:
                self.notice(self.spool.fault)
            for bed in [bed for bed, board in self._boards.items() if not board.connected]:
                self.ward.notices.give("its board does not answer, so alarms sound", now, bed=bed)
            if now >= next_status:
                next_status = now + _STATUS
                self._tell({"event": "status", **self.status()})
            try:
                each_tick(now)
            except Exception as error:  # the view is not worth an alarm
                self.ward.notices.fault(error, now)

    def warning(self) -> str | None:
        """Return why messages are not reaching the receiver, if they are not."""
        if self.outbox is None or not (self.courier and self.courier.fault):
            return None
        return f"{self.courier.fault}; {counted(len(self.outbox), 'message')} queued, retrying"

    def _warn(self, now: float) -> None:
        fault = self.courier.fault if self.courier else None
        if (warning := self.warning()) and (fault != self._warned[0] or now >= self._warned[1]):
            self._say(warning)
            self._warned = fault, now + _REMIND
        elif not fault:
            self._warned = None, 0

    def _say(self, text: str) -> None:
        self._tell({"event": "notice", "text": text, "bed": None})

    async def _flush(self) -> None:
        assert self.outbox is not None
        give_up = time.monotonic() + _FLUSH
        while len(self.outbox) and not self.warning() and time.monotonic() < give_up:
            await asyncio.sleep(_TICK)
        await self.outbox.saved()
        if len(self.outbox):
            left = counted(len(self.outbox), "message")
            self._say(f"NOT DELIVERED: {left} in {self._queue}, which the next start will send")

    def _cautions(self) -> Iterator[str]:
        plan = self.plan
        if not (plan.address.is_loopback or (plan.tls and plan.tls.verify_mode)):
            yield "without --tls-client-ca, whoever reaches this port can send a bed's signal"
        if plan.forward and not plan.site.limits:
            yield "no site file gives the monitors' alarm limits, so the usual ones are assumed"
        held = plan.site.deadline + plan.setup.wait_frames / RATE
        if plan.forward and held > _TIMELY:
            yield f"an alarm may be held for {held:g} s, and EC13 allows {_TIMELY:g} from its onset"

    def _opening(self) -> Entry:
        plan = self.plan
        return {
            "pyalarm": __version__,
            "listen": str(self.address),
            "tls": plan.tls is not None,
            "forward": plan.forward and str(plan.forward),
            "queue": self._queue and str(self._queue),
            "method": plan.setup.model.method,
            "model": f"{plan.setup.model.checksum:08x}",
            "profile": plan.setup.profile,
            "wait_s": plan.setup.wait_frames / RATE,
            "unfiltered": [str(kind) for kind in plan.setup.unfiltered],
            "deadline_s": plan.site.deadline,
            "limits": dict(plan.site.limits),
            "ports": dict(plan.site.ports),
        }


def _board(setup: Setup, bed: str, port: str) -> BoardRunner:
    with about(f"the bed {bed}"):
        return BoardRunner(replace(setup, port=port))


def _settle(stop: "asyncio.Future[int]", number: int) -> None:
    if not stop.done():
        stop.set_result(number)


def _start(*work: Coroutine[None, None, None]) -> list["asyncio.Task[None]"]:
    return [asyncio.create_task(each) for each in work]


async def _cancel(tasks: list["asyncio.Task[None]"]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
