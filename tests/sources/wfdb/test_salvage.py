"""WFDB records as they are found: odd headers, nothing but gaps, and files that did not arrive."""

import numpy as np
import pytest
import soundfile

from pyalarm import InputError, open_record, to_frames
from pyalarm.contract.frames import Channel
from pyalarm.sources.synthetic import Scene

_SIGNALS = Scene(duration=30).signals(125)
COUNTS = np.rint(np.column_stack([100 * _SIGNALS["ecg1"], 10 * _SIGNALS["abp"]])).astype("<i2")
FRAMES = to_frames(125, ecg1=COUNTS[:, 0] / 100, abp=COUNTS[:, 1] / 10)


def write(folder, name, counts=COUNTS, files=None):
    ecg, abp = files or [f"{name}.dat"] * 2
    (folder / f"{name}.hea").write_text(
        f"{name} 2 125 {len(counts)}\n{ecg} 16 100(0)/mV 16 0 {counts[0, 0]} 0 0 II\n"
        f"{abp} 16 10/mmHg 16 0 {counts[0, 1]} 0 0 ABP\n"
    )
    for file, columns in {ecg: counts[:, 0], abp: counts if ecg == abp else counts[:, 1]}.items():
        columns.tofile(folder / file)
    return folder / f"{name}.hea"


def edit(header, old, new):
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new))
    return header


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def in_thirds(folder):
    for name, counts in zip("abc", np.split(COUNTS, 3), strict=True):
        write(folder, name, counts)
    (folder / "layout.hea").write_text("layout 1 125 0\n~ 0 100/mV 16 0 0 0 0 II\n")
    (folder / "r.hea").write_text("r/4 2 125 3750\nlayout 0\na 1250\nb 1250\nc 1250\n")
    return folder / "r.hea"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("3750", "3750 05-May-2020 09:49:17"),
        ("3750", "3750 2014-05-08T09:49:17Z"),
        ("3750", "3750 08/05/2014"),
        ("3750", "3750 9:49:17.25 08/05/2014"),
        ("125 3750", "125.0/1000(0) 3750.0"),
        ("100(0)/mV 16 0", "100.0(0.0)/mv 16.0 0.0"),
        ("r.dat", "R.DAT"),
    ],
)
def test_headers_of_other_writers(tmp_path, old, new):
    assert np.array_equal(open_record(edit(write(tmp_path, "r"), old, new)).frames(), FRAMES)


@pytest.mark.parametrize(
    "text", ["r/2 1 125\nlayout 0\n~ 3750", "r/1 1 125\n~ 3750", "r 0 125 3750"]
)
def test_a_record_that_is_all_gap(tmp_path, text):
    in_thirds(tmp_path).write_text(text)
    assert np.array_equal(open_record(tmp_path / "r").frames(), 0 * FRAMES)


SPOILERS = {
    "no header": lambda path: path.with_suffix(".hea").unlink(),
    "empty header": lambda path: cut(path.with_suffix(".hea"), 0),
    "no samples": lambda path: path.with_suffix(".dat").unlink(),
    "empty samples": lambda path: cut(path.with_suffix(".dat"), 0),
    "another rate": lambda path: edit(path.with_suffix(".hea"), " 125 ", " 250 "),
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_lost_segment_is_a_gap_and_the_others_keep_their_time(tmp_path, fault):
    header = in_thirds(tmp_path)
    SPOILERS[fault](tmp_path / "b")
    with pytest.raises(InputError, match="segment b"):
        open_record(header)
    recording = open_record(header, salvage=True)
    assert [damage[1:] for damage in recording.damage] == [(10, 20)]
    frames = recording.frames()
    assert np.array_equal(frames[:1250], FRAMES[:1250])
    assert not frames[1260:2500].any()
    assert np.array_equal(frames[2520:, Channel.ABP], FRAMES[2520:, Channel.ABP])


@pytest.mark.parametrize(
    "spoil",
    [lambda path: (path.parent / "layout.hea").unlink(), lambda path: edit(path, "3750", "4000")],
)
def test_a_fault_that_costs_no_sample(tmp_path, spoil):
    spoil(in_thirds(tmp_path))
    recording = open_record(tmp_path / "r", salvage=True)
    assert len(recording.damage) == 1
    assert np.array_equal(recording.frames(), FRAMES)


def test_a_signal_that_one_segment_describes_wrongly_is_missing_there(tmp_path):
    header = in_thirds(tmp_path)
    edit(tmp_path / "c.hea", "10/mmHg", "0")
    recording = open_record(header, salvage=True)
    assert "in some segments, signal ABP" in recording.damage[0].cause
    assert np.array_equal(recording.frames()[:, 0], FRAMES[:, 0])
    assert not recording.frames()[2500:, Channel.ABP].any()


def test_a_cut_file_ends_the_record_and_a_missing_one_costs_its_signal(tmp_path):
    header = write(tmp_path, "r", files=["ecg.dat", "abp.dat"])
    cut(tmp_path / "ecg.dat", 4001)
    (tmp_path / "abp.dat").unlink()
    frames = open_record(header, salvage=True).frames()
    assert np.array_equal(frames[:, 0], FRAMES[:2000, 0])
    assert not frames[:, 1:].any()


def test_a_short_file_that_does_not_begin_as_promised_is_not_salvaged(tmp_path):
    header = write(tmp_path, "r")
    COUNTS[:, 0].tofile(tmp_path / "r.dat")
    with pytest.raises(InputError, match="truncated or its header is wrong"):
        open_record(header, salvage=True)


def test_a_cut_flac_file_is_read_as_far_as_it_decodes(tmp_path):
    counts = np.tile(COUNTS, (8, 1))
    header = edit(write(tmp_path, "r", counts), ".dat 16", ".dat 516")
    soundfile.write(tmp_path / "r.dat", counts, 96000, "PCM_16", format="FLAC")
    whole = open_record(header).frames()
    cut(tmp_path / "r.dat", (tmp_path / "r.dat").stat().st_size * 3 // 4)
    frames = open_record(header, salvage=True).frames()
    assert 0.6 * len(whole) < len(frames) < 0.75 * len(whole)
    assert np.array_equal(frames, whole[: len(frames)])
    with pytest.raises(InputError, match="truncated"):
        open_record(edit(header, " 30000", ""))
