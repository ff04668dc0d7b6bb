"""Recordings through the command line."""

import json

import numpy as np
import pytest

from pyalarm.sources.synthetic import Scene


@pytest.fixture
def ward(tmp_path):
    """A steady pulse as a CSV export and as WFDB, and a record that is cut short."""
    signals = Scene(duration=60).signals(125)
    table = np.column_stack([np.arange(7500) / 125, signals["ecg1"], signals["abp"]])
    np.savetxt(tmp_path / "lit é.csv", table, "%.3f", ";", header="time;ECG II;ART", comments="")
    counts = np.rint(table[:, 1:] * 100).astype("<i2")
    for name, kept in (("cut", 100), ("whole", 7500)):
        counts[:kept].tofile(tmp_path / f"{name}.dat")
        lines = [f"{name}.dat 16 100/{end}\n" for end in ("mV 16 0 0 0 0 II", "mmHg 16 0 0 0 0 BP")]
        (tmp_path / f"{name}.hea").write_text(f"{name} 2 125 7500\n" + "".join(lines))
    rows = ["cut,30,asystole,1", "lit é,50,brady,0", "lit é,30,asystole,0", "whole,40,asystole,0"]
    (tmp_path / "alarms.csv").write_text("\n".join(["record,time,type,label", *rows]), "utf-16")
    return [tmp_path, "--alarms", tmp_path / "alarms.csv", "--method", "aboukhalil", "--jobs", 1]


def test_a_batch_goes_on_past_a_broken_record_and_shows_its_wiring(cli, ward):
    result = cli("judge", *ward, "--json")
    broken, *judged = map(json.loads, result.stdout.splitlines())
    assert result.returncode == 2
    assert "holds 100 of 7500 samples" in broken["error"]
    assert [(each["record"], each["at"], each["verdict"]) for each in judged] == [
        ("lit é", 30, "suppress"),
        ("lit é", 50, "suppress"),
        ("whole", 40, "suppress"),
    ]
    assert judged[0]["channels"] == {"ecg1": "ECG II", "abp": "ART"}


def test_a_broken_records_alarm_is_scored_as_sounding(cli, ward, tmp_path):
    result = cli("evaluate", *ward, "--answers", tmp_path / "answers.txt")
    assert result.returncode == 2
    assert "4 alarms" in result.stdout
    assert {"cut,1", "whole,0"} <= set((tmp_path / "answers.txt").read_text().splitlines())
