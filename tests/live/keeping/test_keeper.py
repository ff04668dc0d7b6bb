"""The keeper alone: its journal, its stay numbers, and the caps on its folder."""

import os
import shutil
import time
from types import SimpleNamespace

import numpy as np
import pytest

from pyalarm import Alarm, InputError
from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict
from pyalarm.live.beds.recorded import Recorded
from pyalarm.live.hl7.patients import Place
from pyalarm.live.keeping import Caps, Evidence, Keeper
from pyalarm.sources.journal import JOURNAL, Journal
from pyalarm.sources.tables import read_alarm_table
from pyalarm.sources.traces import read_traces
from pyalarm.sources.wfdb.kept import write_kept

SECOND = 1_000_000
NOON = 1_700_000_000 // 86400 * 86400 * SECOND + 43200 * SECOND
BED = Place("ICU^^3", "ICU^^3", b"one")
OLD = "ICU_9-20200101T000000Z-asystole-abcdef"


def verdict(code=Reason.NO_PAUSE):
    numbers = {"channel": None, "value": 0, "delay_s": 0, "score": 0, "features": {}}
    return Verdict(
        alarm=Alarm("asystole"),
        method="fusion",
        sound=not code.suppresses,
        reason="why",
        reason_code=code,
        **numbers,
    )


class Signals:
    """One lead at 500 Hz, which is a ramp of 0.1 mV a second."""

    oldest, head, channels = 0, 0, {Channel.ECG1: "aVF"}

    def __init__(self, seconds):
        self.recorded = Recorded(on=True)
        self.go_on(seconds)

    def go_on(self, seconds):
        for second in range(self.head // RATE, self.head // RATE + seconds):
            self.recorded.add("aVF", 500, 500 * second, (second + np.arange(500) / 500) / 10)
        self.head += seconds * RATE

    def frame_at(self, time):
        return (time - NOON) * RATE // SECOND

    def read(self, start, stop):
        return np.full((stop - start, 5), 128, dtype=np.uint8)


class Trial:
    def __init__(self, folder, run=lambda job: job(), **caps):
        self.folder, self.notices, self.told = folder, [], []
        self.keeper = Keeper(folder, run, Caps(**caps), self.notices.append)

    def alarm(self, place=BED, signals=None, at=20):
        evidence = Evidence(signals or Signals(at), 0)
        return self.keeper.note(place, NOON + at * SECOND, verdict(), evidence, 0, self.told.append)

    @property
    def journal(self):
        (journal := Journal()).read(self.folder / JOURNAL)
        return journal

    @property
    def records(self):
        return {path.stem for path in self.folder.glob("*.hea")}

    def stay(self, place=BED):
        name = self.alarm(place)
        return self.journal.alarms[name].stay


def age(folder, name, days):
    os.utime(folder / f"{name}.hea", (time.time() - days * 86400,) * 2)


def test_the_recorded_signal_is_whole_and_unclipped_for_a_minute_on_each_side(tmp_path):
    trial, signals = Trial(tmp_path), Signals(200)
    name = trial.alarm(signals=signals, at=199)
    signals.go_on(100)
    trial.keeper.tick(1)
    [lead] = read_traces(tmp_path / f"{name}.npz")
    assert (lead.name, lead.rate, lead.start) == ("aVF", 500, -60)
    np.testing.assert_allclose(lead.samples, 13.9 + np.arange(60_000) / 5000, atol=2e-4)


def test_the_journal_has_second_looks_and_alerts_without_a_signal(tmp_path):
    trial = Trial(tmp_path)
    quiet, raised = trial.alarm(), trial.alarm()
    trial.keeper.raised(raised, verdict(Reason.PAUSE))
    blind = trial.keeper.note(BED, None, verdict(Reason.FRAMES_LOST), None, 0, trial.told.append)
    fates = {name: (each.judged, each.paged) for name, each in trial.journal.alarms.items()}
    assert fates == {quiet: (True, False), raised: (True, True), blind: (False, True)}
    assert trial.told == [quiet, raised, None]


def test_a_torn_line_spoils_no_other_and_a_later_format_is_refused(tmp_path):
    trial = Trial(tmp_path)
    trial.alarm()
    (tmp_path / JOURNAL).write_bytes((tmp_path / JOURNAL).read_bytes()[:-30])
    name = trial.alarm()
    assert (list(trial.journal.alarms), trial.journal.damaged) == ([name], 1)
    (tmp_path / JOURNAL).write_text('{"pyalarm_trial": 2}\n')
    with pytest.raises(InputError, match="later pyalarm"):
        Journal().read(tmp_path / JOURNAL)


def test_a_stay_follows_its_patient_and_outlasts_a_restart(tmp_path):
    trial = Trial(tmp_path)
    first, next_patient = trial.stay(), trial.stay(Place("", BED.key, b"two"))
    assert trial.stay(Place("", "ICU^^4", b"one")) == first != next_patient
    nameless = Place("", "ICU^^5")
    before = trial.stay(nameless)
    assert trial.stay(nameless) == before
    trial.keeper.leave(nameless)
    assert trial.stay(nameless) != before
    assert Trial(tmp_path).stay(Place("", BED.key, b"two, under a new key")) == next_patient


def test_one_name_in_two_beds_at_once_is_two_patients(tmp_path):
    trial = Trial(tmp_path)
    trial.keeper.watch(BED, NOON + 19 * SECOND)
    assert trial.stay(Place("", "ICU^^4", BED.patient)) != trial.stay()


def test_only_the_time_with_signal_counts_and_midnight_divides_it(tmp_path):
    trial = Trial(tmp_path)
    midnight = NOON + 43200 * SECOND
    for second in (*range(-500, -400), -450, *range(-100, 50)):
        trial.keeper.watch(BED, midnight + second * SECOND)
    trial.keeper.other(BED)
    trial.keeper.flush()
    assert list(trial.journal.seconds.values()) == [99 + 99, 50]
    assert trial.journal.others.total() == 1


def test_a_verdict_waits_for_its_record_but_not_for_ever(tmp_path):
    jobs = []
    trial = Trial(tmp_path, jobs.append)
    name = trial.alarm()
    trial.keeper.tick(1)
    assert trial.told == []
    for job in jobs:
        job()
    trial.alarm()
    trial.keeper.tick(2)
    assert trial.told == [name]
    trial.keeper.tick(6)
    assert trial.told == [name, None]


def test_a_record_that_cannot_be_listed_is_not_named_and_leaves_nothing(tmp_path):
    def run(job):
        try:
            job()
        except OSError as error:
            faults.append(error)

    faults = []
    trial = Trial(tmp_path, run)
    (tmp_path / "alarms.csv").mkdir()
    trial.alarm()
    assert (trial.told, len(faults)) == ([None], 1)
    assert {path.name for path in tmp_path.iterdir()} == {"alarms.csv", JOURNAL}


def test_the_last_of_the_disk_is_left_to_the_queue(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=200e6))
    trial = Trial(tmp_path)
    trial.alarm()
    assert (trial.told, trial.records, len(trial.journal.alarms)) == ([None], set(), 1)
    assert "under 256 MB free" in trial.notices[0]


