"""The rules that make episodes of looks, on made-up looks."""

import tracemalloc

import pytest

from pyalarm import AlarmType
from pyalarm.scanning.episodes import episodes_in
from pyalarm.scanning.looks import Look, Sighting


def watch(seconds, *dangers, gaps=(), rate=lambda at: 0):
    """Look each second, as fusion does: it names the latest danger of which it has seen 2 s, for
    as long as that is within 12 s."""
    for at in [*range(1, int(seconds) + 1), *[seconds] * (seconds % 1 > 0)]:
        seen = None
        for kind, start, end in dangers:
            if start + min(2, end - start) <= at < end + 12:
                span = (round(125 * time) for time in (max(start, at - 14), min(end, at)))
                seen = Sighting(AlarmType.parse(kind), *span, rate(at))
        yield Look(round(125 * at), seen, any(start < at <= end for start, end in gaps))


def found(looks):
    return [(each.finding, each.start, each.end, each.open) for each in episodes_in(looks)]


def test_no_looks_and_no_sightings_give_no_episode():
    assert found([]) == found(watch(100)) == []


@pytest.mark.parametrize("end", [32.4, 45, 900])
def test_an_episode_has_the_times_of_the_danger_and_not_those_of_the_looks(end):
    [episode] = episodes_in(watch(1000, ("vfib", 30.2, end)))
    assert (episode.start, episode.end, episode.detected, episode.open) == (30.2, end, 33, False)


def test_one_look_alone_makes_no_episode_but_two_do():
    def seen_at(*times):
        sighting = Sighting(AlarmType.VTACH, 125 * 20, 125 * 24)
        return [Look(125 * at, sighting if at in times else None) for at in range(1, 60)]

    assert found(seen_at(25)) == []
    assert found(seen_at(25, 27)) == [("vtach", 20, 24, False)]


@pytest.mark.parametrize("seconds", [60, 60.52])
def test_what_only_the_last_look_sees_is_listed_as_open(seconds):
    assert found(watch(seconds, ("vtach", seconds - 2, 99)))[0][2:] == (seconds, True)


def test_an_episode_that_ends_before_the_recording_does_is_not_open():
    assert found(watch(60, ("vtach", 40, 57))) == [("vtach", 40, 57, False)]


def test_an_episode_that_was_last_seen_a_second_ago_runs_to_the_end():
    assert found(watch(60, ("vtach", 40, 59))) == [("vtach", 40, 60, True)]


def test_only_the_last_episode_can_be_open():
    looks = watch(60.2, ("vtach", 40, 59), ("vfib", 59, 60.2))
    assert found(looks) == [("vtach", 40, 59, False), ("vfib", 59, 60.2, True)]


def test_a_short_break_is_bridged_and_a_long_one_is_not():
    assert found(watch(99, ("vtach", 20, 30), ("vtach", 33, 40))) == [("vtach", 20, 40, False)]
    assert len(found(watch(99, ("vtach", 20, 30), ("vtach", 34, 40)))) == 2


def test_an_arrest_is_told_stage_by_stage():
    stages = [("vtach", 20, 35), ("vfib", 35, 80), ("asystole", 80, 120)]
    assert found(watch(120, *stages)) == [(*stage, stage[2] == 120) for stage in stages]


@pytest.mark.parametrize(("main", "brief"), [("vfib", "vtach"), ("vtach", "vfib")])
def test_a_few_seconds_under_the_other_ventricular_name_do_not_split_an_episode(main, brief):
    looks = watch(99, (main, 20, 40), (brief, 40, 44), (main, 44, 60))
    assert found(looks) == [(main, 20, 60, False)]


def test_fibrillation_that_opens_with_a_few_fast_beats_starts_with_them():
    [episode] = episodes_in(watch(99, ("vtach", 20, 23), ("vfib", 23, 60), rate=lambda at: 200))
    assert (episode.finding, episode.start, episode.rate, episode.detected) == (
        "vfib",
        20,
        None,
        25,
    )


def test_fibrillation_in_the_last_seconds_is_not_hidden_in_the_vt_before_it():
    assert found(watch(60, ("vtach", 20, 57), ("vfib", 57, 99)))[-1] == ("vfib", 57, 60, True)


def test_a_pause_is_never_taken_into_its_neighbours():
    looks = watch(99, ("vfib", 20, 40), ("asystole", 40, 44), ("vfib", 44, 60))
    assert [each[0] for each in found(looks)] == ["vfib", "asystole", "vfib"]


@pytest.mark.parametrize(("as_vfib", "named"), [(4, "vtach"), (5, "vfib"), (6, "vfib")])
def test_looks_that_disagree_are_counted_and_a_tie_goes_to_the_graver(as_vfib, named):
    kinds = [AlarmType.VTACH] * (10 - as_vfib) + [AlarmType.VFIB] * as_vfib
    looks = [Look(125 * at, Sighting(kind, 2500, 3125)) for at, kind in enumerate(kinds, 25)]
    assert found(looks) == [(named, 20, 25, False)]


@pytest.mark.parametrize(("unsure", "ambiguous"), [(3, False), (7, True)])
def test_an_episode_is_ambiguous_if_most_looks_could_not_tell_vt_from_vf(unsure, ambiguous):
    seen = [Sighting(AlarmType.VFIB, 2500, 3125, ambiguous=n < unsure) for n in range(10)]
    [episode] = episodes_in(Look(125 * at, each) for at, each in enumerate(seen, 25))
    assert episode.ambiguous == ambiguous


def test_the_rate_is_the_median_of_those_that_were_trusted():
    def rate(at):
        return 0 if at % 3 else 300 if at == 30 else 150

    assert next(episodes_in(watch(99, ("vtach", 20, 50), rate=rate))).rate == 150
    assert next(episodes_in(watch(99, ("vtach", 20, 50)))).rate is None


def test_lost_signal_leaves_an_episode_open_and_is_no_part_of_one():
    looks = watch(99, ("asystole", 20, 70), gaps=[(30, 50)])
    assert found(looks) == [("asystole", 20, 30, True), ("asystole", 50, 70, False)]


def test_a_pause_that_is_mostly_lost_signal_is_no_episode():
    assert found(watch(99, ("asystole", 29.2, 50.6), gaps=[(30, 50)])) == []


def test_a_short_loss_of_signal_is_bridged():
    assert found(watch(99, ("vfib", 20, 70), gaps=[(30, 32)])) == [("vfib", 20, 70, False)]


@pytest.mark.parametrize("gaps", [(), [(30, 10_000)]])
def test_memory_does_not_grow_with_an_episode_or_a_gap(gaps):
    def peak(seconds):
        looks = iter(list(watch(seconds, ("vtach", 20, seconds), gaps=gaps, rate=lambda at: 150)))
        tracemalloc.start()
        assert len(found(looks)) == 1
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1000) < peak(100) + 100_000
