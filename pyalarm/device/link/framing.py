"""Packets on a byte stream: COBS between zero bytes, each packet ending in its CRC-32."""

import zlib

_BLOCK = 254  # a COBS block of this many bytes is not followed by a zero
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own
_SMALLEST = 9  # type, sequence number and CRC
_LARGEST = 4096  # on the wire


def encode(packet: bytes) -> bytes:
    wire = bytearray(1)
    for run in (packet + zlib.crc32(packet).to_bytes(4, "little")).split(b"\0"):
        while len(run) >= _BLOCK:
            wire.append(_BLOCK + 1)
            wire += run[:_BLOCK]
            run = run[_BLOCK:]
        wire.append(len(run) + 1)
        wire += run
    wire.append(0)
    return bytes(wire)


def _decode(wire: bytes) -> bytes | None:
    packet = bytearray()
    at = 0
    while at < len(wire):
        code = wire[at]
        packet += wire[at + 1 : at + code]
        at += code
        if code <= _BLOCK and at < len(wire):
            packet.append(0)
    sound = at == len(wire) and len(packet) >= _SMALLEST and zlib.crc32(packet) == _CRC_RESIDUE
    return bytes(packet[:-4]) if sound else None


class Parser:
    """Finds packets in bytes that come in any pieces."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes | None]:
        """Return the packets that `data` completes, without their CRC; None for a damaged one."""
        *whole, rest = (self._rest + data).split(b"\0")
        self._rest = rest[:_LARGEST]
        return [_decode(wire) for wire in whole if wire]
