"""The C detector, its twin and the contract in qrs.h."""

import numpy as np
import pytest
from scipy import signal
from support import compile_parts, hostile_frames

from pyalarm.core.qrs import find_beats
from pyalarm.reference.detectors.qrs import MAX_AGO, MIN_AGO, detect
from pyalarm.sources import open_record


def hostile_lead(seed, seconds=120):
    codes = hostile_frames(seed, seconds)[:, seed % 2]
    gain = [1, 1, 0.3, 0.1][seed % 4]  # small signals reach the rules for P waves and noise
    return np.where(codes, np.round(128 + gain * (codes - 128.0)), 0).astype(np.uint8)


@pytest.mark.parametrize("seed", range(60))
def test_core_equals_twin_however_the_stream_is_split(seed):
    samples = hostile_lead(seed)
    expected = detect(samples)
    for block in (1, 7, 22, len(samples)):
        np.testing.assert_array_equal(find_beats(samples, block), expected)
    ago = expected.confirmed - expected.fiducial
    assert np.all((ago >= MIN_AGO) & (ago <= MAX_AGO))
    assert np.all(np.diff(expected.fiducial) >= 11)


@pytest.mark.parametrize("pause", [65_400, 65_536, 140_000])
def test_the_clock_wraps_unnoticed_among_beats_and_in_a_pause(pause):
    busy = hostile_lead(1, 700)
    samples = np.concatenate([busy, np.full(pause, 128, np.uint8), busy])
    assert detect(samples).confirmed[-1] > len(busy) + pause
    np.testing.assert_array_equal(find_beats(samples), detect(samples))


def test_a_beat_depends_on_nothing_after_its_confirmation():
    samples = hostile_lead(4)
    whole = np.array(detect(samples))
    assert whole.shape[1] > 40
    for count, frame in enumerate(whole[0, :40]):
        np.testing.assert_array_equal(detect(samples[:frame]), whole[:, :count])
        np.testing.assert_array_equal(detect(samples[: frame + 1]), whole[:, : count + 1])


@pytest.mark.parametrize("length", [0, 1, 21])
def test_too_few_samples_give_no_beat(length):
    samples = np.resize(np.array([1, 255, 255], np.uint8), length)
    assert find_beats(samples).size == detect(samples).confirmed.size == 0


def test_strength_is_read_from_the_documented_envelope():
    samples = np.random.default_rng(0).integers(1, 256, 3000).astype(np.uint8)
    comb = [1, 0, 0, 0, -3, 0, 0, 0, 3, 0, 0, 0, -1]
    band = signal.lfilter(comb, [1, -1], samples - float(samples[0]))
    envelope = signal.lfilter(np.ones(12), 1, np.abs(band))
    _, fiducials, strengths = find_beats(samples)
    assert len(strengths) > 30
    for fiducial, strength in zip(fiducials, strengths, strict=True):
        assert strength in envelope[fiducial + 6 : fiducial + 18]


def test_a_stride_reads_one_column_of_frames(tmp_path):
    source = """#include "detectors/qrs.h"
    size_t first(const uint8_t *samples, size_t count) {
        pa_qrs q = {0};
        pa_qrs_beat beat;
        return pa_qrs_scan(&q, samples + 1, 5, count, &beat) - 1;
    }"""
    declaration = "size_t first(const uint8_t *, size_t);"
    ffi, lib = compile_parts(tmp_path, declaration, source, "detectors/qrs.c")
    frames = hostile_frames(1)
    first = lib.first(ffi.from_buffer("uint8_t[]", frames), len(frames))
    assert first == detect(frames[:, 1]).confirmed[0]


@pytest.mark.parametrize("name", ["mitdb/203", "mitdb/108", "vfdb/418", "challenge2015/a103l"])
def test_core_equals_twin_on_real_leads(data, name):
    samples = open_record(data / name).frames()[:, 0]
    np.testing.assert_array_equal(find_beats(samples), detect(samples))
