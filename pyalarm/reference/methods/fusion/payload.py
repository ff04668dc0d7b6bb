"""The twin of core_c/src/methods/fusion/payload.h: the layouts of a model."""

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.fusion import FURTHER_TERMS, LEAD_TERMS, PULSE_TERMS, WAVEFORM_TERMS
from pyalarm.reference.methods.fusion import beat_network, danger_network, waveform

_TYPE = np.dtype([("bias", "<i2"), ("weights", "u1", len(LEAD_TERMS) + 2 * len(PULSE_TERMS))])
_BEATS = [
    ("layout", "u1"),
    ("network", beat_network.NETWORK),
    ("thresholds", "<i2", 2),  # by profile
    ("band", "<u2"),
    ("types", _TYPE, len(AlarmType)),
]
_WAVEFORM = [("joint", "u1", (len(AlarmType), len(WAVEFORM_TERMS))), ("waveform", waveform.NETWORK)]
_DANGERS = [
    ("further", "u1", (len(AlarmType), len(FURTHER_TERMS))),
    ("bars", "<i2", 2),  # of a pause and of a run
    ("dangers", danger_network.NETWORK),
]

LAYOUTS = {
    1: np.dtype(_BEATS),
    2: np.dtype([*_BEATS, *_WAVEFORM]),
    3: np.dtype([*_BEATS, *_WAVEFORM, *_DANGERS]),
}
LAYOUT = 3  # the one that training writes
PAYLOAD = LAYOUTS[LAYOUT]


def unpack(payload: bytes) -> np.void:
    record: np.void = np.frombuffer(payload, LAYOUTS[payload[0]])[0]
    return record


def reads_waveform(model: np.void) -> bool:
    return bool(model["layout"] > 1)


def weighs_dangers(model: np.void) -> bool:
    return bool(model["layout"] > 2)


def is_sound(payload: bytes) -> bool:
    if not payload or payload[0] not in LAYOUTS or len(payload) != LAYOUTS[payload[0]].itemsize:
        return False
    model = unpack(payload)
    if reads_waveform(model) and not waveform.is_sound(model["waveform"]):
        return False
    return beat_network.is_sound(model["network"])
