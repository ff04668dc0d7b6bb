"""What users see of vfib-vtach, of the finding, and of `evaluate --misnamed`."""

import csv
import json
from dataclasses import replace

import pytest
from scenes import call, scenes
from support import assert_refused

import pyalarm
from pyalarm.contract.alarms import ALL_TYPES, AlarmType
from pyalarm.contract.methods import NAMES
from pyalarm.contract.reasons import Found, Reason, correction
from pyalarm.core import CoreBackend
from pyalarm.sources.wfdb.comments import alarm_in
from pyalarm.training.corpus import single_cases
from pyalarm.training.trainer import Case


def table(ward, folder, change):
    """Write the ward's alarms again, each row passed through `change`; None leaves it out."""
    header, *rows = (ward / "alarms.csv").read_text().splitlines()
    (folder / "alarms.csv").write_text("\n".join([header, *filter(None, map(change, rows))]))
    return ward, "--alarms", folder / "alarms.csv", "--jobs", 1


def combined(row):
    return row.replace(",vtach,", ",vfib-vtach,").replace(",vfib,", ",VF/VT,")


@pytest.mark.parametrize("text", ["vfib-vtach", "V-Fib/V-Tach", "*** VENT FIB/TACH", "VT/VF"])
def test_monitors_spellings_of_the_combined_alarm(text):
    assert pyalarm.Alarm(text, limit=120, run=4).type == alarm_in([text]) == AlarmType.VFIB_VTACH


@pytest.mark.parametrize(
    ("named", "found", "words"),
    [
        ("asystole", Found.VFIB, "not asystole: "),
        ("vtach", Found.VFIB, "not ventricular tachycardia: "),
        ("tachycardia", Found.VTACH, "not just tachycardia: "),
        ("vfib-vtach", Found.ASYSTOLE, "not ventricular fibrillation or tachycardia: "),
        ("vfib-vtach", Found.VFIB, ""),
        ("vfib-vtach", Found.VTACH, ""),
        ("asystole", Found.ASYSTOLE, ""),
        ("asystole", Found.NOTHING, ""),
    ],
)
def test_the_sentence_corrects_the_monitor_only_where_it_was_wrong(named, found, words):
    assert correction(AlarmType.parse(named), found) == words


def test_a_finding_reaches_every_output(ward, tmp_path, capsys, monkeypatch):
    decide = CoreBackend._decision
    seen = {"reason": Reason.FIBRILLATION, "channel": 0, "value": 6000, "finding": Found.VFIB}
    monkeypatch.setattr(CoreBackend, "_decision", lambda c: replace(decide(c), sound=True, **seen))
    alarm = ward / "vfib-true-0", "--alarm", "asystole", "--at", 60
    sentence = "not asystole: ECG1 shows flutter or fibrillation for 6.0 s"
    judged = json.loads(call(capsys, "judge", *alarm, "--json").stdout)
    assert (judged["finding"], judged["reason"]) == ("vfib", sentence)

    shown = call(capsys, "monitor", *alarm, "--speed", "inf", "--log", tmp_path / "log").stdout
    entries = map(json.loads, (tmp_path / "log").read_text().splitlines())
    assert [each["finding"] for each in entries if each["event"] == "verdict"] == ["vfib"]
    assert sentence in shown

    for kind in "svg", "html", "csv":
        assert call(capsys, "report", *alarm, "-o", tmp_path / f"r.{kind}").returncode == 0
        assert sentence[1:] in (tmp_path / f"r.{kind}").read_text()
    assert "Finding: ventricular flutter or fibrillation." in (tmp_path / "r.svg").read_text()
    assert 'data-finding="vfib"' in (tmp_path / "r.html").read_text()
    assert next(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))["finding"] == "vfib"


def test_verify_compares_the_finding(ward, capsys, monkeypatch):
    decide = CoreBackend._decision
    monkeypatch.setattr(CoreBackend, "_decision", lambda c: replace(decide(c), finding=Found.VFIB))
    alarm = ward / "vfib-true-0", "--alarm", "vfib", "--at", 60, "--method", "aboukhalil"
    done = call(capsys, "verify", *alarm)
    assert done.returncode == 1 and "stage finding: the reference has none" in done.stdout


