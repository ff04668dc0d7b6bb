"""The onset detector and the abnormality index against known truth and floating point.

The twins stand for the C parts here; tests/core holds them equal.
"""

import numpy as np
import pytest
from scipy.signal import lfilter

from pyalarm.contract.frames import ABP_MMHG, ABP_ZERO, RATE, Channel
from pyalarm.reference.detectors.onset import detect_onsets, slope_sum
from pyalarm.reference.quality.sai import Abnormality, judge_beats
from pyalarm.sources import open_record

NORMAL = (100, 75, 120)


def pulses(beats):
    """Return the codes of beats given as (frames, diastolic, systolic), and their onsets."""
    waves = [np.interp(np.arange(n), [0, 12, n], [low, high, low]) for n, low, high in beats]
    codes = np.clip(np.round(np.concatenate(waves) / ABP_MMHG) + ABP_ZERO, 1, 255)
    return codes.astype(np.uint8), np.cumsum([0, *map(len, waves[:-1])])


def test_the_slope_sum_is_zongs():
    codes = np.random.default_rng(0).integers(1, 256, 2000).astype(np.uint8)
    smooth = lfilter(np.array([1, 2, 3, 2, 1]) / 9, 1, codes.astype(float))
    expected = lfilter(np.ones(16), 1, np.maximum(np.diff(smooth, prepend=0), 0))  # 128 ms
    assert slope_sum(codes)[25:] / 9 == pytest.approx(expected[25:])


@pytest.mark.parametrize("period", [36, 50, 100, 250])
@pytest.mark.parametrize("size", [10, 45, 120])
def test_each_onset_is_found_within_24_ms(period, size):
    codes, truth = pulses([(period, 70, 70 + size)] * (6000 // period))
    found = detect_onsets(codes).at
    truth, found = (onsets[(onsets > 1210) & (onsets < 5810)] for onsets in (truth, found))
    assert len(found) == len(truth)
    assert np.abs(found - truth).max() <= 3


def test_the_threshold_follows_a_pulse_that_shrinks_but_not_down_to_ripple():
    strong = [NORMAL] * 20
    assert np.sum(detect_onsets(pulses(strong + [(100, 70, 78)] * 20)[0]).at > 2990) == 10
    assert np.sum(detect_onsets(pulses(strong + [(100, 30, 32)] * 20)[0]).at > 1990) == 0


def test_a_hole_is_not_a_pulse():
    codes = pulses([NORMAL] * 20 + [(1000, 75, 75)])[0]
    codes[2400:2450] = 0
    assert detect_onsets(codes).at.max() < 2000


@pytest.mark.parametrize(
    ("before", "beat", "flags"),
    [
        (NORMAL, NORMAL, 0),
        ((100, 15, 70), (100, 15, 70), Abnormality.PRESSURE),
        ((100, 190, 230), (100, 190, 230), Abnormality.PRESSURE),
        ((200, 80, 305), (200, 80, 305), Abnormality.PRESSURE),
        ((100, 75, 90), (100, 75, 90), Abnormality.PULSE_PRESSURE),
        ((380, 75, 120), (380, 75, 120), Abnormality.RATE),
        ((37, 75, 120), (37, 75, 120), Abnormality.RATE),
        (NORMAL, (100, 75, 145), Abnormality.PRESSURE_CHANGE),
        (NORMAL, (100, 75, 140), 0),
        (NORMAL, (163, 75, 120), Abnormality.PERIOD_CHANGE),
        (NORMAL, (162, 75, 120), 0),
        ((50, 50, 180), (50, 50, 180), Abnormality.NOISE),
    ],
)
def test_each_abnormality_has_its_flag(before, beat, flags):
    assert judge_beats(*pulses([before, before, beat, beat])).flags[2] == flags


def test_the_index_agrees_with_suns_criteria_in_floating_point(data):
    agreed = []
    for header in sorted((data / "challenge2015").glob("*.hea"))[::20]:
        codes = open_record(header).frames()[:, Channel.ABP]
        onsets = detect_onsets(codes).at
        if len(onsets) < 2:
            continue
        beats = np.split((codes.astype(float) - ABP_ZERO) * ABP_MMHG, onsets)[1:-1]
        high, low, mean = (np.array([*map(how, beats)]) for how in (np.max, np.min, np.mean))
        period = np.diff(onsets) / RATE
        jumps = [np.abs(np.diff(x, prepend=x[0])) for x in (high, low, period)]
        expected = (
            (high > 300) | (low < 20) | (mean < 30) | (mean > 200) | (high - low < 20)
            | (60 / period < 20) | (60 / period > 200)
            | (jumps[0] > 20) | (jumps[1] > 20) | (jumps[2] > 0.5)
        )  # fmt: skip
        agreed += list(expected == (judge_beats(codes, onsets).flags & ~Abnormality.NOISE != 0))
    assert len(agreed) > 2000
    assert all(agreed)
