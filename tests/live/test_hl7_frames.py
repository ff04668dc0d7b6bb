"""What a frame may hold, in which character sets, and how it is answered."""

import re

import hl7
import pytest
from feeds import alert, message
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_segment
from support import ROOT

from pyalarm.live.hl7.acks import ACCEPT, ERROR, Reply, ack, answer
from pyalarm.live.hl7.alerts import read_alert
from pyalarm.live.hl7.answers import Answer, Level, awaited, read_answers
from pyalarm.live.hl7.codes import Dialect
from pyalarm.live.hl7.envelopes import Envelope
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.mllp import Deframer, Oversized, frame
from pyalarm.live.hl7.waves import read_waves

ONE, TWO = alert(1, id="one"), alert(2, id="two")
FILE, BATCH = b"FHS|^~\\&|GW\r", b"BHS|^~\\&|GW||||||||b7\r"
WIDE = ["utf-16-be", "utf-16-le", "utf-16", "utf-32-be", "utf-32-le", "utf-32"]


def deframed(stream, size, limit=1 << 20):
    frames = Deframer(limit)
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    return [each for piece in pieces for each in frames.feed(piece)]


def answered(data, mode="auto", outcome=ACCEPT):
    envelope = Envelope(data)
    return answer([Reply(each, outcome, "why") for each in envelope.messages], mode, envelope)


def in_charset(named, codec, bed, facility="SITE"):
    text = alert(5, bed=bed, id="x1").decode().replace("UNICODE UTF-8", named)
    return text.replace("SITE", facility).encode(codec)


def place_in(data):
    [found] = Envelope(data).messages
    return read_alert(found, Dialect()).place


@pytest.mark.parametrize(
    "data",
    [
        ONE + TWO,
        b"\r\n" + ONE + b"\n\xef\xbb\xbf" + TWO,
        ONE.rstrip() + TWO,
        BATCH + ONE + TWO + b"BTS|2\r",
        BATCH + ONE + TWO,
        ONE + TWO + b"BTS",
        FILE + BATCH + ONE + b"BTS|1\r" + BATCH + TWO + b"BTS|1\rFTS|2\r",
        (FILE + BATCH + ONE + TWO + b"BTS\rFTS\r").replace(b"\r", b"\r\n"),
    ],
    ids=range(8),
)
def test_each_message_of_a_frame_stands_alone_and_gets_its_answer(data):
    found = [
        each.data.replace(b"\n", b"").rstrip(b"\r\xef\xbb\xbf") for each in Envelope(data).messages
    ]
    assert found == [ONE.rstrip(), TWO.rstrip()]
    [reply] = deframed(answered(data), 99)
    assert read_answers(reply) == [Answer(id, True, Level.ACCEPT) for id in ("one", "two")]


def test_a_batch_is_answered_by_a_batch():
    [reply] = deframed(answered(FILE + BATCH + ONE + TWO + b"BTS|2\rFTS|1\r"), 99)
    [batch] = hl7.parse_file(reply)
    assert [str(each.segment("MSA")[2]) for each in batch] == ["one", "two"]
    assert (str(batch.header[12]), str(batch.trailer[1])) == ("b7", "2")
    assert b"\rBTS|0\r" in answered(BATCH + b"BTS|0\r")


def test_a_name_that_looks_like_a_segments_begins_no_message():
    data = message("ADT^A08", "NTE|1||see MSH|BTS|1", "NTE|2|| BHS|MSH|||||", "ZBTS|1")
    assert [each.data for each in Envelope(data).messages] == [data]


def test_a_message_with_a_broken_header_is_kept_with_the_one_before():
    data = ONE + TWO.replace(b"^~\\&", b"", 1)
    assert [(each.data, each.single) for each in Envelope(data).messages] == [(data, False)]


def test_what_belongs_to_no_message_is_refused_and_the_rest_is_taken():
    [reply] = deframed(answered(BATCH + b"OBX|1\r" + ONE), 99)
    assert [(each.id, each.accepted) for each in read_answers(reply)] == [
        ("one", True),
        ("", False),
    ]


@pytest.mark.parametrize(
    "data", [b"GET / HTTP/1.1", b"MSH", BATCH + b"OBX|1", b"\0M\0S\0H\0", b"BTS|1"]
)
def test_what_is_not_hl7_is_unreadable(data):
    with pytest.raises(Unreadable):
        Envelope(data)


