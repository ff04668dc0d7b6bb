import re
from pathlib import Path

import pytest

from pyalarm.contract.alarms import Alarm, Patient
from pyalarm.errors import InputError
from pyalarm.sources import LabelledAlarm, list_records

TABLE = """record,time,type,limit,label
a,12.5,asystole,3,1
b,3723,Ventricular_Tachycardia,,false
a,40,brady,45,
"""
ALARMS = {
    "a": (
        LabelledAlarm(Alarm("asystole", 12.5, limit=3), True),
        LabelledAlarm(Alarm("bradycardia", 40, limit=45), None),
    ),
    "b": (LabelledAlarm(Alarm("vtach", 3723), False),),
}


def make(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def listed(*paths, table=None):
    return {each.name: each.alarms for each in list_records(paths, table)}


@pytest.fixture
def ward(tmp_path):
    return make(tmp_path, {"a.hea": "", "b.csv": "time,II\n0,1\n", "c.hea": "", "t.csv": TABLE})


def test_a_folder_without_an_index(ward):
    make(ward, {"sub/d.hea": "", "._a.hea": "", "notes.csv": "who,what\n", "a.dat": ""})
    assert listed(ward) == dict.fromkeys("abcd", ())


def test_an_export_with_columns_for_record_and_label_is_no_table(tmp_path):
    assert list(listed(make(tmp_path, {"x.csv": "record,time,II,label\nx,0,1,0\n"}))) == ["x"]


def test_a_broken_export_is_listed_so_that_it_gets_reported(tmp_path):
    assert list(listed(make(tmp_path, {"x.csv": "", "t.csv": TABLE}))) == ["x"]


def test_an_index_decides_the_order_and_may_name_folders_and_missing_records(ward):
    make(ward, {"RECORDS": "\ufeffc\r\n\r\ngone\r\nsub/\r\n./\r\na.hea \r\n", "sub/d.hea": ""})
    assert list(listed(ward)) == ["c", "gone", "d", "a"]


def test_a_record_named_twice_is_listed_once(ward):
    assert [each.name for each in list_records([ward / "c", ward / "c.hea", ward])] == list("cab")


def test_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="holds no WFDB records"):
        list_records([tmp_path])


def test_the_challenge_labels(ward):
    make(ward, {"ALARMS": "sep=,\r\na,Asystole,1\r\nc,Ventricular_Flutter_Fib,0\r\n"})
    a, c = LabelledAlarm(Alarm("asystole", 300), True), LabelledAlarm(Alarm("vfib", 300), False)
    assert listed(ward) == {"a": (a,), "b": (), "c": (c,)}
    assert listed(ward / "c.hea") == {"c": (c,)}


def test_the_vtac_layout(tmp_path, monkeypatch):
    files = {f"waveforms/p1/p1_{n}.hea": "" for n in (1, 2)}
    files["event_labels.csv"] = "record,event,decision\np1,p1_1,True\np1,p1_2,False\n"
    files["benchmark_data_split.csv"] = "split,event\ntrain,p1_1\n"
    make(tmp_path, files)
    expected = {
        name: (LabelledAlarm(Alarm("vtach", 300), label, patient="p1", split=split),)
        for name, label, split in (("p1_1", True, "train"), ("p1_2", False, ""))
    }
    assert listed(tmp_path) == listed(tmp_path / "waveforms" / "p1") == expected
    monkeypatch.chdir(tmp_path / "waveforms" / "p1")
    assert listed(Path("p1_2")) == {"p1_2": expected["p1_2"]}


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t").replace("\n", "\r\n"),
        "Alarms, ward 3\n\n" + TABLE.replace("\nb", "\n,,,,\nb").upper(),
        TABLE.replace("3723", "1:02:03").replace("\na,", "\na.hea,").replace("b,", ".\\b.csv,"),
        TABLE.replace("3723", '"3,723.0"').replace(",1\n", ",1E+00\n# checked, twice\n"),
        TABLE.replace(",", ";").replace("3723", "3\xa0723"),
        f"```csv\n{TABLE}Total,3775.5,,48,\n```\n",
        *(
            TABLE.replace("\n", f"\n{units}\n", 1)
            for units in (
                ",-,,-,",
                ",,,per minute,",
                ",,,bpm,",
                "\n-,[s],-,[1/min],0/1",
                "name,h:mm:ss,text,(s or bpm),",
            )
        ),
        "record,time,type,limit,label\n,ms,,,\na,12500,asystole,3,1\nb,3723000,vt,,0\n"
        "a,40000,bradycardia,45,\n",
        'Alarm type,Notes,Label,Record,Time (ms),Limit\nasystole,"two\nlines",yes,a,12500,3\n'
        "vt,,No,b,3723000\nbradycardia,,N/A,a,40000,45.0\n",
    ],
    ids=range(16),
)
def test_an_alarm_table(ward, content):
    table = make(ward, {"t.csv": content}) / "t.csv"
    assert listed(ward, table=table) == ALARMS


