import pytest
from scipy.stats import binomtest

from pyalarm import Alarm, InputError
from pyalarm.contract.frames import empty_frames
from pyalarm.evaluation.outcomes import Subject
from pyalarm.evaluation.scores import Counts
from pyalarm.training.corpus import Entry
from pyalarm.training.crossvalidation import held_out_sets
from pyalarm.training.trainer import Case

COUNTS = Counts(tp=90, fn=10, tn=160, fp=40)


def test_a_suppressed_true_alarm_costs_five():
    assert COUNTS.score.value == pytest.approx(100 * 250 / (250 + 40 + 50))
    assert COUNTS.score.low < COUNTS.score.value < COUNTS.score.high


def test_rates_have_wilson_intervals():
    for found, hits, total in ((COUNTS.tpr, 90, 100), (COUNTS.tnr, 160, 200)):
        low, high = binomtest(hits, total).proportion_ci(method="wilson")
        assert found == pytest.approx((100 * hits / total, 100 * low, 100 * high))


def test_the_false_alarm_rate_is_a_share_of_all_alarms():
    assert COUNTS.false_before.value == pytest.approx(100 * 200 / 300)
    assert COUNTS.false_after.value == pytest.approx(100 * 40 / 300)


def test_a_perfect_small_sample_keeps_a_wide_interval():
    assert Counts(4, 0, 4, 0).score.low < 60
    assert Counts(4, 0, 0, 0).tnr is None


def test_repeats_do_not_narrow_an_interval():
    pairs = [(True, True)] * 9 + [(True, False), (False, False)]
    assert Counts.of(pairs * 3, repeats=3) == Counts.of(pairs) == Counts(9, 1, 1, 0)


def entries(count, group):
    alarms = [(Alarm("vtach" if n % 4 < 2 else "asystole", 1), n % 2 == 0) for n in range(count)]
    return [
        Entry(Subject(str(n), alarm, label), Case(empty_frames(0), alarm, label, str(group(n))))
        for n, (alarm, label) in enumerate(alarms)
    ]


def test_folds_are_stratified_and_hold_each_alarm_out_once_a_repeat():
    sets = held_out_sets(entries(60, lambda n: n), folds=5, repeats=2, seed=0)
    for repeat in (sets[:5], sets[5:]):
        assert sorted(index for held in repeat for index in held) == list(range(60))
    assert all(sum(index % 4 == kind for index in held) == 3 for held in sets for kind in range(4))
    assert sets[:5] != sets[5:]


def test_the_alarms_of_one_record_share_a_fold():
    for held in held_out_sets(entries(60, lambda n: n // 6), folds=5, repeats=1, seed=0):
        assert len(held) == 6 * len({index // 6 for index in held})
    with pytest.raises(InputError, match="in one record"):
        held_out_sets(entries(60, lambda n: 0), folds=5, repeats=1, seed=0)
