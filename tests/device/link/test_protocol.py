"""The wire protocol, as docs/protocol.md states it."""

import random
import re
import struct
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, compile_parts, hostile_frames
from wire import Native, Wire, request, settings_for

from pyalarm import __version__
from pyalarm.contract.backend import Decision, Request
from pyalarm.contract.frames import RATE, empty_frames
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Found, Reason
from pyalarm.core import CoreBackend, ffi
from pyalarm.device.link import framing, messages, protocol_sim
from pyalarm.device.link.messages import Status, Tag, Type
from pyalarm.device.link.ports import BAUD
from pyalarm.errors import DeviceError
from pyalarm.evaluation.mismatch import Transcriber
from pyalarm.module import Setup

SETTINGS = settings_for()
START = messages.start_body(SETTINGS, 0)


def ask(board, *parts):
    """Return the status and records of the one reply."""
    (reply,) = framing.Parser().feed(board.exchange(request(*parts)))
    return reply[5], messages.read_records(reply[6:])


def frames_taken(board, sequence):
    return messages.COSTS.unpack(ask(board, Type.COSTS, sequence)[1][0][1])[0]


@pytest.fixture
def board():
    """A board whose next sequence number is 1."""
    board = Native(SETTINGS)
    assert ask(board, Type.START, 0, START) == (Status.DONE, [])
    return board


def test_the_documented_conversation_holds_byte_for_byte():
    """A released client depends on these bytes. Dots stand for those that may vary."""
    lines = re.findall(r"^([<>]) ([0-9a-f. ]+)", (ROOT / "docs/protocol.md").read_text(), re.M)
    board = Native(SETTINGS)
    assert len(lines) >= 8
    for (_, sent), (_, expected) in zip(lines[::2], lines[1::2], strict=True):
        wire = framing.encode(bytes.fromhex(sent))
        (reply,) = framing.Parser().feed(board.exchange(wire))
        assert re.fullmatch(expected.replace(" ", ""), reply.hex())
    on_the_wire = framing.encode(bytes.fromhex(lines[0][1])).hex(" ")
    assert f"`{on_the_wire}`" in (ROOT / "docs/protocol.md").read_text()


@pytest.mark.parametrize(
    ("prefix", "names"),
    [("REQUEST", Type), ("STATUS", Status), ("RECORD", Tag), ("OPTION", messages.Option)],
)
def test_host_and_firmware_give_each_name_the_same_number(prefix, names):
    header = (ROOT / "firmware_sim/app/protocol.h").read_text().split("enum protocol_size")[0]
    found = {name: int(value) for name, value in re.findall(rf"{prefix}_(\w+) = (\d+)", header)}
    assert found == {each.name: each.value for each in names}


def test_packets_of_every_length_survive_any_cutting():
    rng = random.Random(0)
    packets = [fill * size for fill in (b"\0", b"\1") for size in range(5, 520)]
    packets += [rng.randbytes(size) for size in range(5, 520)]
    stream, parser, found = b"".join(map(framing.encode, packets)), framing.Parser(), []
    for at in range(0, len(stream), 97):
        found += parser.feed(stream[at : at + 97])
    assert found == packets


def test_no_flipped_bit_gets_past_either_side(board):
    wire = request(Type.FRAMES, 1, bytes([2, 3, 9, 0, 8, 7]))
    for bit in range(8 * len(wire)):
        damaged = (int.from_bytes(wire) ^ 1 << bit).to_bytes(len(wire)) + b"\0"
        assert not any(framing.Parser().feed(damaged))
        board.exchange(damaged)
    assert frames_taken(board, 1) == 0


def test_the_device_finds_the_next_packet_after_any_noise_and_complains_once(board):
    rng = random.Random(0)
    for sequence in range(1, 200):
        noise = rng.choice([b"\1" * 700, b"\xff" * 700, b"\5" + rng.randbytes(rng.randrange(900))])
        replies = framing.Parser().feed(board.exchange(noise + request(Type.FINISH, sequence)))
        assert [reply[5] for reply in replies] == [Status.DAMAGED, Status.DONE]


def test_a_repeated_request_gets_the_same_reply_and_is_applied_once(board):
    wire = request(Type.FRAMES, 1, bytes([3, 1, 9, 9, 9]))
    first = board.exchange(wire)
    ask(board, Type.HELLO, 77)
    assert ask(board, Type.FINISH, 5) == (Status.OUT_OF_SEQUENCE, [])
    assert board.exchange(wire) == first
    assert frames_taken(board, 2) == 3
    assert ask(board, Type.FRAMES, 1, bytes([3, 1, 9, 9, 9])) == (Status.OUT_OF_SEQUENCE, [])


