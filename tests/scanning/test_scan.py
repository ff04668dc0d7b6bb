"""`pyalarm.scan` and `pyalarm scan`, on the synthetic patient."""

import csv
import json
import os
import pty
import subprocess
import sys
import termios
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import wfdb
from scenes import scenes, write_scene
from support import ROOT, assert_refused

from pyalarm import InputError, Model, open_record, scan
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

SLACK = 3  # s
STORY = [("vtach", 40, 55), ("asystole", 90, 102), ("vfib", 140, 170)]
RHYTHMS = {
    "vtach": (Rhythm.VENTRICULAR, 170),
    "vfib": (Rhythm.FIBRILLATION, 310),
    "asystole": (Rhythm.ASYSTOLE,),
}


def scene(story, duration):
    episodes = [] if story and story[0][1] == 0 else [Episode(0, Rhythm.SINUS)]
    for kind, start, end in story:
        episodes += [Episode(start, *RHYTHMS[kind]), Episode(end, Rhythm.SINUS)]
    return Scene(tuple(episodes), duration=duration)


@cache
def frames():
    return scene(STORY, 170).frames()


def assert_tells(episodes, story):
    assert [each.finding for each in episodes] == [kind for kind, _, _ in story]
    for each, (_, start, end) in zip(episodes, story, strict=True):
        assert (each.start, each.end) == pytest.approx((start, end), abs=SLACK)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beds")
    write_scene(folder, "ill", scene(STORY, 170))
    write_scene(folder, "well", Scene(duration=60))
    return folder


def objects(result):
    assert (result.returncode, result.stderr) == (0, "")
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_each_danger_is_found_at_its_time():
    vtach, asystole, vfib = found = scan(frames())
    assert_tells(found, STORY)
    assert vtach.rate == pytest.approx(170, rel=0.1)
    assert (asystole.rate, vfib.rate) == (None, None)
    assert [each.open for each in found] == [False, False, True]
    assert all(each.start < each.detected < each.start + 7 for each in found)


@pytest.mark.parametrize("size", [1, 124, 125, 4097])
def test_the_size_of_the_blocks_changes_nothing(size):
    part = frames()[: 60 * 125 + 17]
    assert scan(part[at : at + size] for at in range(0, len(part), size)) == scan(part) != []


@pytest.mark.parametrize("rate", [45, 75, 150])
def test_a_heart_that_beats_by_itself_has_no_episode(rate):
    assert scan(Scene((Episode(0, Rhythm.SINUS, rate),)).frames()) == []


@pytest.mark.parametrize(
    ("story", "seconds"),
    [([("vfib", 0, 12)], 12), ([("asystole", 6, 13)], 40), ([("vtach", 7, 13)], 40)],
)
def test_the_first_seconds_are_scanned_too(story, seconds):
    assert_tells(scan(scene(story, seconds).frames()), story)


@pytest.mark.parametrize("channels", [("ecg1",), ("ecg1", "ecg2"), ("ecg1", "abp")])
def test_an_asystole_lasts_until_the_heart_beats_again(channels):
    story = [("asystole", 30, 110)]
    assert_tells(scan(replace(scene(story, 130), channels=channels).frames()), story)


@pytest.mark.parametrize("name", ["asystole-false", "vtach-false", "vfib-false"])
def test_artefact_is_no_episode(name):
    assert scan(scenes()[name].frames) == []


@pytest.mark.parametrize("lost", [2, 10, 60])
def test_lost_signal_is_no_asystole(lost):
    gappy = Scene(duration=120).frames()
    gappy[30 * 125 : (30 + lost) * 125] = 0
    assert scan(gappy) == []


def test_an_episode_is_open_where_its_signal_is_lost():
    gappy = scene([("vfib", 30, 100)], 130).frames()
    gappy[50 * 125 : 70 * 125] = 0
    found = scan(gappy)
    assert_tells(found, [("vfib", 30, 50), ("vfib", 70, 100)])
    assert [each.open for each in found] == [True, False]


