"""Integer inference in C against its twin and against scikit-learn."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier
from support import ROOT

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.baumgartner import ABSENT, METHOD
from pyalarm.reference.classifiers.halving import halving
from pyalarm.reference.classifiers.nominal import MOST_INPUTS, MOST_ROWS
from pyalarm.reference.methods.baumgartner.experts import (
    BinnedFeature,
    Kind,
    categorise,
    read_experts,
)
from pyalarm.sources import list_records
from pyalarm.sources.selection import Selection
from pyalarm.training.baumgartner import Search, model_of, tree
from pyalarm.training.baumgartner.classifiers import CLASSIFIERS, Fitted
from pyalarm.training.baumgartner.discretise import discretise
from pyalarm.training.baumgartner.search import Trained
from pyalarm.training.baumgartner.selection import select
from pyalarm.training.baumgartner.table import Table
from pyalarm.training.corpus import read_corpus

ONE_OF_EACH = ["bayes", "knn-3", "tree-0.5", "svm-rbf-classical", "svm-poly-classical", "mlp-0.3"]


@pytest.fixture(scope="module")
def scores(tmp_path_factory):
    """Give each payload's scores in C, or None if it is refused, having held them to the twin."""
    program, core = tmp_path_factory.mktemp("experts") / "score", ROOT / "core_c"
    sources = [core / "src/methods/baumgartner/experts.c", *core.glob("src/classifiers/*.c")]
    build = ["cc", "-std=c99", "-Og", f"-I{core}/include", f"-I{core}/src", "-o", program]
    build += [Path(__file__).with_name("score.c"), *sources]
    if subprocess.run([*build, "-fsanitize=address,undefined"], capture_output=True).returncode:
        subprocess.run(build, check=True)

    def run(payloads, rows):
        tail = struct.pack("=I", len(rows)) + rows.astype(np.int32).tobytes()
        request = b"".join(struct.pack("=I", len(each)) + each + tail for each in payloads)
        result = subprocess.run([program], input=request, capture_output=True)
        assert (result.returncode, result.stderr) == (0, b"")
        found = []
        for payload, line in zip(payloads, result.stdout.decode().splitlines(), strict=True):
            if (experts := read_experts(payload)) is None:
                assert line == "refused"
                found.append(None)
            else:
                twin = [experts[row[0]].score(row) if row[0] in experts else "none" for row in rows]
                assert line.split() == list(map(str, twin))
                found.append(np.array(twin))
        return found

    return run


def synthetic_rows(count=400):
    rng = np.random.default_rng(1)
    rows = rng.integers(-1000, 1000, (count, len(METHOD.features)))
    labels = rows[:, 5] + abs(rows[:, 9]) + rows[:, 20] + rng.normal(0, 400, count) > 500
    rows[rng.random(count) < 0.3, 15:42] = ABSENT
    rows[:, 0], rows[:, 2] = rng.integers(5, size=count), rng.integers(2, size=count)
    return rows, labels


@pytest.fixture(
    scope="module", params=["synthetic", pytest.param("challenge2015", marks=pytest.mark.sweep)]
)
def problem(request):
    """All rows of features, the inputs chosen on every other row, and a table of all rows."""
    if request.param == "synthetic":
        rows, labels = synthetic_rows()
    else:
        listings = list_records([request.getfixturevalue("data") / request.param], None)
        entries, failures = read_corpus(listings, Selection(), 1)
        assert not failures
        trainer, empty = Search({}, 0, 0), model_of([])
        rows = np.array([list(trainer.verdict(empty, e.case).features.values()) for e in entries])
        labels = np.array([entry.case.label for entry in entries])
    inputs = discretise("frequency-6", rows[::2], labels[::2])
    table = table_of(inputs, rows, labels)
    chosen = select("gain", half(table), 0)
    return rows, [inputs[column] for column in chosen], table.columns(chosen)


def table_of(inputs, rows, labels):
    return Table(categorise(inputs, rows), np.array([each.size for each in inputs]), labels)


def half(table):
    return table.rows(np.arange(len(table.labels)) % 2 == 0)


def payload_of(inputs, fitted):
    return model_of([(list(AlarmType), Trained(inputs, fitted))]).payload


def fit_and_score(name, problem, scores):
    rows, inputs, table = problem
    fitted = CLASSIFIERS[name](half(table), 0)
    [found] = scores([payload_of(inputs, fitted)], rows)
    assert 0 < np.mean(found >= 0) < 1
    return fitted.estimator, table, found


def assert_agree(found, predicted):
    assert np.mean((found >= 0) == predicted) >= 0.99


def named(prefix):
    return pytest.mark.parametrize("name", [n for n in CLASSIFIERS if n.startswith(prefix)])


def test_bayes(problem, scores):
    estimator, table, found = fit_and_score("bayes", problem, scores)
    assert found / 1024 == pytest.approx(
        estimator.predict_log_proba(table.codes) @ [-1, 1], abs=0.006
    )
    assert_agree(found, estimator.predict(table.codes))


@named("svm")
def test_svm(problem, scores, name):
    estimator, table, found = fit_and_score(name, problem, scores)
    assert found / 1024 == pytest.approx(estimator.decision_function(table.one_hot()), abs=0.005)
    assert_agree(found, estimator.predict(table.one_hot()))


@named("mlp")
def test_mlp(problem, scores, name):
    estimator, table, found = fit_and_score(name, problem, scores)
    log_odds = np.log(estimator.predict_proba(table.one_hot())) @ [-1, 1]
    assert found / 1024 == pytest.approx(log_odds, abs=0.03)
    assert_agree(found, estimator.predict(table.one_hot()))