@pytest.mark.parametrize("mode", ["auto", "commit"])
@pytest.mark.parametrize(
    "data", [b"", b"\r", b" \r\n", b"\0", b"\x06", b"\x15", b"MSH|^~\\&|||||||ACK|1"]
)
def test_a_keep_alive_a_commit_block_or_an_ack_gets_no_ack(data, mode):
    assert answered(data, mode) == (frame(b"\x06") if mode == "commit" and b"MSH" in data else b"")


@pytest.mark.parametrize(("outcome", "block"), [(ACCEPT, b"\x06"), (ERROR, b"\x15")])
def test_a_sender_of_mllp_release_2_gets_a_commit_block_first(outcome, block):
    first, second = deframed(answered(ONE, "commit", outcome), 5)
    assert (first, read_answers(second)[0].id) == (block, "one")


# Many of these names hold the byte of a separator, or of one of MLLP's marks.
@pytest.mark.parametrize(
    ("named", "codec", "name"),
    [
        ("UNICODE UTF-8", "utf-8", "Réa"),
        ("", "utf-8", "Réa"),
        ("ASCII", "latin-1", "Réa"),
        ("UNICODE UTF-8", "latin-1", "Réa"),
        ("8859/1", "latin-1", "Unité"),
        ("8859/2", "iso8859-2", "Łóżko"),
        ("8859/5", "iso8859-5", "Палата"),
        ("8859/7", "iso8859-7", "ΜΕΘ"),
        ("8859/15", "iso8859-15", "Cœur"),
        ("windows-1251", "cp1251", "Палата"),
        ("GB 18030-2000", "gb18030", "東區𠀀"),
        ("GBK", "gbk", "東區"),
        ("BIG-5", "big5", "四院功"),
        ("KS X 1001", "euc_kr", "중환자실"),
        ("ISO IR14", "shift_jis", "ﾋﾞｮｳﾄｳ"),
        ("Shift_JIS", "shift_jis", "ポ表タ"),
        ("ISO IR87", "euc_jp", "集中治療室"),
        ("ISO IR87", "shift_jis", "ポ表タ"),
        ("~ISO IR87||ISO 2022-1994", "iso2022_jp", "日本病棟"),
        ("", "iso2022_jp", "日本病棟"),
        ("ISO IR6~ISO IR87~ISO IR159", "iso2022_jp_1", "日丂"),
        *((f"UNICODE UTF-{codec[4:6]}", codec, "下М朜ഋċ") for codec in WIDE),
        ("UNICODE", "utf-16-le", "ICU"),
    ],
)
def test_each_character_set_is_read_and_answered_in(named, codec, name):
    data = in_charset(named, codec, f"{name}^^3", facility=name)
    for size in (1, 7, 9999):
        assert deframed(frame(data) * 2, size) == [data] * 2
    assert place_in(data).key == f"{name}^^3"
    [reply] = deframed(answered(data), 3)
    assert f"|GATEWAY|{name}|" in reply.decode(codec)
    assert read_answers(reply) == [Answer("x1", True, Level.ACCEPT)]


@pytest.mark.parametrize("codec", WIDE)
def test_a_batch_in_wide_characters(codec):
    data = (BATCH + ONE + TWO + b"BTS|2\r").decode().encode(codec)
    assert [Message(each.data).id for each in Envelope(data).messages] == ["one", "two"]
    assert [each.id for each in read_answers(*deframed(answered(data), 5))] == ["one", "two"]


@pytest.mark.parametrize("codec", ["utf-16-be", "utf-16-le", "utf-32-be"])
def test_a_sender_may_encode_the_frames_marks_with_the_message(codec):
    found = deframed((frame(ONE) + frame(TWO)).decode().encode(codec), 3)
    assert [Message(each).id for each in found] == ["one", "two"]


def test_an_oversized_frame_of_wide_characters_is_skipped_to_its_end():
    large, small = (in_charset("", "utf-16-le", bed) for bed in ("М下" * 900, "1"))
    first, second = deframed(frame(large) + frame(small), 7, limit=2000)
    assert (type(first), Message(first.head).id, second) == (Oversized, "x1", small)


def test_japanese_with_hl7s_own_escapes_or_in_romaji():
    data = in_charset("~ISO IR87||2.3", "iso2022_jp", "日本^^3")
    spelt = data.replace(b"\x1b$B", b"\\M2442\\").replace(b"\x1b(B", b"\\C2842\\")
    assert place_in(spelt).key == place_in(data.replace(b"\x1b(B", b"\x1b(J")).key == "日本^^3"