def test_a_model_that_does_not_time_its_findings_gives_late_ends():
    found = scan(frames(), model=ROOT / "pyalarm/models/0.2.0/fusion.model")
    assert [each.finding for each in found] == [kind for kind, _, _ in STORY]
    for each, (_, start, end) in zip(found, STORY, strict=True):
        assert each.start == pytest.approx(start, abs=SLACK) and end <= each.end <= end + 14


def test_what_is_not_frames_or_not_for_fusion_is_refused():
    assert scan(frames()[:0]) == []
    with pytest.raises(InputError, match="uint8"):
        scan(np.zeros(1000))
    with pytest.raises(InputError, match="not fusion"):
        scan(frames(), model=Model.default("he"))


def test_the_command_prints_what_the_function_returns(cli, folder):
    printed = objects(cli("scan", folder, "--json"))
    episodes = scan(open_record(folder / "ill").blocks())
    assert printed == [{"record": "ill", **vars(each)} for each in episodes] != []


def test_the_table_for_people(cli, folder):
    title, headings, *rows, last = cli("scan", folder, "--jobs", 1).stdout.splitlines()
    assert title.endswith("3 episodes in 0:02:50.0")
    assert headings.split() == ["start", "end", "lasts", "finding", "rate"]
    assert (rows[0].endswith("bpm"), rows[2].split()[1:3]) == (True, ["0:02:50.0", "over"])
    assert last.startswith("well (ECG1=II") and last.endswith("no episode in 0:01:00.0")


def test_judge_and_report_take_its_table_of_alarms(cli, folder, tmp_path):
    table = tmp_path / "found.csv"
    assert cli("scan", folder, "-o", table).returncode == 0
    verdicts = objects(cli("judge", folder, "--alarms", table, "--json"))
    assert [(each["alarm"], each["verdict"], each["finding"]) for each in verdicts] == [
        (kind, "sound", kind) for kind, _, _ in STORY
    ]
    assert cli("report", folder, "--alarms", table, "-o", tmp_path / "all.csv").returncode == 0


def test_records_with_one_name_stay_apart(cli, tmp_path):
    for ward, start in (("a", 20), ("b", 30)):
        (tmp_path / ward).mkdir()
        write_scene(tmp_path / ward, "bed", scene([("vfib", start, 40)], 40))
    cli("scan", tmp_path, "-o", table := tmp_path / "found.csv", "--jobs", 1)
    verdicts = objects(cli("judge", tmp_path, "--alarms", table, "--json", "--jobs", 1))
    assert [each["finding"] for each in verdicts] == ["vfib", "vfib"]
    assert_refused(cli("scan", tmp_path, "--annotations", tmp_path), "share an annotation file")


def test_wfdb_reads_its_annotations_at_the_records_own_rate(cli, tmp_path):
    samples = np.column_stack(list(scene(STORY, 170).signals(360).values()))
    names, units = ["II", "V", "ABP", "PLETH"], ["mV", "mV", "mmHg", "NU"]
    wfdb.wrsamp("ill", 360, units, names, samples, fmt=["16"] * 4, write_dir=str(tmp_path))
    printed = objects(cli("scan", tmp_path / "ill", "--json", "--annotations", tmp_path / "new"))
    labels = wfdb.read_annotations(tmp_path / "new" / "ill", annotator="scan")
    assert (labels.fs, set(labels.symbol)) == (360, {"+"})
    assert labels.aux_note == ["(N", "(VT", "(N", "(ASYS", "(N", "(VF"]
    times = [0, *(each[key] for each in printed for key in ("start", "end"))][:-1]
    assert labels.sample / 360 == pytest.approx(times, abs=0.002)


def test_a_record_without_episodes_has_annotations_too(cli, folder, tmp_path):
    cli("scan", folder / "well", "--annotations", tmp_path)
    assert wfdb.read_annotations(tmp_path / "well", annotator="scan").aux_note == ["(N"]


