"""The waveform network, and the channels held against each other."""

import numpy as np
import pytest
from eager import RELEASED, SHIPPED
from support import assert_matches_reference, compile_parts, hostile_alarms, hostile_frames, only

from pyalarm import Alarm, InputError, Model, Module, judge
from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.marks import marks_of
from pyalarm.contract.methods import find_method
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion import Fusion, waveform
from pyalarm.reference.methods.fusion.payload import PAYLOAD, unpack
from pyalarm.sources.synthetic import Artefact, Episode, Fault, Rhythm, Scene

AT = 60
SINUS = Episode(0, Rhythm.SINUS)
RUN = (SINUS, Episode(AT - 8, Rhythm.VENTRICULAR, 170), Episode(AT - 4, Rhythm.SINUS))


def heaviest(seed):
    """A model whose sums come as near to overflowing as the core allows."""
    rng, payload = np.random.default_rng(seed), np.frombuffer(SHIPPED.payload, PAYLOAD).copy()
    for number, layer in enumerate(waveform.LAYERS):
        groups, count = payload["waveform"][f"layer{number}"][0], layer.taps * layer.inputs
        weights = np.zeros((layer.outputs, count), int)
        for row in weights:
            signs = (
                [rng.choice([-1, 1])] * 3 if number == 0 else rng.permutation([1, 1, 1, -1, -1, -1])
            )
            row[rng.choice(count, len(signs), replace=False)] = np.multiply(
                signs, waveform.HEAVIEST // 3
            )
        groups["weights"] = weights.reshape(-1, 4, count).transpose(0, 2, 1) + waveform.WEIGHT_ZERO
        extreme = (rng.random(groups["scales"].shape) < 0.1) & (layer is not waveform.LAYERS[-1])
        groups["scales"]["bias"] = extreme * rng.choice([-32768, 32767], extreme.shape)
        groups["scales"]["gain"] = np.where(extreme, 255, rng.integers(3, 12, extreme.shape))
    return payload


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_heaviest_network_keeps_the_leads_apart(seed):
    setup = Setup(Model("fusion", heaviest(seed).tobytes()), on_trial=True)
    frames = hostile_frames(seed)
    frames[: 10 * RATE, :2] = np.random.default_rng(seed).choice([1, 9, 247, 255], (10 * RATE, 2))
    found = assert_matches_reference(setup, frames, hostile_alarms(seed))
    assert len(np.unique(found.events["value"][found.events["stage"] == 3])) > 20


CELLS_OF = "void cells_of(const uint8_t *network, const uint8_t *pairs, int cells, uint8_t *out)"
STEPPER = """
#include <string.h>
#include "kernels/convolve_plain.c"
#include "kernels/convolve_vectors.c"
#include "kernels/convolve_words.c"
#include "methods/fusion/waveform.c"
%s {
    pa_waveform state = {0};
    pa_lead leads[PA_LEADS];
    memset(leads, 0, sizeof leads);
    for (; cells > 0; cells--) {
        for (int i = 0; i < PA_CELL_FRAMES * PA_LEADS; i++) {
            leads[i %% PA_LEADS].samples[leads[i %% PA_LEADS].clock++] = *pairs++;
        }
        pa_waveform_step(&state, leads, network);
        for (int lead = 0; lead < PA_LEADS; lead++, out += sizeof(pa_wave_cell)) {
            memcpy(out, pa_cell_at(&state, lead, 0), sizeof(pa_wave_cell));
        }
    }
}
"""


@pytest.mark.parametrize("choice", ["#define PYALARM_PLAIN", "#define PA_VECTORS 0", ""])
def test_each_kernel_gives_every_cell_of_the_twin(tmp_path, choice):
    ffi, lib = compile_parts(tmp_path, CELLS_OF + ";", choice + STEPPER % CELLS_OF)
    networks = [heaviest(seed)["waveform"][0] for seed in range(8)]
    for seed, network in enumerate([unpack(SHIPPED.payload)["waveform"], *networks]):
        leads = hostile_frames(seed)[:, :2].copy()
        leads[: 10 * RATE] = np.random.default_rng(seed).choice([1, 9, 247, 255], (10 * RATE, 2))
        expected = np.stack([waveform.analyse_waveform(lead, network) for lead in leads.T], 1)
        expected = expected[..., : waveform.WHOLE].copy()
        found = np.zeros_like(expected)
        lib.cells_of(network.tobytes(), leads.tobytes(), len(found), ffi.from_buffer(found))
        assert (found == expected).all()


@pytest.mark.parametrize("number", range(len(waveform.LAYERS)))
def test_a_heavier_one_is_refused_by_both_twins(number):
    payload = heaviest(0)
    weights = payload["waveform"][f"layer{number}"]["weights"][0, -1, :, -1]
    weights[np.flatnonzero(weights == waveform.WEIGHT_ZERO)[-1]] += 1
    assert not Fusion.check(payload.tobytes())
    with pytest.raises(InputError):
        Module(model=Model("fusion", payload.tobytes()))


