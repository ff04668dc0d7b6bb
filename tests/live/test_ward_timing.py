"""An alarm is judged on the signal of its own time, however that arrives, or else it sounds."""

import numpy as np
import pytest
from feeds import (
    ARREST,
    FOUR,
    PID,
    Bench,
    alert,
    counts,
    message,
    obr,
    obx,
    rate_of,
    stamp,
    wave_rows,
    waves,
)

from pyalarm import Alarm, judge, to_frames
from pyalarm.contract.bed import Bed
from pyalarm.live.beds.tape import HISTORY
from pyalarm.live.ward.site import Site

TRUE = ARREST + 6  # s, at which a monitor would call asystole


def frames_of(stop, arrest=False):
    """What the front end makes of the same samples, given whole."""
    slots = dict(
        zip(
            FOUR,
            [("ecg1", 0.001221), ("ecg2", 0.001221), ("abp", 0.1), ("ppg", 0.001)],
            strict=True,
        )
    )
    return sum(
        to_frames(rate_of(name), **{slot: counts(name, 0, stop, arrest) * step})
        for name, (slot, step) in slots.items()
    )


@pytest.fixture
def bench():
    return Bench()


def test_an_alert_that_overtakes_its_waves_waits_and_gets_the_verdict_of_judge(bench):
    bench.stream(0, ARREST, arrest=True)
    bench.send(start := alert(TRUE))
    bench.stream(ARREST, TRUE - 1, arrest=True)
    assert (bench.told, bench.passed) == ([], [])
    bench.stream(TRUE - 1, TRUE, arrest=True)
    [live], expected = bench.verdicts, judge(frames_of(TRUE, True), "asystole")
    assert (live["at"], live["verdict"], live["features"]) == (TRUE, "sound", expected.features)
    assert bench.passed == [start]


def test_a_late_alert_is_judged_on_its_own_time_and_not_on_the_present(bench):
    bench.stream(0, 80, arrest=True)
    bench.send(alert(30.5, own="a"))
    first, second = bench.verdicts
    assert first["features"] == judge(frames_of(80, True), Alarm("asystole", 30.5)).features
    assert bench.told == ["suppress", "raise"]  # since it is still active when the heart stops
    assert ARREST < 30.5 + second["delay_s"] <= TRUE + 1


@pytest.mark.parametrize("deadline", [4, 1.5])
@pytest.mark.parametrize("behind", [0.2, 2, 5])
def test_signal_that_does_not_come_sounds_at_the_deadline(deadline, behind):
    bench = Bench(Site(deadline=deadline))
    bench.stream(0, 30)
    bench.send(start := alert(30 + behind))
    bench.wait(deadline - 0.1)
    assert bench.told == []
    bench.wait(0.1)
    assert (bench.told, bench.passed) == (["sound"], [start])
    bench.stream(30, 40)
    assert [each["reason_code"] for each in bench.verdicts] == ["frames_lost"]


@pytest.mark.parametrize("late", FOUR)
def test_every_channel_is_waited_for(bench, late):
    bench.stream(0, 28)
    bench.stream(28, 30, names=[name for name in FOUR if name != late])
    bench.send(alert(30))
    assert bench.told == []
    bench.stream(28, 30, names=[late])
    assert bench.told == ["suppress"]


@pytest.mark.parametrize("at", [-3600, -1, 5, 3600])
def test_a_time_outside_the_history_sounds(bench, at):
    bench.stream(0, 30)
    bench.send(alert(at))
    bench.wait(4)
    assert bench.told == ["sound"]


def test_a_backlog_is_judged_as_it_goes_and_forgotten_behind(bench):
    for lap in range(4):
        for start in range(0, 120, 6):
            bench.send(waves(start, 6, at=120 * lap + start, names=["II"]))
            if start == 60:
                bench.send(alert(120 * lap + 70), alert(120 * lap + 70, phase="end"))
    assert bench.told == ["suppress"] * 4
    bench.send(alert(480 - HISTORY / 125 - 1))
    assert bench.verdicts[-1]["reason"] == "the alarm's time lies outside the bed's history"


