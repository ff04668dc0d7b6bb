"""Table 1 and its trainer. Every verdict of the core is held to the reference."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_matches_reference, hostile_alarms, hostile_frames

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.backend import Request
from pyalarm.contract.frames import MISSING, RATE, Channel, empty_frames
from pyalarm.contract.methods.he import METHOD
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import Reason
from pyalarm.errors import InputError
from pyalarm.module import Setup
from pyalarm.reference.engine import completed
from pyalarm.reference.methods.he import Features, decide
from pyalarm.sources.synthetic import Artefact, Episode, Fault, Rhythm, Scene, true_event
from pyalarm.training.trainer import Case, make_trainer

TABLE_1 = Model.default("he").parameters
CALM = Features(0, 1000, 1000, 1400, 1000, 700, 800, 0, 80)
ECG = ("ecg1", "ecg2")


def judge(frames, alarm, wait=0, **parameters):
    setup = Setup(Model.default("he", **parameters), wait=wait)
    assert_matches_reference(setup, frames, [alarm])
    return setup.open().run(frames, [alarm])[0]


def steady(rate=75, rhythm=Rhythm.SINUS, **scene):
    return Scene((Episode(0, rhythm, rate),), duration=60, **scene).frames()


@pytest.mark.parametrize(
    ("kind", "false", "true", "reason"),
    [
        ("asystole", {"ecg_gap": 3992, "abp_gap": 9000}, {"ecg_gap": 4000}, Reason.PAUSE),
        ("asystole", {"ecg_gap": 9000, "abp_gap": 3992}, {"abp_gap": 4000}, Reason.PAUSE),
        ("asystole", {"ecg_sqi": 1, "abp_sqi": 0}, {"ecg_sqi": 0}, Reason.NO_SIGNAL),
        ("brady", {"lowest_rate": 401}, {"lowest_rate": 400}, Reason.SLOW_RATE),
        ("brady", {"ecg_sqi": 0, "abp_sqi": 501}, {"abp_sqi": 500}, Reason.POOR_SIGNAL),
        ("brady", {}, {"unrated": 1}, Reason.IN_DOUBT),
        ("tachy", {"highest_rate": 1399}, {"highest_rate": 1400}, Reason.FAST_RATE),
        ("tachy", {"ecg_sqi": 901, "abp_sqi": 900}, {"ecg_sqi": 900}, Reason.POOR_SIGNAL),
        ("vtach", {"highest_rate": 999}, {"highest_rate": 1000}, Reason.FAST_RATE),
        ("vtach", {"widest_qrs": 112}, {"widest_qrs": 120}, Reason.WIDE_QRS),
        ("vtach", {}, {"widest_qrs": 0}, Reason.NO_SIGNAL),
        ("vtach", {"ecg_sqi": 501, "abp_sqi": 0}, {"ecg_sqi": 500}, Reason.POOR_SIGNAL),
        ("vfib", {"highest_rate": 1499}, {"highest_rate": 1500}, Reason.FAST_RATE),
        ("vfib", {"ecg_sqi": 501, "abp_sqi": 0}, {"ecg_sqi": 500}, Reason.POOR_SIGNAL),
        ("vfib", {}, {"unrated": 1}, Reason.IN_DOUBT),
    ],
)
def test_each_threshold_of_table_1(kind, false, true, reason):
    alarm, seen = completed(Request(0, AlarmType.parse(kind))), CALM._replace(**false)
    assert decide(alarm, TABLE_1, seen)[0].suppresses
    assert decide(alarm, TABLE_1, seen._replace(**true))[0] == reason


@pytest.mark.parametrize("kind", AlarmType)
def test_a_healthy_rhythm_refutes_each_alarm(kind):
    verdict = judge(steady(), Alarm(kind, 60))
    seen = Features(*verdict.features.values())
    assert verdict.reason_code.suppresses
    assert 700 < seen.lowest_rate <= seen.highest_rate < 800
    assert min(seen.ecg_sqi, seen.abp_sqi) > 900


@pytest.mark.parametrize(
    ("kind", "rhythm"),
    [
        *((kind, None) for kind in AlarmType),
        (AlarmType.VFIB, Rhythm.FLUTTER),
        (AlarmType.ASYSTOLE, Rhythm.P_WAVES),
    ],
)
@pytest.mark.parametrize("channels", [(*ECG, "abp"), ("ecg2",), ("abp",)])
@pytest.mark.parametrize("amplitude", [0.4, -1.5])
def test_a_true_event_sounds(kind, rhythm, channels, amplitude):
    scene, alarm = true_event(kind, rhythm=rhythm)
    scene = replace(scene, channels=channels, amplitude=amplitude, duration=alarm.at)
    verdict = judge(scene.frames(), alarm)
    assert not verdict.reason_code.suppresses
    assert not verdict.reason_code.fail_safe


def test_the_monitors_limit_and_the_margin_both_count():
    frames = steady(48)
    assert judge(frames, Alarm("brady", 60)).reason_code == Reason.NOT_SLOW
    assert judge(frames, Alarm("brady", 60, limit=50)).reason_code == Reason.SLOW_RATE
    assert judge(frames, Alarm("brady", 60), E_B=10).reason_code == Reason.SLOW_RATE


def test_slow_wide_beats_keep_a_vtach_alarm():
    assert judge(steady(80, Rhythm.VENTRICULAR), Alarm("vt", 60)).reason_code == Reason.WIDE_QRS


def test_the_better_lead_is_used():
    frames = steady(channels=ECG, artefacts=(Artefact(Fault.MOTION, 50, 60, size=2),))
    verdict = judge(frames, Alarm("vtach", 60))
    assert (verdict.reason_code, verdict.features["lead"]) == (Reason.NOT_FAST, Channel.ECG2)


@pytest.mark.parametrize(("kind", "fault"), [("asystole", Fault.FLAT), ("vfib", Fault.MOTION)])
def test_pressure_outweighs_a_spoilt_ecg(kind, fault):
    frames = steady(artefacts=(Artefact(fault, 52, 60, ECG, size=2, rate=300),))
    assert judge(frames, Alarm(kind, 60)).reason_code.suppresses
    frames[:, Channel.ABP] = MISSING
    assert not judge(frames, Alarm(kind, 60)).reason_code.suppresses


def test_a_dropout_that_could_hide_a_run_leaves_doubt():
    frames = steady(channels=("ecg1",))
    frames[55 * RATE : 57 * RATE] = MISSING
    assert judge(frames, Alarm("vtach", 60)).reason_code == Reason.IN_DOUBT


@pytest.mark.parametrize("code", [MISSING, 1, 128, 255])
def test_dead_channels_refute_nothing(code):
    for kind in AlarmType:
        assert (
            judge(empty_frames(40 * RATE) + code, Alarm(kind, 40)).reason_code == Reason.NO_SIGNAL
        )


def test_equation_5_scales_the_quality_of_abnormal_pulses_alone():
    normal = steady(channels=("abp",))
    low = normal.copy()
    low[:, Channel.ABP] = normal[:, Channel.ABP] // 3 + 30  # a pulse pressure under 20 mmHg

    def sqi(frames, **parameters):
        return judge(frames, Alarm("vfib", 60), **parameters).features["abp_sqi_permille"]

    assert sqi(normal) == sqi(normal, ETA=100)
    assert sqi(low, ETA=100) > 800
    assert sqi(low) == pytest.approx(0.7 * sqi(low, ETA=100), abs=2)


def test_a_wait_lengthens_the_window():
    frames = Scene((Episode(0, Rhythm.SINUS), Episode(59, Rhythm.VENTRICULAR, 180))).frames()
    assert judge(frames, Alarm("vfib", 59)).reason_code == Reason.NOT_FAST
    assert judge(frames, Alarm("vfib", 59), wait=4).features["highest_rate_dbpm"] > 1500


@pytest.mark.parametrize("seed", range(6))
def test_the_twins_agree_with_any_parameters_and_past_every_counters_span(seed):
    rng = np.random.default_rng(seed)
    chosen = {p.name: int(rng.integers(p.low, p.high + 1)) for p in METHOD.parameters}
    setup = Setup(Model.default("he", **chosen), wait=seed * 0.8)
    assert_matches_reference(setup, hostile_frames(seed, 600), hostile_alarms(seed, 600, 60))


def fit(*cases):
    trainer = make_trainer("he", {}, None, 0)
    return trainer.fit([trainer.describe(case) for case in cases])


def test_training_moves_only_what_the_labels_call_for():
    true, false = (Case(steady(rate), Alarm("brady", 60), rate < 50) for rate in (44, 75))
    lone = Case(steady(), Alarm("vtach", 60), False)
    assert fit(true, false, lone).parameters == TABLE_1 | {"E_B": 5}


def test_training_says_what_it_lacks():
    with pytest.raises(InputError, match="true and false alarms of the same type"):
        fit(Case(steady(), Alarm("vt", 60), False), Case(steady(170), Alarm("tachy", 60), True))
