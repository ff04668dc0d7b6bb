"""The plainest signals, as a simulator or a test bench makes them: bells, sines and flat lines."""

import numpy as np
import pytest

from pyalarm import Alarm, AlarmType, Module, judge, to_frames
from pyalarm.contract.alarms import ALL_TYPES, DANGERS

FS, AT = 250, 60
T = np.arange(AT * FS) / FS
CHANNELS = [("ecg1",), ("ecg1", "ecg2"), ("ecg1", "ppg"), ("ecg1", "ecg2", "abp", "ppg"), ("abp",)]


def bells(times, width, delay=0.0):
    spikes = np.bincount(np.rint((times + delay) * FS).astype(int), minlength=len(T))[: len(T)]
    return np.convolve(spikes, np.exp(-0.5 * (np.arange(-FS, FS + 1) / FS / width) ** 2), "same")


def every(rate, start, stop=AT):
    return np.arange(start, stop, 60 / rate)


def signals(event, rng):
    """Return an alarm's type, and the channels of a patient in whom the event is real."""
    usual, width = rng.uniform(50, 110), rng.uniform(0.008, 0.02)
    start = AT - (rng.uniform(4.3, 9) if event not in ("slow", "fast") else rng.uniform(9, 14))
    own = every(usual, 0.5, start)
    after, extra, pumped, kind = np.array([]), 0, 0.0, AlarmType.ASYSTOLE
    sine = np.sin(2 * np.pi * rng.uniform(3, 7) * T) * (start < T)
    if event == "p waves":
        extra = rng.uniform(0.08, 0.25) * bells(every(usual, 0.3), rng.uniform(0.02, 0.03))
    elif event == "spikes":
        extra = rng.uniform(1, 4) * bells(every(usual, own[-1] + 60 / usual), 0.002)
    elif event == "slow":
        kind, after = AlarmType.BRADYCARDIA, every(rng.uniform(20, 39), own[-1])[1:]
    elif event == "fast":
        kind, after = AlarmType.TACHYCARDIA, every(rng.uniform(142, 220), own[-1])[1:]
    elif event == "wide":
        kind, rate = AlarmType.VTACH, rng.uniform(105, 250)
        run = every(rate, own[-1] + 0.45)
        extra = rng.choice([-1, 1]) * rng.uniform(0.7, 2) * bells(run, rng.uniform(0.035, 0.06))
        pumped = rng.uniform(0, 0.8) * bells(run, 0.08, 0.3)
    elif event == "sine as vtach":
        kind, extra = AlarmType.VTACH, np.sin(2 * np.pi * rng.uniform(2, 4) * T) * (start < T)
    elif event == "sine":
        kind, extra = AlarmType.VFIB, rng.uniform(0.2, 1.5) * sine
    elif event == "sines":
        tones = sum(np.sin(2 * np.pi * rng.uniform(3, 9) * T + rng.uniform(0, 7)) for _ in range(4))
        kind, extra = AlarmType.VFIB, rng.uniform(0.1, 0.5) * tones * (start < T)
    beats = np.concatenate([own, after])
    ecg = bells(beats, width) + rng.choice([0, 0.25]) * bells(beats, 0.04, 0.22) + extra
    ecg *= rng.choice([-1, 1]) * rng.uniform(0.3, 2.5)
    pulse = bells(beats, 0.08, 0.3) + pumped
    noise = rng.choice([0, 0.01, 0.03, 0.06]) * rng.normal(size=(4, len(T)))
    waves = [
        ecg + noise[0],
        noise[1] - 0.6 * ecg,
        70 + 45 * pulse + 10 * noise[2],
        pulse + noise[3],
    ]
    return kind, dict(zip(CHANNELS[3], waves, strict=True))


EVENTS = ["flat", "p waves", "spikes", "slow", "fast", "wide", "sine as vtach", "sine", "sines"]


def suppressed(event, count):
    with Module("fusion") as module:
        for seed in range(count):
            kind, waves = signals(event, np.random.default_rng([seed, EVENTS.index(event)]))
            frames = to_frames(FS, **waves)
            for kept in CHANNELS:
                alarms = [Alarm(name) for name in (ALL_TYPES if kind in DANGERS else [kind])]
                verdicts = module.run(frames * np.isin([*waves, "pap"], kept), alarms)
                yield from ((seed, kept, verdict) for verdict in verdicts if not verdict.sound)


@pytest.mark.parametrize("event", EVENTS)
def test_safe_sounds_for_plain_true_events(event):
    assert not list(suppressed(event, 15))


@pytest.mark.parametrize(("limit", "run"), [(100, 3), (130, 4), (85, 5)])
def test_a_sensitive_monitors_vt_alarm_is_judged_by_its_own_settings(limit, run):
    usual = every(72, 0.5)
    wide = usual[-10] + 0.4 + np.arange(run) * 60 / (1.15 * limit)
    for own, extra, sound in (
        (usual, wide[:0], False),
        (usual[(usual < wide[0]) | (usual > wide[-1] + 0.5)], wide, True),
    ):
        ecg = bells(own, 0.012) + 0.25 * bells(own, 0.04, 0.25) - 1.5 * bells(extra, 0.045)
        abp = 70 + 45 * bells(own, 0.08, 0.3) + 15 * bells(extra, 0.08, 0.3)
        noise = np.random.default_rng(0).normal(size=(2, len(T)))
        frames = to_frames(FS, ecg1=ecg + 0.01 * noise[0], abp=abp + 0.3 * noise[1])
        assert judge(frames, Alarm("vtach", limit=limit, run=run)).sound == sound


@pytest.mark.parametrize("kind", AlarmType)
@pytest.mark.parametrize("kept", CHANNELS[1:4])
def test_a_plain_normal_rhythm_refutes_every_alarm_with_noise_or_without(kind, kept):
    beats = every(72, 0.5)
    ecg, pulse = bells(beats, 0.012) + 0.25 * bells(beats, 0.04, 0.25), bells(beats, 0.08, 0.3)
    waves = {"ecg1": ecg, "ecg2": -0.6 * ecg, "abp": 70 + 45 * pulse, "ppg": pulse}
    rng = np.random.default_rng(0)
    exact = {name: waves[name] for name in kept}
    live = {
        name: wave + rng.normal(0, 0.005 * np.ptp(wave), len(T)) for name, wave in exact.items()
    }
    with Module("fusion") as module:
        for signals in (exact, live):
            [verdict] = module.run(to_frames(FS, **signals), [Alarm(kind)])
            assert not verdict.sound
            assert verdict.reason.endswith("at 72 bpm throughout")
