"""vfib-vtach and the finding, in the engine, its twin and the firmware."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import compile_parts, hostile_frames
from wire import Native, Wire, settings_for

from pyalarm import core
from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.frames import RATE, empty_frames
from pyalarm.contract.methods import NAMES
from pyalarm.contract.reasons import Found, Reason
from pyalarm.core import CoreBackend
from pyalarm.device.link import protocol_sim
from pyalarm.reference import engine as twin
from pyalarm.reference.method import Finding
from pyalarm.sources.synthetic import synthetic_alarms

VFIB, VTACH, BOTH = AlarmType.VFIB, AlarmType.VTACH, AlarmType.VFIB_VTACH
HOLD, SOUND, SUPPRESS = range(3)

# Its answer for VF is the last frame's ECG1, and for any other type its ECG2. Its features are
# what it was asked, and how often before.
SCRIPTED = """
#include "method.h"
static bool check(const uint8_t *payload, size_t size) { return true; }
static void push(void *state, const pyalarm_frame *frames, size_t count, const pa_context *c) {
    *(pyalarm_frame *)state = frames[count - 1];
}
static pa_answer assess(void *s, const pa_question *q, const pa_context *c, pyalarm_verdict *v) {
    const bool vfib = q->alarm->type == PYALARM_VFIB;
    const int answer = ((pyalarm_frame *)s)->sample[!vfib];
    const int32_t asked[] = {q->alarm->type, q->alarm->limit, q->second_look, q->memo[0]++};
    for (int i = 0; i < 4; i++) v->features[v->feature_count++] = asked[i];
    if (answer == 2) return pa_because(v, PYALARM_OWN_BEATS, 0, 70);
    v->finding = vfib ? PYALARM_FOUND_VFIB : PYALARM_FOUND_VTACH;
    pa_because(v, PYALARM_FIBRILLATION, 1, 6000);
    return answer == 1 ? PA_SOUND : PA_HOLD;
}
static const pyalarm_method method = {.id = 1, .max_wait = 9, .recheck = 1, .watch = 9,
    .state_size = 5, .check = check, .push = push, .assess = assess};
uintptr_t address(void) { return (uintptr_t)&method; }
"""


class Scripted:
    def __init__(self, frames, payload):
        self._frames = frames

    def assess(self, question):
        alarm, vfib = question.alarm, question.alarm.type == VFIB
        answer = self._frames[question.now - 1, int(not vfib)]
        asked = alarm.type, alarm.limit, question.second_look, question.memo[0]
        question.memo[0] += 1
        if answer == SUPPRESS:
            return Finding(Reason.OWN_BEATS, 0, 70, features=asked)
        found = Found.VFIB if vfib else Found.VTACH
        return Finding(Reason.FIBRILLATION, 1, 6000, 0, asked, answer == HOLD, found)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compile_parts(tmp_path_factory.mktemp("c"), "uintptr_t address(void);", SCRIPTED)


@pytest.fixture
def backends(library, monkeypatch):
    """Return a function that starts the scripted method on the core, the twin and a board."""

    def c_method(method):
        return core.ffi.cast("pyalarm_method *", library[1].address())

    monkeypatch.setattr(core.engine, "c_method", c_method)
    monkeypatch.setattr(protocol_sim, "c_method", c_method)
    monkeypatch.setattr(twin, "find_analysis", lambda method: Scripted)

    def start(**changes):
        settings = settings_for()
        times = {"history": 0, "max_wait": 9, "recheck": 1, "watch": 9}
        method = replace(settings.method, **times)
        settings = replace(settings, method=method, **changes)
        board = Wire(Native(settings)).device(settings)
        return CoreBackend(settings), twin.ReferenceBackend(settings), board

    return start


def play(backend, script, kinds, wait):
    """Raise the alarms after the script's first frame."""
    frames = empty_frames(len(script))
    frames[:, :2] = script
    backend.reset()
    found = backend.push(frames[:1])
    for id, kind in enumerate(kinds):
        found += backend.raise_alarm(Request(id, kind, wait=wait))
    return found + backend.push(frames[1:]) + backend.finish()


def first_sound(decisions):
    return min((each.delay for each in decisions if each.sound), default=None)


@pytest.mark.parametrize("second_look", [False, True])
@pytest.mark.parametrize("wait", [0, 1, 5])
def test_it_sounds_exactly_when_one_of_two_alarms_raised_together_would(
    backends, wait, second_look
):
    engine, reference, board = backends(second_look=second_look)
    for answers in itertools.product(range(3), repeat=6):
        script = np.reshape(answers, (3, 2))
        apart, together = (play(engine, script, kinds, wait) for kinds in ([VFIB, VTACH], [BOTH]))
        assert first_sound(together) == first_sound(apart), script
        assert [each.second_look for each in together] in ([False], [False, True])
        if not together[0].sound:
            assert together[0].delay == max(each.delay for each in apart if not each.second_look)
        for each in together:
            # The part that gave it was asked just what it is asked alone, with a memo of its own.
            assert each.features in [other.features for other in apart]
            assert bool(each.finding) == (each.reason == Reason.FIBRILLATION)
        assert play(reference, script, [BOTH], wait) == together
        if sum(answers) % 5 == 0:
            assert play(board, script, [BOTH], wait) == together


@pytest.mark.parametrize("features", [True, False])
def test_a_finding_comes_through_unless_the_method_was_still_in_doubt(backends, features):
    for backend in backends(features=features):
        found = play(backend, [[SOUND, SOUND]], [VFIB, VTACH, BOTH], 0)
        assert [each.finding for each in found] == [Found.VFIB, Found.VTACH, Found.VFIB]
        [doubt] = play(backend, [[HOLD, HOLD]], [VFIB], 0)
        assert (doubt.reason, doubt.finding) == (Reason.IN_DOUBT, Found.NOTHING)


@pytest.mark.parametrize("off", [AlarmType.ASYSTOLE, VFIB, VTACH, BOTH])
def test_it_sounds_if_it_or_either_part_is_unfiltered(backends, off):
    for backend in backends(unfiltered=1 << off):
        [verdict] = play(backend, [[SUPPRESS, SUPPRESS]], [BOTH], 0)
        assert verdict.reason == (Reason.UNFILTERED if off else Reason.OWN_BEATS)


def test_it_has_the_limits_of_vt(backends):
    for backend in backends():
        backend.push(empty_frames(1))
        for limit in 14, 15, 300, 301:
            [verdict] = backend.raise_alarm(Request(0, BOTH, limit))
            assert (verdict.reason == Reason.UNKNOWN_ALARM) == (limit in (14, 301))


@pytest.fixture(scope="module")
def recordings():
    return [each.frames for each in synthetic_alarms()] + [hostile_frames(n) for n in range(6)]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "fusion"])
def test_a_papers_method_suppresses_it_only_if_it_suppresses_both(name, recordings):
    bed, seen = CoreBackend(settings_for(name)), set()
    for frames in recordings:
        bed.reset()
        found = bed.push(frames[: 60 * RATE])
        for kind in VFIB, VTACH, BOTH:
            found += bed.raise_alarm(Request(kind, kind, wait=500))
        found += bed.push(frames[60 * RATE :])
        sound = {each.id: each.sound for each in found}
        assert sound[BOTH] == (sound[VFIB] or sound[VTACH])
        assert not any(each.finding for each in found)
        seen.add(sound[BOTH])
    assert seen == {True, False}
