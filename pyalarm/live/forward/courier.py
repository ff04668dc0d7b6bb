"""The connection to the receiver: it sends each message until that one is accepted."""

import asyncio
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from pyalarm.live.forward.outbox import Outbox
from pyalarm.live.forward.parcel import Parcel, Urgency
from pyalarm.live.hl7.answers import Answer, Level, read_answers
from pyalarm.live.hl7.message import Message
from pyalarm.live.hl7.mllp import COMMIT, Deframer, frame
from pyalarm.live.network import Address, cause_of, is_flushed, keep_alive
from pyalarm.support.terminal import counted

# All in seconds.
_CONNECT = 3.0
_RECONNECT = 0.5
_SETTLED = 1.0  # for which a connection must last, to show that the receiver has admitted us
_TURN = 1.0  # for which a message that has no answer yet holds up the next
_PACE = 0.01  # after a message that asks for no answer, and between retries that are refused
_PATIENCE = 5.0, 60.0  # for any answer at all; it doubles, so that a slow receiver gets there
_RETRY = 0.5, 5.0  # after a refusal; it doubles
_REFUSING = 2.0  # of refusals and no alert accepted, after which the path counts as broken

_TRIES = 5  # after which an observation, or a rejected ADT, is given up. Nothing else ever is
_REMEMBERED = 1024  # accepted messages, which the receiver's application may yet refuse
_LONGEST_ANSWER = 1 << 16  # bytes


@dataclass(eq=False)
class _Sent:
    parcel: Parcel
    at: float
    refusing: float | None = None  # the courier's, when this was accepted


