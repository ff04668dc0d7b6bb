from functools import partial

import numpy as np
import pytest
from scipy.signal import find_peaks

from pyalarm.contract.frames import Channel
from pyalarm.sources.synthetic import Scene, machines
from pyalarm.sources.synthetic.alarms import MACHINE_SCENES
from pyalarm.sources.synthetic.record import choose_scenes


def still(fs, seconds=12):
    return {name: np.zeros(round(seconds * fs)) for name in ("ecg1", "ecg2", "abp", "ppg")}


def rate(wave, fs, prominence):
    return 60 * fs / np.diff(find_peaks(wave, prominence=prominence)[0]).mean()


@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
@pytest.mark.parametrize(("width", "size"), [(0.002, 5), (0.028, 2), (0.04, -0.5)])
def test_a_pacing_pulse_keeps_its_area_at_any_sampling_rate(fs, width, size):
    laid = machines.pacing_pulses(still(fs), fs, start=0.3, rate=70, width=width, size=size)
    assert laid["ecg1"].sum() / fs == pytest.approx(14 * width * size)
    assert laid["ecg2"] == pytest.approx(0.7 * laid["ecg1"])
    assert rate(np.round(laid["ecg1"] / size, 6), fs, 0.1) == pytest.approx(70, abs=0.2)


def test_a_tail_has_the_other_sign_and_dies_away():
    lead = machines.pacing_pulses(still(1000), 1000, width=0.02, tail=0.2, decay=0.1)["ecg1"]
    assert lead[[10, 20, 120, 800]] == pytest.approx([2, -0.4, -0.4 / np.e, 0], abs=0.005)


@pytest.mark.parametrize(
    ("machine", "bpm", "mmhg"), [(machines.balloon_pump, 80, 35), (machines.compressions, 110, 50)]
)
def test_a_pump_beats_in_both_pulses_and_in_the_unit_of_the_ppg(machine, bpm, mmhg):
    signals = still(250) | {"ppg": 300 * Scene(duration=12).signals()["ppg"]}
    laid = machine(signals, 250)
    in_ppg = laid["ppg"] - signals["ppg"]
    assert rate(laid["abp"], 250, 20) == pytest.approx(bpm, rel=0.03)
    assert rate(in_ppg, 250, 150) == pytest.approx(bpm, rel=0.03)
    assert laid["abp"].max() == pytest.approx(mmhg, rel=0.3)
    assert np.ptp(in_ppg) == pytest.approx(np.ptp(signals["ppg"]), rel=0.6)


@pytest.mark.parametrize(
    ("machine", "touched"),
    [
        (partial(machines.pacing_pulses, tail=0.2), {"ecg1", "ecg2"}),
        (machines.balloon_pump, {"abp", "ppg"}),
        (machines.compressions, {"abp", "ppg"}),
        (partial(machines.compressions, ecg=1), {"ecg1", "ecg2", "abp", "ppg"}),
        (partial(machines.other_pressure, abp=np.full(9000, 90.0)), {"abp"}),
    ],
)
def test_a_machine_touches_only_its_channels_and_its_time(machine, touched):
    signals = still(250)
    laid = machine(signals, 250, start=3, stop=7)
    assert not any(samples.any() for samples in signals.values())
    assert {name for name, samples in laid.items() if samples.any()} == touched
    for name in touched:
        times = np.flatnonzero(laid[name]) / 250
        assert times[[0, -1]] == pytest.approx([3.1, 6.9], abs=0.25)


@pytest.mark.parametrize(
    "machine", [machines.pacing_pulses, machines.balloon_pump, machines.compressions]
)
def test_what_was_not_recorded_stays_missing(machine):
    signals = {"ecg1": np.full(500, np.nan), "ppg": np.full(500, np.nan)}
    laid = machine(signals, 250)
    assert laid.keys() == signals.keys()
    assert np.isnan(list(laid.values())).all()


@pytest.mark.parametrize("name", [name for name in MACHINE_SCENES if name.startswith("asystole")])
def test_in_a_scene_the_machine_beats_and_the_heart_does_not(name):
    [each] = choose_scenes(name)
    channel = Channel.ECG1 if "pacing" in name else Channel.ABP
    last = each.frames[56 * 125 : 60 * 125, channel].astype(int)
    assert each.label
    assert each.scene.beats()[-1].time < 56
    assert len(find_peaks(last, prominence=20)[0]) >= 4


def test_all_stands_for_the_scenes_without_machines():
    assert [each.scene.machines for each in choose_scenes("all")] == [()] * 10
