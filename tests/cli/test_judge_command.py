import json
from argparse import ArgumentParser

import pytest
from support import assert_refused

from pyalarm import Patient
from pyalarm.cli import evaluate, judge, options, report, verify
from pyalarm.contract.methods import NAMES
from pyalarm.sources import list_records
from pyalarm.sources.loading import Loaded

ALARM = ("--alarm", "asystole", "--at", 60)


def objects(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_text_names_the_channels_the_verdict_and_its_reason(cli, ward):
    result = cli("judge", ward / "asystole-false-0", *ALARM, "--method", "aboukhalil")
    wiring, verdict = result.stdout.splitlines()
    assert wiring == "asystole-false-0 (ECG1=II, ECG2=V, ABP=ABP, PPG=PLETH)"
    assert verdict.startswith("  asystole at 60 s: SUPPRESS after 4 s: ABP shows a pulse")


@pytest.mark.parametrize("name", NAMES)
def test_json_is_the_same_from_core_reference_and_board(cli, ward, name):
    command = ("judge", ward / "asystole-true-0", *ALARM, "--method", name, "--json")
    [found] = objects(cli(*command))
    assert objects(cli(*command, "--reference")) == objects(cli(*command, "--port", "sim://"))
    assert objects(cli(*command, "--reference")) == [found]
    stated = {"record": "asystole-true-0", "alarm": "asystole", "at": 60, "method": name}
    assert stated.items() < found.items()
    assert found["verdict"] in ("sound", "suppress")
    assert found["reason"] and found["delay_s"] <= 5
    assert {type(value) for value in found["features"].values()} == {int}


def test_the_default_is_fusion_without_a_wait(cli, ward):
    [found] = objects(cli("judge", ward / "asystole-true-0", *ALARM, "--json"))
    assert (found["method"], found["verdict"], found["delay_s"]) == ("fusion", "sound", 0)


def test_a_record_that_ends_inside_the_wait_is_decided_there(cli, ward):
    command = ("judge", ward / "vfib-false-0", "--alarm", "vfib", "--method", "aboukhalil")
    assert objects(cli(*command, "--at", 89, "--json"))[0]["delay_s"] == 1


def test_an_unfiltered_type_sounds(cli, ward):
    result = cli("judge", ward / "asystole-false-0", *ALARM, "--unfiltered", "asystole", "--json")
    assert objects(result)[0]["reason_code"] == "unfiltered"


def test_the_batch_goes_on_past_an_unreadable_record(cli, ward, tmp_path):
    (tmp_path / "broken.hea").write_text("not a header\n")
    records = (ward / "vtach-true-0", tmp_path / "broken", ward / "vtach-true-1")
    result = cli("judge", *records, *ALARM, "--json")
    assert_refused(result, "broken")
    assert ["error" in found for found in objects(result)] == [False, True, False]
    assert objects(result)[1]["record"] == "broken"


def test_a_challenge_header_gives_the_type_and_time(cli, data):
    header = min((data / "challenge2015").glob("v*.hea"))
    [found] = objects(cli("judge", header, "--json"))
    assert (found["record"], found["alarm"], found["at"]) == (header.stem, "vtach", 300)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "names no alarm"),
        ("--alarm hiccup --at 60", "unknown alarm type 'hiccup'"),
        ("--alarm vtach --at 91", "outside the record"),
        ("--alarm vtach --at -1", "0 s or later"),
        ("--alarm vtach --at nan", "0 s or later"),
        ("--alarm vtach --at soon", "--at"),
        ("--alarm vtach --at 60 --limit 900", "from 15 to 300 bpm"),
        ("--alarm vfib --at 60 --limit 100", "no limit"),
        ("--alarm vtach --at 60 --wait -1", "wait"),
        ("--alarm vtach --at 60 --method guess", "unknown method"),
        ("--alarm vtach --at 60 --model nowhere.model", "nowhere.model"),
        ("--alarm vtach --at 60 --method aboukhalil --param T_A=9", "from 1 to 6"),
        ("--alarm vtach --at 60 --method aboukhalil --param T=1", "no parameter"),
        ("--alarm vtach --at 60 --patient height=2", "height"),
        ("--alarm vtach --at 60 --port sim:// --reference", "--reference"),
    ],
)
def test_bad_input_gets_one_sentence(cli, ward, arguments, words):
    assert_refused(cli("judge", ward / "vtach-true-0", *arguments.split()), words)


def test_a_missing_port_gets_one_sentence(cli, ward, tmp_path):
    assert_refused(cli("judge", ward / "vtach-true-0", *ALARM, "--port", tmp_path / "tty"), "tty")


@pytest.mark.parametrize("command", [judge, evaluate, report, verify])
def test_a_machine_is_declared_by_a_flag_or_by_a_table(command, tmp_path):
    export, table = tmp_path / "bed.csv", tmp_path / "alarms.csv"
    export.write_text("time,II\n" + "".join(f"{n / 100},0\n" for n in range(300)))
    table.write_text("record,time,type,pacer\nbed,1,asystole,yes\nbed,2,asystole,\n")
    command.configure(parser := ArgumentParser())
    args = parser.parse_args([str(export), "--pump", *["-o", "x"] * (command is report)])
    [listing] = list_records([export], table)
    patients = [alarm.patient for alarm in Loaded(listing, options.selection(args)).alarms]
    assert patients == [Patient(pump=True, pacer=True), Patient(pump=True)]
