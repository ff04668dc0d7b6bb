import gzip
import re

import edfio
import numpy as np
import pytest
from monitor_files import edf, expected, vital, ward_packets, wave

from pyalarm import InputError, open_record, to_frames
from pyalarm.contract.frames import Channel
from pyalarm.sources import list_records, timed
from pyalarm.sources.edf import records

FIELDS = {
    "unit": 96,
    "low": 104,
    "high": 112,
    "label": 0,
    "least": 120,
    "most": 128,
}  # where each begins, in bytes for each signal


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(timed, "_PIECE", 1777)
    monkeypatch.setattr(records, "_BATCH", 7000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bed.edf"


def patched(path, at, field):
    """Overwrite a field of 8 bytes: at an offset, or one of the first signal's by name."""
    whole = bytearray(path.read_bytes())
    at = 256 + FIELDS[at] * int(whole[252:256]) if at in FIELDS else at
    whole[at : at + max(len(field), 8)] = field.ljust(8)
    path.write_bytes(whole)
    return path


def alarms(path):
    return [(at, str(kind)) for at, kind, _ in open_record(path).raised]


@pytest.mark.parametrize("plus", [False, True])
def test_each_signal_keeps_its_rate(path, plus):
    recording = open_record(edf(path, plus=plus))
    assert list(recording.channels.values()) == ["ECG II", "ABP", "PLETH"]
    assert np.array_equal(recording.frames(), expected())


@pytest.mark.parametrize("kind", [b"EDF+D", b"EDF+C"])
@pytest.mark.parametrize("first", [0, 250_000])
def test_gaps_are_counted_for_samples_and_annotations_alike(path, kind, first):
    gaps = [(20, 21), (40, 70)]
    patched(edf(path, gaps, [(95.5, "Asystole")], first=first), 192, kind)
    assert np.abs(open_record(path).frames().astype(int) - expected(*gaps)).max() <= 1
    assert alarms(path) == [(95.5, "asystole")]


def restamped(path, stamp):
    """Write each record's onset anew, in a file that calls itself continuous."""
    whole = edf(path, texts=[(0.5, "room" * 9)]).read_bytes()
    rows = np.frombuffer(whole[1280:], "u1").reshape(100, -1).copy()
    for second, row in enumerate(rows[:, 2 * (500 + 125 + 100) :]):
        row[:] = list(f"+{stamp(second)}\x14\x14".encode().ljust(len(row), b"\0"))
    path.write_bytes(whole[:1280] + rows.tobytes())
    return path


@pytest.mark.parametrize("stamp", [lambda _: 0, lambda s: {40: 4, 99: "?"}.get(s, s)])
def test_onsets_that_are_not_filled_in_or_have_a_slip_are_counted_off(path, stamp):
    assert np.array_equal(open_record(restamped(path, stamp)).frames(), expected())


@pytest.mark.parametrize("stamp", [lambda s: s % 50, lambda s: "?" if s == 9 else s + s // 50 * 30])
def test_onsets_that_start_again_or_hide_a_gap_are_refused(path, stamp):
    with pytest.raises(InputError, match=r"record 100 has the onset \d+ s and not 99 s"):
        open_record(restamped(path, stamp))


def test_annotations_that_name_an_alarm_become_one(path):
    texts = [(n, "*** EXTREME BRADY") for n in range(10, 30, 2)]
    texts += [(12, "Lights off"), (13, "Nonsus V-Tach"), (45, "Alarm: Brady")]
    texts += [(50, "VT", 20), (65, "V Tach"), (72, "VT"), (100.3, "VF")]
    assert alarms(edf(path, texts=texts)) == [
        *((10, "bradycardia"), (45, "bradycardia"), (50, "vtach"), (72, "vtach"), (100.3, "vfib"))
    ]


@pytest.mark.parametrize(
    "unit",
    [
        *(b"uV", b"?V", b"uV\0junk", "µV".encode("latin-1"), "µV".encode("cp437"), "µV".encode()),
        *(
            "μV".encode(codec)
            for codec in ("utf-8", "shift_jis", "gbk", "big5", "euc_kr", "cp1253")
        ),
        "\u03bc\uff36".encode("shift_jis"),
    ],
)
def test_microvolts_in_any_spelling(path, unit):
    patched(patched(patched(edf(path), "unit", unit), "low", b"-32000"), "high", b"32000,0")
    assert np.abs(open_record(path).frames().astype(int) - expected()).max() <= 1


def test_an_inverted_range_turns_the_signal_over(path):
    frames = open_record(patched(patched(edf(path), "low", b"32"), "high", b"-32")).frames()
    assert np.abs(256 - frames[:, 0].astype(int) - expected()[:, 0]).max() <= 1


def test_a_signal_without_a_scale_is_left_out_and_reported(path):
    recording = open_record(patched(edf(path), "low", b"32"))
    assert list(recording.channels) == [Channel.ABP, Channel.PPG]
    assert (
        "ECG II is left out: its physical minimum and maximum are both 32" in recording.warnings[0]
    )


@pytest.mark.parametrize("count", [b"100", b"-1"])
def test_a_cut_file_is_refused_or_salvaged(path, count):
    whole = patched(edf(path), 236, count).read_bytes()
    assert open_record(path).length == 12500
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"cut off.* after 49 s"):
        open_record(path)
    assert np.array_equal(open_record(path, salvage=True).frames(), expected()[: 49 * 125])


@pytest.mark.parametrize(("size", "cause"), [(0, "header"), (700, "header"), (1400, "first data")])
def test_a_file_cut_before_its_signal(path, size, cause):
    path.write_bytes(edf(path).read_bytes()[:size])
    with pytest.raises(InputError, match=f"cut off.*{cause}"):
        open_record(path, salvage=True)


@pytest.mark.parametrize(
    ("at", "field", "cause"),
    [
        (256 + 216 * 3, b"1.5", "1.5 as the number of samples of 'ECG II'"),
        (184, b"1280    ".ljust(52) + b"-1 ", "1280 bytes as its own size"),
        (244, b"1e-999", "'1e-999' as the duration"),
        (236, b"many", "'many' as the number of data records"),
        (244, b"0", "no duration"),
        (244, b"100", "no waveform.*sampled at 5 Hz"),
        (192, b"EDF+D", "data record 1 gives no onset"),
    ],
)
def test_a_wrong_header_names_the_cause(path, at, field, cause):
    with pytest.raises(InputError, match=cause):
        open_record(patched(edf(path, plus=False), at, field))


@pytest.mark.parametrize(
    ("at", "field"),
    [
        *((0, b"\xa00"), (168, b"31/02/xx"), (176, b"25:61:00"), (184, b"256"), (184, b"")),
        *(
            (236, b""),
            (236, b"  100.0"),
            (236, b"60"),
            (244, b"1,000"),
            ("low", b"- 3.2E+1"),
            ("most", b"8192.0"),
        ),
    ],
)
def test_an_odd_field_that_leaves_no_doubt(path, at, field):
    assert np.array_equal(open_record(patched(edf(path), at, field)).frames(), expected())


def test_what_follows_the_last_record_is_passed_over_with_a_warning(path):
    path.write_bytes(edf(path, [(20, 21)]).read_bytes() + bytes(4000))
    recording = open_record(path)
    assert recording.length == 12500
    assert recording.warnings == ["2 data records beyond its count passed over"]


@pytest.mark.parametrize(
    ("recording", "start"),
    [
        (b"Startdate X", "08:00:00.250000"),
        (b"Startdate 14-MAR-2124", "2124-03-14 08:00:00.250000"),
        (b"Ward 7     ", "1985-01-01 08:00:00.250000"),
    ],
)
def test_the_start(path, recording, start):
    source, _ = open_record(patched(edf(path, first=250_000), 88, recording)).understood()
    assert source.start == start


def test_fields_padded_with_nul(path):
    whole = edf(path, texts=[(95.5, "Asystole")]).read_bytes()
    header = re.sub(rb" (?=[ \d-])|(?<= ) |(?<=ions) ", b"\0", whole[:1280])
    path.write_bytes(header + whole[1280:])
    assert np.array_equal(open_record(path).frames(), expected())
    assert alarms(path) == [(95.5, "asystole")]


def test_counts_without_a_sign(path):
    whole = edf(path, plus=False).read_bytes()
    rows = np.frombuffer(whole[1024:], "<i2").reshape(100, -1).copy()
    rows[:, :500] ^= -32768
    path.write_bytes(whole[:1024] + rows.tobytes())
    for name, field in {"least": 0, "most": 65535, "low": -128, "high": 127.9961}.items():
        patched(path, name, str(field).encode())
    assert np.abs(open_record(path).frames().astype(int) - expected()).max() <= 1


@pytest.mark.parametrize(
    ("stored", "times"),
    [
        (b"+44\x14\x14+44.95\x14Asystole\x14", [44.95]),
        (b"+44\x14\x14+30\x14Asystole\x14", [30]),
        (b"+44\x14\x14+44.1\x14Note\x14+44.95\x152\x14VT\x14+44\x14VF\x14", [44, 44.95]),
        (b"+44\x14\x14\0+44.1\x14Note\x14+44.95\x14Asystole\x14", [44.95]),
        (b"+44\x14\x14\0+44.95\x14+5\x14Asystole\x14", [44.95]),
        (b"+44\x14+44.95\x14Asystole\x14", [44.95]),
        (b"+44\x14\x14Asystole\x14", [44]),
        (b"+44,0\x14\x14\0+44,95\x150,0\x14Asystole", [44.95]),
        (b"44\x14\x14\0 4.495e1\x15\x14Asystole\x14   ", [44.95]),
        (b"+44\x14\x14\0+44.95\x15-1\x14Asystole\xa0\x14", [44.95]),
        (b"+44\x14\x14\0\0.95\x14Asystole\x14", []),
        (b"+44\x14\x14\0+0:44\x14Asystole\x14", []),
    ],
)
def test_an_annotation_has_its_own_time_however_its_list_is_written(path, stored, times):
    whole = bytearray(edf(path, [(20, 21)], [(44.5, "room" * 20)]).read_bytes())
    at = whole.index(b"+44\x14\x14")
    whole[at : at + 90] = stored.ljust(90, b"\0")
    path.write_bytes(whole)
    assert [at for at, _ in alarms(path)] == times
    lost = ["the time cannot be read of 1 text naming an alarm"]
    assert open_record(path).warnings == ([] if times else lost)


def test_bdf(tmp_path):
    signal = edfio.BdfSignal(wave("ecg1"), 500, label="ECG", physical_dimension="mV")
    notes = [edfio.EdfAnnotation(95.5, None, "Asystole")]
    edfio.Bdf([signal], annotations=notes).write(path := tmp_path / "bed.bdf")
    assert np.abs(open_record(path).frames().astype(int) - expected())[:, 0].max() <= 1
    assert alarms(tmp_path / "bed") == [(95.5, "asystole")]


@pytest.mark.parametrize("name", ["bed.rec", "bed.e01", "bed", "bed.dat", "bed.csv", "bed.vital"])
def test_a_file_is_known_by_its_content(tmp_path, name):
    edf(tmp_path / name)
    vital(tmp_path / "other.edf", ward_packets())
    (tmp_path / "notes.doc").write_text("0       1\n" * 99)
    found = list_records([tmp_path])
    assert [each.path.name for each in found] == [name, "other.edf"]
    assert all(np.array_equal(open_record(each.path).frames(), expected()) for each in found)
    (table := tmp_path / "alarms.csv").write_text("record,time,type\nbed,95,asystole\n")
    assert [each.path.name for each in list_records([tmp_path], table)] == [name]


def test_a_packed_file_is_not_passed_over_in_silence(path):
    path.with_suffix(".edf.gz").write_bytes(gzip.compress(edf(path).read_bytes(), 1))
    with pytest.raises(InputError, match="unpack it first"):
        open_record(list_records([path.parent])[1].path)


def test_a_real_file_has_the_samples_that_edfio_finds(data, monkeypatch):
    monkeypatch.undo()
    path = data / "monitors" / "edf" / "example.edf"
    first, second = (each.data / 1000 for each in edfio.read_edf(path).signals)
    recording = open_record(path)
    assert (
        np.abs(recording.frames().astype(int) - to_frames(256, ecg1=first, ecg2=second)).max() <= 1
    )
    assert recording.raised == []