@pytest.mark.parametrize(
    ("named", "codec", "unit"),
    [
        ("", "gb18030", "東區"),
        ("UNICODE UTF-8", "gb18030", "東東"),
        ("", "big5", "四院"),
        ("", "shift_jis", "ミポ"),
        ("CNS 11643-1992", "euc_jp", "病房"),  # the same kind of bytes as EUC-TW
    ],
)
def test_beds_stay_apart_in_a_character_set_that_cannot_be_read(named, codec, unit):
    beds = [f"{unit}^^3", f"{unit}^^4", f"{unit[::-1]}A^^3"]
    assert len({place_in(in_charset(named, codec, bed)).key for bed in beds}) == 3


def test_a_broken_character_elsewhere_leaves_the_bed_its_name():
    for named, codec in ("GB 18030-2000", "gb18030"), ("UNICODE UTF-8", "utf-8"):
        data = in_charset(named, codec, "東區^^3").replace(b"Quixote", b"Q\xff")
        assert place_in(data).key == "東區^^3"


@pytest.mark.parametrize(
    ("mode", "asked", "accepted", "refused", "last"),
    [
        ("auto", "AL|NE", "CA", "CE", Level.ACCEPT),
        ("auto", "AL|AL", "CA", "CE", Level.APPLICATION),
        ("auto", "|", "AA", "AE", Level.APPLICATION),
        ("auto", "NE|AL", "AA", "AE", Level.APPLICATION),
        ("auto", "ER|AL", "AA", "CE", Level.APPLICATION),
        ("auto", "SU|ER", "CA", "AE", Level.ACCEPT),
        ("auto", "NE|NE", "AA", "AE", None),
        ("auto", "ER|NE", "AA", "CE", None),
        ("AA", "AL|NE", "AA", "AE", Level.ACCEPT),
        ("CA", "|", "CA", "CE", Level.APPLICATION),
    ],
)
def test_the_level_of_an_acknowledgement(mode, asked, accepted, refused, last):
    sent = Message(ONE.replace(b"AL|NE", asked.encode()))
    assert ack(sent, mode).endswith(f"\rMSA|{accepted}|one\r".encode())
    assert ack(sent, mode, ERROR, "why").endswith(f"\rMSA|{refused}|one|why\r".encode())
    assert awaited(sent) == last


@pytest.mark.parametrize("version", ["2.2", "2.3", "2.3.1", "2.5.1", "2.6", "2.7", "2.8"])
def test_another_parser_finds_an_acknowledgement_valid_in_the_senders_version(version):
    sent = Message(f"MSH|^~\\&|GW|SITE|||20240314150406||ORU^R01|1|P|{version}".encode())
    for outcome in (ACCEPT, ERROR):
        text = ack(sent, "auto", outcome, "the queue is full").decode()
        for segment in text.split("\r")[:-1]:
            assert parse_segment(segment, version, None, VALIDATION_LEVEL.STRICT).validate()
        assert ("the queue is full" in text) == (outcome == ERROR)


@pytest.mark.parametrize(
    ("kind", "rest", "said"),
    [
        ("ACK", "MSA|CA|a", ("a", True, Level.ACCEPT, False)),
        ("ACK^R40", "MSA|AE|a", ("a", False, Level.APPLICATION, False)),
        ("ACK", "MSA||a", ("a", False, Level.APPLICATION, False)),
        ("ORA^R41^ORA_R41", "OBR|1\rPRT|||Delivered", ("own", True, Level.APPLICATION, True)),
        ("ORA^R41^ORA_R41", "MSA||a\rPRT|||Delivered", ("a", True, Level.APPLICATION, True)),
        ("ORA^R41^ORA_R41", "MSA|AR|a", ("a", False, Level.APPLICATION, True)),
    ],
)
def test_what_a_pager_says(kind, rest, said):
    [found] = read_answers(f"MSH|^~\\&|||||||{kind}|own|P|2.6\r{rest}\r".encode())
    assert (found.id, found.accepted, found.level, found.report is not None) == said


def test_a_pagers_commit_blocks_and_keep_alives():
    assert read_answers(b"\x06") == [Answer("", True, Level.COMMIT)]
    assert read_answers(b"\x15") == [Answer("", False, Level.COMMIT)]
    assert read_answers(b"") == read_answers(b"junk") == []


def test_the_manuals_examples():
    page = (ROOT / "docs" / "hl7.md").read_text()
    wave, start = (Message(each.encode()) for each in re.findall(r"```\n(MSH.*?)```", page, re.S))
    [[block]] = (bed.blocks for bed in read_waves(wave, Dialect()))
    assert (block.name, block.rate, block.samples[0]) == ("II", 500, pytest.approx(0.095))
    assert str(read_alert(start, Dialect()).type) == "asystole"
