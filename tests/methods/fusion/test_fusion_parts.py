"""The fixed-point parts against floating point, and against known beats."""

import numpy as np
import pytest
from support import compile_parts

from pyalarm import Model
from pyalarm.core.inputs import beat_inputs
from pyalarm.reference.methods.fusion.beat_network import INPUTS, NETWORK, UNITS, beliefs
from pyalarm.reference.methods.fusion.constants import SURE
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.reference.methods.fusion.pulse import analyse_pulse
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from pyalarm.training.fusion.alterations import Copy
from pyalarm.training.fusion.databases import frames_from, read_tracing
from pyalarm.training.fusion.targets import Truth, truths_of

DECLARATIONS = """
int32_t pa_level(int32_t value);
int32_t compare(const int32_t *a, const int32_t *b);
int32_t shift(const int32_t *a, const int32_t *b);
bool pa_network_check(const uint8_t *network);
void pa_network_run(const uint8_t *network, const int8_t *inputs, uint8_t *beliefs);
"""
SOURCE = """
#include "methods/fusion/shape.h"
int32_t compare(const int32_t *a, const int32_t *b) {
    pa_shape x, y;
    pa_shape_take(&x, a, a);
    pa_shape_take(&y, b, b);
    return pa_likeness(&x.wave, &y.wave);
}
int32_t shift(const int32_t *a, const int32_t *b) {
    pa_shape x;
    pa_shape_take(&x, a + 5, a + 5);
    return pa_curve_align(&x.wave, b + 5);
}
"""


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    parts = ("methods/fusion/shape.c", "methods/fusion/beat_network.c")
    return compile_parts(tmp_path_factory.mktemp("fusion"), DECLARATIONS, SOURCE, *parts)


def run_network(core, network, row):
    ffi, lib = core
    out = ffi.new("uint8_t[2]")
    lib.pa_network_run(network.tobytes(), row.tolist(), out)
    return list(out)


def test_a_level_is_a_logarithm(core):
    values = np.unique(np.geomspace(1, 1 << 26, 2000).astype(int)) - 1
    errors = 16 * np.log2(values + 1) - [core[1].pa_level(value) for value in values]
    assert errors.min() > -1e-9
    assert errors.max() < 2.4


def test_a_likeness_is_a_correlation(core):
    rng = np.random.default_rng(0)
    for _ in range(500):
        size, mix = rng.uniform(3, 400), rng.uniform(-1, 1)
        first, noise = rng.normal(size=(2, 32))
        a, b = (
            np.clip(255 + size * wave, 0, 510).astype(int)
            for wave in (first, mix * first + (1 - abs(mix)) * noise)
        )
        expected = 128 * np.corrcoef(a[::2], b[::2])[0, 1]
        assert core[1].compare(a.tolist(), b.tolist()) == pytest.approx(expected, abs=2)


@pytest.mark.parametrize("by", range(-5, 6))
def test_alignment_finds_a_shift(core, by):
    a, b = (
        (100 + 200 * np.exp(-(((np.arange(42) - centre) / 3) ** 2))).astype(int).tolist()
        for centre in (20, 20 + by)
    )
    assert core[1].shift(a, b) == by


def test_the_integer_network_follows_the_one_that_was_trained(core):
    pytest.importorskip("torch", reason="training needs the `train` extra")
    from pyalarm.training.fusion.beat_network import quantised

    rng = np.random.default_rng(1)
    first, first_bias = rng.normal(0, 0.02, (INPUTS, UNITS)), rng.normal(0, 1, UNITS)
    second, second_bias = rng.normal(0, 0.3, (UNITS, 2)), rng.normal(0, 1, 2)
    network = quantised(first, first_bias, second, second_bias)
    rows = rng.integers(-60, 61, (300, INPUTS))
    odds = np.maximum(rows @ first + first_bias, 0) @ second + second_bias
    found = [run_network(core, network, row) for row in rows]
    assert np.abs(found - np.clip(SURE * (0.5 + odds / 6), 0, SURE)).max() < 3


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_heaviest_network_that_is_accepted_does_not_overflow(core, sign):
    network = np.zeros(1, NETWORK)[0]
    units = network["units"]
    units["weights"], units["bias"], units["outputs"] = -128, 32767, 2047 * sign
    network["biases"] = 32767 * sign
    assert core[1].pa_network_check(network.tobytes())
    assert run_network(core, network, np.full(INPUTS, -128)) == [SURE * (sign > 0)] * 2
    units["outputs"][-1, 1] += sign
    assert not core[1].pa_network_check(network.tobytes())


@pytest.mark.parametrize("channel", [2, 3])
@pytest.mark.parametrize("rate", [25, 45, 75, 120, 180])
def test_each_pulse_is_found_once_and_believed(channel, rate):
    scene = Scene((Episode(0, Rhythm.SINUS, rate),), duration=60)
    pulses = analyse_pulse(scene.frames()[:, channel])
    late = pulses.fiducial > 25 * 125
    believed = pulses.fiducial[late & (pulses.real > 0.8 * SURE)]
    assert np.abs(np.diff(believed) * rate / 7500 - 1).max() < 0.1
    assert len(believed) >= 35 * rate / 60 - 2
    assert late.sum() - len(believed) <= (rate < 30)  # a ripple of one count, in a long diastole


def test_the_shipped_network_fits_the_labels_that_it_learned(data):
    """It would not, if the core's inputs had changed since it was trained."""
    tracing = read_tracing(data / "mitdb" / "233")
    never = np.zeros(len(tracing), bool)
    copy = Copy(frames_from(tracing.waves), tracing.beats, tracing.rhythm, [never], never, never)
    frames, inputs = beat_inputs(copy.frames[:, 0])
    network = unpack(Model.default("fusion").payload)["network"]
    ventricular = beliefs(network, inputs.astype(np.int64))[:, 1] > SURE // 2
    assert ventricular[truths_of(copy, 0)[frames] == Truth.VENTRICULAR].mean() > 0.8
    assert ventricular[truths_of(copy, 0)[frames] == Truth.NORMAL].mean() < 0.05
