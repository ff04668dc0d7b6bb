"""Seeded synthetic true events, none of which `safe` may suppress: a danger, under any name."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support import only

from pyalarm import Alarm, AlarmType, Module
from pyalarm.contract.alarms import ALL_TYPES, DANGERS, renamed
from pyalarm.sources.synthetic import Artefact, Episode, Fault, Rhythm, Scene, true_event

SUBSETS = [list(kept) for count in range(1, 5) for kept in combinations(range(4), count)]
BEFORE = [
    Episode(0, Rhythm.SINUS, 55),
    Episode(0, Rhythm.SINUS, 75),
    Episode(0, Rhythm.SINUS, 105),
    Episode(0, Rhythm.IRREGULAR, 90),
    Episode(0, Rhythm.PACED, 70),
]
EVENTS = {
    "asystole": (AlarmType.ASYSTOLE, Rhythm.ASYSTOLE, 70, 70),
    "p waves": (AlarmType.ASYSTOLE, Rhythm.P_WAVES, 50, 120),
    "no capture": (AlarmType.ASYSTOLE, Rhythm.SPIKES, 50, 100),
    "slow sinus": (AlarmType.BRADYCARDIA, Rhythm.SINUS, 20, 39),
    "escape rhythm": (AlarmType.BRADYCARDIA, Rhythm.VENTRICULAR, 20, 39),
    "fast sinus": (AlarmType.TACHYCARDIA, Rhythm.SINUS, 142, 240),
    "fast and irregular": (AlarmType.TACHYCARDIA, Rhythm.IRREGULAR, 150, 200),
    "fast and wide": (AlarmType.TACHYCARDIA, Rhythm.VENTRICULAR, 142, 240),
    "vtach": (AlarmType.VTACH, Rhythm.VENTRICULAR, 102, 260),
    "flutter called vtach": (AlarmType.VTACH, Rhythm.FLUTTER, 200, 300),
    "flutter": (AlarmType.VFIB, Rhythm.FLUTTER, 180, 320),
    "fibrillation": (AlarmType.VFIB, Rhythm.FIBRILLATION, 200, 450),
}


def scenes(name, count):
    kind, rhythm, slowest, fastest = EVENTS[name]
    rng = np.random.default_rng(list(EVENTS).index(name))
    for seed in range(count):
        rate, before = rng.uniform(slowest, fastest), BEFORE[seed % len(BEFORE)]
        scene, alarm = true_event(kind, rate=rate, rhythm=rhythm, before=before)
        changes = {
            "amplitude": float(np.exp(rng.uniform(np.log(0.25), np.log(3)))),
            "polarity": rng.choice([-1, 1]),
            "noise": rng.choice([0.002, 0.01, 0.03, 0.06, 0.1]),
        }
        if seed % 4 == 2:  # it has gone on since the start, so no other rhythm is known
            changes["episodes"] = (replace(scene.episodes[1], start=0),)
        elif seed % 4 == 3:
            spoilt = str(rng.choice(scene.channels))
            fault = Artefact(Fault.MOTION, alarm.at - 12, alarm.at, (spoilt,), rng.uniform(0.3, 2))
            changes["artefacts"] = (fault,)
        yield replace(scene, duration=alarm.at, seed=seed, **changes), alarm


def suppressed(cases, wait=0):
    with Module("fusion", wait=wait) as module:
        for scene, alarm in cases:
            frames = scene.frames()
            names = ALL_TYPES if alarm.type in DANGERS else [alarm.type]
            for kept in SUBSETS:
                verdicts = module.run(only(frames, *kept), [renamed(alarm, name) for name in names])
                yield from ((scene, kept, verdict) for verdict in verdicts if not verdict.sound)


def short_runs(count):
    """Five to eight ventricular beats that ended up to 7 s before the alarm."""
    rng = np.random.default_rng(99)
    for seed in range(count):
        rate, end = rng.uniform(115, 240), 60 - rng.uniform(0, 7)
        before = BEFORE[seed % len(BEFORE)]
        run = Episode(end - (rng.integers(5, 9) + 0.5) * 60 / rate - 0.45, Rhythm.VENTRICULAR, rate)
        yield Scene(
            (before, run, replace(before, start=end)),
            duration=90,
            amplitude=rng.uniform(0.3, 2.5),
            noise=rng.choice([0.002, 0.02, 0.06]),
            seed=seed,
        )


@pytest.mark.parametrize("count", [3, pytest.param(30, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("wait", [0, 4, 30])
def test_safe_sounds_for_short_runs_on_every_set_of_channels(wait, count):
    assert not list(suppressed(((scene, Alarm("vtach", 60)) for scene in short_runs(count)), wait))


@pytest.mark.parametrize("count", [4, pytest.param(20, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("name", EVENTS)
def test_safe_sounds_for_every_true_event_on_every_set_of_channels(name, count):
    assert not list(suppressed(scenes(name, count)))