@named("knn")
def test_neighbours(problem, scores, name):
    """scikit-learn drops some neighbours tied with the k-th, so its weights state our rule."""
    _, table, found = fit_and_score(name, problem, scores)
    k, seen = int(name.rpartition("-")[2]), half(table)

    def weights(shares):
        near = shares <= shares[:, [k - 1]] + 1e-9
        return near / (0.001 + np.sqrt(shares)) if "weighted" in name else near * 1.0

    estimator = KNeighborsClassifier(len(seen.labels), weights=weights, metric="hamming")
    true = estimator.fit(seen.codes, seen.labels).predict_proba(table.codes)[:, 1]
    assert_agree(found, true >= 0.5 - 1e-9)


def test_a_binary_tree(problem, scores):
    rows, inputs, table = problem
    fitted = Fitted(Kind.TREE, tree.encode(tree.grow_binary(half(table))))
    [found] = scores([payload_of(inputs, fitted)], rows)
    true = tree.binary_estimator(half(table)).predict_proba(table.codes)[:, 1]
    assert found / 1024 == pytest.approx(2 * true - 1, abs=0.001)
    assert_agree(found, true >= 0.5)


@pytest.mark.parametrize(
    ("name", "grow"), [("tree-0.3", tree.grow_multiway), ("tree-binary-0.3", tree.grow_binary)]
)
def test_a_pruned_tree_is_encoded_as_it_was_grown(problem, scores, name, grow):
    _, table, found = fit_and_score(name, problem, scores)
    assert list(found >= 0) == tree.predict(tree.prune(grow(half(table)), 0.3), table.codes)


def test_halving_is_a_power_of_two():
    x = np.arange(0, 64 << 24, 9973)
    assert np.abs(halving(x) / 2**30 - 2.0 ** (-x / 2**24)).max() < 2e-7
    assert halving(np.arange(1000)).max() == 2**30


def small_model(name):
    rows, labels = synthetic_rows(16)
    inputs = [BinnedFeature(feature, np.array([0])) for feature in (5, 9, 20)]
    return rows, inputs, CLASSIFIERS[name](table_of(inputs, rows, labels), 0)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_damaged_model_is_refused_or_judged_alike(scores, name):
    rows, inputs, fitted = small_model(name)
    payload = payload_of(inputs, fitted)
    damaged = [
        payload[:at] + bytes([byte]) + payload[at + 1 :]
        for at in range(min(len(payload), 250))
        for byte in (0, 3, 128, 255)
    ]
    assert {found is None for found in scores(damaged, rows[:3])} == {True, False}


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_model_of_the_wrong_length_is_refused(scores, name):
    rows, inputs, fitted = small_model(name)
    payload = payload_of(inputs, fitted)
    wrong = [payload + b"\0", payload_of(inputs, fitted._replace(data=fitted.data + b"\0"))]
    for end in range(len(payload)):
        wrong += [payload[:end], payload[:7] + struct.pack("<I", end) + payload[11:][:end]]
    wrong = [each for each in wrong if len(each) != len(payload)]
    assert all(found is None for found in scores(wrong, rows[:1]))


def test_indices_out_of_range_are_refused(scores):
    rows, inputs, knn = small_model("knn-3")
    svm, good = small_model("svm-rbf-classical")[2], payload_of(inputs, knn)
    wrong = [
        b"\2" + good[1:],  # a later layout
        good[:1] + b"\1" + good[2:],  # an expert that is not there
        payload_of(inputs, knn._replace(kind=len(Kind))),
        payload_of([inputs[0]._replace(feature=len(METHOD.features)), *inputs[1:]], knn),
        payload_of([inputs[0]._replace(cuts=np.arange(10)), *inputs[1:]], knn),
        payload_of(inputs, knn._replace(data=knn.data[:-1] + b"\3")),  # a category
        payload_of(inputs, svm._replace(data=svm.data[:-1] + b"\3")),
        payload_of(inputs * 7, Fitted(Kind.BAYES, bytes(2 * (1 + 21 * 3)))),
    ]
    assert [found is None for found in scores([good, *wrong], rows)] == [False] + [True] * len(
        wrong
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_models_do_not_overflow(scores, sign):
    inputs = [BinnedFeature(1, np.arange(0))] * MOST_INPUTS
    short, word = struct.pack("<h", sign * 0x7FFF), struct.pack("<i", sign * 0x7FFFFFFF)
    codes, tables = b"\1" * MOST_INPUTS, b"\xff\xff\xff\x7f" * 4 * MOST_INPUTS
    models = {
        Kind.BAYES: short * (1 + 2 * MOST_INPUTS),
        Kind.NEIGHBOURS: struct.pack("<HH", 0xFFFF, MOST_ROWS)
        + b"\xff\xff" * (MOST_INPUTS + 1)
        + (bytes([sign > 0]) + codes) * MOST_ROWS,
        Kind.SVM: struct.pack("<BBH", 1, 0, MOST_ROWS) + word + tables + (word + codes) * MOST_ROWS,
        Kind.MLP: struct.pack("<H", 128) + short + (short + b"\xff\x7f" * 41) * 128,
    }
    payloads = [payload_of(inputs, Fitted(kind, data)) for kind, data in models.items()]
    found = scores(payloads, np.zeros((1, len(METHOD.features)), dtype=np.int64))
    assert np.all(sign * np.array(found) > 2**19)


@pytest.mark.parametrize("name", ["knn-1", "svm-rbf-classical"])
def test_more_alarms_than_a_model_holds_are_sampled(scores, name):
    rows, inputs, _ = small_model("bayes")
    many = np.tile(rows, (MOST_ROWS // 10, 1))
    fitted = CLASSIFIERS[name](table_of(inputs, many, many[:, 5] > 0), 0)
    [found] = scores([payload_of(inputs, fitted)], rows)
    assert np.array_equal(found >= 0, rows[:, 5] > 0)