def test_a_bed_with_no_waves_sounds_and_delays_no_other(bench):
    bench.stream(0, 30)
    bench.send(alert(30, bed="ICU^^4"), alert(30))
    assert [each["bed"] for each in bench.verdicts] == ["ICU^^3"]
    bench.wait(4)
    assert bench.told == ["suppress", "sound"]


def shuffled(seed):
    rng = np.random.default_rng(seed)
    parts = [(second, [name]) for second in range(1, 30) for name in FOUR]
    parts += [parts[i] for i in rng.integers(len(parts), size=30)]
    parts.sort(key=lambda part: part[0] + rng.uniform(0, 6))
    return [waves(0), *(waves(second, names=names) for second, names in parts)]


@pytest.mark.parametrize(
    "messages",
    [
        pytest.param(
            lambda: [waves(5.5 * n, 6) for n in range(5)] + [waves(24, 6)], id="overlapping"
        ),
        pytest.param(
            lambda: (
                [waves(n / 4, 0.25, names=FOUR[2:]) for n in range(120)]
                + [waves(0, 30, names=FOUR[:2])]
            ),
            id="short and long",
        ),
        pytest.param(lambda: [waves(n) for n in (*range(29), 2, 3, 4, 28, 29)], id="sent again"),
        pytest.param(lambda: [waves(6 * n, 6) for n in (0, 2, 3, 1, 4)], id="two blocks late"),
        pytest.param(
            lambda: [waves(n, at=n + (n and (-1) ** n * 0.03)) for n in range(30)], id="jitter"
        ),
        pytest.param(
            lambda: [waves(n, names=[name]) for n in range(30) for name in FOUR[::-1]],
            id="one by one",
        ),
        pytest.param(
            lambda: [*map(waves, range(9)), waves(50, at=9e6), *map(waves, range(9, 30))],
            id="a wild time",
        ),
        pytest.param(
            lambda: [each for n in range(30) for each in (waves(n), waves(n, at=n - 7200))],
            id="beside a backlog",
        ),
        *(
            pytest.param(lambda seed=seed: shuffled(seed), id=f"shuffled {seed}")
            for seed in range(3)
        ),
    ],
)
def test_however_blocks_arrive_the_frames_are_the_same(bench, messages):
    bench.send(*messages(), alert(30))
    np.testing.assert_array_equal(bench.frames(), frames_of(30))
    assert (bench.told, bench.notices) == (["suppress"], [])


@pytest.mark.parametrize("drift", [0.003, -0.003])
def test_a_sample_clock_that_drifts_stays_on_the_senders_time(bench, drift):
    bench.send(*(waves(n, at=n * (1 + drift)) for n in range(100)), alert(99))
    assert abs(len(bench.frames()) / 125 - 100 * (1 + drift)) < 0.1
    assert bench.told == ["suppress"]


@pytest.mark.parametrize("names", [FOUR, FOUR[:1], FOUR[3:]])
def test_a_lost_block_sounds_until_there_is_history_again(bench, names):
    bench.stream(0, 25)
    bench.stream(25, 26, names=[name for name in FOUR if name not in names])
    bench.stream(26, 70)
    for at in (26, 35, 70):
        bench.send(alert(at), alert(at, phase="end"))
    assert bench.told == ["sound", "sound", "suppress"]
    bench.send(waves(25), alert(36))  # too late to be used, and no sign of a clock set back
    assert (bench.told[-1], bench.notices) == ("sound", [])


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda name, values: values * 0 + 32767, id="invalid"),
        pytest.param(lambda name, values: values * 0 + 700, id="held"),
        pytest.param(lambda name, values: counts(name, 29, 30), id="the last block again"),
    ],
)
def test_a_feed_that_freezes_is_no_witness(bench, change):
    bench.stream(0, 30)
    bench.stream(30, 32, change=change)
    bench.send(alert(32))
    assert bench.told == ["sound"]


