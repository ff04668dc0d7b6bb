"""Intervals, kappa, AUC and samples, each against a library or a simulation."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from pyalarm import Alarm
from pyalarm.evaluation.outcomes import Subject
from pyalarm.evaluation.paired import Guess, contrasts
from pyalarm.evaluation.raters import Agreement, consensus
from pyalarm.evaluation.sampling import drawn, weights
from pyalarm.evaluation.scores import Counts, Scored
from pyalarm.evaluation.shares import Observed, Proportion


@pytest.mark.parametrize("hits", [0, 17, 39, 40])
def test_independent_alarms_get_clopper_and_pearsons_interval(hits):
    found = Proportion.of(Observed(n < hits, 1, n) for n in range(40)).exact()
    assert found[1:] == pytest.approx(100 * np.array(binomtest(hits, 40).proportion_ci()))


def test_repeats_widen_an_interval_even_if_every_alarm_was_kept():
    lows = [
        Proportion.of(Observed(True, 1, n % k) for n in range(100)).exact().low for k in (100, 5)
    ]
    assert lows[0] > 96 > 70 > lows[1]
    repeated = Counts.of(Scored(True, n > 0, 1, n % 5) for n in range(100))
    assert repeated.tpr.low < Counts(99, 1, 0, 0).tpr.low - 15


@pytest.mark.parametrize(("share", "correlation"), [(0.7, 0.1), (0.7, 0.8), (0.97, 0.5)])
def test_the_interval_covers_the_truth_when_patients_differ(share, correlation):
    rng, covered, spread = np.random.default_rng(1), 0, 1 / correlation - 1
    for _ in range(300):
        own, sizes = rng.beta(share * spread, (1 - share) * spread, 25), rng.geometric(0.15, 25)
        alarms = [Observed(rng.random() < own[n], 1, n) for n in np.repeat(range(25), sizes)]
        found = Proportion.of(alarms).exact()
        covered += found.low <= 100 * share <= found.high
    assert covered >= 0.94 * 300


def test_weights_move_the_share_and_add_no_certainty():
    found = Proportion.of([Observed(True, 30)] * 5 + [Observed(False, 10)] * 5)
    assert found == pytest.approx((0.75, 8))


def subjects(labels, patients=None):
    patients = range(len(labels)) if patients is None else patients
    return [Subject(str(n), Alarm("vtach"), bool(x)) for n, x in zip(patients, labels, strict=True)]


def guesses(scores):
    return [Guess(score > 0, score) for score in scores]


def test_the_auc_is_scikit_learns_with_ties_and_unjudged_alarms():
    rng = np.random.default_rng(2)
    labels = rng.random(200) < 0.4
    ours, theirs = (np.round(rng.normal(gain * labels)) for gain in (1, 2))
    ours[:9] = np.inf
    auc = contrasts(subjects(labels), guesses(ours), guesses(theirs))["auc"]
    expected = [100 * roc_auc_score(labels, scores.clip(max=99)) for scores in (ours, theirs)]
    assert [auc.first.value, auc.second.value] == pytest.approx(expected)
    assert 0 < auc.difference.low < expected[1] - expected[0] < auc.difference.high


def test_pairing_narrows_a_difference_and_shared_patients_widen_it():
    def width(estimate):
        return estimate.high - estimate.low

    rng = np.random.default_rng(3)
    labels = rng.random(300) < 0.5
    ours = rng.normal(labels - 0.5)
    close = contrasts(subjects(labels), guesses(ours), guesses(ours + rng.normal(0, 0.1, 300)))
    assert width(close["auc"].difference) < width(close["auc"].first) / 3
    sides = [guesses(np.tile(each[:30], 10)) for each in (ours, rng.normal(labels - 0.5))]
    apart, shared = (
        contrasts(subjects(np.tile(labels[:30], 10), patients), *sides)["tnr"].difference
        for patients in (None, np.arange(300) % 30)
    )
    assert width(shared) > 2 * width(apart)


def test_a_few_equal_answers_do_not_prove_two_models_equal():
    same = guesses([1, 1, -1, -1])
    for name in ("tpr", "tnr", "score", "auc"):
        found = contrasts(subjects([1, 1, 0, 0]), same, same)[name]
        assert found.difference.low < -10 < found.difference.value == 0 < found.difference.high


def test_one_pair_that_is_ranked_otherwise_proves_no_model_worse():
    found = contrasts(subjects([1, 1, 0, 0]), guesses([4, 3, 2, 1]), guesses([4, 2, 3, 1]))
    assert found["auc"].difference.value == -25 < 0 < found["auc"].difference.high


def test_kappa_is_scikit_learns():
    rng = np.random.default_rng(4)
    first = rng.choice(3, 120, p=[0.3, 0.6, 0.1])
    second = np.where(rng.random(120) < 0.7, first, rng.choice(3, 120))
    votes = [[(True, False, None)[n] for n in pair] for pair in zip(first, second, strict=True)]
    found = Agreement.of([*((str(n), each) for n, each in enumerate(votes)), ("alone", [True])])
    assert (found.alarms, found.agreed) == (120, (first == second).sum())
    assert found.kappa == pytest.approx(cohen_kappa_score(first, second))
    assert 0.1 < found.kappa_high - found.kappa_low < 0.4
    assert "undefined" in str(Agreement.of([("a", [True, True]), ("b", [True, True])]))


@pytest.mark.parametrize(
    ("votes", "label"),
    [
        ([False], False),
        ([True, False], None),
        ([True, None], None),
        ([True, True, False], True),
        ([True, False, False], False),
        ([True, None, False], False),
        ([True, False, None], None),
    ],
)
def test_the_third_rater_decides_only_a_disagreement(votes, label):
    assert consensus(votes) is label


STRATA = [("loud", 0)] * 90 + [("loud", 1)] * 10 + [("quiet", 0)] * 99 + [("quiet", 2)]


def test_a_sample_has_every_stratum_and_twice_its_share_of_the_favoured():
    chosen = drawn(STRATA, 30, "quiet")
    found = Counter(stratum for stratum, taken in zip(STRATA, chosen, strict=True) if taken)
    assert found == {("loud", 0): 9, ("loud", 1): 1, ("quiet", 0): 19, ("quiet", 2): 1}
    assert all(drawn(STRATA, 1000))


@pytest.mark.parametrize("size", [2, 3, 30, 200])
def test_a_samples_weights_restore_each_group(size):
    chosen = drawn(STRATA, size, "quiet")
    found = weights(STRATA, chosen)
    assert (sum(found[:100]), sum(found[100:])) == pytest.approx((100, 100))
    assert [weight > 0 for weight in found] == chosen
