"""A running listener: the ward, its port, its forwarder and its clock, from start to stop."""

import asyncio
import gc
import signal
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pyalarm import __version__
from pyalarm.errors import InputError, PyalarmError
from pyalarm.live.disk import is_disk_fault
from pyalarm.live.forward.courier import Courier
from pyalarm.live.forward.outbox import Outbox
from pyalarm.live.forward.store import Store, default_store
from pyalarm.live.keeping import Keeper
from pyalarm.live.network import Address
from pyalarm.live.ward.boards import BoardRack
from pyalarm.live.ward.desk import Entry
from pyalarm.live.ward.metrics import Metrics
from pyalarm.live.ward.plan import ListenPlan
from pyalarm.live.ward.server import Server, bind
from pyalarm.live.ward.spool import Spool
from pyalarm.live.ward.supervisor import has_signal
from pyalarm.live.ward.ward import Ward
from pyalarm.support.terminal import counted

# All in seconds.
_TICK = 0.02  # the most by which a deadline is passed
_SAMPLE = 0.1  # between samples for /metrics and /healthz
_REMIND = 10.0  # between warnings that the receiver is away
_STATUS = 60.0  # between lines of counts in the log
_FLUSH = 2.0  # for the queue to empty at a stop


class Service:
    """Opens all that can fail before it takes a message. `tell` gets each entry of the log."""

    def __init__(self, plan: ListenPlan, tell: Callable[[Entry], None], opened: ExitStack) -> None:
        self.plan, self._pass_entry = plan, tell
        self._cautions = list(plan.cautions())
        self._sockets = [opened.enter_context(each) for each in bind(plan.address)]
        self.address = replace(plan.address, port=self._sockets[0].getsockname()[1])
        self._metrics = (
            opened.enter_context(closing(Metrics(plan.metrics))) if plan.metrics else None
        )
        self._rack = opened.enter_context(closing(BoardRack(plan.setup, plan.site.ports)))
        self.spool = opened.enter_context(closing(Spool("keeping records", 2048)))
        self._keeper = self._open_keeper(plan.keep) if plan.keep else None
        self.outbox: Outbox | None = None
        self.courier: Courier | None = None
        if plan.forward:
            self._open_queue(plan.forward, opened)
        self.ward = Ward(
            plan.setup,
            plan.site,
            self._tell,
            outbox=self.outbox,
            keeper=self._keeper,
            boards=self._rack.beds,
            cut_off=lambda: self.trouble() is not None,
        )
        self.server = Server(self.ward, plan.tls)
        self._warned: tuple[str | None, float] = None, 0
        self._reload_failed = False

    def _open_keeper(self, folder: Path) -> Keeper | None:
        try:
            return Keeper(folder, self.spool.put, self.plan.site.caps, self.notice)
        except InputError as error:
            if not is_disk_fault(error):
                raise
            self._cautions.append(f"{error}, so none are kept until the next start")
            return None

    def _open_queue(self, receiver: Address, opened: ExitStack) -> None:
        here = self.address.host in (receiver.host, "0.0.0.0", "::") or self.address.is_loopback
        if receiver == self.address or (
            receiver.port == self.address.port and receiver.is_loopback and here
        ):
            raise InputError(f"--forward {receiver} is this listener itself")
        store = Store(self.plan.queue) if self.plan.queue else default_store(receiver)
        outbox = Outbox(store, self.plan.site.capacity.queue_bytes, self.notice)
        self.outbox = opened.enter_context(closing(outbox))
        self.courier = Courier(outbox, receiver, self.plan.forward_tls, self._say)
        self.courier.relay = lambda id, report: self.server.relay(id, report)
        if self._metrics:
            self.courier.timed = self._metrics.queued.observe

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

    def trouble(self) -> str | None:
        """Return why a new alert would not reach the receiver, if it would not."""
        if self.courier and self.courier.broken:
            return self.courier.fault
        if self.outbox is not None and self.outbox.stalled:
            return "the queue's disk does not answer"
        return "the queue is full" if self.outbox is not None and self.outbox.full else None

    def warning(self) -> str | None:
        """Return why some messages are not reaching the receiver, if they are not."""
        if self.outbox is None or not (self.courier and self.courier.fault):
            return None
        return f"{self.courier.fault}; {counted(len(self.outbox), 'message')} queued, retrying"

    async def run(
        self, each_tick: Callable[[float], None], reread: Callable[[], ListenPlan]
    ) -> int:
        """Serve until a signal stops us, and return its number. `reread` is called on SIGHUP."""
        loop = asyncio.get_running_loop()
        stop: asyncio.Future[int] = loop.create_future()
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                loop.add_signal_handler(number, partial(_settle, stop, number))
        loop.add_signal_handler(signal.SIGHUP, (hung_up := asyncio.Event()).set)
        loop.add_signal_handler(signal.SIGTSTP, self.notice, "Ctrl-Z would hold up every alarm")
        self._rack.wake = partial(self._wake_soon, loop)
        gc.freeze()

        passing = []
        if self.outbox is not None and self.courier:
            self.ward.restore(self.outbox.store.leftovers())
            passing = _start(self.outbox.write(self.ward.restore), self.courier.run())
        accepting = map(self.server.accept, self._sockets)
        taking = _start(*accepting, self._keep_time(each_tick), self._reload_on(hung_up, reread))
        self._sample(None, time.monotonic())
        self._begin("start")
        try:
            # If any part dies the process does, since a sender will keep what is not acknowledged.
            parts: list[asyncio.Future[Any]] = [stop, *taking, *passing]
            done, _ = await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
            return int(done.pop().result())
        finally:
            await _cancel(taking)
            self._sample("the listener is stopping", time.monotonic())
            for each in self._sockets:
                each.close()
            await self.server.close()
            self.ward.close()
            if passing and not any(task.done() for task in passing):
                await self._flush()
            await _cancel(passing)
            self._rack.wake = lambda _: None
            self._tell({"event": "end", **self.status()})

    def _begin(self, event: str) -> None:
        """Tell of the settings that are in force from now."""
        opening = {
            "pyalarm": __version__,
            "listen": str(self.address),
            "queue": None if self.outbox is None else str(self.outbox.store.path),
            "metrics": self._metrics and str(self._metrics.address),
            **self.plan.described(),
        }
        self._tell({"event": event, **opening})
        if self._keeper:
            self._keeper.begin(opening)
        for caution in self._cautions:
            self.notice(caution)

    async def _reload_on(self, hung_up: asyncio.Event, reread: Callable[[], ListenPlan]) -> None:
        """All is read and checked, off this thread, before anything changes."""
        while True:
            await hung_up.wait()
            hung_up.clear()
            try:
                plan = await asyncio.to_thread(reread)
                boards = await asyncio.to_thread(self._rack.open_new, plan.setup, plan.site.ports)
            except Exception as error:
                why = error if isinstance(error, PyalarmError) else type(error).__name__
                self._reload_failed = True
                self._say(f"NOT RELOADED, so the old settings stay in force: {why}")
                continue
            self.plan, self._cautions, self._reload_failed = plan, list(plan.cautions()), False
            self._rack.use(plan.setup, plan.site.ports, boards)
            self.server.tls = plan.tls
            if self.outbox is not None and self.courier:
                self.outbox.limit, self.courier.tls = (
                    plan.site.capacity.queue_bytes,
                    plan.forward_tls,
                )
            if self._keeper:
                self._keeper.caps = plan.site.caps
            self._begin("reload")
            self.ward.configure(plan.setup, plan.site, self._rack.beds, time.monotonic())

    def _wake_soon(self, loop: asyncio.AbstractEventLoop, bed: str) -> None:
        loop.call_soon_threadsafe(lambda: self.ward.wake(bed, time.monotonic()))

    async def _keep_time(self, each_tick: Callable[[float], None]) -> None:
        next_sample, next_status = 0.0, time.monotonic() + _STATUS
        while True:
            await asyncio.sleep(_TICK)
            self.ward.tick(now := time.monotonic())
            self._warn(now)
            if fault := self.spool.fault:
                self.spool.fault = None
                self.notice(fault)
            for bed in self._lost_boards():
                self.ward.notices.give("its board does not answer, so alarms sound", now, bed=bed)
            if now >= next_sample:
                next_sample = now + _SAMPLE
                self._sample(self.trouble(), now)
            if now >= next_status:
                next_status = now + _STATUS
                self._tell({"event": "status", **self.status()})
            try:
                each_tick(now)
            except Exception as error:  # the view is not worth an alarm
                self.ward.notices.fault(error, now)

    def _lost_boards(self) -> list[str]:
        return [bed for bed, board in self._rack.beds.items() if not board.connected]

    def _sample(self, trouble: str | None, now: float) -> None:
        if self._metrics is None:
            return
        outbox, supervisor = self.outbox, self.ward.supervisor
        figures = self.status() | {
            "forwarding": outbox is not None,
            "beds_with_signal": sum(has_signal(bed, now) for bed in self.ward.beds.values()),
            "feed_silence_seconds": supervisor.silence(now),
            "alert_skew_seconds": supervisor.skew,
            "queue_writable": outbox is None or outbox.fault is None,
            "reload_failed": self._reload_failed,
            "boards_down": len(self._lost_boards()),
        }
        if outbox is not None:
            figures["queue_messages"] = len(outbox)
            figures["queue_oldest_alert_age_seconds"] = now - (outbox.lineup.oldest() or now)
        self._metrics.sample(trouble, figures)

    def _warn(self, now: float) -> None:
        fault = self.courier.fault if self.courier else None
        if (warning := self.warning()) and (fault != self._warned[0] or now >= self._warned[1]):
            self._say(warning)
            self._warned = fault, now + _REMIND
        elif not fault:
            self._warned = None, 0

    def _tell(self, entry: Entry) -> None:
        if self._metrics:
            self._metrics.count(entry)
        self._pass_entry(entry)

    def _say(self, text: str) -> None:
        self._tell({"event": "notice", "text": text, "bed": None})

    async def _flush(self) -> None:
        assert self.outbox is not None
        give_up = time.monotonic() + _FLUSH
        while len(self.outbox) and not self.trouble() and time.monotonic() < give_up:
            await asyncio.sleep(_TICK)
        saved, left = await self.outbox.saved(), counted(len(self.outbox), "message")
        if len(self.outbox) and saved:
            path = self.outbox.store.path
            self._say(f"NOT DELIVERED: {left} in {path}, which the next start will send")
        elif len(self.outbox):
            self._say(f"NOT DELIVERED: {left}, some of which the disk could not take")


def _settle(stop: asyncio.Future[int], number: int) -> None:
    if not stop.done():
        stop.set_result(number)


def _start(*work: Coroutine[None, None, None]) -> list[asyncio.Task[None]]:
    return [asyncio.create_task(each) for each in work]


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
