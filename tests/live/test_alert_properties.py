"""An alert's life under any order of messages, signal, refusals, kills and clock errors."""

from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from feeds import (
    ASYSTOLE,
    BRADY,
    EPOCH,
    OTHER,
    VTACH,
    Bench,
    alert,
    counts,
    message,
    obr,
    stamp,
    wave_rows,
)
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

SKEWS = st.sampled_from([0, 0, 0, 1, 3, -1, -3, -8, -40, 3600, -3600])
REPEATS = st.sampled_from([None, None, None, "again", "again after a kill"])


@cache
def block(second, shift, arrested):
    """A second of one lead. No two are alike, as they would be on a stuck feed."""
    noise = np.random.default_rng(second).integers(-3, 4, 250)
    values = noise + (0 if arrested else counts("II", second % 120, second % 120 + 1))
    order = obr(stamp(second + shift), stamp(second + shift + 1))
    return message("ORU^R01", order, *wave_rows("II", values.tolist()))


@dataclass(eq=False)
class MonitorAlarm:
    """As the monitor knows it."""

    name: str
    event: str
    time: float
    must_page: bool
    sent: dict[bytes, str] = field(default_factory=dict)  # each message, and its phase


class WardAndPager(RuleBasedStateMachine):
    @initialize(ids=st.booleans())
    def begin(self, ids):
        """A sender gives ids in OBR-29, or else has one alarm of each event at a time."""
        self.ids, self.bench, self.entries = ids, Bench(), []
        self.second = self.shift = 0
        self.arrest = None
        self.alarms, self.active, self.paged = [], [], []
        self.waves(17, lost=False)

    def send(self, alarm, phase, at, repeat=None, **how):
        own, parent = (alarm.name, "") if phase == "start" else (None, alarm.name * self.ids)
        data = alert(at, alarm.event, phase, own=own, parent=parent, **how)
        alarm.sent[data] = phase
        self.bench.send(data)
        if repeat == "again after a kill":
            self.kill()
        if repeat:
            self.bench.send(data)

    @rule(seconds=st.sampled_from([1, 2, 5, 17]), lost=st.sampled_from([False] * 7 + [True]))
    def waves(self, seconds, lost):
        for _ in range(seconds):
            if not lost:
                self.bench.send(block(self.second, self.shift, self.arrest is not None))
            self.second += 1
            self.bench.wait(1)

    @rule(jump=st.sampled_from([-3600, -10, 30]))
    def set_the_clock(self, jump):
        self.shift += jump

    @precondition(lambda self: self.arrest is None)
    @rule()
    def stop_the_heart(self):
        self.arrest = self.second

    @rule(
        event=st.sampled_from([ASYSTOLE, ASYSTOLE, VTACH, BRADY, OTHER]),
        phase=st.sampled_from(["start", "start", "start", "continue"]),
        skew=SKEWS,
        repeat=REPEATS,
    )
    def raise_an_alarm(self, event, phase, skew, repeat):
        if self.ids or all(each.event != event for each in self.active):
            number = len(self.alarms) + 1
            true = self.arrest is not None and self.second >= self.arrest + 7
            time = self.second + self.shift + skew - number / 1000
            self.alarms.append(
                alarm := MonitorAlarm(f"n{number}", event, time, true or event == OTHER)
            )
            self.active.append(alarm)
            self.send(alarm, phase, time, repeat)

    @precondition(lambda self: self.active)
    @rule(
        which=st.runner().flatmap(lambda self: st.sampled_from(self.active)),
        phase=st.sampled_from(["continue", "acknowledged", "update", "end", "end", "end"]),
        skew=SKEWS,
        limit=st.sampled_from(["", "", "<35", "<90"]),
        repeat=REPEATS,
    )
    def go_on(self, which, phase, skew, limit, repeat):
        """Without ids, only their times can tell an alarm's messages from the last one's."""
        time = self.second + self.shift + skew
        time = time if self.ids else max(time, which.time)
        self.send(which, phase, time, repeat, limit=limit * (which.event == BRADY))
        if phase == "end":
            self.active.remove(which)

    @rule(answers=st.lists(st.booleans(), min_size=1, max_size=4))
    def page(self, answers):
        line = self.bench.outbox.lineup
        for accepted in answers:
            if parcel := line.take(self.bench.now):
                if accepted:
                    self.paged.append(parcel.data)
                    self.bench.outbox.drop(parcel)
                else:
                    parcel.refusals += 1
                    line.refuse(parcel, self.bench.now + 0.5)

    @rule()
    def kill(self):
        self.entries += self.bench.verdicts
        self.bench = Bench(rows=sorted(self.bench.outbox.stored))

    @invariant()
    def nothing_overtakes_its_start(self):
        for alarm in self.alarms:
            phases = [alarm.sent[each] for each in self.paged if each in alarm.sent]
            assert "start" not in phases or phases[0] == "start"

    def teardown(self):
        if not hasattr(self, "bench"):
            return
        for alarm in list(self.active):
            self.go_on(alarm, "end", 0, "", None)
        self.bench.wait(60)
        while len(self.bench.outbox):
            self.bench.wait(1)
            self.page([True])
        self.nothing_overtakes_its_start()
        assert self.bench.outbox.stored == []

        verdicts = self.entries + self.bench.verdicts
        sounded = {each["alarm_time"] for each in verdicts if each["verdict"] == "sound"}
        for alarm in self.alarms:
            phases = [alarm.sent[each] for each in self.paged if each in alarm.sent]
            if alarm.must_page or time_of(alarm) in sounded:
                assert next(iter(alarm.sent)) in self.paged
            assert not phases or phases[-1] == "end"


def time_of(alarm):
    return (EPOCH + timedelta(seconds=alarm.time)).isoformat(timespec="milliseconds")


def test_an_end_stamped_early_also_ends_the_start_that_was_sent_again_after_a_kill():
    ward = WardAndPager()
    ward.begin(ids=True)
    ward.raise_an_alarm(ASYSTOLE, "start", skew=1, repeat="again after a kill")
    ward.teardown()
    assert [ward.alarms[0].sent[each] for each in ward.paged][-1] == "end"


@pytest.mark.parametrize("runs", [40, pytest.param(400, marks=pytest.mark.sweep)])
def test_what_sounds_is_paged_in_order_and_ended(runs):
    how = settings(
        max_examples=runs,
        stateful_step_count=30,
        deadline=None,
        derandomize=True,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(WardAndPager, settings=how)
