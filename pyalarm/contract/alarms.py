"""An alarm as the bedside monitor raises it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import EnumType, IntEnum
from typing import Any

from pyalarm.errors import InputError


class _SingleTypes(EnumType):
    """Counts and lists the five single types alone, as PYALARM_TYPES does: programs and model
    payloads have a row for each. A Flag leaves out its combinations in the same way."""

    def __len__(cls) -> int:
        return 5

    def __iter__(cls) -> Iterator[Any]:
        return map(cls, range(len(cls)))

    def __reversed__(cls) -> Iterator[Any]:
        return map(cls, reversed(range(len(cls))))


class AlarmType(IntEnum, metaclass=_SingleTypes):
    """The five life-threatening arrhythmia alarms; the values are those of pyalarm.h.

    VFIB_VTACH is the one alarm that some monitors raise for either VF or VT. Iteration and `len`
    leave it out.
    """

    ASYSTOLE = 0
    BRADYCARDIA = 1
    TACHYCARDIA = 2
    VTACH = 3
    VFIB = 4
    VFIB_VTACH = 6

    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")

    @classmethod
    def parse(cls, text: str) -> AlarmType:
        """Read our spelling or the Challenge's, in any case and with any separators."""
        found = _SPELLINGS.get(re.sub(r"[\W_]+", "", text.lower()))
        if found is None:
            known = ", ".join(map(str, ALL_TYPES))
            raise InputError(f"unknown alarm type {text!r}: use one of {known}")
        return found


ALL_TYPES = tuple(AlarmType.__members__.values())
DANGERS = (AlarmType.ASYSTOLE, AlarmType.VTACH, AlarmType.VFIB)  # never to be silenced


def parts_of(kind: AlarmType) -> tuple[AlarmType, ...]:
    """Return the single types that an alarm stands for, the graver first. It is true if any is."""
    return (AlarmType.VFIB, AlarmType.VTACH) if kind == AlarmType.VFIB_VTACH else (kind,)


TITLES = {
    AlarmType.ASYSTOLE: "Asystole",
    AlarmType.BRADYCARDIA: "Extreme bradycardia",
    AlarmType.TACHYCARDIA: "Extreme tachycardia",
    AlarmType.VTACH: "Ventricular tachycardia",
    AlarmType.VFIB: "Ventricular flutter or fibrillation",
    AlarmType.VFIB_VTACH: "Ventricular fibrillation or tachycardia",
}

_SPELLINGS = {str(kind): kind for kind in AlarmType} | {
    "extremebradycardia": AlarmType.BRADYCARDIA,
    "brady": AlarmType.BRADYCARDIA,
    "extremetachycardia": AlarmType.TACHYCARDIA,
    "tachy": AlarmType.TACHYCARDIA,
    "ventriculartachycardia": AlarmType.VTACH,
    "vt": AlarmType.VTACH,
    "ventricularflutterfib": AlarmType.VFIB,
    "ventricularflutterfibrillation": AlarmType.VFIB,
    "ventricularfibrillation": AlarmType.VFIB,
    "ventricularflutter": AlarmType.VFIB,
    "vf": AlarmType.VFIB,
    "vfibvtach": AlarmType.VFIB_VTACH,
    "vtachvfib": AlarmType.VFIB_VTACH,
    "vfibvtac": AlarmType.VFIB_VTACH,
    "vfibtach": AlarmType.VFIB_VTACH,
    "ventfibtach": AlarmType.VFIB_VTACH,
    "vfvt": AlarmType.VFIB_VTACH,
    "vtvf": AlarmType.VFIB_VTACH,
}

# Lowest, highest and unit of the limit that a monitor can be set to.
_LIMITS = {
    AlarmType.ASYSTOLE: (1, 10, "s"),
    AlarmType.BRADYCARDIA: (15, 150, "bpm"),
    AlarmType.TACHYCARDIA: (60, 300, "bpm"),
    AlarmType.VTACH: (15, 300, "bpm"),
    AlarmType.VFIB_VTACH: (15, 300, "bpm"),
}


def _check_range(what: str, value: float | None, low: float, high: float, unit: str) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g} {unit}, not {value:g}")


@dataclass(frozen=True, kw_only=True)
class Patient:
    """What is known besides waveforms. `baumgartner` uses the numbers, `fusion` the machines."""

    age: int | None = None  # years
    sex: str | None = None  # "F" or "M"
    spo2: int | None = None  # %
    cvp: int | None = None  # mmHg
    pump: bool = False  # a balloon pump, an assist device or compressions may make the pulse
    pacer: bool = False  # an external pacer may make what looks like beats in the ECG

    def __post_init__(self) -> None:
        _check_range("age", self.age, 0, 130, "years")
        _check_range("SpO2", self.spo2, 0, 100, "%")
        _check_range("CVP", self.cvp, -20, 100, "mmHg")
        if self.sex not in (None, "F", "M"):
            raise InputError(f"sex must be F or M, not {self.sex!r}")


@dataclass(frozen=True, init=False)
class Alarm:
    """One alarm, with the settings under which the monitor raised it.

    `at` is in seconds from the first frame; None means after the last frame pushed. `limit` is
    the monitor's own: the pause in seconds for asystole (default 4), else a rate in bpm (defaults:
    bradycardia 40, tachycardia 140, vtach 100). `run` is the monitor's count of ventricular beats
    for vtach (default 5). vfib-vtach takes the limit and run of vtach.
    """

    type: AlarmType
    at: float | None
    limit: float | None
    run: int | None
    patient: Patient

    def __init__(
        self,
        type: AlarmType | str,
        at: float | None = None,
        *,
        limit: float | None = None,
        run: int | None = None,
        patient: Patient | None = None,
    ) -> None:
        kind = type if isinstance(type, AlarmType) else AlarmType.parse(str(type))
        if at is not None and not (math.isfinite(at) and at >= 0):
            raise InputError(f"an alarm's time must be 0 s or later, not {at:g}")
        if kind in _LIMITS:
            _check_range(f"the {kind} limit", limit, *_LIMITS[kind])
        elif limit is not None:
            raise InputError(f"a {kind} alarm has no limit")
        _check_range("the run of ventricular beats", run, 3, 99, "beats")
        vars(self).update(type=kind, at=at, limit=limit, run=run, patient=patient or Patient())


def renamed(alarm: Alarm, kind: AlarmType) -> Alarm:
    """Return the same alarm under another type. Its limit goes with it only if it still applies."""
    both = {alarm.type, kind}
    applies = len(both) == 1 or both == {AlarmType.VTACH, AlarmType.VFIB_VTACH}
    return replace(alarm, type=kind, limit=alarm.limit if applies else None)
