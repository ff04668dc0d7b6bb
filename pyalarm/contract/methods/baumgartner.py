"""Baumgartner et al. 2012. docs/methods/baumgartner.md gives each feature's unit."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method

ABSENT = -(2**31)  # the value of a feature that cannot be measured

_OF_WAVE = ("mean", "dispersion")
_OF_PULSES = [
    f"{shape}_{aggregate}"
    for shape in ("height", "width", "area")
    for aggregate in ("min", "max", "mean")
]
_OF_SERIES = ["distance_sum", "distance_max"] + [
    f"{change}_{aggregate}"
    for change in ("slope", "offset")
    for aggregate in ("mean", "max", "maxsum")
]


def _of_pressure(channel: str) -> list[str]:
    series = [f"{level}_{name}" for level in ("sys", "dias") for name in _OF_SERIES]
    return [f"{channel}_{name}" for name in (*_OF_WAVE, *_OF_PULSES, *series)]


METHOD = Method(
    name="baumgartner",
    history=15 * RATE,
    default_wait=5 * RATE,
    max_wait=5 * RATE,
    features=(
        "alarm_type",
        "age",
        "male",
        "spo2",
        "cvp",
        *(f"ecg_{name}" for name in _OF_WAVE),
        *(f"hr_{name}" for name in _OF_SERIES),
        *_of_pressure("abp"),
        *_of_pressure("pap"),
    ),
    stages=("qrs",),
    beat_stages=(0,),
)
