"""Outside predictions, splits and patients, pooled folders, and what `train` says of its model."""

import csv
import json
import shutil
from dataclasses import replace

import pytest
from sklearn.metrics import roc_auc_score
from support import assert_refused

from pyalarm import Model
from pyalarm.training.aboukhalil import TRAINER
from pyalarm.training.crossvalidation import Fold

RULES = ("--method", "aboukhalil", "--jobs", 1)


@pytest.fixture(scope="module")
def rows(ward):
    return list(csv.DictReader((ward / "alarms.csv").read_text().splitlines()))


@pytest.fixture
def table(tmp_path):
    def write(rows, name="table.csv"):
        with (tmp_path / name).open("w", newline="") as file:
            (writer := csv.DictWriter(file, list(rows[0]))).writeheader()
            writer.writerows(rows)
        return tmp_path / name

    return write


@pytest.fixture
def evaluate(cli, ward):
    def run(*more, alarms=ward / "alarms.csv"):
        result = cli("evaluate", ward, "--alarms", alarms, *RULES, "--json", *more)
        assert (result.returncode, result.stderr) == (0, "")
        return json.loads(result.stdout)

    return run


def cells(counts):
    return [counts[cell] for cell in ("tp", "fn", "tn", "fp")]


def copied(ward, folder, names):
    """Copy records, given as their new names and their old."""
    folder.mkdir(parents=True, exist_ok=True)
    for new, old in names.items():
        shutil.copy(ward / f"{old}.dat", folder)
        shutil.copy(ward / f"{old}.hea", folder / f"{new}.hea")
    return folder


def test_predictions_are_scored_beside_ours_on_the_same_alarms(evaluate, rows, table):
    truths = [row["label"] == "True" for row in rows[:16]]
    scores = [0.3 * truth + n / 25 for n, truth in enumerate(truths)]
    mine = [
        {"record": f"data/{r['record']}.hea", "score": s}
        for r, s in zip(rows, scores, strict=False)
    ]
    found = evaluate("--predictions", table([*mine, {"record": "elsewhere", "score": 1}]))
    found = found["predictions"]
    assert (found["alarms"], found["unanswered"]) == (16, 4)
    assert found["auc"]["predictions"]["value"] == pytest.approx(
        100 * roc_auc_score(truths, scores)
    )
    assert found["all"]["tp"] == sum(t and s >= 0.5 for t, s in zip(truths, scores, strict=True))
    ours = evaluate(alarms=table(rows[:16], "some.csv"))["types"]["all"]
    assert found["tnr"]["ours"]["value"] == pytest.approx(ours["tnr"]["value"])


def test_our_own_answers_differ_from_us_by_nothing(evaluate, rows, table, tmp_path):
    twice = table([*rows, {**rows[0], "time": 40, "label": 0}])
    ours = evaluate("--answers", tmp_path / "answers.txt", alarms=twice)
    found = evaluate("--predictions", tmp_path / "answers.txt", alarms=twice)["predictions"]
    assert cells(found["all"]) == cells(ours["types"]["all"])
    assert found["score"]["difference"]["value"] == 0


def test_scores_on_a_scale_of_their_own_give_only_an_auc(cli, ward, rows, table):
    mine = table(
        [{"record": r["record"], "time": 60.2, "score": 9 * (r["label"] == "True")} for r in rows]
    )
    text = cli(
        "evaluate", ward, "--alarms", ward / "alarms.csv", *RULES, "--predictions", mine
    ).stdout
    [row] = (line.split() for line in text.splitlines() if line.startswith("table.csv  "))
    assert row[1:9] == [*"-" * 7, "1.000"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("record,sound\n", "no predictions"),
        ("record,guess\nvtach-true-0,1", "must name the columns"),
        ("record,sound\nvtach-true-0,0.7", "line 2: the answer '0.7'"),
        ("record,score\nvtach-true-0,high", "not a number"),
        ("record,score\nvtach-true-0,nan", "neither a sound nor a score"),
        ("record,sound\nvtach-true-0,1\nvtach-true-0,0", "different predictions"),
        ("record,time,sound\nvtach-true-0,300,1", "no prediction for any alarm"),
    ],
)
def test_predictions_that_cannot_be_used(cli, ward, rows, table, tmp_path, text, said):
    (tmp_path / "mine.csv").write_text(text)
    labels = table([row for row in rows if row["record"] == "vtach-true-0"])
    result = cli(
        "evaluate", ward, "--alarms", labels, *RULES, "--predictions", tmp_path / "mine.csv"
    )
    assert_refused(result, said)


