"""The bodies of requests and the records of replies; firmware_sim/app/protocol.h in Python."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from pyalarm.contract.backend import Decision, Request, Settings, patient_fields
from pyalarm.contract.frames import Channel, Frames
from pyalarm.contract.methods import NAMES
from pyalarm.contract.reasons import NO_CHANNEL, Found, Reason

VERSION = 1
REVISION = 2
EARLIER_RELEASES = ("0.1.0", "0.2.0")  # by revision
REPLY_BIT, SHORT_BIT = 0x80, 0x40  # in a packet's type
HELLO = bytes([VERSION, REVISION])


class Type(IntEnum):
    HELLO = 1
    START = 2
    FRAMES = 3
    ALARM = 4
    GAP = 5
    FINISH = 6
    COSTS = 7
    BRIEF = 8


class Status(IntEnum):
    DONE = 0
    MORE = 1
    EARLY = 2
    DAMAGED = 16
    NO_SESSION = 17
    OUT_OF_SEQUENCE = 18
    UNSUPPORTED = 19
    MALFORMED = 20
    WRONG_PROGRAM = 21


class Tag(IntEnum):
    DEVICE = 1
    FIRMWARE = 2
    BOARD = 3
    METHOD = 4
    TAKEN = 5
    EVENT = 6
    VERDICT = 7
    COSTS = 8
    FINDING = 9
    REVISION = 10
    LAST_VERDICT = 11


class Option(IntFlag):
    SECOND_LOOK = 1
    TRACE = 2
    RESUMED = 4
    FRAME_BY_FRAME = 8
    TERSE = 16
    NO_FEATURES = 32


HEADER = struct.Struct("<BI")  # type, sequence number
TAKEN = struct.Struct("<BH")  # frames, events
EVENT = struct.Struct("<BBBi")  # frame of the request, stage, channel, value
COSTS = struct.Struct("<IQIQIIIII")
LAST_VERDICT = struct.Struct("<I")  # ticks
_START = struct.Struct("<BBIBBB")
_ALARM = struct.Struct("<HHHBBBBBBb")
_BRIEF = struct.Struct("<HBHHBBBBBb")
_DEVICE = struct.Struct("<BBHIB")
_METHOD = struct.Struct("<BIB")
_VERDICT = struct.Struct("<HHBBBiiIB")
_BOOTS = {0: "power-on", 1: "watchdog", 2: "fault"}

Records = list[tuple[int, bytes]]

# What reading a reply raises if it is not as the protocol says.
UNREADABLE = (struct.error, ValueError, LookupError)


@dataclass(frozen=True)
class DeviceInfo:
    """What a device says of itself in the handshake."""

    firmware: str  # its version
    board: str
    revision: int  # of the protocol; see EARLIER_RELEASES
    methods: Mapping[str, int]  # each method's Model.checksum
    models: frozenset[tuple[str, int]]  # those pairs, and any that it keeps for earlier hosts
    models_valid: bool  # if not, every alarm sounds
    boot: str  # why it last started: "power-on", "watchdog" or "fault"
    max_frames: int  # in one request
    receive_buffer: int  # bytes
    tick_hz: int  # of its timer


def model_checksum(settings: Settings) -> int:
    return int.from_bytes(settings.model[4:8], "little") if len(settings.model) >= 16 else 0


def start_body(settings: Settings, options: int) -> bytes:
    options |= Option.SECOND_LOOK * settings.second_look | Option.TRACE * settings.trace
    program = settings.method.id, model_checksum(settings)
    return _START.pack(VERSION, *program, settings.profile, settings.unfiltered, options)


def packed_frames(frames: Frames) -> tuple[int, int, bytes]:
    """Return the mask of the channels with any sample, how many they are, and their samples."""
    present = [channel for channel in range(len(Channel)) if frames[:, channel].any()]
    return sum(1 << channel for channel in present), len(present), frames[:, present].tobytes()


def alarm_body(alarm: Request) -> bytes:
    patient = patient_fields(alarm)
    return _ALARM.pack(alarm.id, alarm.limit, alarm.wait, alarm.type, alarm.run, *patient)


def brief_body(alarm: Request) -> bytes:
    patient = patient_fields(alarm)
    body = _BRIEF.pack(alarm.id, alarm.type, alarm.wait, alarm.limit, alarm.run, *patient)
    return body[:3] + body[3:].rstrip(b"\0")


def read_records(data: bytes) -> Records:
    records = []
    at = 0
    while at < len(data):
        end = at + 3 + data[at + 1] + 256 * data[at + 2]
        if end > len(data):
            raise ValueError("a record runs past the end of its packet")
        records.append((data[at], data[at + 3 : end]))
        at = end
    return records


def read_version(records: Records) -> int:
    """The one field that stays in its place in every version of the protocol."""
    return dict(records)[Tag.DEVICE][0]


def read_info(records: Records) -> DeviceInfo:
    by_tag = dict(records)
    _, max_frames, receive_buffer, tick_hz, boot = _DEVICE.unpack_from(by_tag[Tag.DEVICE])
    if not (max_frames and tick_hz):
        raise ValueError("a device takes frames and has a timer")
    methods = [_METHOD.unpack_from(body) for tag, body in records if tag == Tag.METHOD]
    models = [(NAMES[id] if id < len(NAMES) else f"method {id}", crc) for id, crc, _ in methods]
    return DeviceInfo(
        firmware=_text(by_tag[Tag.FIRMWARE]),
        board=_text(by_tag[Tag.BOARD]),
        revision=by_tag.get(Tag.REVISION, b"\0")[0],
        methods={name: dict(reversed(models))[name] for name, _ in models},
        models=frozenset(models),
        models_valid=not any(status for _, _, status in methods),
        boot=_BOOTS.get(boot, "unknown"),
        max_frames=max_frames,
        receive_buffer=receive_buffer,
        tick_hz=tick_hz,
    )


def _text(data: bytes) -> str:
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in data)


def _read_varints(data: bytes, count: int) -> tuple[int, ...]:
    values: list[int] = []
    at = zigzag = shift = 0
    while len(values) < count:
        zigzag |= (data[at] & 0x7F) << shift
        shift += 7
        if data[at] < 0x80:
            values.append(zigzag >> 1 ^ -(zigzag & 1))
            zigzag = shift = 0
        at += 1
    return tuple(values)


def _finding(code: int) -> Found:
    """One that a later firmware has added is none; its verdict sounds all the same."""
    return Found(code) if code < len(Found) else Found.NOTHING


def read_finding(records: Records) -> Found:
    """Return the finding of a reply's verdict."""
    return _finding(dict(records).get(Tag.FINDING, b"\0")[0])


