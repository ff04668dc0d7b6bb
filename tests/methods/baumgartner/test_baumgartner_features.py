"""The core's features against the paper's equations in floating point."""

from itertools import pairwise

import numpy as np
import pytest
from support import assert_matches_reference, hostile_frames

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.contract.frames import ABP_ZERO, ECG_ZERO, MISSING, PAP_ZERO, RATE, Channel
from pyalarm.contract.methods.baumgartner import ABSENT
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.module import Setup, judge
from pyalarm.sources.synthetic import Episode, Rhythm, Scene, true_event

TABLE_II = {
    "hr": (40, 160),
    "abp_sys": (80, 200),
    "abp_dias": (40, 110),
    "pap_sys": (15, 30),
    "pap_dias": (4, 12),
}
CHANNELS = ("ecg1", "abp", "pap")


def run(frames, alarm, wait=5):
    """Return the verdict, the scope and the beats in it, all held to the twin."""
    end = round((alarm.at + wait) * RATE)
    start = round((alarm.at - 15) * RATE)
    setup = Setup(Model.default("baumgartner"), wait=wait)
    transcript = assert_matches_reference(setup, frames[:end], [alarm])
    beats = transcript.events["frame"] - transcript.events["value"] - start
    return transcript.verdicts[0], frames[start:end], beats[beats >= 0]


def of_series(name, x):
    """Equations 10 to 14, as (value in hundredths, tolerance)."""
    low, high = TABLE_II[name]
    f6 = [low - v if v < low else v - high if v > high else 0 for v in x]
    f7 = [x[i] - x[i - 1] for i in range(1, len(x))]
    f8 = [abs(x[i] - np.mean(x[i - 5 : i])) for i in range(5, len(x))]
    if f6:
        yield f"{name}_distance_sum", 100 * sum(f6), len(x)
        yield f"{name}_distance_max", 100 * max(f6), 1
    for feature, f in (("slope", f7), ("offset", f8)):
        if f:
            yield f"{name}_{feature}_mean", 100 * np.mean(f), 3
            yield f"{name}_{feature}_max", 100 * max(f), 2
        if len(f) >= 5:
            sums = [sum(f[i : i + 5]) for i in range(len(f) - 4)]
            yield f"{name}_{feature}_maxsum", 100 * max(sums), 10


def of_pressure(name, x, intervals):
    """Equations 2 to 9, from mmHg."""
    mean = np.nanmean(x)
    yield f"{name}_mean", 100 * mean, 1.5
    dispersion = 10000 * np.nanmean(abs(x - mean)) / mean
    yield f"{name}_dispersion", dispersion, 5 + dispersion / 1000
    pulses = [x[a:b] for a, b in intervals if not np.isnan(x[a:b]).any()]
    height, width, area = [], [], []
    for pulse in pulses:
        systole, diastole = pulse.argmax(), pulse.argmin()
        seconds = (diastole - systole) / RATE
        first, last = sorted([systole, diastole])
        height.append(100 * np.ptp(pulse))
        width.append(1000 * seconds)
        area.append(seconds * pulse[first : last + 1].sum())
    for feature, f in (("height", height), ("width", width), ("area", area)):
        for aggregate in ("min", "max", "mean") if f else ():
            yield f"{name}_{feature}_{aggregate}", getattr(np, aggregate)(f), 2
    yield from of_series(f"{name}_sys", [pulse.max() for pulse in pulses])
    yield from of_series(f"{name}_dias", [pulse.min() for pulse in pulses])


def equations(scope, beats):
    """Yield the name, value and tolerance of every waveform feature that can be measured."""
    codes = np.where(scope == MISSING, np.nan, scope)
    intervals = list(pairwise(beats))
    if not len(beats) or beats[0] > 2 * RATE:
        intervals.insert(0, (0, beats[0] if len(beats) else len(scope)))
    if len(beats) and len(scope) - beats[-1] > 2 * RATE:
        intervals.append((beats[-1], len(scope)))
    ecg = codes[:, Channel.ECG1]
    yield "ecg_mean", 20 * (np.nanmean(ecg) - ECG_ZERO), 1.1
    yield "ecg_dispersion", 10000 * np.nanmean(abs(ecg - np.nanmean(ecg))) / np.nanmean(ecg), 2
    yield from of_series("hr", [60 / ((b - a) / RATE) for a, b in intervals])
    for name, zero, unit in (("abp", ABP_ZERO, 1.25), ("pap", PAP_ZERO, 0.5)):
        x = unit * (codes[:, Channel[name.upper()]] - zero)
        if not np.isnan(x).all():
            yield from of_pressure(name, x, intervals)


