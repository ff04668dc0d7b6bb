from dataclasses import replace

import pytest
from support import assert_refused

from pyalarm.contract.methods import NAMES
from pyalarm.core import CoreBackend
from pyalarm.evaluation.batch import Verifying
from pyalarm.reference.detectors import onset
from pyalarm.reference.front import gain

ONE = ("--alarm", "vtach", "--at", 60, "--method", "aboukhalil")


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_real_alarms_of_every_type_match(cli, data, name):
    folder = data / "challenge2015"
    records = [path for kind in "abtvf" for path in sorted(folder.glob(f"{kind}*.hea"))[:4]]
    result = cli("verify", *records, "--method", name, "--jobs", 1)
    assert (result.returncode, result.stderr) == (0, "")
    assert "no mismatch in 20 records" in result.stdout


def test_a_folder_matches_on_the_simulated_board(cli, ward):
    result = cli("verify", ward, "--alarms", ward / "alarms.csv", "--port", "sim://")
    assert result.returncode == 0
    assert result.stdout.startswith("fusion on sim://: no mismatch in 20 records")


def test_a_perturbed_reference_is_caught_at_its_first_beat(cli, ward, monkeypatch):
    monkeypatch.setattr(onset, "_FILTER_DELAY", 3)
    result = cli("verify", ward / "vtach-true-0", *ONE)
    assert result.returncode == 1
    sample = int(result.stdout.split("MISMATCH at sample ")[1].split()[0])
    assert onset.LEARNING < sample < onset.LEARNING + 150
    assert "stage onset on ABP" in result.stdout


def test_the_front_end_is_compared_and_a_perturbed_one_is_caught(cli, ward, monkeypatch):
    result = cli("verify", ward / "vtach-true-0", *ONE)
    assert "the front end: no mismatch in 1 record" in result.stdout
    monkeypatch.setattr(gain, "_PULSE_COUNTS", 91)
    result = cli("verify", ward / "vtach-true-0", *ONE)
    assert result.returncode == 1
    assert "stage front end on PPG" in result.stdout


def test_a_record_in_stretches_has_each_alarm_compared_once(cli, ward, tmp_path, monkeypatch):
    monkeypatch.setattr(Verifying, "STRETCH", 2500)
    monkeypatch.setattr(Verifying, "_OVERLAP", (3000, 500))
    rows = "".join(f"vtach-true-0,{at},vtach\n" for at in (0, 20, 20.008, 59, 60, 90))
    (tmp_path / "alarms.csv").write_text("record,time,type\n" + rows)
    result = cli("verify", ward, "--alarms", tmp_path / "alarms.csv", "--method", "aboukhalil")
    assert "no mismatch" in result.stdout
    assert "6 verdicts compared" in result.stdout


@pytest.mark.parametrize("stretch", [Verifying.STRETCH, 2500])
def test_a_perturbed_feature_in_the_core_is_caught_and_named(cli, ward, monkeypatch, stretch):
    monkeypatch.setattr(Verifying, "STRETCH", stretch)
    monkeypatch.setattr(Verifying, "_OVERLAP", (3000, 500))
    honest = CoreBackend._decision

    def off_by_one(self):
        first, second, *rest = (decision := honest(self)).features
        return replace(decision, features=(first, second + 1, *rest))

    monkeypatch.setattr(CoreBackend, "_decision", off_by_one)
    result = cli("verify", ward / "vtach-true-0", *ONE)
    assert result.returncode == 1
    assert "sample 8000 (64.000 s), stage feature longest_gap_ms" in result.stdout


def test_an_unreadable_record_is_not_a_pass(cli, tmp_path):
    result = cli("verify", tmp_path / "absent", *ONE)
    assert_refused(result, "absent")
    assert "no mismatch" not in result.stdout
