import itertools
import math

import numpy as np
import pytest
from scipy import signal

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend import FrontEnd, to_frames
from pyalarm.frontend.convert import Converter
from pyalarm.frontend.filters import DELAY
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

RATES = [50, 62.4725, 125, 128, 249.89, 250, 360, 1000, 1024, 5000]


def gappy(fs, seconds=24):
    signals = Scene(duration=seconds, channels=("ecg1", "ecg2", "abp", "ppg", "pap")).signals(fs)
    rng = np.random.default_rng(1)
    for samples in signals.values():
        for length in (1, 1, 3, 20, int(fs)):
            start = rng.integers(len(samples))
            samples[start : start + length] = np.nan
    return signals


def times(seconds, fs=250):
    return np.arange(int(seconds * fs)) / fs


def resampled(fs, wave):
    """A wave within -1..1, through the channel that has no filter but the resampler."""
    return (to_frames(fs, abp=150 + 125 * wave)[:, Channel.ABP] - 128.0) / 100


@pytest.mark.parametrize("fs", RATES)
def test_splitting_the_input_changes_nothing(fs):
    signals = gappy(fs)
    front, parts, at = FrontEnd(fs), [], 0
    for size in itertools.cycle([1, 0, 2, 1, 7, 311, 1, 1, 64]):
        parts.append(front.push(**{name: x[at : at + size] for name, x in signals.items()}))
        at += size
        if at >= len(signals["abp"]):
            break
        assert sum(map(len, parts)) == math.floor(at * 125 / fs + 1e-9)
    assert np.array_equal(np.concatenate(parts), to_frames(fs, **signals))


@pytest.mark.parametrize("fs", RATES)
def test_no_frame_depends_on_a_later_sample(fs):
    signals = gappy(fs)
    whole = to_frames(fs, **signals)
    for frame, future in ((0, 1e3), (1001, np.nan), (1999, -1e3), (2500, 1e3)):
        later = np.arange(len(signals["abp"])) / fs > frame / 125 + 1e-9
        changed = to_frames(fs, **{name: np.where(later, future, x) for name, x in signals.items()})
        assert np.array_equal(changed[: frame + 1], whole[: frame + 1])
        assert not np.array_equal(changed, whole)


@pytest.mark.parametrize("fs", RATES)
def test_a_wave_comes_out_whole_and_48_ms_late(fs):
    out = resampled(fs, np.sin(2 * np.pi * 7 * times(4, fs)))
    expected = np.sin(2 * np.pi * 7 * (np.arange(len(out)) - DELAY) / 125)
    assert out[20:] == pytest.approx(expected[20:], abs=0.04)


@pytest.mark.parametrize("fs", [249.89, 250, 360, 1000, 1024, 5000])
@pytest.mark.parametrize(
    ("hertz", "low", "high"),
    [
        (20, 0.98, 1.02),
        (30, 0.97, 1.03),
        (38, 0.7, 0.8),
        (50, 0, 0.07),
        (60, 0, 0.015),
        (110, 0, 0.015),
    ],
)
def test_frequency_response(fs, hertz, low, high):
    out = resampled(fs, np.sin(2 * np.pi * hertz * times(5, fs)))
    assert low <= out[-500:].std() * 2**0.5 <= high


def test_the_baseline_filter_is_a_first_order_high_pass():
    wave = np.random.default_rng(0).uniform(-0.7, 0.7, 2000)
    expected = signal.lfilter(*signal.butter(1, 0.5, "high", fs=125), resampled(125, wave))
    found = (to_frames(125, ecg1=2 * wave)[:, Channel.ECG1] - 128.0) / 100
    assert found[500:] == pytest.approx(expected[500:], abs=0.025)


@pytest.mark.parametrize("fs", [62.5, 240, 256, 300, 360])
def test_no_rate_drifts(fs):
    """After an hour a wave that repeats every 2 s has the frames that it had at first."""
    frames = to_frames(fs, abp=np.tile(100 + 50 * np.sin(2 * np.pi * 9 * times(2, fs)), 1800))
    assert len(frames) == 3600 * 125
    assert np.array_equal(frames[-250:], frames[250:500])


@pytest.mark.parametrize("fs", [62.5, 250, 249.89, 1024, 5000])
@pytest.mark.parametrize("channel", [Channel.ECG1, Channel.PPG])
def test_skipping_is_pushing_missing_samples(fs, channel):
    samples = Scene(duration=60).signals(fs)[channel.name.lower()]
    skipping, pushing, at = Converter(channel, fs), Converter(channel, fs), 0
    for seconds, gap in ((0, 0.3), (1.1, 0.01), (2, 5), (15, 0.1), (3.3, 31.7), (20, 0)):
        some = samples[at : (at := at + int(seconds * fs))]
        assert np.array_equal(skipping.push(some), pushing.push(some))
        skipping.skip(int(gap * fs))
        pushing.push(np.full(int(gap * fs), np.nan))


def test_codes():
    level = np.ones(50)
    frames = to_frames(250, ecg1=300 * level, abp=100 * level, ppg=7 * level, pap=25 * level)
    assert np.unique(frames, axis=0).tolist() == [[128, 0, 88, 128, 70]]
    assert np.unique(to_frames(250, abp=999 * level, pap=-99 * level)[:, 2::2]).tolist() == [1, 255]
    wave = to_frames(250, ecg2=np.sin(2 * np.pi * 8 * times(4)))[250:, Channel.ECG2]
    assert (wave.min(), wave.max()) == pytest.approx((78, 178), abs=1)


