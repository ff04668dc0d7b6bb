"""Each integer part against the paper's equation in floating point.

These call the NumPy twins; tests/core holds the C code to the twins, event by event.
"""

import numpy as np
import pytest
import wfdb
from scipy.signal import firwin, lfilter, upfirdn

from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.reference.detectors import hat
from pyalarm.reference.detectors.beats import longest_run, shortest_run
from pyalarm.reference.dsp.hold import hold
from pyalarm.reference.quality.agreement import delays, f1
from pyalarm.reference.quality.purity import Purity
from pyalarm.sources import open_record
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from tools import noise


def lead(rhythm=Rhythm.SINUS, rate=75, **scene):
    made = Scene((Episode(0, rhythm, rate),), duration=30, channels=("ecg1",), **scene)
    return hold(made.frames()[:, Channel.ECG1]), made.beats()


def spikes(heights, period=100):
    ecg = np.zeros(period * (len(heights) + 3), dtype=np.int64)
    ecg[50 + period * np.arange(len(heights))] = heights
    return ecg


def test_missing_samples_are_bridged():
    codes = np.array([MISSING, 130, MISSING, MISSING, 1], dtype=np.uint8)
    assert hold(codes).tolist() == [0, 2, 2, 2, -127]


def test_the_wavelet_is_a_mexican_hat_that_ignores_the_baseline():
    t = np.arange(-7, 8) / RATE / 0.016
    assert np.abs(hat.TAPS - 64 * (1 - t**2) * np.exp(-(t**2) / 2)).max() <= 2
    assert sum(hat.TAPS) == 0


def test_the_noise_level_follows_equations_3_and_4():
    for peak, floor in np.random.default_rng(0).integers(1, 38100, (2000, 2)).tolist():
        level = np.clip((6 - (np.log2(peak) - np.log2(floor))) / 8, 0, 1)
        assert hat.noise_level(peak, floor) / 256 == pytest.approx(level, abs=0.016)


def test_the_threshold_follows_equation_1():
    peaks = hat.RPeaks(spikes([100] * 8 + [60] * 8) + np.resize([2, 0, 0, -2, 0, 0], 1900))
    sizes = np.array(peaks._s)[peaks.at[:16] + 7]
    threshold, expected = 0.0, []
    for size, level in zip(sizes, [0.5, *peaks.noise[:15] / 256], strict=True):
        threshold = size * level / 3 + 2 * threshold / 3
        expected.append(threshold)
    assert [found for _, _, found in peaks._segments[1:17]] == pytest.approx(expected, abs=3)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("rate", [25, 33, 75, 140, 190])
def test_every_beat_is_found_once(rate, polarity):
    ecg, beats = lead(rate=rate, polarity=polarity)
    found = hat.RPeaks(ecg).known(len(ecg)) / RATE
    true = np.array([beat.time for beat in beats if 5 < beat.time < 29])
    found = found[(found > true[0] - 0.1) & (found < true[-1] + 0.1)]
    assert found == pytest.approx(true, abs=0.08)


def test_noise_raises_the_noise_level():
    levels = [np.median(hat.RPeaks(lead(noise=mv)[0]).noise) for mv in (0.01, 0.05, 0.2)]
    assert levels[0] < levels[1] < levels[2]


def test_a_quiet_line_has_no_beats():
    assert len(hat.RPeaks(np.random.default_rng(0).integers(-1, 2, 60 * RATE)).at) <= 3


def test_real_muscle_noise_has_only_faint_peaks(data):
    for frames in list(noise.asystoles(data, "muscle", 10, [30]))[::2]:
        peaks, now = hat.RPeaks(hold(frames[:, Channel.ECG1])), len(frames)
        assert peaks.known(now, with_faint=False).max() < now - 29 * RATE


def test_r_peaks_match_expert_labels(data):
    path = data / "mitdb" / "100"
    found = hat.RPeaks(hold(open_record(path).frames()[:, Channel.ECG1])).at / RATE
    notes = wfdb.read_annotations(path, annotator="atr")
    true = notes.sample[np.isin(notes.symbol, list("NAV"))] / notes.fs
    matched = np.sum(np.abs(found - true[:, None]).min(axis=1) < 0.15)
    assert matched > 0.995 * max(len(true), len(found))


