import json

import edfio
import numpy as np
import pytest
import wfdb

from pyalarm.sources.synthetic import Scene

SIGNALS = Scene(duration=12).signals(250)


@pytest.fixture
def export(tmp_path):
    columns = [np.arange(3000) / 250, SIGNALS["ecg1"], SIGNALS["abp"], np.full(3000, 77)]
    rows = np.column_stack([*columns, SIGNALS["ppg"], SIGNALS["ppg"]])
    rows[250:500, 1] = np.nan
    path = tmp_path / "bed.csv"
    names = "time,II,ABP mm Hg,ECG_HR,pleth_x,RESP"
    np.savetxt(path, np.delete(rows, slice(1500, 2000), 0), "%.3f", ",", header=names, comments="")
    return path


def test_a_table(cli, export):
    found = json.loads(cli("inspect", export, "--json").stdout)
    assert (found["rate_hz"], found["length_s"]) == (250, 12)
    assert found["gaps"]["ecg1"] == {"count": 2, "total_s": 3, "spans_s": [[1, 2], [6, 8]]}
    assert found["gaps"]["abp"]["spans_s"] == [[6, 8]]
    columns = {each.pop("name"): each for each in found["columns"]}
    assert [columns["II"][key] for key in ("channel", "unit", "unit_from")] == [
        *("ecg1", "mV", "assumed")
    ]
    assert [columns["ABP"][key] for key in ("channel", "unit")] == ["abp", "mm Hg"]
    assert "not a waveform" in columns["ECG_HR"]["unused"]
    assert "--channel ppg=pleth_x" in columns["pleth_x"]["unused"]
    assert "not known" in columns["RESP"]["unused"]

    words = " ".join(cli("inspect", export, "--unit", "II=mV").stdout.split())
    for fact in ("rate 250 Hz", "12 s (0:00:12)", "ABP: 2 s in 1 gap (6 to 8 s)", "(--unit) ECG1"):
        assert fact in words


def test_a_wfdb_record(cli, tmp_path):
    samples = [SIGNALS["ecg1"], SIGNALS["abp"][::2], SIGNALS["ecg2"]]
    wfdb.wrsamp(
        "bed", 125, ["mV", "mmHg", "mV"], ["II", "ART", "EEG"], e_p_signal=samples,
        samps_per_frame=[2, 1, 2], fmt=["16"] * 3, write_dir=str(tmp_path),
    )  # fmt: skip
    found = json.loads(cli("inspect", tmp_path, "--json").stdout)
    assert [(each["channel"], each["rate_hz"]) for each in found["columns"]] == [
        *(("ecg1", 250), ("abp", 125), (None, 250))
    ]
    assert found["gaps"]["abp"]["count"] == 0


def test_what_is_known_is_shown_before_a_refusal(cli, export):
    done = cli("inspect", export, export.with_name("lost.csv"), "--unit", "II=V")
    assert done.returncode == 2
    assert "250 Hz" in done.stdout
    assert "looks like raw counts" in done.stderr
    assert "lost.csv: there is no such record" in done.stderr


def test_judge_reports_a_column_that_looks_like_a_channel(cli, export):
    judge = ("judge", export, "--alarm", "asystole", "--at", 11)
    done = cli(*judge)
    assert done.returncode == 0
    assert "pleth_x is left out" in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert not cli(*judge, "--channel", "ppg=pleth_x").stderr
    assert not cli(*judge, "--channel", "ppg=none").stderr


@pytest.mark.parametrize("suffix", ["edf", "csv"])
def test_every_signal_is_shown_though_none_is_known(cli, tmp_path, suffix):
    names, path = [*(f"EEG E{n}" for n in range(20)), "Herz"], tmp_path / f"bed.{suffix}"
    if suffix == "edf":
        edfio.Edf([edfio.EdfSignal(SIGNALS["ecg1"], 250, label=name) for name in names]).write(path)
    else:
        rows = np.tile(SIGNALS["ecg1"], (len(names), 1)).T
        np.savetxt(path, rows, "%.2f", ",", header=",".join(names), comments="")
    done = cli("inspect", path, "--json")
    assert done.returncode == 0
    assert [each["name"] for each in json.loads(done.stdout)["columns"]] == names
    assert "5 more that `pyalarm inspect` lists" in cli("judge", path).stderr

    done = cli("inspect", path, "--channel", "ecg1=Heart")
    assert (done.returncode, "Herz" in done.stdout) == (2, True)
    assert "ecg1=Heart names no signal" in done.stderr