def test_the_combined_alarm_has_its_own_row_and_page(ward, tmp_path, capsys):
    records = table(ward, tmp_path, lambda row: row.startswith("v") and combined(row))
    scored = json.loads(call(capsys, "evaluate", *records, "--profile", "safe", "--json").stdout)
    assert list(scored["types"]) == ["vfib-vtach", "all"]
    assert (scored["types"]["all"]["tp"], scored["types"]["all"]["fn"]) == (4, 0)
    assert call(capsys, "report", *records, "-o", tmp_path / "r.html").returncode == 0
    assert "Ventricular fibrillation or tachycardia" in (tmp_path / "r.html").read_text()


def test_a_combined_alarm_teaches_both_parts_if_false_and_the_likelier_if_true():
    def taught(name):
        scene = scenes()[name]
        case = Case(scene.frames, pyalarm.Alarm("vfib-vtach", 60, limit=120), scene.label)
        return [(str(each.alarm.type), each.alarm.limit, each.label) for each in single_cases(case)]

    assert taught("vtach-false") == [("vfib", None, False), ("vtach", 120, False)]
    assert taught("vtach-true") == [("vtach", 120, True)]
    assert len(taught("vfib-true")) == 1


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_every_trainer_takes_combined_alarms(name, ward, tmp_path, capsys):
    records = table(ward, tmp_path, lambda row: "-0," in row and combined(row))
    done = call(capsys, "train", *records, "--method", name, "-o", tmp_path / "model")
    assert done.returncode == 0, done.stderr
    assert pyalarm.judge(
        scenes()["vfib-true"].frames[:7500], "vfib-vtach", model=tmp_path / "model"
    )


def test_misnamed_counts_what_judging_each_alarm_under_each_name_suppresses(ward, tmp_path, capsys):
    arguments = "evaluate", *table(ward, tmp_path, lambda row: "-0," in row and row), "--misnamed"
    found = json.loads(call(capsys, *arguments, "--method", "aboukhalil", "--json").stdout)
    rows = found["misnamed"]
    assert list(rows) == ["asystole", "vtach", "vfib", "all"]
    for truth in "asystole", "vtach", "vfib":
        frames = pyalarm.open_record(ward / f"{truth}-true-0").frames()
        verdicts = (
            pyalarm.judge(frames, pyalarm.Alarm(name, 60), method="aboukhalil")
            for name in ALL_TYPES
        )
        assert rows[truth]["suppressed"] == {str(v.alarm.type): 1 - v.sound for v in verdicts}
    total = sum(rows["all"]["suppressed"].values())
    assert total > 0 and rows["all"]["alarms"] == 3 and "vtach-true-0" in rows["all"]["records"]
    text = call(capsys, *arguments, "--method", "aboukhalil").stdout
    assert f"Suppressed: {total:g} of 18." in text


def test_misnamed_gives_the_mean_over_repeats_of_cross_validation(ward, tmp_path, capsys):
    folds = "--cv", "--folds", 2, "--repeats", 2, "--method", "aboukhalil"
    done = call(
        capsys, "evaluate", *table(ward, tmp_path, combined), *folds, "--misnamed", "--json"
    )
    rows = json.loads(done.stdout)["misnamed"]
    assert {name: row["alarms"] for name, row in rows.items()} == {
        "asystole": 2,
        "vfib-vtach": 4,
        "all": 6,
    }
    assert rows["vfib-vtach"]["suppressed"]["asystole"] == 2  # VT, with a pulse that goes on


def test_misnamed_needs_a_patient_in_danger(ward, tmp_path, capsys):
    records = table(ward, tmp_path, lambda row: row.startswith("brady") and row)
    assert_refused(call(capsys, "evaluate", *records, "--misnamed"), "needs a true asystole")