def test_sequence_numbers_wrap():
    board = Native(SETTINGS)
    assert ask(board, Type.FINISH, 1) == (Status.NO_SESSION, [])
    ask(board, Type.START, 2**32 - 1, START)
    assert ask(board, Type.FINISH, 0) == (Status.DONE, [])


@pytest.mark.parametrize(
    ("type", "body", "status"),
    [
        (99, b"", Status.UNSUPPORTED),
        (Type.START, b"\2" + START[1:], Status.UNSUPPORTED),
        (Type.START, START[:-1] + b"\x40", Status.UNSUPPORTED),
        (Type.START, START[:1] + b"\0" + START[2:], Status.WRONG_PROGRAM),
        (Type.START, START[:2] + b"else" + START[6:], Status.WRONG_PROGRAM),
        (Type.START, START[:-1], Status.MALFORMED),
        (Type.FRAMES, bytes([49, 0]), Status.UNSUPPORTED),
        (Type.FRAMES, bytes([1, 32, 9]), Status.UNSUPPORTED),
        (Type.FRAMES, bytes([2, 3, 9, 9, 9]), Status.MALFORMED),
        (Type.FRAMES, b"\0", Status.MALFORMED),
        (Type.ALARM, bytes(12), Status.MALFORMED),
        (Type.GAP, bytes(3), Status.MALFORMED),
    ],
)
def test_a_refusal_changes_nothing(board, type, body, status):
    assert ask(board, type, 1, body) == (status, [])
    assert frames_taken(board, 1) == 0


def test_the_device_ignores_later_fields_and_its_own_echo(board):
    assert ask(board, Type.FRAMES, 1, bytes([1, 1, 9]) + b"new")[1] == [(Tag.TAKEN, b"\1\0\0")]
    assert board.exchange(board.exchange(request(Type.FINISH, 2))) == b""


def rewriting(change):
    """Return a Wire.rewrite that passes each record through `change`, with a sound CRC."""

    def rewrite(data):
        wire = b""
        for packet in filter(None, framing.Parser().feed(data)):  # a short one is asked for again
            records = [new for old in messages.read_records(packet[6:]) for new in change(*old)]
            body = b"".join(struct.pack("<BH", tag, len(body)) + body for tag, body in records)
            wire += framing.encode(packet[:6] + body)
        return wire

    return rewrite


def test_the_host_ignores_later_records_and_fields():
    settings = settings_for(trace=True)
    wire, core = Wire(Native(settings)), CoreBackend(settings)
    texts = (Tag.FIRMWARE, Tag.BOARD)
    wire.rewrite = rewriting(
        lambda tag, body: [(200, b"?"), (tag, body + b"?" * (tag not in texts))]
    )
    device = wire.device(settings)
    for backend in (device, core):
        backend.push(hostile_frames(3, 25))
    assert device.raise_alarm(Request(1, 0)) == core.raise_alarm(Request(1, 0))
    assert device.take_events().tolist() == core.take_events().tolist()
    assert device.costs().frames == 25 * RATE
    assert (device.info.firmware, device.info.board) == (__version__, "native")


@pytest.mark.parametrize(
    "change",
    [
        lambda body: [],
        lambda body: [body[:10]],
        lambda body: [b"\7" + body[1:]],
        lambda body: [body[:4] + b"\0" + body[5:]],
        lambda body: [body[:4] + b"\3" + body[5:]],
        lambda body: [body[:5] + b"\xf0" + body[6:]],
        lambda body: [body[:6] + b"\7" + body[7:]],
        lambda body: [body[:19] + bytes([97]) + bytes(97)],
    ],
    ids=["none", "short", "id", "suppressed", "second look", "reason", "channel", "features"],
)
def test_a_verdict_that_makes_no_sense_sounds(change):
    wire = Wire(Native(SETTINGS))
    device = wire.device(SETTINGS)
    wire.rewrite = rewriting(lambda tag, body: [(tag, new) for new in change(body)])
    assert device.raise_alarm(Request(1, 0)) == [Decision(1, Reason.LINK_FAULT)]


def test_a_device_that_takes_no_frames_does_not_hang_the_host():
    wire = Wire(Native(SETTINGS))
    device = wire.device(SETTINGS)
    wire.rewrite = lambda data: b"".join(
        framing.encode(reply[:6] + struct.pack("<BH3x", Tag.TAKEN, 3))
        for reply in filter(None, framing.Parser().feed(data))
    )
    device.push(empty_frames(RATE))
    assert device.health.outages > 0


@pytest.mark.parametrize("mask", range(32))
def test_every_set_of_channels_reaches_the_engine_as_it_was(mask, talkative):
    frames = np.random.default_rng(mask).integers(0, 256, (50, 5), dtype=np.uint8)
    frames[:, [not mask >> channel & 1 for channel in range(5)]] = 0
    device = Wire(Native(talkative)).device(talkative)
    device.push(frames)
    assert device.take_events()["value"].reshape(-1, 5).tolist() == frames.tolist()
    assert device.trace_complete