def test_the_oldest_records_make_room_and_leave_the_table(tmp_path):
    trial, names = Trial(tmp_path, megabytes=0.2), []
    for number in range(12):
        names.append(trial.alarm())
        age(tmp_path, names[-1], 20 - number)
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 200_000
    assert trial.told == names == list(trial.journal.alarms)
    assert trial.records == set(names[-len(trial.records) :]) != set(names)
    assert set(read_alarm_table(tmp_path / "alarms.csv")) == trial.records


def test_no_record_that_has_a_label_or_awaits_one_is_deleted(tmp_path):
    trial = Trial(tmp_path)
    *wanted, plain, young = [trial.alarm() for _ in range(8)]
    table = (tmp_path / "alarms.csv").read_text()
    for name, label in zip(wanted, ("0", "unsure", "ask Dr B"), strict=False):
        table = table.replace(f"{name},20.000,asystole,,,", f"{name},20.000,asystole,,,{label}")
    (tmp_path / "alarms.csv").write_text(table)
    (tmp_path / "labels-AB.csv").write_text(f"record;label\n{wanted[3]};1\n", "utf-16")
    (tmp_path / "reviewed.txt").write_text(f"{wanted[4]}\n")
    with (tmp_path / f"{wanted[5]}.hea").open("a") as header:
        header.write("# True alarm\n")
    write_kept(tmp_path / OLD, Signals(0).read(0, 250), Alarm("asystole", 1))
    for name in (*wanted, plain, OLD):
        age(tmp_path, name, 400)

    trial.keeper.tick(0)
    trial.keeper.tick(3600)
    assert trial.records == {*wanted, young, OLD}
    assert not list(tmp_path.glob(f"{plain}*"))
    trial.keeper.caps = Caps(megabytes=0.01)
    trial.alarm()
    assert (trial.records, trial.told[-1]) == ({*wanted, OLD}, None)
    assert "reached its cap" in trial.notices[0]
