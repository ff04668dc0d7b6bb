"""Monitors' own files in every command, and each alarm's own verdict or own message."""

import csv
import json
import shutil

import pytest
from monitor_files import edf, vital, ward_packets
from scenes import call
from support import assert_refused

from pyalarm.sources import Listing
from pyalarm.sources.loading import Loaded
from pyalarm.sources.selection import Selection

GAPS = [(10, 40)]
TEXTS = [(80, "*** ASYSTOLE"), (81, "*** ASYSTOLE"), (96, "*** ASYSTOLE")]
GOOD = "record,time,type,limit,label\nbed,80,*** ASYSTOLE,,0\nbed,96,asystole,,1\n"
BAD = {
    "bed,951,asystole,,1": "951 s lies outside",
    "bed,1e308,asystole,,1": "lies outside",
    "bed,-3,asystole,,1": "line 4: an alarm's time",
    "bed,,vtach,,1": "line 4: the time is missing",
    "bed,85,SpO2 low,,1": "line 4: unknown alarm type",
    "bed,85,vfib,150,1": "line 4: a vfib alarm has no limit",
    ",85,vfib,,1": "line 4: the record is missing",
    "bed,85,5,vfib,,1": "line 4 has 6 cells",
    "gone,85,vfib,,1": "no such record",
}
ONE = ["--jobs", "1"]


@pytest.fixture(scope="module", params=["vital", "edf"])
def bed(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("ward") / f"bed.{request.param}"
    return (
        edf(path, GAPS, TEXTS) if request.param == "edf" else vital(path, ward_packets(GAPS, TEXTS))
    )


def table(folder, *rows):
    (folder / "alarms.csv").write_text(GOOD + "".join(f"{row}\n" for row in rows))
    return ["--alarms", folder / "alarms.csv"]


def verdicts(result):
    lines = map(json.loads, result.stdout.splitlines())
    return [(each["at"], each["verdict"]) for each in lines if "error" not in each]


def test_a_files_own_alarms_meet_the_signal_of_their_time(capsys, bed):
    for named in (bed, bed.with_suffix(""), bed.parent):
        result = call(capsys, "judge", named, "--json", *ONE)
        assert (result.returncode, verdicts(result)) == (0, [(80, "suppress"), (96, "sound")])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [(["--at", 96], (96, "sound")), (["--at", 30, "--alarm", "vfib"], (30, "sound"))],
)
def test_a_time_chooses_one_alarm(capsys, bed, tmp_path, flags, expected):
    assert verdicts(call(capsys, "judge", bed, "--json", *flags)) == [expected]
    assert call(capsys, "report", bed, "-o", tmp_path / "strip.svg", *flags).returncode == 0


def test_a_plain_brady_is_held_to_an_ordinary_limit(capsys, tmp_path):
    path = edf(tmp_path / "bed.edf", texts=[(50, "Brady"), (70, "Extreme Brady"), (80, "TACH")])
    loaded = Loaded(Listing(path, "bed"), Selection())
    assert [alarm.limit for alarm in loaded.alarms] == [60, None, 100]
    assert call(capsys, "judge", path, "--alarm", "asystole").returncode == 0


def test_inspect_shows_the_gap_and_the_alarms(capsys, bed):
    found = json.loads(call(capsys, "inspect", bed, "--json").stdout)
    assert (found["rate_hz"], found["length_s"]) == (500, 100)
    assert found["gaps"]["abp"]["spans_s"] == [pytest.approx([10, 40], abs=0.06)]
    assert found["start"]
    assert "its texts raise asystole at 96 s" in found["remarks"]
    assert "500 Hz, 125 Hz, 100 Hz" in call(capsys, "inspect", bed).stdout


