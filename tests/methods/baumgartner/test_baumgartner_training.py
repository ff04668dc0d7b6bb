"""Table III's stages on problems with known answers, and the search as a user runs it."""

import numpy as np
import pytest
from sklearn.metrics import mutual_info_score
from support import assert_refused

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.baumgartner import ABSENT, METHOD
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.module import Setup
from pyalarm.reference.methods.baumgartner.experts import categorise, read_experts
from pyalarm.training.baumgartner import Example, Search, tree
from pyalarm.training.baumgartner.discretise import DISCRETISATIONS, discretise
from pyalarm.training.baumgartner.search import Grid, rank
from pyalarm.training.baumgartner.selection import SELECTIONS, select
from pyalarm.training.baumgartner.table import Table, information_gain

QUICK = {"discretisation": "frequency-6", "selection": "gain", "classifier": "bayes", "folds": "3"}
TELLING = METHOD.features.index("hr_distance_max")


def bins_of(name, values, labels):
    features = np.tile(np.array(values)[:, None], len(METHOD.features))
    return discretise(name, features, np.array(labels))[TELLING], features


def examples(kind, true, false, *, apart=1000, feature=TELLING):
    rng = np.random.default_rng([kind, true, false])
    for label in [True] * true + [False] * false:
        row = np.full(len(METHOD.features), ABSENT)
        row[0], row[5:12] = kind, rng.integers(100, size=7)
        row[feature] = rng.integers(100) + apart * label
        yield Example(kind, tuple(row.tolist()), label)


def fit(found, **options):
    model = Search(QUICK | options, 0, 0).fit(list(found))
    Setup(model)
    return model


def test_equal_width_ignores_absent_values():
    bins, features = bins_of("width-6", [ABSENT, 0, 1, 10, 11, 60], [True, False] * 3)
    assert list(bins.cuts) == [10, 20, 30, 40, 50]
    assert list(categorise([bins], features)[:, 0]) == [0, 1, 1, 1, 2, 6]


@pytest.mark.parametrize(
    ("values", "counts"),
    [(np.arange(60) ** 2, [10] * 6), ([0] * 50 + [*range(1, 11)], [50] + [2] * 5)],
)
def test_equal_frequency(values, counts):
    bins, features = bins_of("frequency-6", values, [True, False] * 30)
    assert list(np.bincount(categorise([bins], features)[:, 0])[1:]) == counts


