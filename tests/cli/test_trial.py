"""A trial is scored on what happened, from its journal."""

import csv
import json
import shutil

import pytest
from scipy.stats import binomtest
from support import ROOT, assert_refused

from pyalarm.sources.journal import JOURNAL

RATERS = ("--alarms", "first.csv", "--alarms", "second.csv", "--alarms", "third.csv")


class Written:
    """A trial with no records, whose journal is written here as docs/trial.md describes it."""

    def __init__(self, folder, cli):
        self.folder, self.cli, self.count = folder, cli, 0
        (folder / "labels.csv").write_text("record,time,type,label\n")
        self.line("start", method="fusion", profile="safe", model="0", forwarding=True)
        for day in (1, 2):
            self.line("watched", bed="B1", time=f"2025-01-0{day}T23:00:00", seconds=43200, others=7)

    def line(self, event, **fields):
        with (self.folder / JOURNAL).open("a") as file:
            print(json.dumps({"pyalarm_trial": 1, "event": event, **fields}), file=file)

    def add(self, count, fate, label, stay=None, bed="B1"):
        for _ in range(count):
            self.count += 1
            name = f"B1-20250101T000000Z-vtach-{self.count:06x}"
            said = {"method": "fusion", "reason": "why", "channel": None, "value": 0, "score": 0}
            said |= {"finding": None, "delay_s": 0, "features": {}, "name": name}
            loud = said | {"verdict": "sound", "reason_code": "in_doubt"}
            quiet = said | {"verdict": "suppress", "reason_code": "own_beats"}
            self.line(
                "alarm",
                **(loud if fate in ("sounded", "unjudged") else quiet),
                **{"bed": bed, "stay": stay or self.count, "time": "2025-01-01T10:00:00+00:00"},
                **{"alarm": "vtach", "at": 60, "limit": None, "run": None, "leads": {}},
                judged=fate != "unjudged",
            )
            if fate == "raised":
                self.line("raised", **loud | {"delay_s": 12})
            if label:
                with (self.folder / "labels.csv").open("a") as file:
                    print(f"{name},60,vtach,{label}", file=file)
        return self

    def run(self, command, *more):
        result = self.cli(command, self.folder, "--alarms", self.folder / "labels.csv", *more)
        assert (result.returncode, result.stderr) == (0, "")
        return " ".join(result.stdout.split())

    @property
    def figures(self):
        return json.loads(self.run("evaluate", "--json"))


@pytest.fixture
def written(tmp_path, cli):
    return Written(tmp_path, cli)


@pytest.fixture
def demo(demo_trial, monkeypatch):
    monkeypatch.chdir(demo_trial)
    return demo_trial


def test_a_second_look_counts_as_paged(written):
    written.add(30, "silenced", "false").add(10, "raised", "false").add(2, "raised", "true")
    found = written.figures["types"]["all"]
    assert [found[cell] for cell in ("tp", "fn", "tn", "fp")] == [2, 0, 30, 10]
    text = written.run("evaluate")
    assert "30 of 40 false alarms, from 40 patients, were stopped" in text
    assert len((written.folder / "reviewed.txt").read_text().split()) == 42
    assert "All 42 12 42.0 12.0 0 12" in text
    assert "true, paged 12 s late" in text


def test_unsure_and_unseeable_alarms_count_both_ways(written):
    written.add(8, "sounded", "true").add(6, "silenced", "false").add(2, "silenced", "unsure")
    found = written.add(2, "unjudged", None).figures
    ways = found["types"]["all"], found["unsure_as_true"], found["unsure_as_false"]
    rates = [way[rate]["value"] for way in ways for rate in ("tpr", "tnr")]
    assert rates == pytest.approx([100, 100, 100 * 10 / 12, 100, 100, 80])
    assert (found["weighted"], found["types"]["all"]["unjudged"]) == (False, 2)


@pytest.mark.parametrize("missed", [0, 1])
def test_so_many_more_true_alarms_would_show_99_percent_and_no_fewer(written, missed):
    found = written.add(50, "sounded", "true").add(missed, "silenced", "true").figures
    kept = 50 + found["more_true_alarms_needed"]
    lows = [binomtest(n, n + missed).proportion_ci().low for n in (kept - 1, kept)]
    assert lows[0] < 0.99 <= lows[1]
    assert len(found["silenced_true"]) == missed