def test_a_cut_file_gets_one_message_and_what_precedes_the_cut_a_verdict(capsys, bed, tmp_path):
    cut = tmp_path / bed.name
    cut.write_bytes(bed.read_bytes()[: bed.stat().st_size * 7 // 8])
    for flags in ([], table(tmp_path)):
        result = call(capsys, "judge", cut, "--json", *flags)
        assert_refused(result, "cut off")
        assert verdicts(result) == [(80, "suppress")]
    cut.write_bytes(bed.read_bytes()[: bed.stat().st_size // 3])
    assert_refused(call(capsys, "judge", cut), "cut off")


def test_judge_gives_each_bad_row_its_own_message(capsys, bed, tmp_path):
    for row, cause in BAD.items():
        result = call(capsys, "judge", bed.parent, "--json", *ONE, *table(tmp_path, row))
        assert_refused(result, cause)
        assert verdicts(result) == [(80, "suppress"), (96, "sound")]


def test_a_limit_that_suits_only_some_alarms(capsys, bed, tmp_path):
    result = call(capsys, "judge", bed, "--json", "--limit", 3, *table(tmp_path, "bed,85,vf,,1"))
    assert_refused(result, "the alarm at 85 s: a vfib alarm has no limit")
    assert len(verdicts(result)) == 2


def test_every_command_goes_on_past_bad_alarms(capsys, bed, tmp_path):
    flags = [bed, *table(tmp_path, "bed,951,asystole,,0", "bed,85,apnoea,,1")]
    results = {
        "monitor": call(capsys, "monitor", *flags, "--speed", "inf"),
        "verify": call(capsys, "verify", *flags, "--method", "aboukhalil"),
        "evaluate": call(capsys, "evaluate", *flags, "--json", "--profile", "safe"),
        "report": call(capsys, "report", *flags, "-o", tmp_path / "out.csv"),
    }
    for result in results.values():
        assert (result.returncode, len(result.stderr.splitlines())) == (2, 2), result
    assert "SUPPRESS" in results["monitor"].stdout
    assert "2 verdicts compared" in results["verify"].stdout
    scores = json.loads(results["evaluate"].stdout)["types"]["all"]
    assert [scores[count] for count in ("tp", "fn", "tn", "fp")] == [1, 0, 1, 1]
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [bool(row["error"]) for row in csv.DictReader(file)] == [False, False, True, True]


def test_training_leaves_out_only_the_unusable_alarms(capsys, bed, tmp_path):
    rows = [f"bed,{70 + n},asystole,,0\nbed,{95 + n},asystole,,1" for n in range(4)]
    flags = table(tmp_path, *rows, "bed,951,asystole,,1", "bed,60,vtach,,")
    result = call(capsys, "train", bed, *flags, "--method", "he", "-o", tmp_path / "m", *ONE)
    assert result.returncode == 2
    assert "from 10 alarms, without 2 unusable alarms" in result.stdout
    assert "the alarm at 60 s has no label" in result.stderr


def test_a_table_tells_files_apart_by_their_suffix(capsys, bed, tmp_path):
    shutil.copy(bed, tmp_path)
    (tmp_path / "bed.hea").touch()
    (tmp_path / "t.csv").write_text(f"record,time,type\n{bed.name},96,asystole\n")
    result = call(capsys, "judge", tmp_path, "--json", "--alarms", tmp_path / "t.csv")
    assert (result.returncode, verdicts(result)) == (0, [(96, "sound")])


def test_a_bad_line_among_a_folders_labels(capsys, bed, tmp_path):
    for name in "ab":
        shutil.copy(bed, tmp_path / f"{name}{bed.suffix}")
    (tmp_path / "ALARMS").write_text("record,time,type,label\na,96,Apnoea,1\nb,96,Asystole,1\n")
    result = call(capsys, "judge", tmp_path, "--json", *ONE)
    assert_refused(result, "ALARMS: line 2")
    assert verdicts(result) == [(96, "sound")]


def test_a_record_without_any_signal_sounds_in_every_form(capsys, tmp_path):
    (tmp_path / "bed.hea").write_text("bed/1 2 125 12500\n~ 12500\n")
    flags = [tmp_path / "bed", *table(tmp_path)]
    assert verdicts(call(capsys, "judge", *flags, "--json")) == [(80, "sound"), (96, "sound")]
    assert call(capsys, "report", *flags, "-o", tmp_path / "page.html").returncode == 0
    assert call(capsys, "monitor", *flags, "--speed", "inf").returncode == 0
    assert call(capsys, "inspect", tmp_path / "bed").returncode == 0