def test_answers_hold_no_formula_or_control_character(cli, ward, table, tmp_path):
    folder = copied(ward, tmp_path / "odd", {"=1+1": "vtach-true-0", "a\x1bb,c": "vfib-true-0"})
    labels = table(
        [{"record": n, "time": 60, "type": "vf", "label": 1} for n in ("=1+1", "a\x1bb,c")]
    )
    cli("evaluate", folder, "--alarms", labels, *RULES, "--answers", tmp_path / "answers.txt")
    assert (tmp_path / "answers.txt").read_text() == '\'=1+1,1\n"a?b,c",1\n'
    assert_refused(cli("evaluate", folder, "--alarms", labels, "--answers", labels), "to be read")


def with_split(rows):
    return [row | {"split": "Test" if row["record"][-1] == "1" else "train"} for row in rows]


def test_a_test_split_is_scored_alone_and_never_learned(cli, ward, evaluate, rows, table, tmp_path):
    labels, model = table(with_split(rows)[:-2]), tmp_path / "m"
    sizes = [
        sum(cells(evaluate(*flags, alarms=labels)["types"]["all"]))
        for flags in ([], ["--split", "train"], ["--split", "all"])
    ]
    assert sizes == [8, 10, 18]
    assert (
        "test split is left out"
        in cli("train", ward, "--alarms", labels, *RULES, "-o", model).stdout
    )
    assert {name[-1] for name in Model.load(model).notes["records"]} == {"0"}
    apart, at_once = evaluate("--model", model, alarms=labels), evaluate("--cv", alarms=labels)
    assert (apart["types"], apart["seen"]) == (at_once["types"], False)
    assert_refused(cli("evaluate", ward, "--alarms", labels, "--split", "val"), "use test, train")


def test_a_misspelt_split_is_shown(cli, ward, rows, table):
    first, *others = (row | {"split": "test"} for row in rows)
    result = cli("evaluate", ward, "--alarms", table([first | {"split": "test."}, *others]), *RULES)
    assert "Only the test split is used, and not 1 in 'test.';" in result.stdout


def test_a_patient_on_both_sides_of_a_split_is_refused(cli, ward, rows, table):
    labels = table([row | {"patient": row["type"]} for row in with_split(rows)])
    assert_refused(cli("evaluate", ward, "--alarms", labels, *RULES, "--cv"), "patient asystole")


def test_vtacs_official_split_is_one_command(cli, ward, tmp_path):
    events = {f"p{n}_1": f"vtach-{truth}-0" for n, truth in enumerate(("true", "false", "false"))}
    for event, source in events.items():
        folder = copied(ward, tmp_path / "waveforms" / event[:2], {event: source})
        data = (folder / f"{source}.dat").read_bytes()
        (folder / f"{source}.dat").write_bytes(data[: 8 * 15000] * 5)
        header = folder / f"{event}.hea"
        header.write_text(header.read_text().replace(" 22500", " 75000"))
    lines = [f"{event[:2]},{event},{'true' in source}" for event, source in events.items()]
    (tmp_path / "event_labels.csv").write_text("\n".join(["record,event,decision", *lines]))
    (tmp_path / "benchmark_data_split.csv").write_text(
        "split,event\ntest,p0_1\ntest,p1_1\nval,p2_1"
    )
    (tmp_path / "mine.csv").write_text("record,event,sound\np0,p0_1,1\np1,p1_1,1\n")
    result = cli("evaluate", tmp_path, *RULES, "--json", "--predictions", tmp_path / "mine.csv")
    found = json.loads(result.stdout)
    assert (found["split"], cells(found["predictions"]["all"])) == ("test", [1, 0, 0, 1])
    assert found["predictions"]["unanswered"] == 0


def test_a_tables_patients_stay_whole_and_widen_the_intervals(evaluate, rows, table, monkeypatch):
    def fit(self, examples, fit=TRAINER.fit):
        learned.append({each.alarm.type for each in examples if each})
        return fit(self, examples)

    learned, labels = [], table([row | {"patient": row["type"]} for row in rows])
    assert (
        evaluate(alarms=labels)["types"]["all"]["tpr"]["low"]
        < evaluate()["types"]["all"]["tpr"]["low"]
    )
    monkeypatch.setattr(TRAINER, "fit", fit)
    evaluate("--cv", "--repeats", 1, alarms=labels)
    assert [len(types) for types in learned] == [4] * 5


