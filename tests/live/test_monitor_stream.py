import random
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scenes import scenes

from pyalarm.contract.backend import in_order
from pyalarm.contract.frames import RATE, Channel, empty_frames
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.contract.verdicts import as_json
from pyalarm.device.link import protocol_sim
from pyalarm.errors import InputError
from pyalarm.live.lines import as_line
from pyalarm.live.pacing import Pacer
from pyalarm.live.screen import waveform
from pyalarm.live.stream import BedsideStream, Playback
from pyalarm.live.vitals import Vitals
from pyalarm.module import Setup
from pyalarm.sources.synthetic.record import SyntheticRecord


class Clock:
    """Every sleep lasts up to 30 ms too long, as on a busy host."""

    def __init__(self):
        self.now, self._random = 1e6, random.Random(0)

    def __call__(self):
        return self.now

    def sleep(self, seconds):
        assert seconds > 0
        self.now += seconds + self._random.uniform(0, 0.03)


def play(names, method="aboukhalil", *, speed=float("inf"), start=0, each_step=None):
    """Return the entries of a run on sim://, and the seconds that it took on the clock."""
    record, clock = SyntheticRecord([scenes()[name] for name in names]), Clock()
    setup = Setup(Model.default(method), second_look=True, port="sim://")
    stay, entries = Playback(record.recording, record.alarms, start), []
    with closing(BedsideStream(stay, setup, Pacer(speed, clock, clock.sleep))) as stream:

        def tell(new):
            entries.extend(new)
            if each_step:
                each_step(stream)

        stream.run(tell)
    return entries, clock.now - 1e6


def only(event, entries):
    return [entry for entry in entries if entry["event"] == event]


@pytest.mark.parametrize(("speed", "hours"), [(1, 8), (0.1, 1), (7.3, 1)])
def test_frames_are_never_early_and_lateness_never_adds_up(speed, hours):
    clock, sent = Clock(), 0
    pacer = Pacer(speed, clock, clock.sleep)
    while (elapsed := clock.now - 1e6) < hours * 3600:
        assert -1e-3 <= elapsed * RATE * speed - sent < 1
        sent += pacer.wait(sent, RATE)
    assert sent == pytest.approx(hours * 3600 * RATE * speed, abs=0.15 * RATE * speed)


def test_a_stall_is_shown_and_made_good_without_dropping_a_frame():
    clock = Clock()
    pacer = Pacer(1, clock, clock.sleep)
    sent = pacer.wait(0, RATE)
    clock.now += 5
    stalled = clock.now
    assert pacer.behind(sent) == pytest.approx(5, abs=0.01)
    for _ in range(5):
        sent += pacer.wait(sent, RATE)
    assert clock.now == stalled and pacer.behind(sent) < 0.01


@pytest.mark.parametrize("speed", [0, -1, 0.01, float("nan")])
def test_a_speed_that_would_starve_the_board_is_refused(speed):
    with pytest.raises(InputError, match="--speed"):
        Pacer(speed)


@pytest.mark.parametrize("method", NAMES)
def test_streaming_gives_the_verdicts_of_judging_and_the_heart_s_rate(method):
    names = ("asystole-true", "vtach-false")
    entries, _ = play(names, method)
    record = SyntheticRecord([scenes()[name] for name in names])
    with Setup(Model.default(method), second_look=True).open() as bed:
        expected = [as_json("synthetic", v) for v in bed.run(record.blocks(), record.alarms)]
    found = [{key: entry[key] for key in expected[0]} for entry in only("verdict", entries)]
    assert found == expected
    status = {entry["t"]: entry["channels"].values() for entry in only("status", entries)}
    rates = [reading["bpm"] for reading in status[40] if reading["bpm"]]
    assert rates and rates == pytest.approx([75] * len(rates), abs=4)
    assert [reading["bpm"] for reading in status[80]] == [None] * 4


