"""The port: connections, their limits, and one answer for each frame."""

import asyncio
import socket
import ssl
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from pyalarm.errors import InputError
from pyalarm.live.hl7.acks import REJECT, Reply, ack, answer
from pyalarm.live.hl7.answers import awaited
from pyalarm.live.hl7.envelopes import Envelope
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.mllp import Deframer, Oversized, frame
from pyalarm.live.network import Address, cause_of, keep_alive
from pyalarm.live.ward.site import Capacity
from pyalarm.live.ward.ward import Ward

_READ = 1 << 16  # bytes at a time
_MOST_STRAY = 4096  # bytes outside frames that are passed over, if a frame follows at once
_STRAY_SECONDS = 1.0
_MOST_JUNK = 16  # frames in a row that are not HL7
_REMEMBERED = 256  # messages of a peer, on which the receiver may yet report
_LINGER = 0.25  # s for a refusal to be read, before the connection is closed


class _Refusal(Exception):
    """Why a connection is closed, in letters, digits and spaces."""


@dataclass(eq=False)
class _Peer:
    host: str
    task: asyncio.Task[None] = field(init=False)
    spoken: bool = False  # it has sent a message
    junk: int = 0
    writer: asyncio.StreamWriter | None = None
    reported: bool = False  # it has been sent a report of the receiver's
    answering: bool = False  # it awaits an ACK, for which it could take a report
    queued: deque[str] = field(default_factory=partial(deque, maxlen=_REMEMBERED))  # their ids
    reports: deque[bytes] = field(default_factory=partial(deque, maxlen=_REMEMBERED))


def _pass_reports(peer: _Peer) -> None:
    while peer.reports and peer.writer and not (peer.answering or peer.writer.is_closing()):
        if peer.writer.transport.get_write_buffer_size():
            return
        peer.writer.write(peer.reports.popleft())


def bind(address: Address) -> list[socket.socket]:
    """Listen on each address that the host's name has."""
    sockets: list[socket.socket] = []
    try:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
        for family, (host, port) in dict.fromkeys((each[0], each[4][:2]) for each in found):
            port = sockets[0].getsockname()[1] if sockets else port
            sockets.append(socket.create_server((host, port), family=family, backlog=1024))
            sockets[-1].setblocking(False)
    except OSError as error:
        if not sockets:  # a second family may be switched off
            raise InputError(f"cannot listen on {address}: {cause_of(error)}") from error
    return sockets


