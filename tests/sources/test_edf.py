import edfio
import numpy as np
import pytest
from monitor_files import edf, expected

from pyalarm import InputError, open_record, to_frames
from pyalarm.contract.frames import Channel
from pyalarm.sources import timed
from pyalarm.sources.edf import records

FIELDS = {"unit": 96, "low": 104, "high": 112}  # where each begins, in bytes for each signal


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
    whole[at : at + 8] = field.ljust(8)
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


def test_annotations_that_name_an_alarm_become_one(path):
    texts = [(n, "*** EXTREME BRADY") for n in range(10, 30, 2)]
    texts += [(12, "Lights off"), (13, "Nonsus V-Tach"), (45, "Alarm: Brady")]
    texts += [(50, "VT", 20), (65, "V Tach"), (72, "VT"), (100.3, "VF")]
    assert alarms(edf(path, texts=texts)) == [
        *((10, "bradycardia"), (45, "bradycardia"), (50, "vtach"), (72, "vtach"), (100.3, "vfib"))
    ]


@pytest.mark.parametrize("unit", [b"uV", "µV".encode("latin-1"), "µV".encode(), "μV".encode()])
def test_microvolts_in_any_spelling(path, unit):
    patched(patched(patched(edf(path), "unit", unit), "low", b"-32000"), "high", b"32000,0")
    assert np.abs(open_record(path).frames().astype(int) - expected()).max() <= 1


def test_an_inverted_range_turns_the_signal_over(path):
    frames = open_record(patched(patched(edf(path), "low", b"32"), "high", b"-32")).frames()
    assert np.abs(256 - frames[:, 0].astype(int) - expected()[:, 0]).max() <= 1


def test_a_signal_without_a_scale_is_left_out_and_reported(path):
    recording = open_record(patched(edf(path), "low", b"32"))
    assert list(recording.channels) == [Channel.ABP, Channel.PPG]
    assert "ECG II is left out" in recording.warnings[0]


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
        (0, b"\xffBIOSEMI", "not an EDF file"),
        (184, b"256", "size does not fit"),
        (236, b"many", "'many' as the number of data records"),
        (244, b"0", "no duration"),
        (244, b"100", "no waveform.*sampled at 5 Hz"),
        (192, b"EDF+D", "data record 1 gives no onset"),
    ],
)
def test_a_wrong_header_names_the_cause(path, at, field, cause):
    with pytest.raises(InputError, match=cause):
        open_record(patched(edf(path, plus=False), at, field))


def test_a_real_file_has_the_samples_that_edfio_finds(data, monkeypatch):
    monkeypatch.undo()
    path = data / "monitors" / "edf" / "example.edf"
    first, second = (each.data / 1000 for each in edfio.read_edf(path).signals)
    recording = open_record(path)
    assert (
        np.abs(recording.frames().astype(int) - to_frames(256, ecg1=first, ecg2=second)).max() <= 1
    )
    assert recording.raised == []
