"""What an ICU lead asks of the detector. These synthetic leads test behaviour, not accuracy."""

import numpy as np
import pytest

from pyalarm.contract.frames import ECG_MV, ECG_ZERO, MISSING, RATE
from pyalarm.core.qrs import find_beats

TIME = np.arange(100 * RATE) / RATE
SINUS = np.arange(0.5, 99, 0.803)
BEFORE, AFTER = SINUS[SINUS < 40], SINUS[SINUS > 40]


def waves(times, mv, sigma):
    return mv * np.exp(-0.5 * ((TIME[:, None] - times) / sigma) ** 2).sum(axis=1)


def sinus(times, mv=1.0):
    qrs = waves(times, mv, 0.012) - waves(times + 0.03, 0.2 * mv, 0.01)
    return qrs + waves(times + 0.27, 0.25 * mv, 0.05)


def codes(mv, noise=0.005):
    noisy = mv + np.random.default_rng(0).normal(0, noise, len(mv))
    return np.clip(np.round(noisy / ECG_MV) + ECG_ZERO, 1, 255).astype(np.uint8)


def assert_beats(samples, expected, since=5.0, within=0.017):
    found = find_beats(samples)[1] / RATE
    np.testing.assert_allclose(found[found > since], expected[expected > since], atol=within)


@pytest.mark.parametrize("mv", [0.15, 0.3, 1, 2.5, -0.15, -1])
def test_every_beat_is_placed_on_its_apex(mv):
    assert_beats(codes(sinus(SINUS, mv)), SINUS, since=0)


@pytest.mark.parametrize("bpm", [15, 30, 60, 120, 200, 300])
def test_every_rate_is_followed(bpm):
    times = np.arange(0.5, 99, 60 / bpm)
    assert_beats(codes(sinus(times)), times, since=0)


@pytest.mark.parametrize("mv", [1, -1.5])
@pytest.mark.parametrize("bpm", [110, 150, 200, 250, 300])
def test_wide_tachycardia_is_followed_from_its_first_second(bpm, mv):
    run = np.arange(40.3, 99, 60 / bpm)
    wide = waves(run, mv, 0.03) - waves(run + 24 / bpm, mv / 2, 0.045)
    assert_beats(codes(sinus(BEFORE) + wide), run, since=41.25, within=0.03)


@pytest.mark.parametrize(("mv", "sigma"), [(1, 0.03), (1.5, 0.04), (2, 0.05)])
def test_tall_t_waves_are_not_beats(mv, sigma):
    assert_beats(codes(waves(SINUS, 1, 0.012) + waves(SINUS + 0.28, mv, sigma)), SINUS)


@pytest.mark.parametrize(("qrs", "p"), [(0.5, 0.15), (1, 0.15), (1, 0.25), (2, 0.25)])
def test_p_waves_in_a_minute_of_standstill_are_not_beats(qrs, p):
    assert_beats(codes(sinus(BEFORE, qrs) + waves(SINUS - 0.16, p, 0.022)), BEFORE)


@pytest.mark.parametrize("qrs", [0.3, 1])
@pytest.mark.parametrize(("noise", "strays"), [(0, 0), (0.02, 0), (0.04, 1)])
def test_noise_and_wander_do_not_hide_a_minute_of_asystole(qrs, noise, strays):
    wander = 0.3 * np.sin(2 * np.pi * 0.3 * TIME)
    found = find_beats(codes(sinus(BEFORE, qrs) + wander, noise))[1] / RATE
    assert np.sum((found > 5) & (found < 40)) == np.sum(BEFORE > 5)
    assert np.sum(found > 40) <= strays


@pytest.mark.parametrize("seconds", [1, 30])
@pytest.mark.parametrize(("mv", "recovery"), [(1, 1), (0.3, 3), (0.15, 15)])
def test_beats_are_found_again_after_a_saturating_artefact(seconds, mv, recovery):
    burst = (np.abs(TIME - 40 + seconds / 2) < seconds / 2) * 3.0
    artefact = np.random.default_rng(1).normal(0, burst)
    assert_beats(codes(sinus(SINUS, mv) + artefact), SINUS, since=40 + recovery)


def test_a_lead_that_shrinks_thirteen_times_is_found_again():
    assert_beats(codes(sinus(BEFORE, 2) + sinus(AFTER, 0.15)), AFTER, since=45)


def test_one_small_beat_is_found_by_looking_back():
    lead = sinus(np.delete(SINUS, 50), 2) + sinus(SINUS[50:51], 0.55)
    assert_beats(codes(lead), SINUS)
    confirmed, fiducial, _ = find_beats(codes(lead))
    assert np.flatnonzero(confirmed - fiducial > 38).tolist() == [50]


def test_the_edges_of_gaps_are_not_beats():
    levels = np.tile([MISSING, 40, MISSING, 220], 20).astype(np.uint8)
    assert find_beats(np.repeat(levels, 60)).size == 0


def test_scattered_missing_samples_lose_no_beat():
    samples = codes(sinus(SINUS))
    samples[::37] = MISSING
    assert_beats(samples, SINUS, within=0.05)
