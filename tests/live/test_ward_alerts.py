"""Repeats, second looks, and what is passed on."""

import json

import pytest
from feeds import ARREST, ASYSTOLE, PRIVATE, VTACH, Bench, alert, message, obr, obx, stamp, waves

from pyalarm.contract.alarms import AlarmType
from pyalarm.live.beds.timeline import BedTimeline
from pyalarm.live.hl7.acks import ACCEPT, ERROR, REJECT
from pyalarm.live.ward import view
from pyalarm.live.ward.site import Capacity, Site
from pyalarm.sources.synthetic import Episode, Rhythm, Scene, true_event


@pytest.fixture
def bench():
    made = Bench()
    made.stream(0, 30, arrest=True)
    return made


LIVES = {
    "by OBR-29": lambda at: [
        alert(at, own="x"),
        *(alert(at, phase=p, parent="x", built=at + 1) for p in ("continue", "escalate", "end")),
    ],
    "OBR-29 from the start": lambda at: [
        alert(None, phase=p, parent="x", built=at + n / 2)
        for n, p in enumerate(("start", "start", "update", "stop"))
    ],
    "by bed and code": lambda at: [
        alert(at + n / 2, phase=p)
        for n, p in enumerate(("start", "continue", "acknowledged", "end"))
    ],
    "sent twice": lambda at: [alert(at, own="x")] * 2 + [alert(at, phase="end", parent="x")] * 2,
    "latched": lambda at: [
        alert(at, own="x"),
        alert(at, phase="end", state="latched", parent="x"),
        alert(at, phase="reset", parent="x"),
    ],
}


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize("early", [False, True])
def test_repeats_are_one_alarm_and_share_its_fate(bench, life, early):
    bench.send(*LIVES[life](30 + early))
    bench.stream(30, 50, arrest=True)
    assert (bench.told, bench.passed, bench.held) == (["suppress"], [], 0)
    true = [
        each.replace(b"x^G", b"y^G").replace(b"x&G", b"y&G") for each in LIVES[life](50 + early)
    ]
    bench.send(*true)
    bench.stream(50, 53, arrest=True)
    assert (bench.told, bench.passed) == (["suppress", "sound"], true)


def test_a_repeat_whose_start_was_lost_is_judged_and_its_end_passed_on(bench):
    bench.send(*(alert(30, phase="continue", parent="x") for _ in range(3)))
    bench.send(end := alert(30, phase="end", parent="x"))
    assert (bench.told, bench.passed) == (["suppress"], [end])


@pytest.mark.parametrize("own", ["x", None])
def test_a_new_start_is_a_new_alarm_even_under_an_old_id(bench, own):
    bench.send(alert(29, own=own), alert(29, phase="end", own=own))
    bench.stream(30, 50, arrest=True)
    bench.send(again := alert(50, own=own))
    assert (bench.told, bench.passed) == (["suppress", "sound"], [again])


def test_a_repeat_after_the_end_is_judged_afresh(bench):
    bench.send(alert(29, own="x"), alert(29, phase="end", parent="x"))
    bench.stream(30, 50, arrest=True)
    bench.send(again := alert(50, phase="continue", parent="x"))
    assert bench.passed == [again]


def test_an_alert_that_changes_its_event_is_judged_afresh(bench):
    bench.send(alert(30, own="x"), alert(31, VTACH, "update", parent="x"))
    bench.wait(4)
    assert [(v["alarm"], v["verdict"]) for v in bench.verdicts][1:] == [("vtach", "sound")]


@pytest.mark.parametrize(
    "meanwhile",
    [
        [],
        [alert(31, phase="end", state="latched", parent="x")],
        [alert(31, phase="end", parent="another")],
        [alert(20, phase="end")],
        [alert(31, VTACH, "end")],
    ],
    ids=["nothing", "latched", "another's end", "an earlier one's end", "another type's end"],
)
def test_a_suppressed_alert_is_raised_when_the_evidence_turns(bench, meanwhile):
    bench.send(start := alert(30, own="x"), *meanwhile)
    bench.stream(30, ARREST, paced=True, arrest=True)
    assert bench.told == ["suppress"]
    assert start not in bench.passed
    bench.stream(ARREST, ARREST + 6, paced=True, arrest=True)
    assert bench.told == ["suppress", "raise"]
    bench.send(end := alert(50, phase="end", parent="x"))
    assert start in bench.passed
    assert bench.passed[-1] == end


