"""The connection to the receiver: it sends each message until that one is accepted."""

import asyncio
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, takewhile

from pyalarm.live.forward.outbox import Outbox, Parcel
from pyalarm.live.hl7.acks import read_ack
from pyalarm.live.hl7.mllp import Deframer, frame
from pyalarm.live.network import Address, cause_of, keep_alive
from pyalarm.support.terminal import counted

# All in seconds.
_CONNECT = 3.0
_RECONNECT = 0.5
_TURN = 1.0  # for which a message that has no answer yet holds up the next
_PATIENCE = 5.0, 60.0  # for any answer at all; it doubles, so that a slow receiver gets there
_RETRY = 0.5, 5.0  # after a refusal; it doubles

_BULK_TRIES = 5  # after which an observation that is refused is given up. Nothing else ever is
_LONGEST_ANSWER = 1 << 16  # bytes


@dataclass
class _Sent:
    parcel: Parcel
    at: float


class Courier:
    """`fault` says why messages are not getting through, or is None."""

    def __init__(
        self,
        outbox: Outbox,
        receiver: Address,
        tls: ssl.SSLContext | None,
        notice: Callable[[str], None],
    ) -> None:
        self._outbox, self.receiver, self._tls, self._notice = outbox, receiver, tls, notice
        self.fault: str | None = None
        self.delivered = 0
        self._sent: dict[int, _Sent] = {}  # and not yet answered, by number
        self._patience = _PATIENCE[0]
        self._in_turn = False  # the receiver's answers cannot be told apart
        self._progress = 0.0  # when an answer last came, or the wait for one began

    async def run(self) -> None:
        """Run until cancelled. The connection is kept open, so that a fault shows at once."""
        while True:
            before = self.delivered
            connected = False
            try:
                async with asyncio.timeout(_CONNECT):
                    reader, writer = await asyncio.open_connection(
                        self.receiver.host, self.receiver.port, ssl=self._tls
                    )
                connected = True
                await self._converse(reader, writer)
            except OSError as error:
                # A receiver may hang up after each message, or when it is idle.
                if not connected or (self._sent and self.delivered == before):
                    self._complain(f"is away ({cause_of(error)})")
                    self._set_aside()
            self._sent.clear()
            if self.delivered == before:
                await asyncio.sleep(_RECONNECT)

    def _set_aside(self) -> None:
        """If one message makes the receiver hang up, the others must not wait behind it."""
        for sent in list(self._sent.values())[:1]:
            self._refused(sent.parcel)

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Return only by raising OSError."""
        listening = asyncio.create_task(self._listen(reader))
        listening.add_done_callback(lambda _: self._outbox.changed.set())
        try:
            keep_alive(writer.get_extra_info("socket"))
            if self.fault and not len(self._outbox):
                self._recover()
            while not listening.done():
                self._outbox.changed.clear()
                self._step(writer, time.monotonic())
                with suppress(TimeoutError):
                    async with asyncio.timeout(_TURN / 10 if len(self._outbox) else None):
                        await self._outbox.changed.wait()
            raise listening.exception() or ConnectionError
        finally:
            listening.cancel()
            writer.transport.abort()

    def _step(self, writer: asyncio.StreamWriter, now: float) -> None:
        for sent in [each for each in self._sent.values() if not each.parcel.wants_answer]:
            if now - sent.at >= _TURN:
                self._settle(sent, accepted=True)
        if self._sent and now - self._progress > _PATIENCE[0] and not self.fault:
            self._complain("does not answer")
        if self._sent and now - self._progress > self._patience:
            self._patience = min(2 * self._patience, _PATIENCE[1])
            raise TimeoutError
        if any(self._in_turn or now - sent.at < _TURN for sent in self._sent.values()):
            return
        if parcel := self._choose(now):
            if not self._sent:
                self._progress = now
            self._sent[parcel.number] = _Sent(parcel, now)
            writer.write(frame(parcel.data))

    def _choose(self, now: float) -> Parcel | None:
        outbox = self._outbox
        for parcel in outbox.ready.values():
            if self._may_go(parcel):
                return parcel
        due = [p for p in outbox.refused.values() if p.retry_at <= now and self._may_go(p)]
        if due:
            return min(due, key=lambda parcel: (parcel.bulk, parcel.refusals, parcel.number))
        return None if self._sent else next(iter(outbox.bulk.values()), None)

    def _may_go(self, parcel: Parcel) -> bool:
        """An end that overtook its start would leave the receiver alarming for ever."""
        if any(sent.parcel.id == parcel.id for sent in self._sent.values()):
            return False  # it is on its way, or its answer could be taken for another's
        ahead = takewhile(lambda other: other is not parcel, self._outbox.ready.values())
        earlier = chain(ahead, self._outbox.refused.values())
        return not parcel.ends or not any(
            other.alert == parcel.alert and other.number < parcel.number for other in earlier
        )

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        answers = Deframer(_LONGEST_ANSWER)
        while data := await reader.read(_LONGEST_ANSWER):
            for each in answers.feed(data):
                if isinstance(each, bytes) and (answer := read_ack(each)):
                    self._answered(*answer)

    def _answered(self, id: str, accepted: bool) -> None:
        """An answer with no id counts only if there is no doubt which message it is for."""
        matching = [sent for sent in self._sent.values() if id in (sent.parcel.id, "")]
        if len(matching) == 1:
            self._settle(matching[0], accepted)
        elif matching:
            self._in_turn = True  # for the next connection, as this one will now time out
        elif self._sent:
            self._complain("answers without the message's id in MSA-2")

    def _settle(self, sent: _Sent, accepted: bool) -> None:
        del self._sent[sent.parcel.number]
        self._progress = time.monotonic()
        self._patience = min(max(2 * (self._progress - sent.at), _PATIENCE[0]), _PATIENCE[1])
        self._outbox.changed.set()
        if accepted:
            self._outbox.drop(sent.parcel)
            self.delivered += 1
            if self._outbox.ready and self._progress - sent.at > _TURN:
                self._complain("is slow to answer")
            elif self.fault and not self._outbox.refused:
                self._recover()
        else:
            self._refused(sent.parcel)
            self._complain("refuses a message")

    def _refused(self, parcel: Parcel) -> None:
        parcel.refusals += 1
        if parcel.bulk and parcel.refusals >= _BULK_TRIES:
            self._outbox.drop(parcel)
            self._notice("an observation that the receiver keeps refusing was given up")
        else:
            pause = min(_RETRY[0] * 2 ** min(parcel.refusals - 1, 10), _RETRY[1])
            self._outbox.refuse(parcel, time.monotonic() + pause)

    def _complain(self, what: str) -> None:
        self.fault = f"ALERTS ARE NOT GETTING THROUGH: the receiver {self.receiver} {what}"

    def _recover(self) -> None:
        self.fault = None
        waiting = counted(len(self._outbox), "message")
        self._notice(f"the receiver {self.receiver} is back, with {waiting} still to send")