@pytest.mark.parametrize("layout", [0, 1, 2, 3, 4])
def test_a_payload_must_have_the_size_of_its_layout(layout):
    for model in (SHIPPED, *RELEASED.values()):
        payload = bytes([layout]) + model.payload[1:]
        assert Fusion.check(payload) == (payload == model.payload)
        if payload != model.payload:
            with pytest.raises(InputError):
                Module(model=Model("fusion", payload))


@pytest.mark.parametrize("version", RELEASED)
@pytest.mark.parametrize("profile", ["safe", "balanced"])
def test_a_released_model_is_bit_exact_too(version, profile):
    setup = Setup(RELEASED[version], profile)
    assert_matches_reference(setup, hostile_frames(5), hostile_alarms(5))


@pytest.mark.parametrize("seed", range(3))
def test_any_danger_network_is_bit_exact(seed):
    payload = unpack(SHIPPED.payload).copy()
    size, rng = payload["dangers"].dtype.itemsize, np.random.default_rng(seed)
    weights = rng.integers(-128 >> 2 * seed, 128 >> 2 * seed, size, np.int8)
    payload["dangers"] = np.frombuffer(weights, payload["dangers"].dtype)[0]
    setup = Setup(Model("fusion", payload.tobytes()), on_trial=True)
    assert_matches_reference(setup, hostile_frames(seed), hostile_alarms(seed))


def test_the_twins_pieces_join_without_a_seam(monkeypatch):
    lead, network = hostile_frames(1, 200)[:, 0], unpack(SHIPPED.payload)["waveform"]
    whole = waveform.analyse_waveform(lead, network)
    monkeypatch.setattr(waveform, "_CHUNK", 37)
    assert (waveform.analyse_waveform(lead, network) == whole).all()


@pytest.mark.parametrize("block", [1, 5, 16, 23])
def test_frames_that_wait_for_their_cell_change_nothing(block):
    frames, alarms = hostile_frames(2), hostile_alarms(2)
    with Module("fusion", wait=4, second_look=True) as module:
        blocks = np.split(frames, range(block, len(frames), block))
        assert module.run(blocks, alarms) == module.run(frames, alarms)


def test_the_trace_marks_the_run_and_nothing_else():
    frames = Scene(RUN, duration=AT).frames()
    events = assert_matches_reference(Setup(SHIPPED), frames, [Alarm("vtach", AT)]).events
    for lead in (Channel.ECG1, Channel.ECG2):
        [run] = marks_of(find_method("fusion"), events, lead).runs / RATE
        assert run == pytest.approx([AT - 8, AT - 4], abs=1.7)


def features(frames, **settings):
    return judge(frames, Alarm("vtach", **settings)).features


def test_a_run_shows_in_both_leads_and_costs_its_pulses_and_artefact_does_neither():
    noise = Artefact(Fault.MOTION, AT - 8, AT - 4, ("ecg1",), 2)
    run = features(Scene(RUN, duration=AT).frames())
    artefact = features(Scene(artefacts=(noise,), duration=AT).frames())
    for term in ("waveform_run", "leads_confirm", "pulses_lost"):
        assert run[term] > 64 > 32 > artefact[term]
    assert artefact["rhythm_marches"] > 64 > run["rhythm_marches"]


@pytest.mark.parametrize("later", [0, 12, 30])
def test_the_transit_time_is_learned_from_the_patient(later):
    frames = Scene((Episode(0, Rhythm.IRREGULAR, 80),), duration=AT).frames().copy()
    usual = features(frames)
    frames[:, 3] = np.roll(frames[:, 3], later)
    moved = features(frames)
    assert 100 < usual["abp_transit_ms"] == moved["abp_transit_ms"] < usual["ppg_transit_ms"]
    assert moved["ppg_transit_ms"] - usual["ppg_transit_ms"] == pytest.approx(8 * later, abs=40)


def test_a_dead_lead_does_not_water_down_the_other():
    frames = only(Scene(RUN, duration=AT).frames(), 0)
    flat = frames.copy()
    flat[:, 1] = 128
    assert features(flat)["waveform_run"] == features(frames)["waveform_run"] > 64


@pytest.mark.parametrize("settings", [{"limit": 60}, {"run": 3}])
def test_the_network_rules_out_no_run_that_is_slower_or_shorter_than_it_knows(settings):
    frames = Scene(duration=AT).frames()
    assert features(frames)["waveform_calm"] > 64
    assert features(frames, **settings)["waveform_calm"] == 0
    assert features(frames)["named_danger"] < 0 == features(frames, **settings)["named_danger"]
