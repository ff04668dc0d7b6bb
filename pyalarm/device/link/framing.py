"""Packets on a byte stream: COBS between zero bytes, each packet ending in its CRC-32.

A short packet is a long one without the bytes that the other side can supply. Its CRC is the long
one's, so it is still bound to all 32 bits of its sequence number.
"""

import zlib

from pyalarm.device.link.messages import REPLY_BIT, SHORT_BIT

_BLOCK = 254  # a COBS block of this many bytes is not followed by a zero
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own
_SMALLEST = 9  # type, sequence number and CRC
_LARGEST = 4096  # on the wire


def encode(packet: bytes, *, short: bool = False) -> bytes:
    """Only a request can be `short`: it loses its sequence number and its opening delimiter."""
    whole = packet + zlib.crc32(packet).to_bytes(4, "little")
    if short:
        whole = bytes([packet[0] | SHORT_BIT]) + whole[5:]
    wire = bytearray(not short)
    for run in whole.split(b"\0"):
        while len(run) >= _BLOCK:
            wire.append(_BLOCK + 1)
            wire += run[:_BLOCK]
            run = run[_BLOCK:]
        wire.append(len(run) + 1)
        wire += run
    wire.append(0)
    return bytes(wire)


def _lengthened(packet: bytes, sequence: int) -> bytes:
    done = bytes(1 if packet[0] & REPLY_BIT else 0)  # the status of every short reply
    return bytes([packet[0] ^ SHORT_BIT]) + sequence.to_bytes(4, "little") + done + packet[1:]


def _decode(wire: bytes, sequence: int | None) -> bytes | None:
    packet = bytearray()
    at = 0
    while at < len(wire):
        code = wire[at]
        packet += wire[at + 1 : at + code]
        at += code
        if code <= _BLOCK and at < len(wire):
            packet.append(0)
    forms = [bytes(packet)] if at == len(wire) else []
    if forms and packet and packet[0] & SHORT_BIT and sequence is not None:
        forms.insert(0, _lengthened(forms[0], sequence))
    sound = (each for each in forms if len(each) >= _SMALLEST and zlib.crc32(each) == _CRC_RESIDUE)
    return next((each[:-4] for each in sound), None)


class Parser:
    """Finds packets in bytes that come in any pieces."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes, sequence: int | None = None) -> list[bytes | None]:
        """Return the packets that `data` completes, long and without their CRC; None for a damaged
        one. A short packet is sound only if its number is `sequence`."""
        *whole, rest = (self._rest + data).split(b"\0")
        self._rest = rest[:_LARGEST]
        return [_decode(wire, sequence) for wire in whole if wire]
