"""A suppressed alert while it is watched: wrong clocks, new limits, and new settings."""

import gc
import weakref
from contextlib import closing
from dataclasses import replace

import pytest
from feeds import ARREST, BED, BRADY, KEEP_ALIVE, OTHER, VTACH, Bench, alert, waves
from listeners import eventually

from pyalarm import Alarm, AlarmType, Model, Module, Patient
from pyalarm.core import CoreBackend
from pyalarm.live.hl7.acks import ACCEPT, ERROR
from pyalarm.live.ward.boards import BoardRack
from pyalarm.live.ward.site import Capacity, Site
from pyalarm.sources.synthetic import Episode, Rhythm, Scene, true_event

AT_60 = Scene((Episode(0, Rhythm.SINUS, 60),), duration=60)


@pytest.fixture
def bench():
    made = Bench()
    made.stream(0, 30, arrest=True)
    return made


@pytest.fixture
def requests(monkeypatch):
    """All that is put to the C core."""
    seen, ask = [], CoreBackend.raise_alarm
    monkeypatch.setattr(CoreBackend, "raise_alarm", lambda s, r: seen.append(r) or ask(s, r))
    return seen


@pytest.mark.parametrize("kind", [AlarmType.ASYSTOLE, AlarmType.VTACH])
@pytest.mark.parametrize(("early", "owed"), [(8, 4), (8, 0), (20, 4), (5, 3)])
def test_a_brief_alert_that_is_stamped_early_is_judged_at_its_arrival(kind, early, owed):
    scene, alarm = true_event(kind)
    bench, at = Bench(), int(alarm.at)
    event = VTACH if kind is AlarmType.VTACH else "199684"
    bench.send(waves(0, at - owed, scene=scene))
    bench.send(start := alert(at - early, event), end := alert(at - early + 1, event, "end"))
    bench.stream(at - owed, at, paced=True, scene=scene)
    assert bench.passed == [start, end]


def test_the_watch_outlasts_the_end_by_the_signal_that_is_still_on_its_way():
    bench = Bench()
    bench.stream(0, ARREST + 2, arrest=True)
    bench.send(start := alert(ARREST + 1), end := alert(ARREST + 2, phase="end"))
    assert bench.told == ["suppress"]
    bench.stream(ARREST + 2, ARREST + 6, paced=True, arrest=True)
    assert bench.passed == [start, end]


def test_an_end_that_repeats_the_time_of_its_start_does_not_cut_the_watch_short(bench):
    bench.send(start := alert(30), end := alert(30, phase="end", built=50))
    bench.stream(30, 50, arrest=True)
    assert bench.passed == [start, end]


def test_an_alert_with_no_end_that_is_stamped_early_is_watched_from_its_arrival():
    scene = Scene((Episode(0, Rhythm.SINUS), Episode(60, Rhythm.ASYSTOLE)), duration=75)
    bench = Bench()
    bench.send(waves(0, 45, scene=scene), only := alert(20, phase="start_only"))
    bench.stream(45, 75, scene=scene)
    assert (bench.told, bench.passed) == (["suppress", "raise"], [only])


def test_an_alert_is_watched_under_its_latest_limit_alone():
    bench = Bench()
    bench.send(waves(0, 30, scene=AT_60), alert(30, BRADY, own="x", limit="<35"))
    bench.send(alert(31, BRADY, "update", parent="x", limit="<30"))
    bench.stream(30, 40, scene=AT_60)
    assert [each.alarm.limit for each in bench.ward.beds[BED].timed.inquiries] == [30]


@pytest.mark.parametrize(("skews", "words"), [((8, 7, 8), "8 s before"), ((-9,) * 3, "9 s after")])
def test_a_steady_skew_is_told_of_once(bench, skews, words):
    for n, skew in enumerate((8, 0, 8, 8, 0, *skews, *skews)):
        assert bool(bench.notices) == (n >= 8)
        bench.send(alert(30 - skew + n / 100))
    [notice] = bench.notices
    assert words in notice


@pytest.mark.parametrize("phase", ["start", "continue", "end"])
def test_an_alert_that_is_first_seen_latched_sounds_unjudged(bench, phase):
    bench.send(first := alert(30, phase=phase, state="latched"), reset := alert(31, phase="reset"))
    assert (bench.told, bench.passed) == (["sound"], [first, reset])
    assert "latched" in bench.verdicts[0]["reason"]


def test_an_end_that_is_followed_by_a_remark_still_follows_its_start(bench):
    start, end = alert(30, own="x"), alert(50, phase="end", parent="x")
    bench.send(start, end, alert(50, phase="acknowledged", parent="x"))
    bench.stream(30, 50, arrest=True)
    assert (bench.told, bench.passed) == (["suppress", "raise"], [start, end])


def test_a_phase_that_is_not_known_raises_its_alert(bench):
    bench.send(start := alert(30, own="x"), odd := alert(30, phase="strange", parent="x"))
    assert (bench.told, bench.passed) == (["suppress", "raise"], [start, odd])


@pytest.mark.parametrize(("limit", "raised"), [("<70", 1), ("<999", 1), ("<30", 0), ("", 0)])
@pytest.mark.parametrize("judged", [False, True])
def test_an_update_with_a_new_limit_is_judged_by_it(limit, raised, judged):
    bench = Bench()
    bench.send(waves(0, 29 + judged, scene=AT_60), start := alert(30, BRADY, own="x", limit="<35"))
    bench.send(update := alert(31, BRADY, "update", parent="x", limit=limit))
    bench.stream(29 + judged, 40, scene=AT_60)
    assert bench.passed == [start, update] * raised
    bench.send(alert(40, BRADY, "end", parent="x"))
    bench.wait(6)
    assert (bench.held, len(bench.told) <= 1 + raised) == (0, True)