_TALKATIVE = """
#include "method.h"
static bool check(const uint8_t *payload, size_t size) { return true; }
static void push(void *state, const pyalarm_frame *frames, size_t count, const pa_context *c) {
    for (size_t i = 0; i < count * 5; i++)
        pa_trace(c, i / 5, 0, i % 5, frames[i / 5].sample[i % 5]);
}
static pa_answer assess(void *s, const pa_question *q, const pa_context *c, pyalarm_verdict *v) {
    for (int i = 0; i < PYALARM_MAX_FEATURES; i++) {
        const int32_t size = q->alarm->type ? INT32_MAX >> i % 32 : INT32_MAX;
        v->features[v->feature_count++] = i % 3 ? size : -size - 1;
    }
    return pa_because(v, PYALARM_PAUSE, 0, -1);
}
static const pyalarm_method method = {1, 0, 500, 0, 0, 0, check, push, assess};
uintptr_t address(void) { return (uintptr_t)&method; }
"""


@pytest.fixture(scope="module")
def talkative_library(tmp_path_factory):
    return compile_parts(tmp_path_factory.mktemp("c"), "uintptr_t address(void);", _TALKATIVE)


@pytest.fixture
def talkative(talkative_library, monkeypatch):
    """Settings for a method that traces every sample and gives the largest verdict."""
    address = ffi.cast("pyalarm_method *", talkative_library[1].address())
    monkeypatch.setattr(protocol_sim, "c_method", lambda method: address)
    method = replace(SETTINGS.method, features=tuple(map(str, range(96))))
    return replace(SETTINGS, method=method, trace=True)


def test_the_largest_verdicts_all_come_through_among_bursts_of_events(talkative):
    device = Wire(Native(talkative)).device(talkative)
    largest = tuple(2**31 - 1 if i % 3 else -(2**31) for i in range(96))
    for wait in range(1, 49):
        for id in range(8):
            device.raise_alarm(Request(id, 0, wait=wait))
        found = device.push(empty_frames(48))
        assert [(each.id, each.features) for each in found] == [(id, largest) for id in range(8)]
    assert len(device.take_events()) == 48 * 48 * 5


def test_features_of_every_size_and_sign_come_through(talkative):
    (found,) = Wire(Native(talkative)).device(talkative).raise_alarm(Request(1, 1))
    sizes = [2**31 - 1 >> i % 32 for i in range(96)]
    assert list(found.features) == [size if i % 3 else ~size for i, size in enumerate(sizes)]


def test_the_documented_varints():
    body = struct.pack("<HHBBBiiIB", 1, 0, 1, Reason.PAUSE, 0, 0, 0, 0, 2) + b"\x01\xd8\x04"
    assert messages.read_verdict(body, Found.NOTHING, 2)[0].features == (-1, 300)


def test_a_trace_with_a_hole_is_a_device_fault_and_not_a_mismatch(talkative, monkeypatch):
    wire = Wire(Native(talkative))
    monkeypatch.setattr(Setup, "backend", lambda *_: wire.device(talkative))
    transcriber = Transcriber(Setup(Model.default("aboukhalil"), port="the wire"))
    wire.rewrite = lambda data: data[data.find(0, 1) :] if len(data) > 600 else data
    with pytest.raises(DeviceError, match="events were lost"):
        transcriber.run(empty_frames(48), [])
    wire.rewrite = lambda data: data
    assert len(transcriber.run(empty_frames(48), []).events) == 48 * 5


def test_a_gap_reaches_the_engine():
    settings = settings_for(trace=True)
    frames, results = hostile_frames(3, 25), []
    for backend in (Wire(Native(settings)).device(settings), CoreBackend(settings)):
        found = backend.push(frames)
        for id in range(3):
            found += backend.raise_alarm(Request(id, id, wait=500))
        found += backend.gap(2**32 - 100) + backend.raise_alarm(Request(3, 0))
        results.append((found + backend.push(frames), backend.take_events().tolist()))
    assert results[0] == results[1]
    assert [each.reason for each in results[0][0]] == [Reason.FRAMES_LOST] * 4


@pytest.mark.parametrize(("block", "share"), [(1, 0.23), (5, 0.09), (48, 0.06)])
def test_real_time_takes_a_small_share_of_the_line(block, share):
    """Five channels, with both directions added up because they take turns."""
    device = Wire(Native(SETTINGS)).device(SETTINGS)
    for _ in range(48 * RATE // block):
        device.push(np.full((block, 5), 100, dtype=np.uint8))
    bits = 10 * (device.health.bytes_sent + device.health.bytes_received)
    assert bits / 48 / BAUD < share
