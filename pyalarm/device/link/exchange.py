"""One request and its reply at a time, with bounded retries."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import serial

from pyalarm.device.link import framing
from pyalarm.device.link.messages import HEADER, REPLY_BIT, Status, Type
from pyalarm.device.link.ports import PORT_ERRORS
from pyalarm.errors import DeviceError

ATTEMPTS = 8  # that each wait out the port's timeout
_HURRIED = 4  # further ones, made at once on a sign of damage
_STATUS_AT = HEADER.size


@dataclass
class Health:
    """Counts since the device was opened."""

    connected: bool = False  # if not, the host sounds every alarm
    requests: int = 0
    retries: int = 0
    crc_errors: int = 0  # damaged packets, in either direction
    resets: int = 0  # times that the device restarted
    outages: int = 0  # times that it stopped answering
    bytes_sent: int = 0
    bytes_received: int = 0


class NoAnswer(DeviceError):
    """The request may or may not have been carried out."""


class Exchange:
    """Owns the port, and opens it again after it has failed."""

    def __init__(self, name: str, opener: Callable[[], serial.SerialBase]) -> None:
        self.name = name
        self.health = Health()
        self._opener = opener
        self._parser = framing.Parser()
        self._sequence = secrets.randbits(32)  # so that no stale packet passes for ours
        self.port = opener()

    def ask(
        self, type: Type, body: bytes = b"", attempts: int = ATTEMPTS, *, short: bool = False
    ) -> tuple[int, bytes]:
        """Return the status and the records of the reply.

        With `short`, the first try is a short packet. Retries are always long, which any device
        can read, whatever has become of its session.
        """
        if not self.port.is_open:
            self.port = self._opener()
        self._sequence = (self._sequence + 1) % 2**32
        self.health.requests += 1
        try:
            return self._ask(type, body, attempts, short)
        except NoAnswer:
            raise
        except PORT_ERRORS as error:
            self.close()
            if isinstance(error, DeviceError):
                raise
            raise NoAnswer(f"{self.name} was disconnected") from error

    def _ask(self, type: Type, body: bytes, attempts: int, short: bool) -> tuple[int, bytes]:
        request = HEADER.pack(type, self._sequence) + body
        expected = HEADER.pack(type | REPLY_BIT, self._sequence)
        early: dict[bytes, None] = {}  # in order, and once each
        hurried = _HURRIED
        while True:
            wire, short = framing.encode(request, short=short), False
            self.health.bytes_sent += len(wire)
            # Some of it, or all, may have gone out: the device's answer will tell.
            with suppress(serial.SerialTimeoutException):
                self.port.write(wire)
            reply, damage = self._listen(expected, early, hurry=hurried > 0)
            if reply is not None:
                return reply[_STATUS_AT], b"".join(early) + reply[_STATUS_AT + 1 :]
            if damage:
                hurried -= 1
            elif (attempts := attempts - 1) == 0:
                raise NoAnswer(
                    f"no pyalarm device answers on {self.name}: check the cable, and that the "
                    "board has the firmware (`pyalarm flash`)"
                )
            self.health.retries += 1

    def _listen(
        self, expected: bytes, early: dict[bytes, None], *, hurry: bool
    ) -> tuple[bytes | None, bool]:
        """Return the reply if it comes in time, and whether damage cut the wait short."""
        port = self.port
        deadline = time.monotonic() + (port.timeout or 0)
        while data := port.read(port.in_waiting or 1):  # type: ignore[attr-defined]
            self.health.bytes_received += len(data)
            reply, damage = None, False
            for packet in self._parser.feed(data, self._sequence):
                if packet is None or packet[::_STATUS_AT] == bytes([REPLY_BIT, Status.DAMAGED]):
                    self.health.crc_errors += 1
                    damage = True
                elif packet.startswith(expected) and len(packet) > _STATUS_AT:
                    if packet[_STATUS_AT] == Status.EARLY:
                        early[packet[_STATUS_AT + 1 :]] = None
                    else:
                        reply = packet
            if reply is not None or (damage and hurry):
                return reply, damage
            if time.monotonic() > deadline:
                break
        return None, False

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self.port.close()
        self.port.is_open = False
