import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier
from support import compile_parts

from pyalarm.reference.classifiers.trees import read_ensemble
from pyalarm.training.trees import Tree, encode, from_sklearn

FEATURES = 6


@pytest.fixture(scope="module")
def lib(tmp_path_factory):
    declarations = """
        size_t pa_trees_check(const uint8_t *, size_t, unsigned);
        size_t pa_trees_size(const uint8_t *);
        int32_t pa_trees_sum(const uint8_t *, const int32_t *);"""
    folder = tmp_path_factory.mktemp("trees")
    return compile_parts(folder, declarations, "", "classifiers/trees.c")[1]


def sums(lib, data, rows):
    """The sums in C, which the twin must match."""
    twin = read_ensemble(data, FEATURES)
    assert lib.pa_trees_check(data, len(data), FEATURES) == lib.pa_trees_size(data) == twin.size
    found = [lib.pa_trees_sum(data, row) for row in np.asarray(rows).tolist()]
    assert found == [twin.sum(row) for row in rows]
    return np.array(found)


def problem(scale):
    rng = np.random.default_rng(scale)
    rows = rng.integers(-scale, scale, (600, FEATURES))
    labels = rows[:, 0] + np.abs(rows[:, 3]) + rng.normal(0, scale / 3, 600) > scale / 2
    return rows[:300], labels[:300], rows


def stump(low, high, threshold=0):
    return Tree([1, -1, -1], [2, -1, -1], [0, 0, 0], [threshold, 0, 0], [0, low, high])


@pytest.mark.parametrize("scale", [5, 30_000, 4_000_000])
def test_a_forest_votes_as_in_scikit_learn(lib, scale):
    seen, labels, rows = problem(scale)
    forest = RandomForestClassifier(15, random_state=0).fit(seen, labels)
    data = encode([from_sklearn(tree) for tree in forest.estimators_])
    votes = sum(tree.predict_proba(rows)[:, 1] >= 0.5 for tree in forest.estimators_)
    assert np.array_equal(sums(lib, data, rows), votes)
    assert np.array_equal(2 * votes > 15, forest.predict(rows))


def test_boosting_is_within_the_rounding_of_its_leaves(lib):
    seen, labels, rows = problem(1000)
    boosted = GradientBoostingRegressor(n_estimators=20, init="zero", random_state=0)
    trees = boosted.fit(seen, labels).estimators_[:, 0]
    data = encode([from_sklearn(t, np.rint(1000 * t.tree_.value[:, 0, 0])) for t in trees])
    assert np.abs(sums(lib, data, rows) - 10_000 * boosted.predict(rows)).max() <= 20 / 2


@pytest.mark.parametrize("label", [False, True])
def test_a_tree_that_saw_one_class_votes_for_it(lib, label):
    seen, _, rows = problem(5)
    tree = DecisionTreeClassifier().fit(seen, [label] * len(seen))
    assert set(sums(lib, encode([from_sklearn(tree)]), rows)) == {label}


@pytest.mark.parametrize("threshold", [-(2**31), -32769, -32768, -0.5, 32767, 32768, 2**31 - 2])
def test_the_threshold_itself_goes_low(lib, threshold):
    edge = int(np.floor(threshold))
    rows = [[edge] * FEATURES, [edge + 1] * FEATURES]
    assert list(sums(lib, encode([stump(-32768, 32767, threshold)]), rows)) == [-32768, 32767]


def test_the_largest_and_the_empty_ensemble(lib):
    tree = encode([stump(-32768, 32767)])[8:]
    largest = b"\xff\xff\x08\x00\xff\xff\x00\x00" + 65535 * tree
    rows = [[0] * FEATURES, [1] * FEATURES]
    assert list(sums(lib, largest, rows)) == [-32768 * 65535, 32767 * 65535]
    assert list(sums(lib, encode([]) + b"next", rows)) == [0, 0]


def test_splits_that_decide_nothing_are_dropped():
    low, high = [1, 3, -1, -1, -1], [2, 4, -1, -1, -1]
    assert encode([Tree(low, high, [0] * 5, [0] * 5, [0, 0, 9, 7, 7])]) == encode([stump(7, 9)])


@pytest.mark.parametrize(
    "tree",
    [
        stump(0, 32768),
        stump(0, 0.5),
        stump(0, 1, 2**31),
        stump(0, 1)._replace(feature=[256, 0, 0]),
        stump(0, 1)._replace(high=[0, -1, -1]),
    ],
)
def test_what_the_format_cannot_hold_is_refused(tree):
    with pytest.raises(ValueError, match="must"):
        encode([tree])


def test_damage_is_refused_by_both_sides_or_is_harmless(lib):
    seen, labels, rows = problem(1000)
    forest = RandomForestClassifier(3, max_depth=3, random_state=0).fit(seen, labels)
    data = encode([from_sklearn(tree) for tree in forest.estimators_])
    for size in range(len(data)):
        assert lib.pa_trees_check(data, size, FEATURES) == 0
        assert read_ensemble(data[:size], FEATURES) is None
    refused = 0
    for at in range(len(data)):
        for byte in (0, 1, 3, 4, FEATURES, 10, 255):
            damaged = data[:at] + bytes([byte]) + data[at + 1 :]
            if read_ensemble(damaged, FEATURES) is None:
                assert lib.pa_trees_check(damaged, len(damaged), FEATURES) == 0
                refused += 1
            else:
                sums(lib, damaged, rows[:3])
    assert refused > len(data)