@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
@pytest.mark.parametrize("marker", [np.nan, np.inf, -1e300])
def test_one_missing_sample_is_one_missing_frame(fs, marker):
    clean = Scene(duration=12).signals(fs)
    expected = to_frames(fs, **clean).astype(int)
    for samples in clean.values():
        samples[10 * fs] = marker
    frames = to_frames(fs, **clean)[:, :4].astype(int)
    assert np.flatnonzero((frames == 0).any(axis=1)).tolist() == [1250 + DELAY]
    assert not frames[1250 + DELAY].any()
    error = np.abs(frames - expected[:, :4])
    assert error[[1249 + DELAY, 1251 + DELAY]].max() <= 8  # the sample was on a QRS slope
    assert np.delete(error, np.arange(1249, 1252) + DELAY, axis=0).max() <= 3


def test_a_new_level_after_a_gap_causes_no_transient():
    level = np.repeat([50.0, np.nan, 150.0], 250)
    frames = to_frames(250, ecg1=level, abp=level)
    assert frames[:, Channel.ECG1].tolist() == [128] * 131 + [0] * 125 + [128] * 119
    assert frames[:, Channel.ABP].tolist() == [48] * 131 + [0] * 125 + [128] * 119


@pytest.mark.parametrize("fs", [250, 360])
def test_a_signal_left_out_is_missing(fs):
    signals, front = Scene(duration=30).signals(fs), FrontEnd(fs)
    parts = [
        front.push(abp=signals["abp"][:777]),
        front.push(**{name: x[777:5000] for name, x in signals.items()}),
        front.push(abp=signals["abp"][5000:]),
    ]
    for name in ("ecg1", "ecg2", "ppg"):
        signals[name][:777] = signals[name][5000:] = np.nan
    assert np.array_equal(np.concatenate(parts), to_frames(fs, **signals))


def test_masked_samples_are_missing():
    assert not to_frames(125, abp=np.ma.masked_equal([-1] * 20, -1)).any()


@pytest.mark.parametrize(
    ("fs", "signals", "cause"),
    [
        (10, {"abp": [1]}, "from 50 to 20000 Hz"),
        (np.nan, {"abp": [1]}, "from 50 to 20000 Hz"),
        (None, {"abp": [1]}, "number of Hz"),
        (250, {}, "at least one"),
        (250, {"abp": [1], "ppg": [1, 2]}, "abp has 1, ppg has 2"),
        (250, {"ecg1": [[1, 2]]}, "ecg1 must have one dimension"),
        (250, {"ecg1": ["a"]}, "real numbers"),
        (250, {"ecg1": [1j]}, "real numbers"),
    ],
)
def test_bad_input_is_refused(fs, signals, cause):
    with pytest.raises(InputError, match=cause):
        to_frames(fs, **signals)


def pleth(seconds, *episodes):
    return Scene(episodes or Scene.episodes, duration=seconds, channels=("ppg",)).signals()["ppg"]


def swings(ppg):
    """Peak to peak in every 2 s."""
    return np.ptp(to_frames(250, ppg=ppg)[:, Channel.PPG].reshape(-1, 250), axis=1)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0.5), (4e9, -3e4), (-1, 0)])
@pytest.mark.parametrize(
    "episode",
    [Episode(0, Rhythm.SINUS, bpm) for bpm in (30, 75, 190)] + [Episode(0, Rhythm.IRREGULAR, 110)],
)
def test_a_pulse_in_any_unit_gets_the_same_size(scale, offset, episode):
    assert 80 <= np.median(swings(pleth(40, episode) * scale + offset)[10:]) <= 100


@pytest.mark.parametrize("before", [0.0, 1e-9, 1.0, 1e20])
def test_a_pulse_gets_its_size_whatever_came_before_it(before):
    trace = pleth(60) / 1000 + 7
    trace[:2600] = before * np.random.default_rng(0).normal(size=2600)
    assert 80 <= np.median(swings(trace)[-10:]) <= 100


def test_the_gain_stands_still_through_ten_minutes_of_asystole():
    trace = pleth(640, Episode(0, Rhythm.SINUS), Episode(40, Rhythm.ASYSTOLE))
    assert swings(trace)[22:].max() <= 10


def test_pulses_have_their_size_straight_after_an_artefact():
    trace = pleth(100)
    trace[10_000:20_000] += 20 * smooth(np.random.default_rng(0).normal(size=10_000), 3)
    assert swings(trace)[42:].min() >= 75


def test_the_gain_follows_a_weaker_pulse():
    trace = pleth(100)
    trace[10_000:] /= 10
    assert 80 <= np.median(swings(trace)[-10:]) <= 100


def smooth(noise, hertz):
    return signal.sosfilt(signal.butter(4, hertz, fs=250, output="sos"), noise)


PULSELESS = {
    "flat": lambda t, noise: 0 * t + 2.37,
    "white noise": lambda t, noise: noise,
    "filtered noise": lambda t, noise: smooth(noise, 5),
    "slow noise": lambda t, noise: smooth(noise, 2),
    "random walk": lambda t, noise: noise.cumsum(),
    "last bit": lambda t, noise: np.round(8 * smooth(noise, 1)),
    "quantised drift": lambda t, noise: np.round(1.1 * t),
    "mains": lambda t, noise: np.sin(2 * np.pi * 60 * t),
    "ventilator": lambda t, noise: np.sin(2 * np.pi * 0.25 * t) + 0.01 * noise,
}


@pytest.mark.parametrize("kind", PULSELESS)
def test_a_trace_without_a_pulse_stays_flat(kind):
    t = times(600)
    assert not swings(PULSELESS[kind](t, np.random.default_rng(2).normal(size=len(t)))).any()
