"""From a silent trial's records to a ward's own model."""

import json

import numpy as np
import pytest
import wfdb
from feeds import OTHER, PRIVATE, Bench, alert, counts, waves

from pyalarm import InputError, open_record
from pyalarm.cli import main
from pyalarm.evaluation.trial import Fate
from pyalarm.live.keeping import Keeper
from pyalarm.live.ward.site import Site
from pyalarm.sources.journal import JOURNAL, Journal
from pyalarm.sources.traces import read_traces


def trial(folder, **site):
    return Bench(Site(**site), keeper=Keeper(folder, lambda job: job()))


def printed(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    return capsys.readouterr().out


def test_judge_on_a_kept_record_gives_the_live_verdict_after_a_long_stay(tmp_path, capsys):
    bench = trial(tmp_path, limits={"asystole": 2.5})
    bench.send(*(waves(at % 120, 5, at=at) for at in range(0, 500, 5)), alert(497.123))
    assert open_record(tmp_path / bench.verdicts[0]["kept"]).length == (500 - 320) * 125
    bench.send(*(waves(at % 120, 5, at=at) for at in range(500, 570, 5)))
    bench.wait(1)
    live, record = bench.verdicts[0], tmp_path / bench.verdicts[0]["kept"]
    assert open_record(record).length == (497.12 + 60 - 320) * 125
    assert (tmp_path / "alarms.csv").read_text().splitlines() == [
        "record,time,type,limit,run,label",
        f"{record.name},177.120,asystole,2.5,,",
    ]
    for arguments in ([record], [tmp_path, "--alarms", tmp_path / "alarms.csv"]):
        again = json.loads(printed(capsys, "judge", "--json", *arguments))
        assert all(again[key] == live[key] for key in ("verdict", "reason", "score", "features"))


def test_other_programs_read_its_physical_values(tmp_path):
    bench = trial(tmp_path)
    bench.send(waves(0, 30), alert(30))
    record = wfdb.read_record(tmp_path / bench.verdicts[0]["kept"], layout="uniform")
    record = record.to_legacy_record()
    assert (record.fs, record.sig_name[2], record.units[2]) == (125, "ABP", "mmHg")
    assert record.p_signal[:, 2].mean() == pytest.approx(counts("ART", 0, 30).mean() / 10, abs=0.5)
    assert np.ptp(record.p_signal[:, 0]) == pytest.approx(
        np.ptp(counts("II", 0, 30)) / 819, rel=0.2
    )
    assert np.isnan(record.p_signal[:, 4]).all()


def test_an_alarm_whose_signal_came_too_late_is_kept_when_it_comes(tmp_path):
    bench = trial(tmp_path)
    bench.send(waves(0, 30), alert(35), alert(-5), alert(4000))
    bench.wait(4)
    assert not list(tmp_path.glob("*.hea"))
    bench.send(waves(30, 10))
    bench.wait(80)
    [header] = tmp_path.glob("*.hea")
    np.testing.assert_array_equal(open_record(header).frames(), bench.frames())


@pytest.mark.parametrize("bed", ["../../up", "=cmd()", "-rf", "a,b\\X0A\\c", "\x1b[2J", "é" * 200])
def test_a_beds_name_stays_text(tmp_path, bed):
    bench = trial(tmp_path / "kept")
    bench.send(waves(0, 20, bed=bed, names=["II"]), alert(20, bed=bed))
    name = bench.verdicts[0]["kept"]
    assert name[0].isalnum()
    assert name.replace("-", "_").isascii() and f"x{name}".replace("-", "_").isidentifier()
    assert {path.name for path in tmp_path.glob("*/*")} == {
        f"{name}.hea",
        f"{name}.dat",
        f"{name}.npz",
        "alarms.csv",
        "trial.jsonl",
    }


def test_a_later_format_is_refused(tmp_path):
    bench = trial(tmp_path)
    bench.send(waves(0, 20), alert(20))
    [header] = tmp_path.glob("*.hea")
    header.write_text(header.read_text().replace("frames 1", "frames 2"))
    with pytest.raises(InputError, match="later pyalarm"):
        open_record(header)


def test_the_signal_is_kept_as_recorded_where_the_frames_clip(tmp_path):
    bench = trial(tmp_path)
    tall = {"names": ["III", "V", "ART"], "change": lambda name, x: x * (1 + 4 * (name == "III"))}
    bench.send(*(waves(at, 5, **tall) for at in range(0, 70, 5)), alert(70))
    bench.send(*(waves(at, 5, **tall) for at in range(70, 100, 5)))
    bench.wait(80)
    record = tmp_path / bench.verdicts[0]["kept"]
    assert open_record(record).frames()[:, :2].max() == 255
    traces = {each.name: each for each in read_traces(record.with_suffix(".npz"))}
    assert {name: each.rate for name, each in traces.items()} == {"III": 250, "V": 250, "ART": 128}
    assert traces["III"].start == -60
    sent = 5 * 0.001221 * counts("III", 10, 100)
    np.testing.assert_allclose(traces["III"].samples, sent, atol=1e-3)


def test_the_journal_has_what_the_pager_got_and_names_nobody(tmp_path):
    bench = trial(tmp_path)
    for bed, arrest in (("A", False), ("B", True)):
        bench.send(waves(0, 35, bed=bed, arrest=arrest), alert(35, bed=bed))
        bench.stream(35, 50, bed=bed, arrest=arrest)
        bench.send(alert(46, phase="end", bed=bed), waves(50, 10, bed=bed, arrest=arrest))
    bench.send(alert(35, bed="C"), alert(36, OTHER, bed="A"))
    bench.wait(5)
    bench.ward.close()
    (journal := Journal()).read(tmp_path / JOURNAL)
    fates = {each.bed: Fate.of(each) for each in journal.alarms.values()}
    assert fates == {"A": Fate.SILENCED, "B": Fate.RAISED, "C": Fate.UNJUDGED}
    assert journal.others.total() == 1
    everything = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert not [word for word in PRIVATE if word.encode() in everything]


def test_a_ward_labels_them_and_evaluates_and_trains(tmp_path, capsys):
    bench = trial(kept := tmp_path / "kept")
    for n in range(10):
        own = {"bed": f"B{n}", "pid": f"PID|||{n}"}
        bench.send(waves(n, 47 - n, arrest=n % 2 == 1, **own), alert(47, **own))
    table = tmp_path / "kept.csv"  # which must not be taken for the record "kept"
    heading, *rows = (kept / "alarms.csv").read_text().splitlines()
    table.write_text("\n".join([heading, *(row + str(n % 2) for n, row in enumerate(rows))]))
    common = [kept, "--alarms", table, "--jobs", 1]
    assert "100.0" in printed(capsys, "evaluate", *common)
    printed(capsys, "train", *common, "--method", "aboukhalil", "-o", tmp_path / "own.model")
    assert (tmp_path / "own.model").exists()
