"""The filter chain against the paper's stages in floating point.

These call the NumPy twins; tests/core holds the C code to the twins, event by event.
"""

import numpy as np
import pytest
import wfdb
from scipy.signal import firwin, lfilter

from pyalarm import Model
from pyalarm.contract.frames import RATE, Channel
from pyalarm.reference.detectors.energy import DELAY, TAPS, crossings, slope_energy
from pyalarm.reference.dsp.hold import hold
from pyalarm.sources import open_record
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from tools import noise

BAND_PASS = firwin(33, [5, 30], pass_zero=False, window="hamming", fs=RATE)


def lead(rate=75, **scene):
    made = Scene((Episode(0, Rhythm.SINUS, rate),), duration=60, channels=("ecg1",), **scene)
    return hold(made.frames()[:, Channel.ECG1]), made.beats()


def beat_times(ecg):
    threshold = 64 * Model.default("tsimenidis").parameters["clear"]
    return (crossings(slope_energy(ecg), threshold) - DELAY) / RATE


def test_the_filter_is_a_hamming_band_pass_from_5_to_30_hz():
    assert np.pad(TAPS, 2) == pytest.approx(4096 * BAND_PASS, abs=0.5)


@pytest.mark.parametrize("amplitude", [0.4, 1, 2.5])
def test_the_chain_follows_the_paper(amplitude):
    ecg, _ = lead(amplitude=amplitude, noise=0.03)
    filtered = lfilter(BAND_PASS[2:], 1, ecg)
    peaks = np.abs(filtered).reshape(-1, 2 * RATE).max(axis=1)
    usual = [np.median(peaks[block - 21 : block]) for block in range(21, len(peaks))]
    scaled = filtered[42 * RATE :] / np.repeat(usual, 2 * RATE)
    expected = lfilter(np.ones(8) / 8, 1, np.diff(scaled, prepend=0) ** 2)[8:]
    found = slope_energy(ecg)[42 * RATE + 8 :] / 2**16
    assert found == pytest.approx(expected, abs=0.02 * expected.max())


@pytest.mark.parametrize(
    ("rate", "amplitude", "polarity"), [(25, 1, 1), (75, 0.25, 1), (75, 2.5, -1), (220, 1, 1)]
)
def test_every_beat_is_found_once(rate, amplitude, polarity):
    ecg, beats = lead(rate, amplitude=amplitude, polarity=polarity)
    found = beat_times(ecg)
    true = np.array([beat.time for beat in beats if 10 < beat.time < 59])
    found = found[(found > true[0] - 0.1) & (found < true[-1] + 0.1)]
    assert found == pytest.approx(true, abs=0.08)


def test_scaling_does_not_turn_a_quiet_line_into_beats():
    quiet = np.random.default_rng(0).integers(-1, 2, 120 * RATE)
    assert len(beat_times(quiet)) == 0
    assert beat_times(np.concatenate([lead()[0], quiet])).max() < 60.2


def test_scaling_does_not_turn_real_muscle_noise_into_a_rhythm(data):
    for frames in list(noise.asystoles(data, "muscle", 30, [120]))[::2]:
        assert np.sum(beat_times(hold(frames[:, Channel.ECG1])) > 140) <= 4


def test_the_scale_outlasts_a_loose_lead():
    ecg, _ = lead()
    energy = slope_energy(np.concatenate([ecg, 0 * ecg, ecg]))
    assert energy[120 * RATE :].max() < 1.5 * energy[30 * RATE : 60 * RATE].max()


def test_beats_match_expert_labels(data):
    path = data / "mitdb" / "100"
    found = beat_times(hold(open_record(path).frames()[:, Channel.ECG1]))
    notes = wfdb.read_annotations(path, annotator="atr")
    true = notes.sample[np.isin(notes.symbol, list("NAV"))] / notes.fs
    matched = np.sum(np.abs(found - true[:, None]).min(axis=1) < 0.15)
    assert matched > 0.995 * max(len(true), len(found))