def test_99_percent_is_not_shown_while_no_silenced_alarm_has_a_label(written):
    assert "Yes: the whole" in written.add(370, "sounded", "true").run("evaluate")
    assert "Yes" not in written.add(9, "silenced", None).run("evaluate")


def test_one_patients_400_true_alarms_do_not_show_it(written):
    assert written.add(400, "sounded", "true", stay=7).figures["more_true_alarms_needed"] > 400


def test_the_labelled_stand_for_the_rest_of_their_fate(written):
    written.add(5, "sounded", "true").add(5, "sounded", "false").add(90, "sounded", None)
    written.add(19, "silenced", "false").add(1, "silenced", "true").add(20, "silenced", None)
    found = written.figures["types"]["all"]
    assert [found[cell] for cell in ("tp", "fn", "tn", "fp")] == [50, 2, 38, 50]
    assert "Nobody has labelled 20 silenced alarms" in written.run("evaluate")


def test_a_beds_name_stays_text_in_every_output(written, tmp_path):
    written.add(1, "silenced", "true", bed="=1+1<script>\x1b[2J")
    assert "\x1b" not in written.run("evaluate")
    written.run("report", "-o", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    assert "<script" not in page and "There is no strip" in page
    written.run("report", "-o", tmp_path / "out.csv")
    [row] = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (row["bed"], row["paged"]) == ("'=1+1<script>?[2J", "false")


def test_a_trial_with_no_alarm_yet_has_a_report(written, cli, tmp_path):
    assert "raised 0 arrhythmia alarms" in cli("evaluate", tmp_path).stdout
    assert cli("report", tmp_path, "-o", tmp_path / "out.html").returncode == 0
    assert_refused(cli("review", tmp_path, "-o", tmp_path / "out.html"), "no record")


def test_the_demo_has_two_raters_and_a_third(demo, cli, tmp_path):
    result = cli("review", "kept", *RATERS[:4], "-o", tmp_path / "third.html", "--jobs", 1)
    assert "agreed on 27 of 30" in result.stdout and "third.html: 3 alarms" in result.stdout
    assert len((demo / "kept/reviewed.txt").read_text().split()) >= 3
    assert "no page was written" in cli("review", "kept", *RATERS, "-o", tmp_path / "x.html").stdout
    found = json.loads(cli("evaluate", "kept", *RATERS, "--json").stdout)
    counts = found["types"]["all"]
    assert (counts["tp"] + counts["fn"], counts["tn"] + counts["fp"]) == (10, 19)
    assert found["bed_days"] == pytest.approx(10, abs=0.01)
    assert counts["unjudged"] >= 2
    assert_refused(cli("demo", "--trial", demo), "in use")


@pytest.mark.parametrize("flags", [["--what-if"], ["--profile", "safe"], ["--wait", 0]])
def test_judging_again_is_marked_as_a_what_if(demo, cli, tmp_path, flags):
    shutil.copy("third.csv", few := tmp_path / "few.csv")
    arguments = ("kept", "--alarms", few, *flags, "--jobs", 1)
    assert "weighted, WHAT-IF" in cli("evaluate", *arguments).stdout
    assert cli("report", *arguments, "--compare", "none", "-o", tmp_path / "x.html").returncode == 0
    assert "WHAT-IF" in (tmp_path / "x.html").read_text()


def test_records_of_release_0_2_0_in_a_trials_folder_are_judged_only_as_a_what_if(written):
    shutil.copytree(ROOT / "tests/release/v0.2.0/ward/kept", written.folder, dirs_exist_ok=True)
    heading, *rows = (written.folder / "alarms.csv").read_text().splitlines()
    (written.folder / "labels.csv").write_text(
        "\n".join([heading, *(row.rstrip("01") + "1" for row in rows)])
    )
    assert "3 labelled alarms. Release 0.2.0 kept no journal" in written.run("evaluate")
    assert "3 alarms, unseen, WHAT-IF" in written.run("evaluate", "--what-if", "--jobs", 1)


def test_a_wards_model_is_compared_by_stay(demo, cli, tmp_path):
    flags = ("--method", "aboukhalil", "-o", tmp_path / "m", "--jobs", 1)
    lines = cli("train", "kept", *RATERS, *flags).stdout.splitlines()
    [by_patient] = (line for line in lines if line.startswith("By patient"))
    assert sum(int(word.strip(",.")) for word in by_patient.split() if word[0].isdigit()) == 10
    assert "Left out, as labelled unsure: 1 alarm." in lines