def _believed(decision: Decision) -> Decision:
    """A verdict that contradicts itself is never believed."""
    if (
        decision.sound == decision.reason.suppresses
        or ((decision.second_look or decision.finding) and not decision.sound)
        or len(Channel) <= decision.channel < NO_CHANNEL
    ):
        raise ValueError("the verdict makes no sense")
    return decision


def read_verdict(body: bytes, finding: Found, most_features: int) -> tuple[Decision, int]:
    """Return a verdict and its ticks."""
    id, delay, flags, code, channel, value, score, ticks, count = _VERDICT.unpack_from(body)
    if count > most_features:
        raise ValueError("the verdict has features that its method has not")
    features = _read_varints(body[_VERDICT.size :], count)
    facts = bool(flags & 1), bool(flags & 2), channel, value, score, features, finding
    return _believed(Decision(id, Reason(code), delay, *facts)), ticks


def read_brief(body: bytes, id: int) -> Decision:
    """Return the verdict with which a device answers BRIEF."""
    flags, (value, score) = body[0], _read_varints(body[2:], 2)
    decision = Decision(
        id,
        Reason(body[1]),
        sound=bool(flags & 1),
        channel=NO_CHANNEL if flags >> 4 == 15 else flags >> 4,
        value=value,
        score=score,
        finding=_finding(flags >> 1 & 7),
    )
    return _believed(decision)
