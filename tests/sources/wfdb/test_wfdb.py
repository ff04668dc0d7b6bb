import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from pyalarm.contract.alarms import AlarmType, Patient
from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend import to_frames
from pyalarm.sources import ReadOptions, list_records, open_record
from pyalarm.sources.synthetic import Scene
from pyalarm.sources.wfdb import reader as wfdb_source

NAMES = {"ecg1": "II", "ecg2": "V", "abp": "ABP", "ppg": "PLETH"}
UNITS = {"ecg1": "mV", "ecg2": "mV", "abp": "mmHg", "ppg": "NU"}
GAINS = {"ecg1": 50, "ecg2": 50, "abp": 0.8, "ppg": 50}  # so that even 8 bits hold them


def counted(fs=250, seconds=20):
    signals = Scene(duration=seconds).signals(fs)
    return {key: np.rint(x * GAINS[key]) / GAINS[key] for key, x in signals.items()}


SIGNALS = counted()
FRAMES = to_frames(250, **SIGNALS)
COUNTS = np.rint(np.column_stack([x * GAINS[key] for key, x in SIGNALS.items()])).astype("<i2")
A, B, C = (np.append(COUNTS, [0]).reshape(-1, 3) & 1023).T  # ten bits each, three to a word


def write(folder, signals=SIGNALS, name="r", fmt="16", fs=250, names=NAMES, **more):
    wfdb.wrsamp(
        name,
        fs,
        [UNITS[key] for key in signals],
        [names[key] for key in signals],
        e_p_signal=list(signals.values()),
        fmt=[fmt] * len(signals),
        adc_gain=[GAINS[key] for key in signals],
        baseline=[0] * len(signals),
        write_dir=str(folder),
        **{"samps_per_frame": [1] * len(signals)} | more,
    )
    return folder / name


def edit(record, *changes, encoding="utf-8"):
    header = record.with_suffix(".hea")
    text = header.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    header.write_bytes(text.encode(encoding))
    return record


def frames_of(record, **options):
    return open_record(record, ReadOptions(**options)).frames()


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """An odd number of rows a piece, so that every test crosses awkward boundaries."""
    monkeypatch.setattr(wfdb_source, "_PIECE", 4 * 2001)


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "508", "516", "524"])
@pytest.mark.parametrize("has_length", [True, False])
def test_formats_with_missing_samples(tmp_path, fmt, has_length):
    signals = {key: SIGNALS[key].copy() for key in ("ecg1", "abp", "ppg")}
    signals["ecg1"][100:130] = signals["abp"][3000] = np.nan
    record = write(tmp_path, signals, fmt=fmt)
    if not has_length:
        edit(record, ("250 5000", "250"))
    assert np.array_equal(frames_of(record), to_frames(250, **signals))


@pytest.mark.parametrize(
    ("fmt", "stored"),
    [
        ("61", COUNTS.astype(">i2")),
        ("160", (COUNTS.astype(int) + 32768).astype("<u2")),
        ("8", np.diff(COUNTS, axis=0, prepend=COUNTS[:1]).astype("i1")),
        ("310", (A << 1 | (C & 31) << 11 | B << 17 | C >> 5 << 27).astype("<u4")),
        ("311", (A | B << 10 | C << 20).astype("<u4")),
    ],
)
def test_formats_that_wfdb_cannot_write(tmp_path, fmt, stored):
    record = edit(write(tmp_path), (".dat 16x1", f".dat {fmt}"))
    stored.tofile(tmp_path / "r.dat")
    assert np.array_equal(frames_of(record), FRAMES)


def test_a_matlab_file(tmp_path):
    edit(write(tmp_path), ("r.dat 16x1", "r.mat 16+24"))
    savemat(tmp_path / "r.mat", {"val": COUNTS.T}, format="4")
    assert np.array_equal(frames_of(tmp_path / "r.mat"), FRAMES)


@pytest.mark.parametrize("fmt", ["212", "516"])
def test_skew(tmp_path, fmt):
    record = edit(write(tmp_path, fmt=fmt), ("x1 0.8", ":4 0.8"))
    abp = np.append(SIGNALS["abp"][4:], [np.nan] * 4)
    assert np.array_equal(frames_of(record), to_frames(250, **SIGNALS | {"abp": abp}))


@pytest.mark.parametrize("fs", [62.5, 62.4725, 25])
def test_each_signal_is_read_at_its_full_rate(tmp_path, fs):
    ecg, abp = counted(8 * fs)["ecg1"][:4000], counted(2 * fs)["abp"][:1000]
    frames = frames_of(write(tmp_path, {"ecg1": ecg, "abp": abp}, fs=fs, samps_per_frame=[8, 2]))
    assert np.array_equal(frames[:, Channel.ECG1], to_frames(8 * fs, ecg1=ecg)[:, Channel.ECG1])
    assert np.array_equal(frames[:, Channel.ABP], to_frames(2 * fs, abp=abp)[:, Channel.ABP])