def test_supervised_cuts_only_where_the_class_changes_for_good():
    values = 10 * np.arange(120)
    assert list(bins_of("supervised", values, values // 400 == 1)[0].cuts) == [395, 795]
    assert list(bins_of("supervised", values, values % 20 == 0)[0].cuts) == []


@pytest.mark.parametrize("name", DISCRETISATIONS)
def test_a_constant_or_absent_feature_has_no_cuts(name):
    for value in (7, ABSENT):
        assert len(bins_of(name, [value] * 4, [True, False] * 2)[0].cuts) == 0


def noisy_table():
    rng = np.random.default_rng(0)
    codes = rng.integers(3, size=(200, 24))
    return Table(codes, np.full(24, 3), codes[:, 4] + codes[:, 17] + rng.normal(0, 0.3, 200) > 2.4)


def test_information_gain_is_mutual_information():
    table = noisy_table()
    expected = [mutual_info_score(column, table.labels) / np.log(2) for column in table.codes.T]
    assert information_gain(table.counts()) == pytest.approx(expected)


@pytest.mark.parametrize("name", SELECTIONS)
def test_each_selection_finds_the_telling_features_and_keeps_3_to_20(name):
    chosen = select(name, noisy_table(), 0)
    assert {4, 17} <= set(chosen)
    assert 3 <= len(chosen) <= 20


def test_a_tree_prefers_gain_ratio_to_gain():
    labels = np.arange(16) >= 8
    table = Table(np.column_stack([np.arange(16) // 2, labels]), np.array([8, 2]), labels)
    assert tree.grow_multiway(table).column == 1


def test_pruning_weighs_the_upper_confidence_limits():
    """Pure leaves of 6, 9 and 1 are feared to err 3.27 times at 25%, and one leaf 2.55 times."""
    leaves = [tree.Node(6, 0), tree.Node(9, 0), tree.Node(0, 1)]
    root = tree.Node(15, 1, 0, [0, 1], leaves)
    assert tree.prune(root, 0.25) == tree.Node(15, 1)
    assert len(tree.prune(root, 0.9).branches) == 3


def test_ranking_learns_nothing_from_the_rows_that_it_scores():
    rng = np.random.default_rng(0)
    features, labels = rng.integers(1000, size=(200, len(METHOD.features))), np.arange(200) < 100
    grid = Grid(["frequency-10"], ["gain", "wrapper-bayes"], ["bayes", "knn-1"])
    assert all(80 < result.cost < 120 for result in rank(grid, features, labels, 5, 1, 0, ""))


def test_all_is_table_iii_and_survives_the_fewest_examples():
    options = dict.fromkeys(Grid._fields, "all") | {"folds": "2"}
    notes = fit(examples(AlarmType.VFIB, 1, 1), **options).notes
    assert any(key.startswith(f"best of {5 * 6 * 25} ") for key in notes["vfib"])
    assert "vfib" in notes["always sounding"]


@pytest.mark.parametrize("options", [{"classifier": "all"}, {"selection": "all"}])
def test_every_stage_trains_on_a_handful(options):
    model = fit(examples(AlarmType.VFIB, 4, 8), **options)
    assert list(read_experts(model.payload)) == [AlarmType.VFIB]


@pytest.mark.parametrize(("experts", "count"), [("pooled", 1), ("by-type", 2)])
def test_a_type_with_one_class_or_no_examples_always_sounds(experts, count):
    found = [*examples(AlarmType.VTACH, 20, 20), *examples(AlarmType.ASYSTOLE, 20, 20)]
    model = fit([*found, *examples(AlarmType.VFIB, 0, 30), None], experts=experts)
    read = read_experts(model.payload)
    assert set(read) == {AlarmType.ASYSTOLE, AlarmType.VTACH}
    assert len(set(map(id, read.values()))) == count
    assert np.mean([(read[e.type].score(e.features) >= 0) == e.label for e in found]) > 0.9
    assert model.notes["always sounding"] == "bradycardia, tachycardia, vfib"


@pytest.mark.parametrize("name", ["age", "spo2", "cvp", "pap_mean"])
def test_optional_inputs_are_learned_from(name):
    found = examples(AlarmType.VTACH, 20, 20, feature=METHOD.features.index(name))
    assert name in fit(found, selection="cfs-forward").notes["vtach"]["features"].split(", ")


def test_dear_misses_leave_a_weak_classifier_out():
    found = list(examples(AlarmType.VTACH, 40, 80, apart=30))
    assert read_experts(fit(found).payload)
    assert read_experts(fit(found, **{"miss-cost": "100"}).payload) == {}


def test_the_same_seed_gives_the_same_model():
    found = list(examples(AlarmType.VTACH, 15, 15))
    options = QUICK | {"classifier": "mlp-0.3", "folds": "2"}
    first, again, other = (Search(options, 0, seed).fit(found) for seed in (1, 1, 2))
    assert first == again
    assert first.payload != other.payload


def test_classes_that_never_share_a_type_are_refused():
    with pytest.raises(InputError, match="true and false alarms of the same type"):
        fit([*examples(AlarmType.VTACH, 9, 0), *examples(AlarmType.VFIB, 0, 9)])


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("classifier", "bayes,forest", "unknown classifier 'forest'"),
        ("selection", "", "unknown selection ''"),
        ("discretisation", "[", "unknown discretisation"),
        ("experts", "both", "pooled or by-type"),
        ("folds", "1", "from 2 to 100"),
        ("miss-cost", "nan", "from 1 to 1000"),
    ],
)
def test_a_bad_option_is_refused(name, value, words):
    with pytest.raises(InputError, match=words):
        Search({name: value}, None, 0)


@pytest.mark.sweep
def test_a_search_from_the_command_line(cli, data, tmp_path):
    records, output = sorted((data / "challenge2015").glob("b*.hea")), tmp_path / "brady.model"
    command = ["train", *records, "--method", "baumgartner", "-o", output, "--jobs", 1]
    assert_refused(cli(*command, "--set", "classifier=forest"), "forest", "knn-1")
    result = cli(*command, "--set", "classifier=bayes,knn-weighted-*", "--set", "folds=3")
    assert result.returncode == 0, result.stderr
    assert "best of 30 " in result.stdout
    assert list(read_experts(Model.load(output).payload)) == [AlarmType.BRADYCARDIA]
