"""A ward that upgrades from release 0.2.0 keeps its site file, queue, log and kept records."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from listeners import Pager, eventually
from release import frozen, stay, surface

import pyalarm

THEN = frozen.V0_2.fixtures / "ward"


def queued():
    with closing(sqlite3.connect(f"{(THEN / 'queue.db').as_uri()}?immutable=1", uri=True)) as db:
        return [data for [data] in db.execute("SELECT data FROM messages ORDER BY bulk, number")]


def rows(folder):
    with (folder / "kept" / "alarms.csv").open(encoding="utf-8-sig", newline="") as table:
        return list(csv.DictReader(table))


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Today's listener in the release's folder. It meets a pager, and the feed a day later."""
    folder = shutil.copytree(THEN, tmp_path_factory.mktemp("upgraded") / "ward")
    left_over = []

    def hear_the_queue():
        eventually(lambda: len(pager.accepted) >= len(queued()))
        left_over.extend(pager.accepted)

    with Pager() as pager:
        verdicts = stay.listen(folder, pager.open(), stay.NEXT_DAY, before=hear_the_queue)
    return SimpleNamespace(folder=folder, left_over=left_over, verdicts=verdicts)


def test_what_waited_in_its_queue_is_delivered_byte_for_byte(upgraded):
    assert len(queued()) >= 4
    assert sorted(upgraded.left_over) == sorted(queued())


def test_its_site_file_gives_the_same_alarms_limits_and_channels(upgraded):
    then, now = rows(THEN), rows(upgraded.folder)[stay.JUDGED :]

    def facts(row, folder):
        frames = pyalarm.open_record(folder / "kept" / row["record"]).frames()
        return row["type"], row["time"], row["limit"], row["run"], list(frames.any(axis=0))

    assert sorted(facts(row, upgraded.folder) for row in now) == sorted(
        facts(row, THEN) for row in then
    )
    assert {each["alarm"]: each["verdict"] for each in upgraded.verdicts} == {
        "asystole": "sound",
        "vfib": "sound",
        "vtach": "suppress",
    }


def test_its_log_is_continued_with_every_event_and_field_that_it_had(upgraded):
    then, now = ((folder / "listen.jsonl").read_text() for folder in (THEN, upgraded.folder))
    assert now.startswith(then)
    assert set(surface.log_shape(then)) <= set(surface.log_shape(now.removeprefix(then)))


def test_what_it_printed_for_programs_keeps_its_keys(upgraded):
    logged = map(json.loads, (THEN / "listen.jsonl").read_text().splitlines())
    keys = {key for entry in logged if entry["event"] == "verdict" for key in entry}
    assert keys - {"pyalarm_log", "run", "time", "t", "event"} <= set().union(*upgraded.verdicts)


def test_its_kept_records_hold_the_same_frames_and_alarms(upgraded):
    then = frozen.V0_2.pinned("kept")
    assert len(then) == stay.JUDGED
    assert then.items() <= stay.kept(upgraded.folder, surface.command).items()


def test_its_table_of_alarms_is_continued_and_can_be_judged(upgraded):
    then, now = rows(THEN), rows(upgraded.folder)
    assert len(now) == 2 * len(then)
    assert all(old.items() <= new.items() for old, new in zip(then, now, strict=False))
    kept = upgraded.folder / "kept"
    status, out, _ = surface.command(
        "judge", kept, "--alarms", kept / "alarms.csv", "--jobs", 1, "--json"
    )
    assert (status, len(out.splitlines())) == (0, len(now))


def test_its_table_of_alarms_is_evaluated_once_a_ward_has_labelled_it(tmp_path):
    heading, *lines = (THEN / "kept" / "alarms.csv").read_text().splitlines()
    labelled = [line + ("1" if ",asystole," in line else "0") for line in lines]
    (table := tmp_path / "labelled.csv").write_text("\n".join([heading, *labelled]))
    status, out, _ = surface.command(
        "evaluate", THEN / "kept", "--alarms", table, "--jobs", 1, "--json"
    )
    assert (status, json.loads(out.splitlines()[0])["types"]["all"]["tpr"]["value"]) == (0, 100)
