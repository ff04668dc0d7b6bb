"""The Python API's protection against late signal, and beds on boards."""

import threading
import time
from contextlib import closing

import numpy as np
import pytest
from feeds import ARREST, BED, Bench, alert, signals, waves
from listeners import eventually

from pyalarm import Alarm, InputError, LiveBed, Model, judge, to_frames
from pyalarm.live.beds.board import BoardRunner
from pyalarm.module import Setup

START = 1_600_000_000.25  # on the sender's clock


def push(bed, seconds):
    verdicts = []
    for at in seconds:
        block = {name: x[250 * at : 250 * at + 250] for name, x in signals(250, True).items()}
        verdicts += bed.push(START + at, 250, **block)
    return verdicts


@pytest.mark.parametrize("port", [None, "sim://"])
def test_an_alarm_waits_for_its_signal(port):
    alarm = Alarm("asystole", START + ARREST + 6)
    with LiveBed(port=port, deadline=60) as bed:
        verdicts = push(bed, range(ARREST)) + bed.alarm(alarm) + bed.alarm(alarm)
        assert verdicts + push(bed, [ARREST + n for n in (1, 0, 0, 3, 2, 5)]) == []
        verdicts = push(bed, [ARREST + 4])
        eventually(lambda: verdicts.extend(bed.poll()) or verdicts)
    expected = judge(to_frames(250, **signals(250, True)), Alarm("asystole", ARREST + 6))
    assert [(v.alarm, v.sound, v.features) for v in verdicts] == [(alarm, True, expected.features)]


def test_it_sounds_at_the_deadline_and_is_watched_until_its_end():
    now = [0.0]
    bed = LiveBed(deadline=2, clock=lambda: now[0])
    push(bed, range(30))
    over, active, ahead = (Alarm("asystole", START + at) for at in (29.5, 30, 99))
    assert [v.sound for each in (over, active, ahead) for v in bed.alarm(each)] == [False, False]
    assert bed.end(over) == []
    now[0] = 2
    assert [(v.alarm, v.sound, v.reason_code.fail_safe) for v in bed.poll()] == [
        (ahead, True, True)
    ]
    assert [(v.alarm, v.second_look) for v in push(bed, range(30, 50))] == [(active, True)]
    assert bed.alarm(ahead) == []
    assert [v.sound for v in bed.reset()] == [True]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda bed: bed.alarm(Alarm("vfib")),
        lambda bed: bed.push(START, 250),
        lambda bed: bed.push(np.nan, 250, ecg1=[0]),
        lambda bed: bed.push(START * 1000, 250, ecg1=[0]),
        lambda bed: bed.push(START, 1, ecg1=[0]),
        lambda bed: LiveBed(deadline=-1),
    ],
)
def test_misuse(misuse):
    with pytest.raises(InputError):
        misuse(LiveBed())


@pytest.fixture
def on_board():
    with closing(BoardRunner(Setup(Model.default("fusion"), port="sim://"))) as board:
        yield Bench(boards={BED: board}), board


def settle(bench, count):
    eventually(lambda: bench.ward.wake(BED, bench.now) or len(bench.told) >= count)


def test_a_board_judges_its_bed_and_watches_it(on_board):
    bench, board = on_board
    asked, ask = [], board._bed.alarm
    board._bed.alarm = lambda alarm: asked.append(alarm.at) or ask(alarm)
    bench.stream(0, 30, arrest=True)
    bench.send(alert(28))
    settle(bench, 1)
    for second in range(30, 50):
        bench.send(waves(second, arrest=True))
        time.sleep(0.002)
    settle(bench, 2)
    assert (bench.told, asked[0]) == (["suppress", "raise"], 28)
    bench.send(alert(20), alert(20, phase="end"))  # which the board has passed
    assert (bench.told[2], 20 in asked) == ("suppress", False)


def test_a_board_that_hangs_sounds_at_the_deadline_and_delays_no_other_bed(on_board):
    bench, board = on_board
    release = threading.Event()
    board._do(lambda: release.wait() and [])
    bench.stream(0, 100)
    bench.send(waves(0, 30, bed="B"), alert(100), alert(30, bed="B"))
    assert [each["bed"] for each in bench.verdicts] == ["B"]
    bench.wait(4)
    release.set()
    assert (bench.told[1], bench.verdicts[1]["reason_code"]) == ("sound", "link_fault")


def test_a_board_starts_again_after_the_clock_jumps_by_years(on_board):
    bench, _ = on_board
    bench.send(waves(0, 20), *(waves(at, 5, at=at + 1.7e9) for at in range(20, 60, 5)))
    bench.send(alert(60 + 1.7e9))
    settle(bench, 1)
    assert bench.told == ["suppress"]


def test_signal_after_the_deadline_is_too_late_even_if_nobody_polled():
    now = [0.0]
    bed = LiveBed(clock=lambda: now[0])
    assert push(bed, range(29)) + bed.alarm(Alarm("asystole", START + 30)) == []
    now[0] = 5
    assert [verdict.sound for verdict in push(bed, [29])] == [True]