def test_the_second_look_is_the_engines_own(bench, requests):
    bench.send(alert(30))
    bench.stream(30, 50, arrest=True)
    assert len(requests) == 1
    with Module(second_look=True) as module:
        module.may_stick = True
        expected = module.run(bench.frames(), [Alarm("asystole", 30)])
    assert [(v["delay_s"], v["score"]) for v in bench.verdicts] == [
        (v.delay_s, v.score) for v in expected
    ]


@pytest.mark.parametrize("method", ["fusion", "aboukhalil"])
def test_an_alert_that_outlasts_the_engines_watch_is_put_to_it_again(method):
    scene = Scene((Episode(0, Rhythm.SINUS), Episode(60, Rhythm.ASYSTOLE)), duration=75)
    bench = Bench(method=method)
    bench.send(waves(0, 25, scene=scene), start := alert(25))
    bench.send(*(waves(at, 5, scene=scene) for at in range(25, 60, 5)))
    assert bench.told == ["suppress"], bench.verdicts[0]["reason"]
    bench.send(*(waves(at, 5, scene=scene) for at in range(60, 75, 5)))
    assert bench.passed == [start]


def test_a_beds_machines_reach_the_core_and_the_feed_may_stick(requests):
    bench = Bench(Site(patients={BED: Patient(pump=True)}))
    bench.send(waves(0, 30), waves(0, 30, bed="B"), alert(30), alert(30, bed="B"))
    assert [(r.patient.pump, r.may_stick) for r in requests] == [(True, True), (False, True)]


def test_new_settings_keep_the_history_and_bear_on_what_is_watched():
    bench = Bench()
    bench.send(waves(0, 30, scene=AT_60), slow := alert(30, BRADY), alert(30))
    site = Site(limits={"bradycardia": 70})
    bench.ward.configure(replace(bench.ward.setup, profile="balanced"), site, {}, bench.now)
    assert (bench.told, bench.passed) == (["suppress", "suppress", "raise"], [slow])
    bench.send(alert(30, VTACH))
    assert bench.told[3:] == ["suppress"]
    other = replace(bench.ward.setup, model=Model.default("eerikainen"))
    bench.ward.configure(other, site, {}, bench.now)
    assert (bench.told[4:], bench.held) == (["raise"] * 2, 0)


def test_a_board_may_be_given_another_model_or_another_bed():
    bench = Bench()
    bench.send(waves(0, 30), waves(0, 30, bed="B"))
    setup, other = bench.ward.setup, replace(bench.ward.setup, model=Model.default("eerikainen"))
    with closing(BoardRack(setup, {})) as rack:
        boards = set()
        for n, (now, bed) in enumerate([(setup, BED), (other, BED), (other, "B")]):
            rack.use(now, {bed: "sim://"}, rack.open_new(now, {bed: "sim://"}))
            bench.ward.configure(now, Site(), rack.beds, bench.now)
            bench.send(alert(29 + n / 2, bed=bed), alert(30, phase="end", bed=bed))
            eventually(lambda n=n, bed=bed: bench.ward.wake(bed, bench.now) or bench.told[n:])
            assert bench.verdicts[n]["method"] == now.model.method
            assert bench.verdicts[n]["features"]
            boards |= set(rack.beds.values())
    assert len(boards) == 1


def test_a_start_that_a_stopped_listener_left_gets_the_end_that_we_passed_on(bench):
    bench.send(end := alert(31, phase="end", parent="x"), alert(31, phase="end", parent="y"))
    bench.ward.restore([(1000, False, start := alert(30, own="x"))])
    assert bench.passed[2:] == [start, end]


def test_a_keep_alive_is_accepted_only_while_the_path_works(bench):
    alive = alert(30, KEEP_ALIVE, "continue", priority="PN")
    assert bench.send(alive).outcome == ACCEPT
    bench.cut_off = True
    assert [bench.send(each).outcome for each in (alive, alert(1, OTHER))] == [ERROR, ACCEPT]
    assert bench.outbox.lineup.take(0).data != alive
    assert bench.passed.count(alive) == 1


def test_a_queue_that_is_full_of_lesser_alerts_has_room_for_a_lethal_one():
    bench = Bench(Site(capacity=Capacity(queue_bytes=20_000)))
    assert [bench.send(alert(n, OTHER)).outcome for n in range(30)][-1] == ERROR
    assert bench.send(alert(1)).outcome == ACCEPT


def test_a_feed_that_falls_silent_and_a_bed_that_does_are_told_of():
    def told(seconds, *beds):
        bench.entries.clear()
        for second in seconds:
            for bed in beds:
                bench.send(waves(second, names=["II"], bed=bed))
            bench.wait(1)
        return [(each["text"].split(":")[0], each["bed"]) for each in bench.entries]

    bench = Bench()
    assert told(range(100)) == [("the feed is silent", None)]
    assert told(range(5), "A", "B") == [("waves are coming again", None)]
    assert told(range(80)) == [("THE FEED IS SILENT", None)] * 2
    assert told(range(5, 7), "A") + told(range(5, 9), "B") == [("waves are coming again", None)]
    assert told(range(7, 100), "A") == [("it is silent", "B")]


def test_a_forgotten_bed_is_freed_at_once():
    bench = Bench()
    gc.collect()
    gc.disable()
    try:
        bench.send(
            waves(0, 40), alert(40), alert(40, phase="end"), alert(5, VTACH), alert(9, OTHER)
        )
        bed = bench.ward.beds[BED]
        parts = [weakref.ref(each) for each in (bed, bed.timed, bed.timed.timeline)]
        del bed
        bench.wait(601)
        assert [each() for each in parts] == [None] * 3
    finally:
        gc.enable()