def test_it_is_watched_for_as_long_as_it_is_active_and_its_repeats_do_not_pile_up():
    bench = Bench()
    bench.stream(0, 20)
    bench.send(start := alert(20, own="x"))
    for second in range(20, 100):
        bench.send(last := alert(second, phase="continue", parent="x"))
        bench.stream(second, second + 1, paced=True)
    assert (bench.told, bench.held) == (["suppress"], 2)
    bench.wait(4)  # and now the waves stop
    assert (bench.told, bench.passed) == (["suppress", "raise"], [start, last])


def test_signal_that_only_trickles_raises_it(bench):
    bench.send(alert(30))
    for second in range(30, 33):
        bench.wait(3)
        bench.send(waves(second, arrest=True))
    assert bench.told == ["suppress", "raise"]


def test_long_blocks_do_not_raise_it():
    bench = Bench()
    bench.send(*(waves(start, 6) for start in range(0, 30, 6)), alert(29))
    for start in range(30, 60, 6):
        bench.wait(6)
        bench.send(waves(start, 6))
    assert bench.told == ["suppress"]


def test_an_end_that_overtakes_the_waves_ends_the_watch_at_its_own_time(bench):
    bench.send(start := alert(30), end := alert(50, phase="end"))
    bench.stream(30, 50, arrest=True)
    assert bench.passed == [start, end]


@pytest.mark.parametrize(
    ("ends", "resumes", "raised"), [(50, 32, True), (50, 50, True), (33, 50, False)]
)
def test_an_early_end_does_not_excuse_signal_that_is_lost(bench, ends, resumes, raised):
    bench.send(start := alert(30), end := alert(ends, phase="end"))
    bench.stream(resumes, 50, arrest=True)
    bench.wait(6)
    assert bench.passed == [start, end] * raised


@pytest.mark.parametrize(
    ("row", "passed"),
    [
        (obx("ST", ASYSTOLE, "1.1.1.1", "Asystole"), True),
        (obx("ST", "196674", "1.1.1.1", "Low"), True),
        (obx("ST", "68481", "1.1.1.3", "start"), True),
        (obx("ST", "ALARM_MESSAGE", "", "*** VTACH"), True),
        (obx("ST", "^V-Tach", "", ""), True),
        (obx("ST", "0^MDC_EVT_ECG_PACED_BEAT", "1.7.6.131330.4", "1"), False),
        (obx("NM", "147842^MDC_ECG_HEART_RATE", "1.1.1.2", 60), False),
    ],
)
def test_an_event_among_waves_is_passed_on_as_an_alert(row, passed):
    bench = Bench()
    reply = bench.send(mixed := waves(0) + row.encode())
    assert (bench.passed, bool(reply.queued)) == ([mixed] * passed, passed)
    assert len(bench.frames()) == 125


def test_an_alert_with_no_end_to_follow_is_watched_for_half_a_minute():
    bench = Bench()
    bench.stream(0, 20)
    bench.send(alert(20, phase="start_only"))
    bench.stream(20, 49)
    assert bench.held == 1
    bench.stream(49, 52)
    bench.wait(60)
    assert (bench.told, bench.held, bench.passed) == (["suppress"], 0, [])


def test_what_is_not_judged_or_understood_is_passed_on_unchanged(bench):
    bench.send(alert(30, own="x"))
    others = [
        alert(30, "199834^MDC_EVT_ECG_V_TACHY_NON_SUST^MDC"),
        alert(30, "196614^MDC_EVT_ACTIVE^MDC", "continue").replace(b"\r", b"\r\n"),
        alert(30, VTACH, "end"),
        alert(30, phase="strange", parent="y"),
        message("ORU^R40"),
        message("ADT^A08", "ZZZ|caf\xe9"),
        message("ORU^R01", obr(stamp(0)), obx("ST", "68481^MDC_ATTR_EVENT_PHASE", "1", "start")),
        message("ORU^R01", obr(stamp(0)), obx("NM", "147842^MDC_ECG_HEART_RATE", "1", 60)),
        waves(30).replace(stamp(30).encode(), b"noon"),
        waves(30).replace(b"^-", b"^x"),
    ]
    assert [bench.send(each).outcome for each in others] == [ACCEPT] * len(others)
    assert (bench.told, bench.passed) == (["suppress"], others)