@pytest.mark.parametrize(("speed", "start", "seconds"), [(1, 0, 90), (4, 0, 22.5), (1, 55.5, 34.5)])
def test_the_pace_changes_how_long_it_takes_and_no_verdict(speed, start, seconds):
    entries, took = play(["vtach-false"], speed=speed, start=start)
    assert took == pytest.approx(seconds, abs=0.04)
    assert only("verdict", entries) == only("verdict", play(["vtach-false"])[0])
    assert [entry["t"] for entry in only("alarm", entries)] == [60]


def test_an_alarm_that_is_waiting_at_a_stop_still_gets_its_verdict():
    entries, _ = play(["vfib-true"], each_step=lambda s: s.sent == 61 * RATE and s.stop())
    alarm, verdict, end = entries[-3:]
    assert (alarm["event"], verdict["verdict"], verdict["delay_s"]) == ("alarm", "sound", 1)
    assert (end["why"], end["sounded"]) == ("stopped", 1)


def test_a_record_that_breaks_in_mid_stream_leaves_no_alarm_unanswered():
    record, entries = SyntheticRecord([scenes()["vfib-true"]]), []

    def blocks():
        yield scenes()["vfib-true"].frames[: 62 * RATE]
        raise InputError("the disk is gone")

    record.recording.blocks = blocks
    stay, setup = Playback(record.recording, record.alarms), Setup(Model.default("aboukhalil"))
    with pytest.raises(InputError, match="the disk"):
        BedsideStream(stay, setup, Pacer(float("inf"))).run(entries.extend)
    assert (entries[-2]["verdict"], entries[-1]["why"]) == ("sound", "error")


def test_a_reset_of_the_board_is_told_and_sounds_the_waiting_alarm(monkeypatch):
    ports, opening = [], protocol_sim.Serial.open
    monkeypatch.setattr(
        protocol_sim.Serial, "open", lambda port: (ports.append(port), opening(port))
    )
    entries, _ = play(
        ["vtach-false"], each_step=lambda s: s.sent == 61 * RATE and ports[-1].board.reset()
    )
    [verdict], [link] = only("verdict", entries), only("link", entries)
    assert (verdict["verdict"], verdict["reason_code"]) == ("sound", "device_reset")
    assert "resets 1" in as_line(link)


def test_a_second_look_is_told_apart_from_the_verdict():
    calm, arrest = scenes()["asystole-false"], scenes()["asystole-true"]
    frames = np.concatenate([calm.frames[: 62 * RATE], arrest.frames[58 * RATE :]])
    record, entries = SyntheticRecord([replace(calm, frames=frames)]), []
    setup = Setup(Model.default("fusion"), second_look=True)
    BedsideStream(Playback(record.recording, record.alarms), setup, Pacer(float("inf"))).run(
        entries.extend
    )
    first, again = map(as_line, only("verdict", entries))
    assert "SUPPRESS" in first and "SOUND" in again and "second look" in again
    assert as_line(entries[-1]).endswith("0 sounded, 1 suppressed (1 raised again)")


def test_each_kind_of_bad_signal_is_named():
    frames = empty_frames(5 * RATE)
    frames[:, 1:] = scenes()["vtach-false"].frames[: 5 * RATE, :1]
    frames[:, Channel.ECG2], frames[-200, Channel.ABP], frames[-40:, Channel.PPG] = 128, 0, 255
    vitals = Vitals(find_method("aboukhalil"))
    vitals.add(frames, in_order([]))
    found = [vitals.read(channel).quality for channel in Channel]
    assert found == ["absent", "flat", "gaps", "clipped", "ok"]


def test_a_waveform_keeps_a_spike_of_one_sample_and_leaves_a_gap_blank():
    samples = np.full(81, 100, dtype=np.uint8)
    samples[42], samples[:17] = 200, 0
    assert waveform(samples, 10, 2) == ["     ⡇    ", "  ⣀⣀⣀⣇⣀⣀⣀⣀"]