def test_a_second_folder_is_pooled_or_refused(cli, ward, rows, table, tmp_path):
    """The second has records of the same names as the first's, with the other label."""
    swapped = {"vtach-true-0": "vtach-false-1", "vtach-false-0": "vtach-true-1"}
    other = copied(ward, tmp_path / "other", swapped)
    first = ("--alarms", ward / "alarms.csv", *RULES)
    assert_refused(cli("train", other, ward, *first, "-o", tmp_path / "m"), "other: no table names")
    own = [
        {**row, "record": new}
        for new, old in swapped.items()
        for row in rows
        if row["record"] == old
    ]
    table(own, "other/alarms.csv")
    alone = cli("evaluate", other, "--alarms", other / "alarms.csv", *RULES, "--json")
    parts = [
        json.loads(each.stdout)["types"]["all"]
        for each in (alone, cli("evaluate", ward, *first, "--json"))
    ]
    for more in ([], ["--alarms", other / "alarms.csv"]):
        both = json.loads(cli("evaluate", other, ward, *first, *more, "--json").stdout)
        assert cells(both["types"]["all"]) == [
            a + b for a, b in zip(*map(cells, parts), strict=True)
        ]


def test_a_training_record_under_another_name_and_gain_is_seen(cli, ward, rows, table, tmp_path):
    cli("train", ward, "--alarms", table(rows[:10]), *RULES, "-o", tmp_path / "m", "--no-compare")
    folder = copied(
        ward, tmp_path / "again", {f"x{n}": row["record"] for n, row in enumerate(rows)}
    )
    for header in folder.glob("*.hea"):
        head, lead, *rest = header.read_text().splitlines()
        name, form, scale, *fields = lead.split()
        gain, _, unit = scale.partition("(")
        lead = " ".join([name, form, f"{1.3 * float(gain)}({unit}", *fields])
        header.write_text("\n".join([head, lead, *rest]))
    labels = table([row | {"record": f"x{n}"} for n, row in enumerate(rows)])
    lines = cli(
        "evaluate", folder, "--alarms", labels, "--model", tmp_path / "m", "--json", "--jobs", 1
    ).stdout
    found = [
        (each["seen"], sum(cells(each["types"]["all"])))
        for each in map(json.loads, lines.splitlines())
    ]
    assert found == [(False, 10), (True, 10)]


@pytest.mark.parametrize(
    ("shipped", "new", "said"),
    [
        ("right", "right", "NO BETTER, as far as"),
        ("right", "loud", "NO BETTER: it scores lower"),
        ("loud", "deaf once", "NO BETTER: it silences 1 true alarm"),
        ("loud", "right", "is better"),
    ],
)
def test_train_says_plainly_whether_its_model_is_better(
    cli, ward, rows, table, tmp_path, monkeypatch, shipped, new, said
):
    def scripted(self, setup, held):
        manner = new if setup.model.notes.get("parameters") else shipped
        outcomes = judge(self, setup, held)
        sounds = {
            "right": lambda subject: subject.label,
            "loud": lambda _: True,
            "deaf once": lambda subject: subject.label and subject.alarm.at != 60,
        }[manner]
        return [replace(o, verdict=replace(o.verdict, sound=sounds(o.subject))) for o in outcomes]

    judge = Fold.judge
    monkeypatch.setattr(Fold, "judge", scripted)
    many = [
        row | {"time": 60 + late + (n > 0) / 2} for n, row in enumerate(rows) for late in (0, 1)
    ]
    result = cli("train", ward, "--alarms", table(many), *RULES, "-o", tmp_path / "m")
    assert said in result.stdout.splitlines()[-1]
    assert len(result.stdout.splitlines()) < 15


def test_train_starts_from_the_shipped_model_even_on_alarms_that_trained_it(
    cli, ward, rows, table, tmp_path, monkeypatch
):
    monkeypatch.setattr("pyalarm.training.fusion.has_seen", lambda *_: True)
    flags = "--alarms", table(rows[:10]), "--no-compare", "--jobs", 1
    assert "networks: as shipped\n" in cli("train", ward, *flags, "-o", tmp_path / "m").stdout


def test_train_says_when_it_could_not_compare(cli, ward, rows, table, tmp_path):
    labels = table([row | {"patient": "one"} for row in rows])
    result = cli("train", ward, "--alarms", labels, *RULES, "-o", tmp_path / "m")
    assert "NOT COMPARED" in result.stdout and "in one patient" in result.stdout
    assert (tmp_path / "m").exists()
