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
REPLY_BIT = 0x80


class Type(IntEnum):
    HELLO = 1
    START = 2
    FRAMES = 3
    ALARM = 4
    GAP = 5
    FINISH = 6
    COSTS = 7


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


class Option(IntFlag):
    SECOND_LOOK = 1
    TRACE = 2
    RESUMED = 4
    FRAME_BY_FRAME = 8


HEADER = struct.Struct("<BI")  # type, sequence number
TAKEN = struct.Struct("<BH")  # frames, events
EVENT = struct.Struct("<BBBi")  # frame of the request, stage, channel, value
COSTS = struct.Struct("<IQIQIIIII")
_START = struct.Struct("<BBIBBB")
_ALARM = struct.Struct("<HHHBBBBBBb")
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
    methods: Mapping[str, int]  # each method's Model.checksum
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
    patient = patient_fields(alarm.patient)
    return _ALARM.pack(alarm.id, alarm.limit, alarm.wait, alarm.type, alarm.run, *patient)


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
    return DeviceInfo(
        firmware=_text(by_tag[Tag.FIRMWARE]),
        board=_text(by_tag[Tag.BOARD]),
        methods={NAMES[id] if id < len(NAMES) else f"method {id}": crc for id, crc, _ in methods},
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


def read_finding(records: Records) -> Found:
    """Return the finding of a reply's verdict. One that a later firmware has added is none."""
    code = dict(records).get(Tag.FINDING, b"\0")[0]
    return Found(code) if code < len(Found) else Found.NOTHING


def read_verdict(body: bytes, finding: Found, feature_count: int) -> tuple[Decision, int]:
    """Return a verdict and its ticks. One that contradicts itself is never believed."""
    id, delay, flags, code, channel, value, score, ticks, count = _VERDICT.unpack_from(body)
    features = _read_varints(body[_VERDICT.size :], count)
    reason, sound, second_look = Reason(code), bool(flags & 1), bool(flags & 2)
    if (
        sound == reason.suppresses
        or ((second_look or finding) and not sound)
        or count > feature_count
        or len(Channel) <= channel < NO_CHANNEL
    ):
        raise ValueError("the verdict makes no sense")
    facts = sound, second_look, channel, value, score, features, finding
    return Decision(id, reason, delay, *facts), ticks