@pytest.mark.parametrize(
    "broken",
    [
        alert(30, bed=""),
        alert(30).replace(stamp(30).encode(), b""),
        alert(30).replace(b"Alarm||", b"Alarm||>99"),
    ],
    ids=["no bed", "no time", "a limit out of range"],
)
def test_an_alert_that_cannot_be_placed_sounds_at_once(bench, broken):
    bench.send(broken)
    assert (bench.told, bench.passed) == (["sound"], [broken])


def test_a_type_that_is_unfiltered_does_not_wait():
    bench = Bench(unfiltered=(AlarmType.ASYSTOLE,))
    bench.send(alert(30))
    assert [each["reason_code"] for each in bench.verdicts] == ["unfiltered"]


def test_limits_come_from_the_alert_the_bed_or_the_site():
    slow = "199694^MDC_EVT_ECG_BRADY_EXTREME^MDC"  # the heart is at 75
    bench = Bench(Site(limits={"bradycardia": 110}, bed_limits={"B": {"bradycardia": 35}}))
    for bed in "ABC":
        bench.stream(0, 30, bed=bed)
    stated = alert(30, slow, bed="C").replace(b"Alarm||", b"Alarm||<35")
    bench.send(alert(30, slow, bed="A"), alert(30, slow, bed="B"), stated)
    assert bench.told == ["sound", "suppress", "suppress"]


@pytest.mark.parametrize(
    ("event", "limits", "told"),
    [
        ("199694", "90-160", "sound"),
        ("199694", "35-60", "suppress"),
        ("199730", "35-60", "sound"),
        ("199730", "90-160", "suppress"),
        (ASYSTOLE, "90-160", "suppress"),
    ],
)
def test_a_limit_may_be_in_the_row_of_the_heart_rate(bench, event, limits, told):
    rate = obx("NM", "147842^MDC_ECG_HEART_RATE^MDC", "1.1.1.2", 75, limits=limits)
    bench.send(alert(30, event) + rate.encode())
    assert bench.told == [told]


@pytest.mark.parametrize(
    ("text", "rate", "limits", "told"),
    [
        ("Brady", 50, {}, "sound"),
        ("TACH", 105, {}, "sound"),
        ("Brady", 80, {}, "suppress"),
        ("Tachy", 70, {}, "suppress"),
        ("Extreme Tachy", 105, {}, "suppress"),
        ("Tachy", 105, {"tachycardia": 150}, "suppress"),
    ],
)
def test_a_plain_brady_or_tachy_is_not_held_to_the_extreme_limit(text, rate, limits, told):
    bench = Bench(Site(limits=limits))
    bench.send(
        waves(0, 30, scene=Scene((Episode(0, Rhythm.SINUS, rate),), duration=30)),
        alert(30, "196616^MDC_EVT_ALARM^MDC").replace(b"|Alarm|", f"|{text}|".encode()),
    )
    assert bench.told == [told]


def test_a_finding_reaches_the_entry_its_line_and_the_view():
    scene, alarm = true_event(AlarmType.VFIB)
    bench = Bench()
    bench.send(
        waves(0, 90, scene=scene),
        alert(alarm.at + 10, "30010^MNDRY_EVT_ECG_VFIB_VTAC^99MNDRY"),
    )
    [entry] = bench.verdicts
    assert (entry["alarm"], entry["finding"]) == ("vfib-vtach", "vfib")
    for text in (view.as_line(entry), view.bed_lines(bench.ward, bench.now, 9)[1][0]):
        assert "SOUND vfib-vtach (finding: vfib)" in text


