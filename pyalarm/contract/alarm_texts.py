"""The words in which monitors raise the alarms that we judge.

Only whole names count. Monitors have other alarms whose names contain ours (NON-SUSTAIN VT, SVT,
VT > 2, V Brady, BRADY (Pulse)), and to judge one of those by the wrong definition could silence it.
"""

import re

from pyalarm.contract.alarms import AlarmType

# Spaces, padding, separators and marks of priority. A Philips star is U+E40D; a capture that keeps
# only low bytes makes it a carriage return. Any other character is part of the name.
_DECORATION = re.compile(r"[\s\0\ufeff\ue40d*!_/.-]+")

# For each type: screen texts, then the names of the ISO/IEEE 11073 and Philips codes.
_NAMES = {
    AlarmType.ASYSTOLE: (
        *("Asystole", "ASY"),
        *("MDC_EVT_ECG_ASYSTOLE", "NOM_EVT_ECG_ASYSTOLE"),
    ),
    AlarmType.BRADYCARDIA: (
        *("Extreme Brady", "Extreme Bradycardia", "Brady", "Bradycardia"),
        *("MDC_EVT_ECG_BRADY_EXTREME", "NOM_EVT_ECG_BRADY_EXTREME"),
    ),
    AlarmType.TACHYCARDIA: (
        *("Extreme Tachy", "Extreme Tachycardia", "Tachy", "TACH", "Tachycardia"),
        *("MDC_EVT_ECG_TACHY_EXTREME", "NOM_EVT_ECG_TACHY_EXTREME"),
    ),
    AlarmType.VTACH: (
        *("V-Tach", "VT", "Ventricular Tachycardia"),
        *("MDC_EVT_ECG_V_TACHY", "NOM_EVT_ECG_V_TACHY"),
    ),
    AlarmType.VFIB: (
        *("V-Fib", "VF", "Ventricular Fibrillation", "Ventricular Flutter"),
        *("Ventricular Flutter/Fib", "Ventricular Flutter/Fibrillation"),
        "MDC_EVT_ECG_V_FIB",
    ),
    AlarmType.VFIB_VTACH: (
        *("Vent Fib/Tach", "V-Fib/V-Tach", "V-Fib/V-Tac", "V-Fib/Tach", "V-Tach/V-Fib"),
        *("VF/VT", "VT/VF"),
        *("MDC_EVT_ECG_V_FIB_TACHY", "NOM_EVT_ECG_V_FIB_TACHY", "MNDRY_EVT_ECG_VFIB_VTAC"),
    ),
}

# Some monitors give these names to their ordinary limit alarms, which an extreme limit refutes.
_ORDINARY = {"brady": 60, "tachy": 100, "tach": 100}  # bpm: the bounds of a normal rate


def _bare(text: str) -> str:
    return _DECORATION.sub("", text).casefold()


_TYPES = {_bare(name): kind for kind, names in _NAMES.items() for name in names}


def alarm_type_of(text: str) -> AlarmType | None:
    """Return the type that a monitor's text or a code's name stands for, or None for any other."""
    return _TYPES.get(_bare(text))


def limit_of(text: str) -> int | None:
    """Return the limit to assume for a text, if it is not its type's usual one."""
    return _ORDINARY.get(_bare(text))
