"""The C front end, held to its twin, to its header, and to its design in floating point."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import signal
from support import compile_parts

from pyalarm import to_frames
from pyalarm.contract import inputs as contract
from pyalarm.contract.frames import Channel, empty_frames
from pyalarm.contract.inputs import MOST_STEPS, NO_SAMPLE, Input
from pyalarm.core import ffi, lib
from pyalarm.core.front import CoreLane, core_frames
from pyalarm.reference.front import codes, reference_frames
from pyalarm.reference.front.resampler import WEIGHT_BITS, kernel
from pyalarm.sources.synthetic import Scene

RATES = [Fraction(str(hz)) for hz in (50, 62.5, 75, 125, 240, 249.89, 250, 256, 300, 360, 1000)]
NAMES = tuple(channel.name.lower() for channel in Channel)
UNITS = (1000, 1000, 100, 5000, 100)


def counts(channel, hz, seconds):
    samples = Scene(duration=seconds, channels=NAMES).signals(float(hz))[NAMES[channel]]
    return np.rint(samples * UNITS[channel]).astype(np.int32)


def spoilt(rng, samples):
    """With gaps, rails, noise of every size, and steps."""
    samples = samples.astype(np.int64) * rng.choice([1, 1, 30, 10**5]) + rng.integers(-9999, 9999)
    for _ in range(8):
        part = samples[rng.integers(len(samples)) :][: rng.choice([1, 2, 9, 60, 400])]
        noise = rng.integers(-MOST_STEPS, MOST_STEPS, len(part))
        rails = np.sign(noise) * MOST_STEPS
        part[:] = [noise, noise >> rng.integers(31), rails, part[0]][rng.integers(4)]
    samples = np.clip(samples, -MOST_STEPS, MOST_STEPS).astype(np.int32)
    for length in (1, 1, 2, 7, 50, 300):
        samples[rng.integers(len(samples)) * rng.choice([0, 1, 1, 1, 1]) :][:length] = NO_SAMPLE
    return samples


@pytest.mark.parametrize("seed", range(12))
def test_the_core_matches_its_twin(seed):
    rng = np.random.default_rng(seed)
    scales = [1, 1, -1, Fraction(5, 2), Fraction(625, 128), Fraction(-1, 21), 2**31 - 1]
    inputs = {
        channel: Input(rng.choice(RATES), Fraction(rng.choice(scales)), int(rng.choice([0, 2048])))
        for channel in Channel
    }
    signals = {c: spoilt(rng, counts(c, how.hz, 45)) for c, how in inputs.items()}
    assert np.array_equal(core_frames(inputs, signals), reference_frames(inputs, signals))


@pytest.mark.parametrize("hz", [Fraction(1001, 2), Fraction(2048, 3), Fraction(1000)])
def test_late_samples_match_the_twin(hz):
    samples = spoilt(np.random.default_rng(0), counts(Channel.ECG1, hz, 5))
    found = CoreLane(Channel.ECG1, hz / 125, late=True).push(samples)
    assert np.array_equal(found, codes(Channel.ECG1, Input(hz), samples, late=True))


@pytest.mark.parametrize("hz", RATES, ids=str)
def test_the_host_makes_the_frames_that_firmware_does(hz):
    signals = {channel: counts(channel, hz, 20)[:-1] for channel in Channel}
    physical = {NAMES[c]: x / contract.UNITS.get(c, 1) for c, x in signals.items()}
    frames = core_frames(dict.fromkeys(Channel, Input(hz)), signals)
    assert np.ptp(frames, axis=0).min() > 10
    assert np.array_equal(frames, to_frames(float(hz), **physical))


def test_a_scale_and_a_zero_give_what_the_host_makes_of_the_same_pressure():
    raw = np.random.default_rng(0).integers(0, 4096, 5000).astype(np.int32)
    frames = core_frames({Channel.ABP: Input(Fraction(250), Fraction(25, 4), 800)}, {2: raw})
    assert np.array_equal(frames, to_frames(250, abp=(raw - 800) / 16))


@pytest.mark.parametrize("hz", [*map(float, RATES), 1001, 2048, 20_000])
def test_frames_are_within_a_count_of_the_filters_in_floating_point(hz):
    signals = Scene(duration=8).signals(hz)
    frames = to_frames(hz, ecg1=2 * signals["ecg1"] + 250, abp=signals["abp"])
    every = np.arange(len(frames))[:, None]
    taps = np.floor(every * hz / 125 + 1e-9).astype(int) - np.arange(int(12 * hz / 125) + 1)
    away = every - 6 - taps * 125 / hz
    window = np.i0(3 * np.sqrt(np.maximum(1 - (away / 6) ** 2, 0))) * (np.abs(away) < 6 + 1e-9)
    weights = np.sinc(min(83, hz) / 125 * away) * window
    ecg, abp = (
        (signals[name][np.maximum(taps, 0)] * weights).sum(axis=1) / weights.sum(axis=1)
        for name in ("ecg1", "abp")
    )
    keep = np.exp(-np.pi / 125)
    ecg = signal.lfilter([keep, -keep], [1, -keep], ecg)
    assert np.abs(frames[:, Channel.ABP] - (8 + abp / 1.25)).max() < 0.7
    assert np.abs(frames[:, Channel.ECG1] - np.clip(128 + 100 * ecg, 1, 255))[375:].max() < 1


def test_no_row_of_weights_can_overflow_a_kernel():
    for hz in [*range(50, 130), *range(130, 1001, 29)]:
        assert np.abs(kernel(Fraction(hz, 125))[0]).sum(axis=1).max() < 2 << WEIGHT_BITS


def test_python_and_the_header_agree():
    assert (lib.PYALARM_MIN_HZ, lib.PYALARM_MAX_HZ) == (contract.MIN_HZ, contract.MAX_HZ)
    assert lib.PYALARM_MAX_SECONDS == contract.MAX_SECONDS
    assert lib.PYALARM_FRONT_DELAY == contract.DELAY


class Front:
    def __init__(self, *inputs, size=8000, offset=0):
        self.state = ffi.new("uint64_t[]", size // 8 + 2)
        padded = ffi.new("pyalarm_input[5]", inputs)
        self.front = lib.pyalarm_front_init(ffi.cast("char *", self.state) + offset, size, padded)

    def push(self, channel, samples):
        return lib.pyalarm_front_push(self.front, channel, samples, len(samples), 1)

    def pull(self, room=100):
        frames = empty_frames(room)
        target = ffi.from_buffer("pyalarm_frame[]", frames)
        return frames[: lib.pyalarm_front_pull(self.front, target, room)]


@pytest.mark.parametrize("rate", [(), (49,), (1001,), (99, 2), (2**32 - 1, 2**23)])
def test_init_refuses_a_rate_out_of_range(rate):
    assert Front(rate).front == ffi.NULL


def test_init_refuses_state_that_is_small_or_misaligned():
    assert Front((250,)).front != ffi.NULL
    assert Front((250,), offset=1).front == ffi.NULL
    assert all(Front((250,), size=size).front == ffi.NULL for size in range(0, 500, 20))


def test_a_stopped_channel_holds_the_frames_back_until_it_is_caught_up():
    front = Front((), (), (250,), (), (125,))
    assert front.push(Channel.PAP, [2500] * 10) == 10
    assert front.push(Channel.ABP, [10_000] * 100) == 2 * lib.PYALARM_FRONT_QUEUE
    assert front.push(Channel.ABP, [10_000]) == 0
    assert front.pull().tolist() == [[0, 0, 88, 0, 70]] * 10
    assert not len(front.pull())
    lib.pyalarm_front_catch_up(front.front)
    assert front.pull().tolist() == [[0, 0, 88, 0, 70]] * 6 + [[0, 0, 88, 0, 0]] * 16


def test_samples_of_a_channel_that_is_not_connected_are_dropped():
    front = Front((250,))
    assert [front.push(channel, [1] * 500) for channel in (Channel.ABP, 255)] == [500, 500]
    assert not len(front.pull())


def test_the_headers_sizes_are_enough_and_spare_memory_changes_no_frame(tmp_path):
    source = """#include "pyalarm.h"
        size_t least(int channels, int hz) { return PYALARM_FRONT_BYTES(channels, hz); }
        size_t spare(int hz, int phases) { return PYALARM_FRONT_SPARE_BYTES(hz, phases); }"""
    _, sizes = compile_parts(tmp_path, "size_t least(int, int), spare(int, int);", source)
    for hz in range(55, 1001):
        rates = [(10 * hz - channel, 10) for channel in Channel]
        assert Front(*rates, size=sizes.least(len(rates), hz)).front != ffi.NULL
    samples, frames = counts(Channel.ECG1, 360, 1)[:90].tolist(), []
    for size in (sizes.least(1, 360), sizes.least(1, 360) + sizes.spare(360, 25)):
        front = Front((360,), size=size)
        assert front.push(Channel.ECG1, samples) == len(samples)
        frames.append(front.pull())
    assert np.count_nonzero(np.frombuffer(ffi.buffer(front.state), np.int32)) > 20 * 35  # weights
    assert np.array_equal(*frames)