def purity_in_floats(ecg, seconds):
    """Equation 10, averaged over a second."""
    slow = upfirdn(7 * firwin(175, 17.5, fs=875), ecg, 7, 25)[: len(ecg) * 7 // 25]
    smooth = lfilter(np.ones(5) / 5, 1, slow)
    w0, w2, w4 = (
        lfilter(np.ones(35 * seconds), 1, np.diff(smooth, order, prepend=[0] * order) ** 2) + 1e-12
        for order in range(3)
    )
    return lfilter(np.ones(35) / 35, 1, np.minimum(w2**2 / (w0 * w4), 1))


@pytest.mark.parametrize(
    ("rhythm", "rate"), [(Rhythm.SINUS, 75), (Rhythm.VENTRICULAR, 180), (Rhythm.FIBRILLATION, 300)]
)
def test_purity_follows_equation_10(rhythm, rate):
    ecg, _ = lead(rhythm, rate)
    found = Purity(ecg)
    short, long = (purity_in_floats(ecg, seconds) for seconds in (2, 4))
    assert found.over_2s[175:] / (35 * 1024) == pytest.approx(short[175:], abs=0.005)
    assert found.over_4s[175:] / (35 * 1024) == pytest.approx(long[175:], abs=0.005)
    window = slice(-16 * 35 - 7, None)
    extremes = 1000 * np.array([short[window].max(), short[window].min(), long[window].max()])
    assert found.extremes(len(ecg), 16 * RATE) == pytest.approx(extremes, abs=6)


@pytest.mark.parametrize(("hz", "counts"), [(3, 20), (5, 127)])
def test_a_sine_is_pure_and_a_flat_line_is_not(hz, counts):
    sine = np.rint(counts * np.sin(2 * np.pi * hz * np.arange(3000) / RATE)).astype(np.int64)
    assert min(Purity(sine).extremes(3000, 2000)) > 980
    assert max(Purity(0 * sine).extremes(3000, 2000)) == 0


def test_the_delay_is_the_mean_of_the_last_ten_that_vary_by_under_5_percent():
    rng, learned = np.random.default_rng(0), 0
    earlier = 100 * np.arange(1, 41)
    for spread in np.linspace(0.5, 6, 60):
        lags = np.rint(rng.normal(40, spread, 40)).astype(np.int64)
        runs = np.lib.stride_tricks.sliding_window_view(lags, 10)
        steady = runs[runs.std(axis=1, ddof=1) < 0.05 * runs.mean(axis=1)].mean(axis=1)
        assert delays(earlier, earlier + lags)[1][-1:] == pytest.approx(steady[-1:], abs=0.5)
        learned += len(steady) > 0
    assert 10 < learned < 50


@pytest.mark.parametrize("delay", [0, 30])
def test_f1_follows_equations_6_to_9(delay):
    rng = np.random.default_rng(delay)
    beats = np.arange(100, 1900, 60)
    for _ in range(50):
        first, second = rng.random((2, len(beats))) < 0.7
        hits = np.sum(first & second)
        sensitivity, precision = hits / first.sum(), hits / second.sum()
        later = beats - delay + rng.integers(-12, 13, len(beats))
        expected = 2000 * sensitivity * precision / (sensitivity + precision)
        assert f1(beats[first], later[second], delay, 2000) == pytest.approx(expected, abs=1)


def test_beats_match_within_100_ms():
    beats = np.arange(100, 1900, 60)
    assert [f1(beats, beats + frames, 0, 2000) for frames in (-13, -12, 12, 13)] == [
        0,
        1000,
        1000,
        0,
    ]


def test_the_edges_of_the_window_lengthen_runs_and_never_shorten_them():
    ages = np.array([10, 110, 190, 300])
    assert [longest_run(ages, 1000, n) for n in (1, 2, 9)] == [700, 810, 1000]
    assert [shortest_run(ages, n) for n in (1, 2, 4)] == [80, 180, 0]
