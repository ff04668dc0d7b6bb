"""First inputs for the harnesses in fuzz/, whose opening comments give the formats."""

import struct
from collections.abc import Iterator
from enum import IntEnum

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.frames import Channel
from pyalarm.contract.methods import find_method
from pyalarm.contract.model import Model
from pyalarm.device.link import framing
from pyalarm.device.link.messages import HEADER, Option, Type, alarm_body, brief_body

_Engine = IntEnum("_Engine", "WAVE STREAM LITERAL ALARM PLAIN_ALARM GAP FINISH", start=0)
_Host = IntEnum("_Host", "RAW REQUEST NUMBERED AGAIN START WAVE STREAM SLEEP RESET SHORT", start=0)
_Shape = IntEnum("_Shape", "FLAT MISSING PULSE SQUARE NOISE LITERAL", start=0)
_RATES = ((250, 1), (125, 2), (125, 0), (360, 1), (50, 1), (24989, 100), (1000, 1))
_SHORT_OF_WRAP = struct.pack("<I", 2**32 - 20)
_SECOND_LOOK = 4

# A wave for each channel: shape, period, width, base, height, noise.
_SINUS = [(0, 98, 4, 128, 60, 1), (4, 98, 4, 128, 40, 1)]
_SINUS += [(1, 98, 12, 70, 35, 0), (1, 98, 18, 100, 60, 1), (1, 98, 12, 40, 30, 0)]
_RACING = [(3, 36, 0, 80, 110, 2), (8, 40, 10, 128, 90, 6)]
_RACING += [(1, 36, 10, 50, 8, 1), (33, 36, 10, 120, 9, 3), (0, 0, 0, 0, 0, 0)]
_RAILS = [(2, 6, 3, 1, 255, 0), (2, 30, 0, 1, 255, 0)]
_RAILS += [(2, 32, 16, 1, 255, 0), (0, 0, 0, 128, 0, 255), (18, 255, 255, 1, 255, 0)]
_RHYTHMS = (_SINUS, _RACING, _RAILS)


def _waves(step: int, rhythm: list[tuple[int, int, int, int, int, int]]) -> bytes:
    return b"".join(bytes([step, channel, *wave]) for channel, wave in enumerate(rhythm))


def _engine(index: int, model: Model) -> Iterator[bytes]:
    def stream(frames: int) -> bytes:
        return struct.pack("<BHB", _Engine.STREAM, frames, 47)

    for profile, rhythm in enumerate(_RHYTHMS):
        yield b"".join(
            [
                bytes([index, profile % 2 | _SECOND_LOOK, 0]) + _SHORT_OF_WRAP,
                _waves(_Engine.WAVE, _SINUS) + stream(find_method(model.method).history - 500),
                _waves(_Engine.WAVE, rhythm) + stream(500),
                *(struct.pack("<BBH", _Engine.PLAIN_ALARM, kind, 200 * kind) for kind in AlarmType),
                struct.pack(
                    "<BBHHB5B", _Engine.ALARM, AlarmType.VTACH, 0, 130, 3, 15, 60, 1, 95, 8
                ),
                _waves(_Engine.WAVE, _RACING) + stream(700),
            ]
        )


def _model(index: int, model: Model) -> Iterator[bytes]:
    for rhythm in _RHYTHMS:
        yield bytes([index, 0]) + b"".join(map(bytes, rhythm)) + model.image


def _protocol(index: int, model: Model) -> Iterator[bytes]:
    def request(kind: Type, body: bytes = b"") -> bytes:
        return bytes([_Host.REQUEST, kind, len(body)]) + body

    hello = framing.encode(HEADER.pack(Type.HELLO, 1) + b"\1")
    opening = bytes([index]) + _SHORT_OF_WRAP + bytes([_Host.RAW, len(hello)]) + hello
    opening += bytes([_Host.START, 0, 0, Option.SECOND_LOOK | Option.TRACE]) + _SHORT_OF_WRAP
    history = bytes([_Host.STREAM, find_method(model.method).history // 48 + 1])
    alarms = (Request(kind, kind, wait=50 * kind) for kind in AlarmType)
    closing = b"".join(request(Type.ALARM, alarm_body(alarm)) for alarm in alarms)
    brief = Request(9, AlarmType.VFIB_VTACH)
    closing += bytes([_Host.SHORT]) + request(Type.BRIEF, brief_body(brief))
    closing += request(Type.FRAMES, bytes([2, 5, 128, 80, 130, 82])) + bytes([_Host.AGAIN])
    closing += bytes([_Host.STREAM, 3]) + request(Type.COSTS) + request(Type.GAP, bytes(4))
    yield opening + closing
    yield opening + _waves(_Host.WAVE, _SINUS) + history + closing


def _front(index: int, model: Model) -> Iterator[bytes]:
    """The front end has no model, so each index chooses rates instead."""

    def channel(number: int) -> bytes:
        samples, seconds = _RATES[(index + number // 2) % len(_RATES)]
        scale = struct.pack("<iIi", *((625, 128, 2048) if number % 2 else (0, 0, 0)))
        return struct.pack("<II", samples, seconds)[:7] + scale

    def stretches(number: int, size: int) -> bytes:
        shapes = ((_Shape.PULSE, 2500), (_Shape.MISSING, 1 + 40 * index), (_Shape.SQUARE, 200))
        return b"".join(
            struct.pack("<BBHIIB", number, shape, count, 2**31 + 1, size, 80)
            for shape, count in shapes
        )

    for size in 1000, 2**31 - 1:
        opening = b"".join(map(channel, Channel)) + bytes([3 * index])
        yield opening + b"".join(stretches(number, size) for number in Channel)


SEEDS = {"protocol": _protocol, "model": _model, "engine": _engine, "front": _front}
"""By harness: the inputs for the method with an index and a model."""