@pytest.mark.parametrize("stop", [0, 1, 1000, 1001, 2499, 2500, 9999])
def test_stopping_early_gives_the_same_frames(tmp_path, stop):
    recording = pickle.loads(pickle.dumps(open_record(write(tmp_path, counted(360), fs=360))))
    assert recording.length == 2500
    assert np.array_equal(recording.frames(stop), to_frames(360, **counted(360))[:stop])


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_paths(tmp_path, suffix):
    folder = tmp_path / "Réa [lit 3] *"
    folder.mkdir()
    edit(write(folder), ("r.dat", "é.1.dat"), ("\n", "\r\n"))
    for end in (".hea", ".dat"):
        (folder / f"r{end}").rename(folder / f"é.1{end}")
    recording = open_record(folder / f"é.1{suffix}")
    assert recording.name == "é.1"
    assert np.array_equal(recording.frames(), FRAMES)


def test_a_signal_file_with_a_name_of_its_own(tmp_path):
    edit(write(tmp_path), ("r.dat", "r_waves.dat"))
    path = (tmp_path / "r.dat").rename(tmp_path / "r_waves.dat")
    assert np.array_equal(frames_of(path), FRAMES)
    assert [each.name for each in list_records([path, tmp_path])] == ["r"]


def test_a_path_that_looks_like_a_url_is_a_local_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "memory:" / "ward").mkdir(parents=True)
    for suffix in (".hea", ".dat"):
        shutil.copy(write(tmp_path).with_suffix(suffix), tmp_path / "memory:" / "ward")
    assert np.array_equal(frames_of("memory://ward/r"), FRAMES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ecg", ["0.05(0)/uV", "0.05(0)/µV", "5e4(0)/V", "50"])
def test_units(tmp_path, ecg, encoding):
    changes = ("50(0)/mV", ecg), ("0.8(0)/mmHg", "6.0005(0)/kPa")
    frames = frames_of(edit(write(tmp_path), *changes, encoding=encoding))
    assert np.abs(frames.astype(int) - FRAMES).max() <= 1


def test_raw_counts_are_refused_until_the_unit_is_given(tmp_path):
    record = edit(write(tmp_path), ("50(0)/mV", "0.05(0)/mV"))
    with pytest.raises(InputError, match=r"II looks like raw counts.*--unit II="):
        frames_of(record)
    assert np.array_equal(frames_of(record, units={"ii": "uV", "V": "uV"}), FRAMES)


def test_comments(tmp_path):
    comments = ["Ventricular_Flutter_Fib", "True alarm", "<age>: 71 <sex>: F"]
    recording = open_record(write(tmp_path, comments=comments))
    assert (recording.alarm, recording.label) == (AlarmType.VFIB, True)
    assert recording.patient == Patient(age=71, sex="F")
    recording = open_record(write(tmp_path, comments=["69 M 1085 1629 x1", "Had asystole once"]))
    assert (recording.alarm, recording.label) == (None, None)
    assert recording.patient == Patient(age=69, sex="M")


def segmented(folder):
    """Everything in two segments, a gap, then lead III alone, then everything again."""

    def part(start, stop, *keys):
        return {key: SIGNALS[key][start:stop] for key in keys or SIGNALS}

    write(folder, part(0, 1001), "m_1")
    write(folder, part(1001, 2500, "ppg", "abp", "ecg2", "ecg1"), "m_2", fmt="516")
    write(folder, part(3000, 3500, "ecg1"), "m_3", names={"ecg1": "III"})
    write(folder, part(3500, 5000), "m_4", fmt="212")
    layout = "".join(f"~ 0 1/mV 16 0 0 0 0 {name}\n" for name in (*NAMES.values(), "III"))
    (folder / "m_layout.hea").write_text(f"m_layout 5 250 0\n{layout}")
    segments = "m_layout 0\nm_1 1001\nm_2 1499\n~ 500\nm_3 500\nm_4 1500\n"
    (folder / "m.hea").write_text(f"m/6 5 250 5000\n{segments}")
    return folder / "m"


def test_segments_in_which_signals_come_and_go(tmp_path):
    recording = open_record(segmented(tmp_path))
    assert list(recording.channels.values()) == ["II / III", "V", "ABP", "PLETH"]
    frames = recording.frames()
    signals = {key: x.copy() for key, x in SIGNALS.items()}
    for samples in signals.values():
        samples[2500:3500] = np.nan
    expected = to_frames(250, **signals)
    assert np.array_equal(frames[:1250], FRAMES[:1250])
    assert not frames[1250:1500].any()
    assert np.array_equal(frames[1500:, 1:3], expected[1500:, 1:3])
    assert np.abs(frames[1500:, 3].astype(int) - expected[1500:, 3]).max() <= 1
    assert np.abs(frames[1620:1750, 0].astype(int) - FRAMES[1620:1750, 0]).max() <= 1
    assert [each.name for each in list_records([tmp_path])] == ["m"]


def test_a_long_gap_streams_in_little_memory(tmp_path):
    record = edit(segmented(tmp_path), ("~ 500", "~ 21595500"), ("250 5000", "250 21600000"))
    recording = open_record(record)
    recording.frames(10)
    tracemalloc.start()
    count = sum(map(len, recording.blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 24 * 3600 * 125
    assert peak < 5e6


def test_memory_does_not_grow_with_length(tmp_path):
    record, peaks = edit(write(tmp_path), ("250 5000", "250")), []
    frames_of(record)
    for repeats in (4, 40):
        np.tile(COUNTS, (repeats, 1)).tofile(tmp_path / "r.dat")
        tracemalloc.start()
        assert sum(map(len, open_record(record).blocks())) == 2500 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_file_is_refused_on_opening(tmp_path, fmt, kept):
    record = write(tmp_path, fmt=fmt)
    data = (tmp_path / "r.dat").read_bytes()
    (tmp_path / "r.dat").write_bytes(data[: int(len(data) * kept)])
    with pytest.raises(InputError, match=r"r\.dat is truncated"):
        open_record(record)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("250 5000", "250 999999999999", "holds 5000 of 999999999999"),
        ("250 5000", "250 -5", "line 1 of the header"),
        ("250 5000", "250,5 5000", "line 1 of the header"),
        ("250 5000", "1 5000", "rate of II must be from 50 to 20000 Hz, not 1"),
        ("250 5000", "0 5000", "rate of 0 Hz"),
        ("r 4", "r 5", "promises 5 signals but describes 4"),
        ("r 4", "r 3", "promises 3 signals but describes 4"),
        ("r.dat", "other.dat", "other.dat is missing"),
        (".dat 16", ".dat 17", "unknown WFDB format 17"),
        ("0.8(0)", "0,8(0)", "line 4 of the header"),
        ("0.8(0)", "0(0)", "ABP is in mV, not in mmHg"),
        ("/mV", "/NU", "II is in NU"),
    ],
)
def test_a_wrong_header_is_refused_on_opening(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        open_record(edit(write(tmp_path), (old, new)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([("m/6", "m/999999999")], "promises 999999999 segments"),
        ([("250 5000", "250 6000")], "its segments have 5000"),
        ([("m_1 1001", "m_1 1000"), ("~ 500", "~ 501")], "segment m_1: it has 1001 samples"),
        ([("m_3", "gone")], "segment gone: there is no such file"),
        ([("m_3", "m")], "segments of its own"),
        ([("250 5000", "125 5000")], "sampled at 250 Hz"),
        ([("250 5000", "250"), ("~ 500", "~ 999999999999")], "the limit is 100"),
    ],
)
def test_wrong_segments_are_refused_on_opening(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        open_record(edit(segmented(tmp_path), *changes))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent", "no such record"),
        ("x" * 999, "too long|no such record"),
        (".", "a folder"),
        ("lone.dat", "lone.hea is missing"),
        ("scan.pdf", "neither"),
        ("empty.hea", "empty"),
    ],
    ids=lambda value: value[:9],
)
def test_what_is_not_a_record(tmp_path, name, cause):
    for each in ("lone.dat", "scan.pdf", "empty.hea"):
        (tmp_path / each).touch()
    with pytest.raises(InputError, match=cause):
        open_record(tmp_path / name)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "wfdb-forms/" + name
            for name in ("03700181", "041s/041s", "mixedsignals", "3000003_0003")
        ),
        *("challenge2015/" + name for name in ("a103l", "a382s", "a391l", "v141l", "v721l")),
    ],
)
def test_real_records_equal_what_wfdb_reads(data, name, monkeypatch):
    monkeypatch.undo()
    recording = open_record(data / name)
    frames = recording.frames()
    record = wfdb.read_record(data / name, layout="expanded").to_legacy_record()
    for channel, signal in recording.channels.items():
        at = record.sig_name.index(signal)
        samples = {channel.name.lower(): record.e_p_signal[at]}
        expected = to_frames(record.fs * record.samps_per_frame[at], **samples)
        assert np.array_equal(frames[:, channel], expected[:, channel])
    assert len(recording.channels) >= 2