class Server:
    def __init__(self, ward: Ward, tls: ssl.SSLContext | None) -> None:
        self._ward, self.tls = ward, tls
        self.peers: list[_Peer] = []  # oldest first
        self._last_to_queue: _Peer | None = None

    @property
    def _capacity(self) -> Capacity:
        return self._ward.site.capacity

    def relay(self, id: str, report: Message) -> None:
        """Pass the receiver's report on an alert back to that alert's sender."""
        senders = [peer for peer in reversed(self.peers) if id in peer.queued]
        if (peer := next(iter(senders), self._last_to_queue)) is None or peer not in self.peers:
            self._notice("a report from the receiver was dropped, as its alert's sender has gone")
            return
        peer.reported = True
        peer.reports.append(frame(report.data))
        _pass_reports(peer)

    async def accept(self, listener: socket.socket) -> None:
        """Run until cancelled."""
        loop = asyncio.get_running_loop()
        while True:
            try:
                connection, (host, *_) = await loop.sock_accept(listener)
            except OSError as error:
                self._notice(f"cannot accept a connection: {cause_of(error)}")
                await asyncio.sleep(_LINGER)
                continue
            if self._make_room():
                peer = _Peer(host)
                peer.task = asyncio.create_task(self._serve(peer, connection))
                self.peers.append(peer)
            else:
                with connection, suppress(OSError):
                    if self.tls is None:
                        connection.send(self._refusal("too many connections"))
            await asyncio.sleep(0)

    async def close(self) -> None:
        tasks = [peer.task for peer in self.peers]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _make_room(self) -> bool:
        """Peers that have never sent a message cannot keep a monitor out."""
        if len(self.peers) < (most := self._capacity.connections):
            return True
        self._notice(f"there are more than {most} connections, so some are refused")
        silent = [peer for peer in self.peers if not peer.spoken]
        if silent:
            peer = min(silent, key=self._is_spared)
            self.peers.remove(peer)
            peer.task.cancel()
        return bool(silent)

    def _is_spared(self, peer: _Peer) -> bool:
        """A gateway that is sending waves may have one more connection, for its rare alerts."""
        others = [each for each in self.peers if each.host == peer.host]
        first_silent = next((each for each in others if not each.spoken), None)
        return peer is first_silent and any(each.spoken for each in others)

    async def _serve(self, peer: _Peer, connection: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        reader = asyncio.StreamReader(_READ)
        protocol = asyncio.StreamReaderProtocol(reader)
        transport = None
        try:
            keep_alive(connection)
            handshake = self._capacity.frame_seconds if self.tls else None
            transport, _ = await loop.connect_accepted_socket(
                lambda: protocol, connection, ssl=self.tls, ssl_handshake_timeout=handshake
            )
            writer = peer.writer = asyncio.StreamWriter(transport, protocol, reader, loop)
            try:
                await self._converse(peer, reader)
            except _Refusal as why:
                self._notice(f"a connection from {peer.host} was closed: {why}")
                writer.write(self._refusal(str(why)))
                await asyncio.sleep(_LINGER)
        except OSError as error:
            if transport is None:
                self._notice(f"a connection from {peer.host} was refused: {cause_of(error)}")
        except Exception as error:
            self._ward.notices.fault(error, time.monotonic())
        finally:
            if transport:
                transport.abort()
            else:
                connection.close()
            if peer in self.peers:
                self.peers.remove(peer)

    async def _converse(self, peer: _Peer, reader: asyncio.StreamReader) -> None:
        frames = Deframer(self._capacity.frame_bytes)
        since = time.monotonic()  # when the present frame, junk or silence began
        while True:
            was_between = not (frames.inside or frames.stray)
            if (data := await self._read(peer, reader, frames, since)) is None:
                since = time.monotonic()
                continue
            if not data:
                return
            found = frames.feed(data)
            for each in found:
                await self._take(peer, each)
            if frames.stray > _MOST_STRAY or peer.junk > _MOST_JUNK:
                raise _Refusal("not HL7 over MLLP")
            began = was_between and (frames.inside or frames.stray)
            if began or any(isinstance(each, bytes) for each in found):
                since = time.monotonic()
            await asyncio.sleep(0)

    async def _read(
        self, peer: _Peer, reader: asyncio.StreamReader, frames: Deframer, since: float
    ) -> bytes | None:
        """Return None if a silence is allowed to go on."""
        if frames.inside:
            limit, why = self._capacity.frame_seconds, "a frame took too long"
        elif frames.stray:
            limit, why = _STRAY_SECONDS, "not HL7 over MLLP"
        elif not peer.spoken:
            limit, why = self._capacity.silent_seconds, "no message was sent"
        else:
            return await reader.read(_READ)
        if (left := since + limit - time.monotonic()) > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(left):
                    return await reader.read(_READ)
        if frames.stray and not frames.inside and peer.spoken:
            frames.stray = 0  # a monitor's own untidiness, such as a trailer
            return None
        if not (frames.inside or frames.stray) and self._is_spared(peer):
            return None
        raise _Refusal(why)

    async def _take(self, peer: _Peer, found: bytes | Oversized) -> None:
        """Answer a frame. Each message yields to the other connections, so that none starves."""
        ward, envelope, receipts = self._ward, None, []
        if isinstance(found, Oversized):
            why, head = f"a frame is larger than {self._capacity.frame_bytes} bytes", None
            with suppress(Unreadable):
                head = Message(found.head)
            receipts = [ward.refuse(head, f"{why}, and was refused", why, time.monotonic())]
        else:
            try:
                envelope = Envelope(found)
                peer.spoken, peer.junk = True, 0
            except Unreadable as reason:
                receipts, peer.junk = [ward.refuse_junk(reason, time.monotonic())], peer.junk + 1
        peer.answering = True
        for message in envelope.messages if envelope else ():
            receipts.append(receipt := ward.take(message, time.monotonic()))
            if receipt.queued:
                peer.queued.append(receipt.queued.id)
                self._last_to_queue = peer
            await asyncio.sleep(0)
        if ward.outbox is not None and any(each.queued for each in receipts):
            saved = await ward.outbox.saved()
            receipts = receipts if saved else [ward.unsaved(each) for each in receipts]
        data = answer(receipts, ward.site.ack, envelope)
        if receipts and not data and not peer.reported:  # an ACK of nothing, whose sender may wait
            data = frame(ack(receipts[0].message, ward.site.ack))
        awaits = any(each.message is None or awaited(each.message) for each in receipts)
        await self._send(peer, data, needed=awaits)
        peer.answering = False
        _pass_reports(peer)

    async def _send(self, peer: _Peer, data: bytes, *, needed: bool) -> None:
        """A peer that asks for no answer need not read any."""
        writer = peer.writer
        if writer is None or writer.is_closing():
            return
        if needed or not writer.transport.get_write_buffer_size():
            writer.write(data)
        if needed and not writer.is_closing() and writer.transport.get_write_buffer_size():
            try:
                async with asyncio.timeout(self._capacity.frame_seconds):
                    await writer.drain()
            except TimeoutError:
                raise _Refusal("acknowledgements are not being read") from None

    def _refusal(self, why: str) -> bytes:
        return answer([Reply(None, REJECT, why)], self._ward.site.ack)

    def _notice(self, text: str) -> None:
        self._ward.notices.give(text, time.monotonic())
