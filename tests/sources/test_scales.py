"""A signal of an odd size gets a warning, and the flag in that warning mends it."""

import shlex

import edfio
import numpy as np
import pytest
import wfdb
from monitor_files import record, track, vital

from pyalarm import ReadOptions, open_record, to_frames
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

SIGNALS = Scene((Episode(0, Rhythm.SINUS), Episode(14, Rhythm.ASYSTOLE)), duration=20).signals(250)


def write(folder, form, name, unit, samples):
    path = folder / f"bed.{form}"
    if form == "edf":
        edfio.Edf([edfio.EdfSignal(samples, 250, label=name, physical_dimension=unit)]).write(path)
    elif form == "vital":
        vital(path, [track(1, name, unit, 250, format=2), record(1, 0, samples, 2)])
    elif form == "hea":
        wfdb.wrsamp("bed", 250, [unit], [name], samples[:, None], fmt=["16"], write_dir=str(folder))
    else:
        rows = np.column_stack([np.arange(len(samples)) / 250, samples])
        np.savetxt(path, rows, "%.9g", ",", header=f"time,{name} ({unit})", comments="")
    return path


def mended(path, **units):
    [warning] = open_record(path, ReadOptions(units=units)).warnings
    name, _, unit = shlex.split(warning.partition("--unit ")[2])[0].partition("=")
    recording = open_record(path, ReadOptions(units={name: unit}))
    assert not recording.warnings
    return unit, recording.frames().astype(int)


@pytest.mark.parametrize("form", ["edf", "vital", "hea", "csv"])
@pytest.mark.parametrize(
    ("slot", "name", "stated", "factor", "true"),
    [
        ("ecg1", "ECG II", "uV", 1, "mV"),
        ("ecg1", "II", "mV", 1e-3, "V"),
        ("ecg1", "II", "uV", 1e-3, "V"),
        ("ecg1", "II", "mV", 10, "0.1mV"),
        ("ecg1", "II", "uV", 10, "0.1mV"),
        ("abp", "ABP", "mmHg", 1 / 7.50062, "kPa"),
        ("abp", "ABP", "mmHg", 0.01, "100mmHg"),
    ],
)
def test_the_warning_gives_the_true_unit(tmp_path, form, slot, name, stated, factor, true):
    unit, frames = mended(write(tmp_path, form, name, stated, SIGNALS[slot] * factor))
    assert unit == true
    assert np.abs(frames - to_frames(250, **{slot: SIGNALS[slot]})).max() <= 1


@pytest.mark.parametrize(("stated", "factor", "true"), [("uV", 1, "mV"), ("mV", 10, "0.1mV")])
def test_a_rhythm_with_no_sharp_or_regular_beats_shows_it_too(tmp_path, stated, factor, true):
    noise = np.random.default_rng(0).normal(0, 1, 5024)
    waves = np.convolve(noise, np.hanning(25), "valid") / 10
    assert mended(write(tmp_path, "edf", "II", stated, waves * factor))[0] == true


def test_counts_with_a_wrong_gain_or_with_none(tmp_path):
    expected = to_frames(250, ecg1=SIGNALS["ecg1"])
    np.rint(SIGNALS["ecg1"] * 2000).astype("<i2").tofile(tmp_path / "bed.dat")
    (path := tmp_path / "bed.hea").write_text("bed 1 250 5000\nbed.dat 16 0 16 0 0 0 0 II\n")
    for unit, frames in mended(path), mended(path, II="200/mV"):
        assert (unit, np.abs(frames - expected).max()) == ("2000/mV", 1)


@pytest.mark.parametrize(
    ("name", "unit", "samples"),
    [
        ("II", "mV", SIGNALS["ecg1"] * 0.1),
        ("II", "mV", SIGNALS["ecg1"] * 4),
        ("II", "mV", np.random.default_rng(0).normal(0, 0.002, 5000)),
        ("II", "mV", np.random.default_rng(0).normal(0, 0.3, 5000).round() / 200),
        ("II", "mV", np.clip(np.random.default_rng(0).normal(0, 2, 5000) ** 3 / 3, -5, 5)),
        ("ABP", "mmHg", SIGNALS["abp"] / 3),
        ("ABP", "mmHg", np.random.default_rng(0).normal(12, 1, 5000)),
    ],
)
def test_a_patients_own_sizes_and_a_dead_channel_get_none(tmp_path, name, unit, samples):
    assert not open_record(write(tmp_path, "csv", name, unit, samples)).warnings
