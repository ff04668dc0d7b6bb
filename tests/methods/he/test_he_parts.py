"""Each fixed-point part against floating point. test_he_rules.py holds the core to these twins."""

import math

import numpy as np
import pytest
import pywt
import wfdb
from support import hostile_frames

from pyalarm.contract.frames import ABP_MMHG, ABP_ZERO, RATE, Channel
from pyalarm.evaluation.qrs import match, total
from pyalarm.frontend.filters import DELAY
from pyalarm.reference.detectors import kmeans
from pyalarm.reference.detectors.tompkins import LATENCY, TompkinsBeats, detect_tompkins
from pyalarm.reference.detectors.width import qrs_widths
from pyalarm.reference.dsp import coif4, kalman
from pyalarm.reference.dsp.hold import hold
from pyalarm.reference.quality.ecg_sqi import EcgSqi
from pyalarm.reference.quality.sai import judge_beats
from pyalarm.reference.quality.wsqi import wsqi
from pyalarm.sources import open_record
from pyalarm.sources.synthetic import Episode, Rhythm, Scene


def lead(**scene):
    return Scene(duration=40, channels=("ecg1",), **scene).frames()[:, Channel.ECG1]


@pytest.mark.parametrize("seed", range(4))
def test_denoising_is_the_eight_level_transform_without_its_finest_details(seed):
    rng = np.random.default_rng(seed)
    codes = [
        lead(),
        rng.integers(1, 256, 5000),
        rng.choice([1, 255], 5000),
        hostile_frames(seed)[:, Channel.ECG1],
    ][seed].astype(np.uint8)
    signal = np.pad(hold(codes).astype(float), (0, 4096))
    levels = pywt.wavedec(signal, "coif4", mode="zero", level=8)
    levels[-1][:] = levels[-2][:] = 0
    expected = pywt.waverec(levels, "coif4", mode="zero")[: len(codes) - coif4.DELAY]
    assert np.abs(coif4.denoise(codes)[coif4.DELAY :] / 16 - expected).max() < 0.25  # counts


def test_the_kmeans_boundary_is_that_of_converged_clusters():
    steep = kmeans.steepness(coif4.denoise(lead()))
    found = kmeans.boundaries(steep)
    for number in range(10, len(found)):
        points = steep[3 : 128 * (number + 1) : 4][-256:]
        boundary = points.mean()
        for _ in range(100):
            boundary = (points[points > boundary].mean() + points[points <= boundary].mean()) / 2
        assert found[number] == pytest.approx(boundary, rel=0.05)


@pytest.mark.parametrize(
    ("rhythm", "rate"),
    [(Rhythm.SINUS, 30), (Rhythm.SINUS, 200), (Rhythm.IRREGULAR, 110), (Rhythm.VENTRICULAR, 160)],
)
@pytest.mark.parametrize("amplitude", [0.4, -2])
def test_both_detectors_find_every_synthetic_beat(rhythm, rate, amplitude):
    scene = Scene((Episode(0, rhythm, rate),), duration=40, channels=("ecg1",), amplitude=amplitude)
    clean = coif4.denoise(scene.frames()[:, Channel.ECG1])
    truth = np.array([RATE * beat.time + DELAY for beat in scene.beats() if 10 < beat.time < 38])
    for found in (detect_tompkins(clean).at, kmeans.detect_kmeans(clean) - kmeans.AGE):
        inside = found[(found > truth[0] - 20) & (found < truth[-1] + 20)]
        assert match(truth, inside) == (len(truth), 0, 0)


def spikes(heights):
    """A triangular complex every second, at frames 62, 187 and so on."""
    shape = np.maximum(1 - np.abs(np.arange(RATE) - 62) / 5, 0)
    return np.round(128 + np.outer(heights, shape).ravel()).astype(np.uint8)


