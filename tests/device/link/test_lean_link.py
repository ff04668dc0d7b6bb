"""Short packets and BRIEF save bytes, and give up none of the protocol's protection."""

import random
import zlib
from dataclasses import replace

import pytest
from support import hostile_frames
from wire import PASSING, Native, Wire, request, settings_for

from pyalarm.contract.alarms import ALL_TYPES, Patient
from pyalarm.contract.backend import Decision, Request
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import NAMES
from pyalarm.contract.reasons import Reason
from pyalarm.core import CoreBackend
from pyalarm.device.link import framing, messages
from pyalarm.device.link.messages import HEADER, Option, Status, Type

SETTINGS = settings_for()
ONE_FRAME = bytes([1, 3, 9, 8])


def short(type, sequence, body=b""):
    return framing.encode(HEADER.pack(type, sequence) + body, short=True)


def statuses(data, sequence):
    return [reply and reply[5] for reply in framing.Parser().feed(data, sequence)]


def frames_taken(board, sequence):
    [reply] = framing.Parser().feed(board.exchange(request(Type.COSTS, sequence)))
    assert reply[5] == Status.DONE
    return int.from_bytes(reply[9:13], "little")


@pytest.fixture
def board():
    """A board whose next sequence number is 1."""
    board = Native(SETTINGS)
    board.exchange(request(Type.START, 0, messages.start_body(SETTINGS, Option.TERSE)))
    return board


def test_a_short_packet_is_the_long_one_with_bytes_left_out(board):
    def on_the_wire(kept, long):
        packet = bytes.fromhex(kept) + zlib.crc32(bytes.fromhex(long)).to_bytes(4, "little")
        assert 0 not in packet
        return bytes([len(packet) + 1]) + packet + b"\0"

    asked = on_the_wire("43 01030908", "03 01000000 01030908")
    assert short(Type.FRAMES, 1, ONE_FRAME) == asked
    assert board.exchange(asked) == on_the_wire("c3", "83 01000000 00")


def test_a_short_packet_is_bound_to_every_bit_of_its_sequence_number(board):
    reply = board.exchange(short(Type.FRAMES, 1, ONE_FRAME))
    for bit in range(32):
        assert statuses(reply, 1 ^ 1 << bit) == [None]
        assert Status.DONE not in statuses(
            board.exchange(short(Type.FRAMES, 2 ^ 1 << bit, ONE_FRAME)), 2
        )
    assert frames_taken(board, 2) == 1


def test_no_flipped_bit_makes_a_short_packet_pass_as_itself_or_as_the_next(board):
    stale = short(Type.FRAMES, 1, ONE_FRAME)
    board.exchange(stale)
    for wire in stale, short(Type.FRAMES, 2, ONE_FRAME):
        for bit in range(8 * len(wire)):
            damaged = (int.from_bytes(wire) ^ 1 << bit).to_bytes(len(wire)) + b"\0"
            assert not any(framing.Parser().feed(damaged, 2))
            board.exchange(damaged)
    assert frames_taken(board, 2) == 1


def test_a_short_request_that_is_repeated_in_either_form_is_applied_once(board):
    first = framing.Parser().feed(board.exchange(short(Type.FRAMES, 1, ONE_FRAME)), 1)
    assert statuses(board.exchange(short(Type.FRAMES, 1, ONE_FRAME)), 1) == [Status.DAMAGED]
    assert framing.Parser().feed(board.exchange(request(Type.FRAMES, 1, ONE_FRAME))) == first
    assert frames_taken(board, 2) == 1


def test_a_long_packet_of_a_type_that_looks_short_is_refused_as_unknown(board):
    assert statuses(board.exchange(request(0x43, 1, ONE_FRAME)), None) == [Status.UNSUPPORTED]
    assert statuses(board.exchange(request(Type.BRIEF, 1, b"\1\1")), None) == [Status.MALFORMED]


def test_requests_that_come_together_are_all_answered_whatever_follows(board):
    together = b"".join(request(Type.FRAMES, n, ONE_FRAME) for n in (1, 2, 3))
    assert statuses(board.exchange(together + b"\r\n"), None) == [Status.DONE] * 3


@pytest.mark.parametrize("name", NAMES)
def test_without_features_a_bad_link_still_gives_the_cores_verdicts(name):
    settings = settings_for(name, second_look=True, features=False)
    wire = Wire(Native(settings))
    wire.kinds, wire.chance = PASSING, 0.1
    frames, results = hostile_frames(5, 36), []
    for backend in wire.device(settings), CoreBackend(settings):
        rng, found = random.Random(0), backend.push(frames[: 30 * RATE])
        for id in range(24):
            settings_of_monitor = rng.choice([(0, 0), (0, 0), (130, 0), (0, 9), (3000, 4)])
            patient = rng.choice([Patient(), Patient(age=70), Patient(sex="M", cvp=-4)])
            alarm = 250 * id, ALL_TYPES[id % 6], *settings_of_monitor, rng.choice([0, 0, 20, 300])
            found += backend.raise_alarm(Request(*alarm, patient))
            found += backend.push(frames[30 * RATE + 30 * id :][:30])
        results.append(found + backend.finish())
    assert results[0] == [replace(each, features=()) for each in results[1]]
    assert any(each.features for each in results[1])


@pytest.mark.parametrize(
    "body", ["", "f1", "f1 12 00", "f0 12 00 00", "f1 40 00 00", "f2 40 00 00", "51 12 00 00"]
)
def test_a_brief_verdict_that_is_missing_or_makes_no_sense_sounds(body):
    settings = settings_for(features=False)
    wire = Wire(Native(settings))
    device = wire.device(settings)
    wire.rewrite = lambda data: b"".join(
        framing.encode(reply[:6] + bytes.fromhex(body))
        for reply in filter(None, framing.Parser().feed(data))
    )
    assert device.raise_alarm(Request(1, 0)) == [Decision(1, Reason.LINK_FAULT)]