class Courier:
    """`relay` gets each report that is meant for a sender, with the id that it answers.

    `timed` gets the seconds that each alert waited in the queue.
    """

    def __init__(
        self,
        outbox: Outbox,
        receiver: Address,
        tls: ssl.SSLContext | None,
        notice: Callable[[str], None],
    ) -> None:
        self._outbox, self._lineup = outbox, outbox.lineup
        self.receiver, self.tls, self._notice = receiver, tls, notice
        self.relay: Callable[[str, Message], None] = lambda *_: None
        self.timed: Callable[[float], None] = lambda _: None
        self.delivered = 0
        self._sent: list[_Sent] = []  # and not yet answered
        self._accepted: deque[_Sent] = deque(maxlen=_REMEMBERED)
        self._patience = _PATIENCE[0]
        self._in_turn = False  # the receiver's answers cannot be told apart
        self._commits = False  # the receiver speaks MLLP release 2
        self._progress = 0.0  # when an answer last came, or the wait for one began
        self._retry_at = 0.0

        self._away: str | None = None  # why there is no connection
        self._mute: str | None = None  # why no answer is of use
        self._refusing: float | None = None  # since when no alert has been accepted
        self._slow = self._complained = False

    @property
    def broken(self) -> bool:
        """Whether a new alert would fail to reach the receiver."""
        refusing = self._refusing is not None and time.monotonic() - self._refusing > _REFUSING
        return bool(self._away or self._mute or refusing)

    @property
    def fault(self) -> str | None:
        """Why some messages are not getting through, or None."""
        refuses = "refuses a message" if self._lineup.refused else None
        what = self._away or self._mute or refuses or ("is slow to answer" if self._slow else None)
        return what and f"ALERTS ARE NOT GETTING THROUGH: the receiver {self.receiver} {what}"

    async def run(self) -> None:
        """Run until cancelled. The connection is kept open, so that a fault shows at once."""
        while True:
            before, opened = self.delivered, None
            try:
                async with asyncio.timeout(_CONNECT):
                    reader, writer = await asyncio.open_connection(
                        self.receiver.host, self.receiver.port, ssl=self.tls
                    )
                opened = time.monotonic()
                await self._converse(reader, writer, opened)
            except OSError as error:
                # A receiver may hang up after each message, or when it is idle. Under TLS 1.3 it
                # also does so, just after the handshake, if it does not like our certificate.
                brief = opened is None or time.monotonic() - opened < _SETTLED
                if self.delivered == before and (brief or self._sent):
                    self._away = f"is away ({cause_of(error)})"
                    if self._sent:  # if one makes it hang up, the others must not wait behind that
                        self._refused(self._sent.pop(0).parcel)
            for sent in self._sent:
                self._lineup.put_back(sent.parcel)
            self._sent, self._commits = [], False
            self._tell_of_recovery()
            if self.delivered == before:
                await asyncio.sleep(_RECONNECT)

    async def _converse(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, opened: float
    ) -> None:
        """Return only by raising OSError."""
        changed = self._outbox.changed
        listening = asyncio.create_task(self._listen(reader, writer))
        listening.add_done_callback(lambda _: changed.set())
        try:
            keep_alive(writer.get_extra_info("socket"), eager=True)
            while not listening.done():
                changed.clear()
                if (now := time.monotonic()) - opened >= _SETTLED and not self._sent:
                    self._away, self._mute = None, self._mute if self._lineup else None
                self._step(writer, now)
                self._tell_of_recovery()
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._pause(now)):
                        await changed.wait()
            raise listening.exception() or ConnectionError
        finally:
            listening.cancel()
            writer.transport.abort()

    def _pause(self, now: float) -> float | None:
        if now < self._retry_at or not all(sent.parcel.wants_answer for sent in self._sent):
            return _PACE
        return _TURN / 10 if self._lineup or self.fault else None

    def _step(self, writer: asyncio.StreamWriter, now: float) -> None:
        for sent in [each for each in self._sent if not each.parcel.wants_answer]:
            if now - sent.at >= _PACE and is_flushed(writer):
                self._settle(sent, accepted=True)
        if self._sent and now - self._progress > _PATIENCE[0]:
            self._mute = self._mute or "does not answer"
        if self._sent and now - self._progress > self._patience:
            self._patience = min(2 * self._patience, _PATIENCE[1])
            raise TimeoutError
        if any(self._in_turn or now - sent.at < _TURN for sent in self._sent):
            return
        if (parcel := self._lineup.take(now, stubborn=now >= self._retry_at)) is None:
            return
        # An answer must leave no doubt which message it is for.
        clash = any(sent.parcel.id == parcel.id for sent in self._sent)
        if clash or (self._sent and parcel.route.urgency is Urgency.BULK):
            self._lineup.put_back(parcel)
            return
        if not self._sent:
            self._progress = now
        self._sent.append(_Sent(parcel, now))
        writer.write(frame(parcel.data))

    async def _listen(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        frames = Deframer(_LONGEST_ANSWER)
        while data := await reader.read(_LONGEST_ANSWER):
            for each in frames.feed(data):
                answers = read_answers(each) if isinstance(each, bytes) else []
                if self._commits and answers and answers[0].level is not Level.COMMIT:
                    writer.write(frame(COMMIT))
                for answer in answers:
                    self._answered(answer)
            self._outbox.changed.set()

    def _answered(self, answer: Answer) -> None:
        """An answer with no id counts only if there is no doubt which message it is for."""
        if answer.report:
            self.relay(answer.id, answer.report)
        matching = [sent for sent in self._sent if answer.id in (sent.parcel.id, "")]
        if answer.level is Level.COMMIT:
            self._commits, matching = True, matching[:1]
        elif self._commits or (answer.report and not answer.id):
            matching = []  # the commit block has settled it, and this is its second answer
        earlier = (sent for sent in reversed(self._accepted) if answer.id in (sent.parcel.id, ""))
        if len(matching) == 1:
            self._settle(matching[0], answer.accepted, answer.final)
        elif matching:
            self._in_turn = True  # for the next connection, as this one will now time out
        elif sent := next(earlier, None):
            if not answer.accepted and sent.parcel.gone:
                self._take_back(sent, answer.final)
        elif self._sent and not answer.report:
            self._mute = "answers without the message's id in MSA-2"

    def _settle(self, sent: _Sent, accepted: bool, final: bool = False) -> None:
        self._sent.remove(sent)
        now = self._progress = time.monotonic()
        self._patience = min(max(2 * (now - sent.at), _PATIENCE[0]), _PATIENCE[1])
        self._away = self._mute = None
        if not accepted:
            self._refused(sent.parcel, final)
            return
        since = self._lineup.remove(sent.parcel)
        self._outbox.drop(sent.parcel)
        self.delivered += 1
        if since is not None and sent.parcel.route.urgency is not Urgency.BULK:
            self.timed(now - since)
        if sent.parcel.may_be_alert:
            sent.refusing, self._refusing = self._refusing, None
        self._accepted.append(sent)
        self._slow = now - sent.at > _TURN and self._lineup.oldest() is not None

    def _take_back(self, refused: _Sent, final: bool) -> None:
        """The receiver took a message, and then refused it. All that followed it goes again too."""
        parcel, lanes = refused.parcel, refused.parcel.route.lanes
        for sent in [each for each in self._sent if each.parcel.route.behind in lanes]:
            self._sent.remove(sent)
            self._accepted.append(sent)  # so that its answer is known for what it is
            self._lineup.put_back(sent.parcel)
        for sent in reversed(self._accepted):
            if sent.parcel.gone and (sent is refused or sent.parcel.route.behind in lanes):
                self._outbox.take_back(sent.parcel)
                self.delivered -= 1
            if sent is refused:
                break
        self._refusing = refused.refusing or self._refusing
        self._refused(parcel, final)

    def _refused(self, parcel: Parcel, final: bool = False) -> None:
        now, bulk = time.monotonic(), parcel.route.urgency is Urgency.BULK
        parcel.refusals += 1
        if parcel.refusals > 1:
            self._retry_at = now + _PACE
        elif self._refusing is None and parcel.may_be_alert:
            self._refusing = now
        dispensable = bulk or (parcel.is_adt and final)
        if dispensable and parcel.refusals >= _TRIES:
            self._outbox.drop(parcel)
            what = "an observation" if bulk else "an ADT message"
            self._notice(f"{what} that the receiver keeps refusing was given up")
        else:
            pause = min(_RETRY[0] * 2 ** min(parcel.refusals - 1, 10), _RETRY[1])
            self._lineup.refuse(parcel, now + pause)
            if dispensable:  # it will get a notice of its own, and not one about alerts
                self._lineup.refused.discard(parcel)

    def _tell_of_recovery(self) -> None:
        if self._complained and not self.fault:
            waiting = counted(len(self._outbox), "message")
            self._notice(f"the receiver {self.receiver} is back, with {waiting} still to send")
        self._complained = self.fault is not None
