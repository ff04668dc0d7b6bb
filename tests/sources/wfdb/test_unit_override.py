"""`--unit` on a WFDB record, whose samples the header has scaled once already."""

import numpy as np
import pytest

from pyalarm import ReadOptions, open_record, to_frames
from pyalarm.sources.synthetic import Scene

SIGNALS = Scene(duration=12).signals(250)
ECG, ABP = np.rint(SIGNALS["ecg1"] * 100), np.rint(SIGNALS["abp"] * 16)
FRAMES = to_frames(250, ecg1=ECG / 100, abp=ABP / 16)
COUNTS = {"II": "100/mV", "ABP": "16/mmHg"}


@pytest.mark.parametrize(
    ("gains", "times", "zero", "units"),
    [
        (("0/adu", "0/adu"), 1, 0, COUNTS),
        (("0", "0"), 1, 0, {"II": "10 uV", "ABP": "0.0625 mmHg"}),
        (("100/mV", "16/mm Hg"), 1, 0, {"II": "", "ABP": ""}),
        (("1/adu", "1/adu"), 1, 0, COUNTS),
        (("200/mV", "200/mV"), 1, 0, COUNTS),
        (("200(800)/mV", "10(800)/mmHg"), 1, 800, COUNTS),
        (("0(5)", "10(5)/mmHg"), 1, 800, {"II": "100(800)/mV", "ABP": "16(800)/mmHg"}),
        (("8/mV", "8/mmHg"), 8, 0, COUNTS),
    ],
    ids=[
        "no gain",
        "sizes",
        "mm Hg",
        "gain 1",
        "wrong gain",
        "its zero",
        "our zero",
        "scaled twice",
    ],
)
def test_counts_to_a_unit(tmp_path, gains, times, zero, units):
    (np.column_stack([ECG, ABP]) * times + zero).astype("<i2").tofile(tmp_path / "r.dat")
    lines = [f"r.dat 16 {g} 16 0 0 0 0 {name}" for g, name in zip(gains, units, strict=True)]
    (tmp_path / "r.hea").write_text("\n".join(["r 2 250 3000", *lines]))
    assert np.array_equal(open_record(tmp_path / "r", ReadOptions(units=units)).frames(), FRAMES)


def test_a_unit_in_the_name_is_read_as_in_a_table(tmp_path):
    np.column_stack([ECG * 10, ABP]).astype("<i2").tofile(tmp_path / "r.dat")
    lines = ["r 2 250 3000", "r.dat 16 1 16 0 0 0 0 II (uV)", "r.dat 16 16 16 0 0 0 0 ABP mm Hg"]
    (tmp_path / "r.hea").write_text("\n".join(lines))
    assert np.array_equal(open_record(tmp_path / "r").frames(), FRAMES)