def test_a_search_back_finds_a_beat_under_the_threshold():
    beats = detect_tompkins(coif4.denoise(spikes([100] * 20 + [37] + [100] * 3)))
    late = beats.reported - beats.at > LATENCY
    assert (beats.at // RATE).tolist() == list(range(8, 23))
    assert (beats.at[late] // RATE).tolist() == [20]


def test_both_detectors_recover_when_the_signal_shrinks_but_ignore_a_ripple():
    clean = coif4.denoise(spikes([120] * 20 + [15] * 20 + [2] * 20))
    for at in (detect_tompkins(clean).at, kmeans.detect_kmeans(clean) - kmeans.AGE):
        assert (at[at > 30 * RATE] // RATE).tolist() == list(range(30, 40))


@pytest.mark.parametrize("frames", [8, 10, 14, 18, 22])
def test_the_width_of_a_triangle_is_its_base(frames):
    triangle = np.round(100 * np.maximum(1 - np.abs(np.arange(100) - 50) / (frames / 2), 0))
    [width] = qrs_widths(triangle.astype(np.int64), np.array([47]))
    assert width == pytest.approx(frames, abs=2)


def test_detection_and_width_on_labelled_beats(data):
    counts, widths = ([], []), {"N": [], "V": []}
    for name in ("100", "106", "200", "208", "221", "233"):
        path = data / "mitdb" / name
        codes = open_record(path).frames()[: 300 * RATE, Channel.ECG1]
        notes = wfdb.read_annotations(path, annotator="atr")
        at, kinds = notes.sample * RATE / notes.fs + DELAY, np.array(notes.symbol)
        labels = at[np.isin(kinds, list("NVFAS")) & (at > 10 * RATE) & (at < 298 * RATE)]
        clean = coif4.denoise(codes)
        beats = detect_tompkins(clean).at
        for tally, found in zip(
            counts, (beats, kmeans.detect_kmeans(clean) - kmeans.AGE), strict=True
        ):
            tally.append(match(labels, found[(found > 10 * RATE) & (found < 298 * RATE)]))
        nearest = kinds[np.abs(beats[:, None] - at).argmin(axis=1)]
        for kind, measured in widths.items():
            measured += (8 * qrs_widths(hold(codes), beats[nearest == kind])).tolist()
    for tally, least in zip(counts, (98, 90), strict=True):
        assert min(total(tally).sensitivity, total(tally).ppv) > least
    assert np.percentile(widths["N"], 90) < 120 <= np.median(widths["V"])


@pytest.mark.parametrize(("eta_1", "eta_2"), [(50, 40), (0, 100), (100, 0), (20, 70)])
def test_equations_1_to_4(eta_1, eta_2):
    def equation_3(matched, first, second):
        ratio = min(first, second) / max(first, second)
        return (eta_1 * ratio + (100 - eta_1) * matched / (first + second - matched)) / 100

    # 100 beats. K-means misses 2 early and 1 late, and is 19 frames off on 3 late ones.
    at = 100 * np.arange(100) + 10
    clustered = at + np.where(np.isin(at // 100, [90, 91, 92]), 19, 18)
    quality = EcgSqi(np.delete(clustered, [5, 6, 95]), TompkinsBeats(at + 70, at))
    overall, local = equation_3(94, 97, 100), equation_3(16, 19, 20)
    [found] = quality.at(np.array([10_000]), 32, eta_1, eta_2)
    assert found / 1000 == pytest.approx((eta_2 * overall + (100 - eta_2) * local) / 100, abs=0.003)


def test_the_global_sqi_forgets_after_five_and_a_half_minutes():
    at = 100 * np.arange(500) + 10
    quality = EcgSqi(at[50:], TompkinsBeats(at + 70, at))
    before, after = quality.at(np.array([4000 + 295 * RATE, 5000 + 328 * RATE]), 21, 50, 100)
    assert before < after == 1000


def s_function(value, low, high):
    way = min(max((value - low) / (high - low), 0), 1)
    return 2 * way**2 if way < 0.5 else 1 - 2 * (1 - way) ** 2


def longest_ms(holds):
    return 8 * max(map(len, "".join("x" if held else " " for held in holds).split(" ")))


def fuzzy_faults(mmhg, onsets):
    """The memberships of each beat but the first, in floating point."""
    usual = None
    for start, stop in zip(onsets, onsets[1:], strict=False):  # noqa: RUF007
        beat = mmhg[start:stop]
        slope = beat - mmhg[start - 4 : stop - 4]
        own = top, foot, rise, fall = np.array([beat.max(), beat.min(), slope.max(), -slope.min()])
        if usual is None:
            usual = own
            continue
        shrunk = 1 - s_function((top - foot) / (usual[0] - usual[1]), 0.5, 0.9)
        yield [
            s_function(top - usual[0], 20, 60),
            1 - s_function(foot, 0, 20),
            s_function(rise / usual[2], 1, 3),
            s_function(fall / usual[3], 1, 3),
            s_function(longest_ms(slope > 0), 200, 500),
            s_function(longest_ms(beat > 0.75 * usual[0] + 0.25 * usual[1]), 400, 800),
            min(shrunk, s_function(foot / usual[1], 0.8, 1.1)),
        ]
        usual = usual + (own - usual) / 8


def test_wsqi_is_one_less_the_worst_fuzzy_fault():
    usual = ([0, 15, 124], [70, 120, 70])
    spoilt = [  # in the order of fuzzy_faults
        ([0, 20, 124], [70, 160, 70]),
        ([0, 15, 124], [70, 120, 10]),
        ([0, 7, 124], [70, 120, 70]),
        ([0, 15, 60, 124], [70, 120, 70, 70]),
        ([0, 42, 124], [70, 120, 70]),
        ([0, 15, 60, 124], [70, 120, 120, 70]),
        ([0, 15, 124], [75, 110, 75]),
    ]
    shapes = [shape for odd in spoilt for shape in [usual] * 30 + [odd]] + [usual]
    mmhg = np.concatenate([np.interp(np.arange(RATE), *shape) for shape in shapes])
    codes = np.round(ABP_ZERO + mmhg / ABP_MMHG).astype(np.uint8)
    onsets = np.arange(RATE, len(codes), RATE)
    faults = np.array([*fuzzy_faults((codes - float(ABP_ZERO)) * ABP_MMHG, onsets)])
    found = wsqi(codes, onsets, judge_beats(codes, onsets))[1:] / 1000
    assert faults[28::31].argmax(axis=1).tolist() == list(range(len(spoilt)))
    assert np.all((found[28::31] > 0.05) & (found[28::31] < 0.95))
    assert np.abs(found - (1 - faults.max(axis=1))).max() < 0.06


def test_measurement_noise_grows_as_li_et_al_give_it():
    for sqi in range(300, 1001):
        expected = math.exp(1 / (sqi / 1000) ** 2 - 1)
        assert kalman.noise_variance(sqi) / 1024 == pytest.approx(expected, rel=0.01)


def test_the_kalman_filter_follows_floating_point():
    rng = np.random.default_rng(0)
    rates = np.repeat(rng.integers(300, 2800, 20), 40) + rng.integers(-50, 50, 800)
    sqis = np.repeat(rng.integers(100, 1001, 80), 10)
    sqis[0] = 1000
    estimate, variance, expected = rates[0] / 10, 64, []
    for rate, sqi in zip(rates[1:] / 10, sqis[1:] / 1000, strict=True):
        variance += 0.1
        gain = variance / (variance + math.exp(1 / sqi**2 - 1))
        estimate, variance = estimate + gain * (rate - estimate), (1 - gain) * variance
        expected.append(estimate)
    assert np.abs(kalman.track(rates, sqis)[2:] / 320 - expected).max() < 1  # bpm


def test_equation_6():
    rng = np.random.default_rng(0)
    for first, second in rng.integers([200, 10, 1], [3000, 1000, 1001], (2000, 2, 3)).tolist():
        one, two = ((residual / sqi) ** 2 for _, residual, sqi in (first, second))
        expected = (two * first[0] + one * second[0]) / (one + two)
        assert kalman.fuse(first, second) == pytest.approx(expected, abs=6)  # 0.6 bpm


def test_a_source_without_rate_or_quality_has_no_weight():
    assert kalman.fuse((0, 10, 1000), (900, 500, 1)) == 900
    assert kalman.fuse((700, 500, 1), (900, 10, 0)) == 700
    assert kalman.fuse((0, 10, 1000), (900, 10, 0)) == 0