def test_in_a_storm_every_alarm_gets_one_verdict(bench):
    storm = [alert(31 + n / 100) for n in range(100)]
    bench.send(*storm)
    bench.wait(4)
    assert bench.told == ["sound"] * 100
    assert sorted(bench.passed) == sorted(storm)


def test_beds_beyond_the_limit_are_refused_and_their_alarms_sound():
    bench = Bench(Site(capacity=Capacity(beds=1)))
    bench.stream(0, 30)
    assert bench.send(waves(0, bed="B")).outcome == REJECT
    assert (
        bench.send(extra := alert(30, bed="B"), alert(30), alert(30, phase="end")).outcome == ACCEPT
    )
    assert (bench.told, bench.passed) == (["sound", "suppress"], [extra])
    bench.wait(61)
    assert bench.send(waves(0, bed="B")).outcome == ACCEPT


def test_a_full_queue_gives_up_observations_and_acknowledges_no_alert_that_it_drops():
    bench = Bench(Site(capacity=Capacity(queue_bytes=8000)))
    numbers = [bench.send(message("ORU^R01")) for _ in range(5)]
    assert {(each.outcome, each.queued) for each in numbers} == {(ACCEPT, None)}
    alerts = [alert(0, "1^other") for _ in range(12)]
    outcomes = [bench.send(each).outcome for each in alerts]
    taken = outcomes.index(ERROR)
    assert taken >= 4
    assert (set(outcomes[taken:]), bench.passed[-taken:]) == ({ERROR}, alerts[:taken])


def test_an_id_may_lack_its_namespace(bench):
    bench.send(
        alert(30, own="x"), alert(30, phase="continue", parent="x").replace(b"&GATEWAY", b"")
    )
    assert bench.told == ["suppress"]


def test_a_monitor_that_restarts_may_use_an_old_time_and_id(bench):
    bench.send(same := alert(30, own="1"), alert(30, phase="end", parent="1"))
    bench.stream(16, 46, shift=-16, arrest=True)
    bench.send(same)
    assert (bench.told, bench.passed) == (["suppress", "sound"], [same])


def test_another_device_that_names_nobody_is_no_new_patient(bench):
    breath = obx("NA", "151780^MDC_IMPED_TTHOR^MDC", "1", "1^2")
    bench.send(message("ORU^R01", obr(stamp(30)), breath, pid="PID|||"), alert(30))
    assert (bench.told, bench.passed) == (["suppress"], [])


def test_a_stop_raises_what_is_open(bench):
    bench.send(watched := alert(30), waiting := alert(33, VTACH))
    bench.ward.close()
    assert bench.passed == [watched, waiting]


def test_a_fault_of_ours_sounds_that_bed_and_quotes_nothing(bench, monkeypatch):
    bench.stream(0, 30, bed="B")
    bench.send(watched := alert(30))
    with monkeypatch.context() as patch:
        patch.setattr(BedTimeline, "read", lambda *_: int(PRIVATE[1]))
        bench.ward.receive(other := alert(29, VTACH), bench.now)
    bench.ward.receive(alert(30, bed="B"), bench.now)
    assert (bench.told, bench.passed) == (
        ["suppress", "raise", "sound", "suppress"],
        [watched, other],
    )
    assert "internal error (ValueError" in bench.notices[0]
    assert PRIVATE[1] not in json.dumps(bench.entries)


def test_the_view_shows_each_bed_and_runs_no_text_of_the_feed(bench):
    bench.stream(0, 30, bed="\x1b[2Jevil", change=lambda name, x: x * 0 if name == "V" else x)
    bench.send(alert(30), alert(0, bed="\x1b[2Jevil"))
    bench.wait(2)
    _, evil, ours = (text for text, _ in view.bed_lines(bench.ward, bench.now, 20))
    assert "II ok, V ok, ART ok, PLETH ok" in ours
    assert ours.endswith("2.0 s  SUPPRESS asystole")
    assert evil.startswith("?[2Jevil")
    assert "V flat" in evil
    assert "\x1b" not in view.as_line(bench.verdicts[-1])
    bench.stream(0, 1, bed="A")
    shown = [text.split()[0] for text, _ in view.bed_lines(bench.ward, bench.now, 3)]
    assert shown == ["Bed", "?[2Jevil", "and"]