def test_it_says_on_which_episodes_the_monitor_was_silent(cli, folder, tmp_path):
    table = tmp_path / "alarms.csv"
    table.write_text("record,time,type\nill,20,vtach\nill,96,bradycardia\nill,146,vfib\n")
    printed = objects(cli("scan", folder, "--alarms", table, "--json"))
    assert [each["alarmed"] for each in printed] == [False, True, True]
    assert printed[1]["alarms"] == [{"type": "bradycardia", "at": 96}]
    lines = cli("scan", folder, "--alarms", table, "-o", tmp_path / "out.csv").stdout.splitlines()
    assert lines[0].endswith("1 with no alarm from the monitor")
    assert lines[2].endswith("NO ALARM") and lines[4].endswith("vfib at 0:02:26.0")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as written:
        assert [row["alarmed"] for row in csv.DictReader(written)] == ["0", "1", "1"]


@pytest.mark.parametrize("rows", ["", "well,30,asystole\n"])
@pytest.mark.parametrize("record", ["", "ill"])
def test_a_record_on_which_the_monitor_never_alarmed_is_scanned(
    cli, folder, tmp_path, record, rows
):
    (table := tmp_path / "alarms.csv").write_text("record,time,type\n" + rows)
    result = cli("scan", folder / record, "--alarms", table, "--json", "--jobs", 1)
    assert [json.loads(line)["alarmed"] for line in result.stdout.splitlines()] == [False] * 3
    assert result.returncode == 0


@pytest.mark.parametrize(
    ("row", "words"), [("ill,soon,vtach", "line 3"), ("il,45,vtach", "no record")]
)
def test_a_row_that_cannot_be_used_is_told_of(cli, folder, tmp_path, row, words):
    (table := tmp_path / "alarms.csv").write_text(f"record,time,type\nill,146,vfib\n{row}\n")
    result = cli("scan", folder, "--alarms", table, "--json", "--jobs", 1)
    assert_refused(result, words)
    assert len(result.stdout.splitlines()) == 3


def test_what_cannot_be_read_does_not_stop_the_rest(cli, folder, tmp_path):
    result = cli("scan", tmp_path / "absent", folder / "ill", "--json", "--jobs", 1)
    assert_refused(result, "absent", "no such record")
    assert len(result.stdout.splitlines()) == 3


def test_a_record_that_is_cut_off_is_scanned_as_far_as_it_goes(cli, tmp_path):
    write_scene(tmp_path, "ill", scene(STORY, 170))
    [samples] = tmp_path.glob("*.dat")
    samples.write_bytes(samples.read_bytes()[: 50 * 125 * 8])
    result = cli("scan", tmp_path / "ill", "--json")
    assert_refused(result, "ill")
    [episode] = map(json.loads, result.stdout.splitlines())
    assert (episode["finding"], episode["end"], episode["open"]) == ("vtach", 50, True)


def test_no_input_is_overwritten(cli, folder, tmp_path):
    (table := tmp_path / "alarms.csv").write_text("record,time,type\nill,146,vfib\n")
    assert_refused(cli("scan", folder, "--alarms", table, "-o", table), "one of the inputs")
    assert_refused(cli("scan", folder, "-o", folder / "ill.hea"), "one of the inputs")
    assert_refused(cli("scan", folder, "--annotations", table), "cannot make the folder")


def test_a_long_recording_shows_its_progress_and_the_time_without_an_ecg(cli, folder, tmp_path):
    for path in folder.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    signals = {"II": "mV", "V": "mV", "ABP": "mmHg", "PLETH": "NU"}
    layout = "".join(f"~ 16 200/{unit} 16 0 0 0 0 {name}\n" for name, unit in signals.items())
    (tmp_path / "day_layout.hea").write_text(f"day_layout 4 125 0\n{layout}")
    (tmp_path / "day.hea").write_text("day/3 4 125 471250\nday_layout 0\n~ 450000\nill 21250\n")
    result = cli("scan", tmp_path / "day")
    assert result.stderr == "day: 1 h of 1.0 scanned\n"
    assert "3 episodes in 1:02:50.0, of which 1:00:00.0 has no ECG" in result.stdout


def test_a_terminal_gets_a_bar(folder):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "pyalarm", "scan", folder / "ill"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    assert b"ill: " in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