def test_an_electrode_that_comes_off_is_left_to_the_method(bench):
    bench.stream(0, 30)
    bench.stream(30, 35, change=lambda name, x: x if name in ("ART", "PLETH") else x * 0 + 32767)
    bench.send(alert(35))
    assert not bench.frames()[-500:, :2].any()
    assert bench.verdicts[0]["features"] == judge(bench.frames(), "asystole").features


def test_a_timestamp_that_freezes_sounds(bench):
    bench.stream(0, 30, arrest=True)
    bench.send(*(waves(n, at=29, arrest=True) for n in range(30, TRUE)), alert(30))
    assert bench.told == ["sound"]


@pytest.mark.parametrize("back", [1, 3, 20, 3600])
def test_a_clock_set_back_never_lends_an_alarm_the_old_signal(bench, back):
    bench.stream(0, ARREST, arrest=True)
    bench.stream(ARREST, TRUE + 1, shift=-back, arrest=True)
    bench.send(alert(TRUE - back))
    assert bench.told == ["sound"]
    assert "clock went back" in bench.notices[0]


def test_an_alert_that_brings_the_first_news_of_a_clock_set_back_is_raised(bench):
    bench.stream(0, ARREST, arrest=True)
    bench.send(start := alert(TRUE - 20))
    bench.stream(ARREST, ARREST + 1, shift=-20, arrest=True)
    assert bench.passed == [start]


@pytest.mark.parametrize("jump", [-3600, -20, 20, 86400 * 400])
def test_after_a_jump_of_the_clock_alarms_are_judged_again(bench, jump):
    bench.stream(0, 30)
    bench.stream(30, 36, shift=jump)
    bench.send(alert(36 + jump))
    bench.wait(4)
    bench.stream(36, 65, shift=jump)
    bench.send(alert(65 + jump))
    assert bench.told == ["sound", "suppress"]


def test_an_alert_whose_clock_is_slow_is_raised_at_once(bench):
    bench.stream(0, TRUE, arrest=True)
    for phase in ("start", "tpoint"):
        bench.send(each := alert(TRUE - 25 - len(phase), phase=phase))
        assert bench.passed[-1] == each


def test_two_monitors_under_one_name_suppress_nothing(bench):
    for second in range(30):
        bench.send(waves(second + 50, at=second, arrest=True), waves(second))
    bench.send(alert(30))
    assert bench.told == ["sound"]


@pytest.mark.parametrize(
    ("later", "wiring"),
    [
        (("III", "V", "ART", "PLETH"), ["III", "V", "ART", "PLETH"]),
        (("V", "ART", "PLETH"), ["V", "ART", "PLETH"]),
        (("I", "II", "III", "V", "ART", "PLETH"), list(FOUR)),
        (("II", "V", "PLETH"), list(FOUR)),
    ],
)
def test_leads_that_change_and_lines_that_are_removed(bench, later, wiring):
    bench.stream(0, 20)
    bench.stream(20, 55, names=later)
    bench.send(alert(55))
    assert bench.told == ["suppress"]
    assert list(bench.verdicts[0]["channels"].values()) == wiring


@pytest.mark.parametrize("length", [0.2, 5.0])
def test_capsules_leads_share_a_code_and_come_one_to_a_message(bench, length):
    for start in np.arange(0, 20, length):
        for channel, name in ((2, "V"), (1, "II")):
            values = "^".join(map(str, counts(name, start, start + length)))
            wave = obx("NA", "27^^CAPSULE", f"1.99.{channel}.27", values, "1.221.uV")
            bench.send(message("ORU^R01", obr(stamp(start), stamp(start + length)), wave))
    bench.send(alert(20))
    assert (bench.told, bench.notices) == (["suppress"], [])
    np.testing.assert_array_equal(bench.frames()[:, :2], frames_of(20)[:, :2])


