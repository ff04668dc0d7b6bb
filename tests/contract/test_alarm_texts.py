import pytest

from pyalarm import AlarmType
from pyalarm.contract.alarm_texts import alarm_type_of

STARS = "\ue40d" * 3
TEXTS = {
    "asystole": [f"{STARS} ASYSTOLE      \0", "*** ASYSTOLE", "ASY", "MDC_EVT_ECG_ASYSTOLE"],
    "bradycardia": ["*** EXTREME BRADY", "Extreme Brady", "BRADY", "MDC_EVT_ECG_BRADY_EXTREME"],
    "tachycardia": ["***EXTREME TACHY", "Tachy", "TACH", "MDC_EVT_ECG_TACHY_EXTREME"],
    "vtach": ["\r\r\r VTACH   \0", "V Tach", "V-Tach", "VT", "MDC_EVT_ECG_V_TACHY"],
    "vfib": ["V Fib", "V-Fib", "VF", "MDC_EVT_ECG_V_FIB", "Ventricular_Flutter_Fib"],
    "vfib-vtach": ["*** VENT FIB/TACH", "V Fib/V Tach", "MNDRY_EVT_ECG_VFIB_VTAC", "vfib-vtach"],
}
NEAR_MISSES = [
    *("* NON-SUSTAIN VT", "** SVT", "*** BRADY (Pulse)", "*** TACHY (Pulse)", "VT > 2", "V Brady"),
    *("Nonsus V-Tach", "Vent Brady", "RUN", "AIVR", "MDC_EVT_ECG_TACHY", "MDC_EVT_ECG_SINUS_BRADY"),
    *("MDC_EVT_ECG_V_TACHY_NON_SUST", "no asystole", "VT?", "VT 500", "非持续性VT", "***", ""),
]


@pytest.mark.parametrize("kind", TEXTS)
def test_each_vendors_text_gives_its_type(kind):
    assert {alarm_type_of(text) for text in TEXTS[kind]} == {AlarmType.parse(kind)}


def test_our_own_names_are_known():
    assert [alarm_type_of(str(kind)) for kind in AlarmType] == list(AlarmType)


def test_other_alarms_with_like_names_are_not_ours():
    assert [text for text in NEAR_MISSES if alarm_type_of(text) is not None] == []