def test_a_table_with_named_records(ward):
    assert listed(ward / "b.csv", ward / "c", table=ward / "t.csv") == {"b": ALARMS["b"], "c": ()}
    with pytest.raises(InputError, match="no alarm for any of the records"):
        listed(ward / "c", table=ward / "t.csv")


def test_a_table_keeps_a_record_that_the_folder_lacks(ward):
    (ward / "a.hea").unlink()
    assert listed(ward, table=ward / "t.csv") == ALARMS


@pytest.mark.parametrize("name", ["#12", "#REF!"])
def test_no_alarm_is_taken_for_a_comment(ward, name):
    make(ward, {"t.csv": f"{TABLE}{name},9,vf\n"})
    assert name in listed(ward, table=ward / "t.csv")


def test_patient_columns(ward):
    make(ward, {"t.csv": "record,time,type,run,age,sex,SpO2 (%),cvp\na,9,vt,7,63,female,94,8\n"})
    alarm = Alarm("vtach", 9, run=7, patient=Patient(age=63, sex="F", spo2=94, cvp=8))
    assert listed(ward, table=ward / "t.csv") == {"a": (LabelledAlarm(alarm, None),)}


def test_records_of_one_name_need_their_paths(tmp_path):
    make(tmp_path, {"x/r.hea": "", "y/r.hea": "", "t.csv": "record,time,type\nr,9,vf\n"})
    with pytest.raises(InputError, match="write its path"):
        list_records([tmp_path], tmp_path / "t.csv")
    make(tmp_path, {"t.csv": "record,time,type\ny/r,9,vf\n"})
    [listing] = list_records([tmp_path], tmp_path / "t.csv")
    assert listing.path == tmp_path / "y" / "r.hea"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("asystole", "apnoea", "line 2: unknown alarm type 'apnoea'"),
        ("12.5", "", "line 2: the time is missing"),
        ("12.5", "-1", "line 2: .*0 s or later"),
        ("12.5", "5:00", "line 2: .*neither seconds nor H:MM:SS"),
        ("12.5", "2024-01-02 03:04:05", "line 2: .*from the record's start"),
        ("3723", '"3,723"', "line 3: .*thousands or decimals"),
        ("12.5", "12,5", "line 2 has 6 cells for 5 columns"),
        ("false", "maybe", "line 3: the label 'maybe'"),
        ("45", "4500", "line 4: the bradycardia limit"),
    ],
)
def test_a_wrong_table_names_the_line(ward, old, new, cause):
    listings = list_records([ward], make(ward, {"t.csv": TABLE.replace(old, new)}) / "t.csv")
    [error] = [error for each in listings for error in (*each.rejected, *each.strays)]
    assert re.search(f"t.csv: {cause}", error)
    assert sum(len(each.alarms) for each in listings) == 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("time", "when", "no line names the columns record, time, type"),
        ("limit", "at", "more than one column gives the time"),
        ("brady", '"brady', "line 4 opens a quote"),
        ("type,limit", "limit,type", "line 2: the limit 'asystole' is not a number"),
    ],
)
def test_a_table_without_a_good_row_is_refused(ward, old, new, cause):
    text = TABLE.replace(old, new)
    with pytest.raises(InputError, match=f"t.csv: {cause}"):
        list_records([ward], make(ward, {"t.csv": text}) / "t.csv")
