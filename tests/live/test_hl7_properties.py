"""Seeded property tests: damaged messages, cut streams, and feeds that misbehave at random.

PYALARM_EXAMPLES=20 tries twenty times as many.
"""

import os

import pytest
from feeds import ARREST, FOUR, PRIVATE, Bench, alert, waves
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyalarm.live.hl7.acks import ACCEPT, Reply, ack, answer
from pyalarm.live.hl7.answers import read_answers
from pyalarm.live.hl7.envelopes import Envelope
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.mllp import Deframer, Oversized, frame
from pyalarm.live.ward import view

SCALE = int(os.environ.get("PYALARM_EXAMPLES", 1))


def seeded(examples):
    return settings(
        max_examples=examples * SCALE,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


BODIES = st.binary(max_size=60).map(lambda body: body.translate(None, b"\x0b\x1c"))
PIECES = (
    st.sampled_from(
        [
            *(bytes([byte]) for byte in b"|^~\\&\r\n\0\xff\x1b-+.e "),
            *(
                b"",
                b"0",
                b"nan",
                b"inf",
                b"1e308",
                b"1e-308",
                b"9" * 40,
                b"\\X\\",
                b"\xd9\xa3",
                b'""',
            ),
            *(b"NA", b"\rPID", b"\rOBR", b"\rOBX", b"\rMSH|", b"196616", b"20000", b"50"),
            *(b"00010101000000", b"19000101000000+1959", b"89991231235959.9999-1959"),
        ]
    )
    | BODIES
)
SHORT = [
    waves(20, 0.1, names=["II", "PLETH"]),
    alert(20, own="a"),
    alert(21, phase="end", parent="a"),
]


@st.composite
def damaged(draw):
    rows = [row.split(b"|") for row in draw(st.sampled_from(SHORT)).split(b"\r")]
    for _ in range(draw(st.integers(1, 4))):
        row = draw(st.sampled_from(rows))
        at, piece = draw(st.integers(0, len(row) - 1)), draw(PIECES)
        cut = draw(st.integers(0, len(row[at])))
        row[at] = draw(st.sampled_from([piece, row[at][:cut] + piece + row[at][cut:]]))
    return b"\r".join(b"|".join(row) for row in rows)


@seeded(50)
@given(st.lists(st.tuples(BODIES, BODIES), max_size=6), st.integers(1, 50))
def test_frames_are_found_however_the_stream_is_cut(parts, size):
    stream = b"".join(junk + frame(body) for junk, body in parts)
    frames = Deframer(40)
    found = [
        each for at in range(0, len(stream), size) for each in frames.feed(stream[at : at + size])
    ]
    expected = [body if len(body) <= 40 else Oversized for _, body in parts]
    assert [each if isinstance(each, bytes) else type(each) for each in found] == expected


@seeded(50)
@given(st.text("a Z|^~&\\\r\n\x0béX.\ue40d", max_size=20))
def test_any_text_survives_escaping(text):
    named = {"|": "F", "^": "S", "~": "R", "&": "T", "\\": "E"}
    field = "".join(f"\\{named.get(char, 'X' + char.encode().hex())}\\" for char in text)
    message = Message(f"MSH|^~\\&|{field}^next".encode())
    assert message.parts(message.header[3], 2) == (text.strip(), "next")


HISTORY = waves(0, 20, names=["II", "PLETH"])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@seeded(150)
@given(st.lists(damaged(), min_size=1, max_size=3))
def test_a_damaged_message_is_answered_and_an_alert_is_never_dropped_unjudged(messages):
    bench = Bench()
    bench.send(HISTORY)
    alerts = []
    for each in messages:
        reply = bench.send(each)  # which asserts that nothing went wrong inside
        written = ack(reply.message, "auto", reply.outcome, reply.why)
        assert not {0x0B, 0x1C} & set(written)
        if reply.message is None or reply.message.header[1] == "|":
            assert read_answers(written)[0].accepted == (reply.outcome == ACCEPT)
        alerts += [each] * (reply.outcome == ACCEPT and b"MDC_ATTR_EVENT_PHASE" in each)
    bench.wait(10)
    assert "suppress" in bench.told or set(alerts) <= set(bench.passed)
    lines = [text for text, _ in view.bed_lines(bench.ward, bench.now, 9)]
    lines += filter(None, map(view.as_line, bench.entries))
    assert all(line.isprintable() for line in lines)
    assert not [word for word in PRIVATE if word in "".join(lines)]


MISHAPS = st.tuples(
    st.sampled_from(["lose", "delay", "repeat", "shift", "freeze", "blank"]),
    st.integers(ARREST - 8, ARREST + 8),
    st.integers(1, 12),
    st.sampled_from([FOUR, FOUR[:2], FOUR[2:]]),
    st.sampled_from([-3600, -30, -8, -2, -0.3, 0.3, 2, 8, 30]),
)


@seeded(25)
@given(st.lists(MISHAPS, max_size=3), st.integers(-5, 5), st.sampled_from([0, 0, -30, -8, -2, 2]))
def test_no_mishap_of_the_feed_keeps_an_asystole_from_the_pager(mishaps, early, clock):
    """The alert comes up to 5 s from its waves, on a clock of its own, and stays active."""
    onset = ARREST + 6
    sendings = [(onset - early, alert(onset + clock))]
    for second in range(ARREST - 10, ARREST + 20):
        for names in (FOUR[:2], FOUR[2:]):
            times, how = [second], {"start": second, "at": second}
            for mishap, start, length, hit, amount in mishaps:
                if start <= second < start + length and names[0] in hit:
                    times = {"lose": [], "delay": [second + abs(amount)]}.get(mishap, times)
                    times += [second + 2] * (mishap == "repeat")
                    how["at"] += amount * (mishap == "shift")
                    how["start"] = start - 1 if mishap == "freeze" else how["start"]
                    if mishap == "blank":
                        how["change"] = lambda _, values: values * 0 + 32767
            sendings += [(time, waves(**how, names=names, arrest=True)) for time in times]
    bench = Bench()
    bench.send(waves(0, ARREST - 10, arrest=True))
    start, bench.now = sendings[0][1], 0
    for time, each in sorted(sendings, key=lambda sending: sending[0]):
        if time <= onset + 12:
            bench.wait(time - bench.now)
            bench.send(each)
    bench.wait(onset + 12 - bench.now)
    assert start in bench.passed


MARKS = [b"\x0b", b"\x1c", b"\r", b"\0", b"\x1b$B", b"\x1b.J\x1bN", b"\x0e", b"\\M2442\\", b"\xd8"]
MARKS += [b"\rBHS|", b"\rBTS", b"MSH|^~\\&|", b"\x81", b"\xff\xfe", b"|"]


@seeded(60)
@given(
    st.sampled_from(["", "GB 18030-2000", "BIG-5", "~ISO IR87", "8859/7", "KS X 1001"]),
    st.sampled_from(["utf-8", "utf-8", "utf-16", "utf-16-be", "utf-32-le"]),
    st.lists(st.tuples(st.integers(0, 600), st.sampled_from(MARKS) | BODIES), max_size=4),
)
def test_any_damaged_frame_is_refused_or_answered_and_its_messages_reopen(named, codec, damage):
    data = SHORT[1].decode().replace("UNICODE UTF-8", named).encode(codec)
    for at, piece in damage:
        data = data[:at] + piece + data[at:]
    for body in Deframer(1 << 16).feed(frame(data)):
        try:
            envelope = Envelope(body)
        except Unreadable:
            continue
        written = answer([Reply(each) for each in envelope.messages], "auto", envelope)
        assert written or not envelope.messages
        assert all(Message(each.data).id == each.id for each in envelope.messages)
