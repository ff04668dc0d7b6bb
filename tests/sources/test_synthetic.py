from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks, periodogram

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.frames import ABP_MMHG, ABP_ZERO, ECG_MV, ECG_ZERO, Channel
from pyalarm.sources.synthetic import Artefact, Fault, Rhythm, Scene, synthetic_alarms, true_event


@pytest.fixture(scope="module")
def alarms():
    return {each.name.removeprefix("synthetic-"): each for each in synthetic_alarms()}


def before(each, channel, seconds):
    end = int(each.alarm.at * 125)
    return each.frames[end - seconds * 125 : end, channel].astype(int)


def rate(trace, prominence):
    return 60 * 125 / np.median(np.diff(find_peaks(trace, prominence=prominence, distance=30)[0]))


def test_there_is_a_true_and_a_false_alarm_of_each_type(alarms):
    assert {(each.alarm.type, each.label) for each in alarms.values()} == {
        (kind, label) for kind in AlarmType for label in (True, False)
    }
    for each in alarms.values():
        assert each.frames.shape == (90 * 125, 5)
        assert each.frames[:, : Channel.PAP].all()


def test_the_seed_decides_the_frames(alarms):
    synthetic_alarms(0)[0].frames[:] = 0  # which the next caller must not see
    for same, other, each in zip(
        synthetic_alarms(0), synthetic_alarms(1), alarms.values(), strict=True
    ):
        assert np.array_equal(same.frames, each.scene.frames())
        assert not np.array_equal(other.frames, each.frames)


@pytest.mark.parametrize("kind", AlarmType)
def test_a_false_alarm_has_a_normal_pulse(alarms, kind):
    each = alarms[f"{kind}-false"]
    abp = (before(each, Channel.ABP, 10) - ABP_ZERO) * ABP_MMHG
    assert (abp.min(), abp.max()) == pytest.approx((80, 128), abs=8)
    assert rate(abp, 20) == pytest.approx(75, abs=2)
    assert rate(before(each, Channel.PPG, 10), 50) == pytest.approx(75, abs=2)


@pytest.mark.parametrize(
    ("kind", "bpm"), [("bradycardia", 30), ("tachycardia", 170), ("vtach", 180)]
)
def test_a_true_alarm_has_its_rate(alarms, kind, bpm):
    lead = before(alarms[f"{kind}-true"], Channel.ECG1, 3 if bpm > 100 else 10)
    assert rate(lead, 35) == pytest.approx(bpm, rel=0.04)


@pytest.mark.parametrize("kind", ["asystole", "vfib"])
def test_an_arrest_has_no_pulse(alarms, kind):
    for channel in (Channel.ABP, Channel.PPG):
        assert not len(find_peaks(before(alarms[f"{kind}-true"], channel, 4), prominence=10)[0])


def test_fibrillation_is_near_five_hertz(alarms):
    hertz, power = periodogram(before(alarms["vfib-true"], Channel.ECG1, 4), 125)
    assert 4 < hertz[power.argmax()] < 6.5


@pytest.mark.parametrize(("rhythm", "mv"), [(Rhythm.P_WAVES, 0.13), (Rhythm.SPIKES, 0.9)])
def test_standstill_can_keep_p_waves_or_spikes(rhythm, mv):
    scene, _ = true_event(AlarmType.ASYSTOLE, rhythm=rhythm, rate=60)
    frames = replace(scene, noise=0).frames()[-1250:].astype(int)
    lead = (frames[:, Channel.ECG1] - ECG_ZERO) * ECG_MV
    assert rate(lead, 0.6 * mv) == pytest.approx(60, abs=2)
    assert lead.max() == pytest.approx(mv, rel=0.3)
    assert np.ptp(frames[:, Channel.ABP]) < 5


def test_amplitude_polarity_and_channels():
    signals = Scene(amplitude=2, polarity=-1, channels=("ecg1", "pap")).signals(500)
    assert list(signals) == ["ecg1", "pap"]
    assert len(signals["ecg1"]) == 45_000
    assert signals["ecg1"].min() == pytest.approx(-2.1, abs=0.15)


def test_a_fault_touches_only_its_channel_and_its_time():
    faults = (Artefact(Fault.MISSING, 2, 3, ("abp",)), Artefact(Fault.FLAT, 4, 5, ("ppg",)))
    clean, spoilt = Scene(duration=6).signals(), Scene(duration=6, artefacts=faults).signals()
    assert np.flatnonzero(clean["abp"] != spoilt["abp"]).tolist() == list(range(500, 750))
    assert np.ptp(spoilt["ppg"][1000:1250]) == 0
    assert np.array_equal(clean["ecg1"], spoilt["ecg1"])
