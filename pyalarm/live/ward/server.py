"""The port: connections, their limits, and one answer for each frame."""

import asyncio
import socket
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass, field

from pyalarm.errors import InputError
from pyalarm.live.hl7.acks import ACCEPT, ERROR, REJECT, ack
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.mllp import Deframer, Oversized, frame
from pyalarm.live.network import Address, cause_of, keep_alive
from pyalarm.live.ward.ward import Reply, Ward

_READ = 1 << 16  # bytes at a time
_MOST_STRAY = 4096  # bytes outside frames that are passed over, if a frame follows at once
_STRAY_SECONDS = 1.0
_MOST_JUNK = 16  # frames in a row that are not HL7
_LINGER = 0.25  # s for a refusal to be read, before the connection is closed


class _Refusal(Exception):
    """Why a connection is closed, in letters, digits and spaces."""


@dataclass(eq=False)
class _Peer:
    host: str
    task: "asyncio.Task[None]" = field(init=False)
    spoken: bool = False  # it has sent a message
    junk: int = 0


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
        self._ward, self._tls = ward, tls
        self._capacity = ward.site.capacity
        self.peers: list[_Peer] = []  # oldest first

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
                    if self._tls is None:
                        connection.send(self._answer(Reply(None, REJECT, "too many connections")))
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
            handshake = self._capacity.frame_seconds if self._tls else None
            transport, _ = await loop.connect_accepted_socket(
                lambda: protocol, connection, ssl=self._tls, ssl_handshake_timeout=handshake
            )
            writer = asyncio.StreamWriter(transport, protocol, reader, loop)
            try:
                await self._converse(peer, reader, writer)
            except _Refusal as why:
                self._notice(f"a connection from {peer.host} was closed: {why}")
                writer.write(self._answer(Reply(None, REJECT, str(why))))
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

    async def _converse(
        self, peer: _Peer, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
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
                await self._send(writer, await self._reply(peer, each))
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

    async def _reply(self, peer: _Peer, found: bytes | Oversized) -> Reply:
        if isinstance(found, Oversized):
            why = f"a frame is larger than {self._capacity.frame_bytes} bytes"
            self._notice(f"{why}, and was refused")
            self._ward.counts["refused"] += 1
            try:
                return Reply(Message(found.head), REJECT, why)
            except Unreadable:
                return Reply(None, REJECT, why)
        reply = self._ward.receive(found, time.monotonic())
        peer.spoken |= reply.message is not None
        peer.junk = 0 if reply.message else peer.junk + 1
        outbox = self._ward.outbox
        if reply.queued and outbox is not None and not await outbox.saved():
            return Reply(reply.message, ERROR, "the queue cannot be written")
        return reply

    async def _send(self, writer: asyncio.StreamWriter, reply: Reply) -> None:
        """Each message yields to the other connections, so that a backlog starves none."""
        if not writer.is_closing():  # what a peer sent before it hung up is still taken
            writer.write(self._answer(reply))
        if not writer.is_closing() and writer.transport.get_write_buffer_size():
            try:
                async with asyncio.timeout(self._capacity.frame_seconds):
                    await writer.drain()
            except TimeoutError:
                raise _Refusal("acknowledgements are not being read") from None
        await asyncio.sleep(0)

    def _answer(self, reply: Reply) -> bytes:
        why = "" if reply.outcome == ACCEPT else reply.why
        return frame(ack(reply.message, self._ward.site.ack, reply.outcome, why))

    def _notice(self, text: str) -> None:
        self._ward.notices.give(text, time.monotonic())
