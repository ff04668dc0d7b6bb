"""The five rules, their parameters and the grid search, on made-up pressure waves."""

import numpy as np
import pytest

from pyalarm import Alarm, InputError, Model, Reason, judge
from pyalarm.contract.frames import ABP_MMHG, ABP_ZERO, RATE, Channel, empty_frames
from pyalarm.training.trainer import Case, make_trainer


def pressure(bpm, odd=()):
    """Pulses at one rate for 40 s, then `odd` ones as (seconds, systolic), then three more."""
    usual = (60 / bpm, 120)
    beats = [usual] * round(40 / usual[0]) + list(odd) + [usual] * 3
    waves = [np.interp(np.arange(s * RATE), [0, 12, s * RATE], [75, top, 75]) for s, top in beats]
    frames = empty_frames(sum(map(len, waves)))
    frames[:, Channel.ABP] = np.round(np.concatenate(waves) / ABP_MMHG) + ABP_ZERO
    return frames


def reason(frames, alarm, **parameters):
    return judge(frames, alarm, model=Model.default("aboukhalil", **parameters)).reason_code


def test_the_defaults_are_table_5():
    assert Model.default("aboukhalil").parameters == {
        **{"T_A": 3, "E_B": 7, "N_B": 3, "E_T": 20, "N_T": 1, "T_T": 4, "M_T": 5},
        **{"N_VT": 1, "M_VT": 0, "R_VT": 80, "N_VF": 7, "T_VF": 2, "R_VF": 150},
    }


def test_asystole():
    assert reason(pressure(75, [(2.9, 120)]), "asystole") == Reason.NO_PAUSE
    assert reason(pressure(75, [(3.1, 120)]), "asystole") == Reason.PAUSE
    assert reason(pressure(75, [(3.1, 120)]), "asystole", T_A=4) == Reason.NO_PAUSE
    assert reason(pressure(75, [(2.9, 120)]), Alarm("asystole", limit=2.5)) == Reason.PAUSE


def test_a_pause_that_is_still_going_on_counts():
    frames = pressure(75)
    frames[-4 * RATE :, Channel.ABP] = 40
    assert reason(frames, "asystole") == Reason.PAUSE


def test_bradycardia():
    assert reason(pressure(48), "bradycardia") == Reason.NOT_SLOW
    assert reason(pressure(46), "bradycardia") == Reason.SLOW_RATE
    assert reason(pressure(46), "bradycardia", E_B=0) == Reason.NOT_SLOW
    assert reason(pressure(48), Alarm("bradycardia", limit=45)) == Reason.SLOW_RATE
    assert reason(pressure(75, [(1.6, 120)]), "bradycardia") == Reason.NOT_SLOW
    assert reason(pressure(75, [(1.6, 120)]), "bradycardia", N_B=1) == Reason.SLOW_RATE


def test_tachycardia():
    assert reason(pressure(115), "tachycardia") == Reason.NOT_FAST
    assert reason(pressure(125), "tachycardia") == Reason.FAST_RATE
    assert reason(pressure(125), "tachycardia", E_T=10) == Reason.NOT_FAST
    assert reason(pressure(125), Alarm("tachycardia", limit=160)) == Reason.NOT_FAST
    assert reason(pressure(75, [(0.45, 120)]), "tachycardia") == Reason.FAST_RATE
    assert reason(pressure(75, [(0.45, 120)]), "tachycardia", N_T=3) == Reason.NOT_FAST
    two_abnormal = pressure(75, [(0.8, 150)])
    assert reason(two_abnormal, "tachycardia") == Reason.NOT_FAST
    assert reason(two_abnormal, "tachycardia", M_T=1) == Reason.POOR_SIGNAL
    assert reason(two_abnormal, "tachycardia", T_T=1) == Reason.POOR_SIGNAL


def test_ventricular_tachycardia():
    assert reason(pressure(75), "vtach") == Reason.NOT_FAST
    assert reason(pressure(85), "vtach") == Reason.FAST_RATE
    assert reason(pressure(85), "vtach", R_VT=90) == Reason.NOT_FAST
    assert reason(pressure(75), Alarm("vtach", limit=70)) == Reason.FAST_RATE
    assert reason(pressure(70, [(0.7, 120)]), "vtach") == Reason.FAST_RATE
    assert reason(pressure(70, [(0.7, 120)]), "vtach", N_VT=5) == Reason.NOT_FAST
    assert reason(pressure(75, [(0.8, 150)]), "vtach") == Reason.POOR_SIGNAL
    assert reason(pressure(75, [(0.8, 150)]), "vtach", M_VT=2) == Reason.NOT_FAST


def test_fibrillation():
    assert reason(pressure(140), "vfib") == Reason.NOT_FAST
    assert reason(pressure(160), "vfib") == Reason.FAST_RATE
    assert reason(pressure(160), "vfib", R_VF=175) == Reason.NOT_FAST
    assert reason(pressure(120, [(0.36, 120)]), "vfib") == Reason.NOT_FAST
    assert reason(pressure(120, [(0.36, 120)]), "vfib", N_VF=1) == Reason.FAST_RATE
    assert reason(pressure(75, [(3, 120)]), "vfib") == Reason.POOR_SIGNAL
    assert reason(pressure(75, [(3, 120)]), "vfib", T_VF=6) == Reason.NOT_FAST


def test_the_window_is_13_s_before_and_4_s_after():
    frames = pressure(75, [(3.5, 120)] + [(0.8, 120)] * 30)  # no pulse from 40 to 43.5 s
    verdicts = [
        judge(frames, Alarm("asystole", at), method="aboukhalil") for at in (38, 40, 53, 55)
    ]
    assert [verdict.sound for verdict in verdicts] == [False, True, True, False]
    assert {verdict.delay_s for verdict in verdicts} == {4}
    assert not judge(frames, Alarm("asystole", 40), method="aboukhalil", wait=0).sound


@pytest.mark.parametrize("kind", ["asystole", "bradycardia", "tachycardia", "vtach", "vfib"])
def test_without_pressure_an_alarm_sounds_and_says_so(kind):
    verdict = judge(empty_frames(60 * RATE), kind, method="aboukhalil")
    assert verdict.sound
    assert verdict.reason == "no ABP signal to check the alarm against"


def test_the_search_loses_no_true_alarm_first_and_then_suppresses_most():
    def fitted(true, false):
        trainer = make_trainer("aboukhalil", {}, 0, 0)
        cases = [
            Case(frames, Alarm("asystole", len(frames) / RATE), label)
            for label, pauses in ((True, true), (False, false))
            for frames in (pressure(75, [(pause, 120)]) for pause in pauses)
        ]
        return trainer.fit([trainer.describe(case) for case in cases]).parameters

    assert fitted([5], [1.5, 3.5]) == Model.default("aboukhalil", T_A=4).parameters
    assert fitted([2.5, 5], [1.5, 3.5, 3.5, 3.5])["T_A"] == 2
    with pytest.raises(InputError, match="true and false alarms of the same type"):
        fitted([5], [])