def test_an_alarm_costs_only_the_last_seconds_and_a_late_one_gets_the_same_verdict(monkeypatch):
    bench, pushed, push = Bench(), [], Bed.push
    monkeypatch.setattr(Bed, "push", lambda bed, x: pushed.append(len(x)) or push(bed, x))

    def cost(at):
        pushed.clear()
        bench.send(alert(at, phase="start"), alert(at, phase="end"))
        return sum(pushed) / 125

    bench.send(*(waves(at % 120, 5, at=at, names=["II"]) for at in range(0, 340, 5)))
    assert cost(340) <= 20
    assert cost(340) >= 180  # its engine is gone
    assert bench.verdicts[0] == bench.verdicts[1]
    bench.send(*(waves(at % 120, 5, at=at, names=["II"]) for at in range(340, 380, 5)))
    assert cost(380) <= 20


def test_an_engine_that_read_other_leads_is_not_used(bench):
    bench.stream(0, 30, names=["V"])
    bench.stream(30, 34, names=["V", "II"])
    bench.send(alert(34))
    assert bench.verdicts[0]["features"] == judge(bench.frames(), "asystole").features


def test_a_new_lead_takes_over_at_once(bench):
    bench.stream(0, 30)
    bench.stream(30, 31, names=("III", *FOUR[1:]))
    assert len(bench.frames()) == 31 * 125


def test_without_the_ecg_that_it_used_to_have_a_bed_sounds(bench):
    bench.stream(0, 20)
    bench.stream(20, 70, names=FOUR[2:])
    bench.send(alert(70))
    bench.wait(4)
    assert bench.told == ["sound"]


def test_a_rate_that_changes(bench):
    bench.stream(0, 20, names=["II"])
    for second in range(20, 50):
        rows = wave_rows("II", counts("II", second, second + 1)[::2])
        rows[1] = rows[1].replace("|250|", "|125|")
        bench.send(message("ORU^R01", obr(stamp(second)), *rows))
    bench.send(alert(50))
    assert (len(bench.frames()), bench.told) == (50 * 125, ["suppress"])


def test_a_snippet_in_an_alert_is_not_the_feed(bench):
    bench.stream(0, 30)
    order = obr(stamp(20), stamp(30), "69122^MDC_OBS_WAVE_NONCTS^MDC")
    bench.send(alert(30) + "\r".join([order, *wave_rows("II", range(2500))]).encode())
    np.testing.assert_array_equal(bench.frames(), frames_of(30))
    assert bench.told == ["suppress"]


OTHER = PID.replace("7654321", "1111111")


@pytest.mark.parametrize(
    "news",
    [
        waves(30, pid=OTHER),
        waves(30, pid="PID|||^^^Hospital^PI||^^^^^^L"),
        message("ADT^A03"),
    ],
    ids=["another number", "no number", "a discharge"],
)
def test_a_new_patient_starts_with_no_history(bench, news):
    bench.stream(0, 30)
    bench.send(watched := alert(30), news)
    assert (bench.told, bench.passed[0]) == (["suppress", "raise"], watched)
    bench.send(alert(30.5, pid=None))
    bench.wait(4)
    assert bench.told[2:] == ["sound"]


@pytest.mark.parametrize("on_waves", [PID, None])
def test_an_alert_is_not_judged_on_the_last_patients_signal(bench, on_waves):
    bench.stream(0, 30, pid=on_waves)
    bench.send(alert(29), alert(29, phase="end"), alert(30, pid=OTHER))
    bench.wait(4)
    assert bench.told == ["suppress", "sound"]


def test_a_method_that_waits_gets_its_signal_and_its_deadline():
    bench = Bench(method="aboukhalil")
    bench.stream(0, 30)
    bench.send(alert(30))
    bench.stream(30, 34, paced=True)
    expected = judge(frames_of(34), Alarm("asystole", 30), method="aboukhalil")
    assert [(v["delay_s"], v["features"]) for v in bench.verdicts] == [(4, expected.features)]
    bench.send(alert(34, phase="end"), alert(34))
    bench.wait(7.9)
    assert bench.told == ["suppress"]
    bench.wait(0.1)
    assert bench.told == ["suppress", "sound"]