def assert_equations(frames, alarm, wait=5):
    verdict, scope, beats = run(frames, alarm, wait)
    found = dict(verdict.features)
    assert found.pop("alarm_type") == alarm.type
    for name, value, tolerance in equations(scope, beats):
        assert found.pop(name) == pytest.approx(value, abs=tolerance), name
    assert set(found.values()) == {ABSENT}
    return verdict.features


@pytest.mark.parametrize("wait", [0, 5])
@pytest.mark.parametrize("kind", AlarmType)
def test_each_arrhythmia(kind, wait):
    scene, alarm = true_event(kind)
    frames = Scene(scene.episodes, duration=scene.duration, channels=CHANNELS).frames()
    assert_equations(frames, alarm, wait)


def test_every_waveform_feature_is_measured_in_sinus_rhythm():
    frames = Scene(duration=40, channels=CHANNELS).frames()
    features = assert_equations(frames, Alarm("vtach", 30))
    absent = [name for name, value in features.items() if value == ABSENT]
    assert absent == ["age", "male", "spo2", "cvp"]


def test_pressures_beyond_both_ends_of_table_ii():
    frames = Scene(duration=40, channels=CHANNELS).frames()
    swell = 1 + 0.9 * np.sin(np.arange(len(frames)) / 200)
    for channel in (Channel.ABP, Channel.PAP):
        frames[:, channel] = np.clip(frames[:, channel] * swell + 8, 1, 255)
    features = assert_equations(frames, Alarm("vtach", 30))
    assert all(features[f"{name}_distance_max"] > 0 for name in TABLE_II if name != "hr")


def test_a_pulse_with_a_missing_sample_is_left_out():
    frames = Scene(duration=40, channels=CHANNELS).frames()
    frames[3000:3200, Channel.ABP] = frames[::50, Channel.PAP] = MISSING
    features = assert_equations(frames, Alarm("vtach", 30))
    assert features["abp_height_min"] > 2000
    assert features["pap_height_min"] == ABSENT


def test_a_pause_that_has_not_ended_counts_as_an_interval():
    frames = Scene((Episode(0, Rhythm.SINUS),), duration=40).frames()
    frames[24 * RATE :, Channel.ECG1] = ECG_ZERO
    features = assert_equations(frames, Alarm("asystole", 30), wait=0)
    assert features["hr_distance_max"] == pytest.approx(100 * (40 - 60 / 6.4), abs=70)


def test_the_largest_area_does_not_overflow():
    frames = np.zeros((40 * RATE, len(Channel)), dtype=np.uint8)
    frames[:, Channel.ECG1], frames[:, Channel.ABP] = ECG_ZERO, 254
    frames[15 * RATE, Channel.ABP], frames[35 * RATE - 1, Channel.ABP] = 255, 253
    features = assert_equations(frames, Alarm("asystole", 30))
    assert features["abp_area_max"] > 15_000_000
    assert features["hr_distance_max"] == 100 * (40 - 3)


def test_numerics_pass_through_and_zero_is_a_value():
    alarm = Alarm("vfib", 30, patient=Patient(age=0, sex="M", spo2=91, cvp=-3))
    features = run(hostile_frames(0, 40), alarm)[0].features
    assert [features[name] for name in ("age", "male", "spo2", "cvp")] == [0, 1, 91, -3]


@pytest.mark.parametrize(
    ("missing", "reason"), [(RATE + 1, Reason.POOR_SIGNAL), (20 * RATE, Reason.NO_SIGNAL)]
)
def test_an_alarm_without_continuous_ecg_sounds(missing, reason):
    frames = Scene(duration=35).frames()
    frames[-missing:, Channel.ECG1] = MISSING
    verdict = run(frames, Alarm("asystole", 30))[0]
    assert (verdict.sound, verdict.reason_code) == (True, reason)


def test_without_pressure_a_silent_ecg_sounds_an_asystole():
    episodes = Episode(0, Rhythm.SINUS), Episode(20, Rhythm.ASYSTOLE)
    frames = Scene(episodes, duration=50, channels=("ecg1", "ppg")).frames()
    found = judge(frames, "asystole", method="baumgartner")
    assert (found.reason_code, found.value) == (Reason.PAUSE, 15000)
