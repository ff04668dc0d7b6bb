import json
import shutil
import sys

import pytest
from support import assert_refused

from pyalarm import Model
from pyalarm.contract.methods import NAMES
from pyalarm.training.grid import GridSearch

FIRST = ("--method", "aboukhalil")


def tables(result):
    assert result.stderr == ""
    return [json.loads(line) for line in result.stdout.splitlines()]


def total(table):
    return sum(table["types"]["all"][cell] for cell in ("tp", "fn", "tn", "fp"))


@pytest.fixture
def labels(ward, tmp_path):
    """Return the arguments for the ward's alarms whose row holds `word`."""

    def chosen(word=""):
        head, *rows = (ward / "alarms.csv").read_text().splitlines(keepends=True)
        (tmp_path / "labels.csv").write_text(head + "".join(row for row in rows if word in row))
        return ward, "--alarms", tmp_path / "labels.csv"

    return chosen


def test_counts_and_answers_are_those_of_judge(cli, labels, tmp_path):
    judged = tables(cli("judge", *labels(), *FIRST, "--json"))
    sounds = {each["record"]: each["verdict"] == "sound" for each in judged}
    answers = tmp_path / "answers.txt"
    [table] = tables(cli("evaluate", *labels(), *FIRST, "--json", "--answers", answers))
    assert answers.read_text().splitlines() == [f"{name},{int(s)}" for name, s in sounds.items()]
    for cell, truth, sound in (("tp", "true", 1), ("tn", "false", 0), ("fp", "false", 1)):
        assert table["types"]["all"][cell] == sum(truth in n and sounds[n] == sound for n in sounds)
    assert list(table["types"]) == "asystole bradycardia tachycardia vtach vfib all".split()  # noqa: SIM905


def test_fusion_shows_both_profiles_and_all_shows_every_method(cli, labels):
    assert [t["profile"] for t in tables(cli("evaluate", *labels(), "--json"))] == [
        "safe",
        "balanced",
    ]
    rows = cli("evaluate", *labels(), "--method", "all").stdout.split("\n\n")[0].splitlines()
    assert [row.split(",")[0] for row in rows[1:]] == ["fusion", *NAMES]


def test_an_unreadable_record_stays_in_the_score_and_sounds(cli, ward, tmp_path):
    folder = shutil.copytree(ward, tmp_path / "ward")
    (folder / "vtach-false-0.dat").write_bytes(b"cut")
    answers = tmp_path / "answers.txt"
    arguments = (folder, "--alarms", folder / "alarms.csv", "--json", "--answers", answers)
    result = cli("evaluate", *arguments, *FIRST)
    assert_refused(result, "vtach-false-0")
    assert total(json.loads(result.stdout)) == 20
    assert "vtach-false-0,1" in answers.read_text()


def test_seen_and_unseen_records_are_reported_apart(cli, labels, tmp_path):
    model = tmp_path / "m"
    assert cli("train", *labels("-0,"), *FIRST, "-o", model).returncode == 0
    found = tables(cli("evaluate", *labels(), "--model", model, "--json"))
    assert [(table["seen"], total(table)) for table in found] == [(False, 10), (True, 10)]
    assert "NOT accuracy" in cli("evaluate", *labels(), "--model", model).stdout


def test_cross_validation_never_fits_on_what_it_tests(cli, labels, monkeypatch):
    sizes, fit = [], GridSearch.fit
    monkeypatch.setattr(GridSearch, "fit", lambda self, xs: sizes.append(len(xs)) or fit(self, xs))
    arguments = ("--cv", "--folds", 4, "--repeats", 2, "--jobs", 1, "--json")
    [table] = tables(cli("evaluate", *labels(), *FIRST, *arguments))
    assert sizes == [15] * 8
    assert (table["seen"], total(table)) == (False, 20)


@pytest.mark.parametrize("name", NAMES)
def test_training_is_seeded_and_its_model_is_bit_exact(cli, labels, tmp_path, monkeypatch, name):
    monkeypatch.delenv("PYALARM_DATA", raising=False)
    for path, jobs in ((tmp_path / "a", 1), (tmp_path / "b", 2)):
        result = cli("train", *labels(), "--method", name, "-o", path, "--jobs", jobs)
        assert (result.returncode, result.stderr) == (0, "")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert len(Model.load(tmp_path / "a").notes["records"]) == 20
    assert cli("verify", *labels("true-0"), "--model", tmp_path / "a").returncode == 0


@pytest.mark.parametrize(
    ("word", "said"), [("True", "10 true and 0 false"), ("vtach", "2 true and 2 false")]
)
def test_labels_that_cannot_train_say_what_is_lacking(cli, labels, tmp_path, word, said):
    (tmp_path / "m").write_text("the model in use")
    assert_refused(cli("train", *labels(word), *FIRST, "-o", tmp_path / "m"), said)
    assert_refused(cli("evaluate", *labels(word), *FIRST, "--cv"), said)
    assert (tmp_path / "m").read_text() == "the model in use"


def test_an_interrupted_write_leaves_the_old_model(cli, labels, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "m").write_text("the model in use")
    monkeypatch.setattr("os.fsync", interrupt)
    assert cli("train", *labels(), *FIRST, "-o", tmp_path / "m").returncode == 130
    assert (tmp_path / "m").read_text() == "the model in use"
    assert {path.name for path in tmp_path.iterdir()} == {"m", "labels.csv"}


def test_without_scikit_learn_only_training_is_refused(cli, labels, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("sklearn")] + ["sklearn"]:
        monkeypatch.setitem(sys.modules, name, None)
    assert cli("evaluate", *labels("vtach"), "--method", "all").returncode == 0
    assert_refused(cli("evaluate", *labels(), *FIRST, "--cv"), "needs scikit-learn")
