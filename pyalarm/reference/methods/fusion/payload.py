"""The layout of a model, as core_c/src/methods/fusion reads it."""

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.methods.fusion import LEAD_TERMS, PULSE_TERMS
from pyalarm.reference.methods.fusion.network import NETWORK

LAYOUT = 1
SCORE_UNIT = 256  # a score is the natural logarithm of the odds, times this
WEIGHT_UNIT = 16

_TYPE = np.dtype([("bias", "<i2"), ("weights", "u1", len(LEAD_TERMS) + 2 * len(PULSE_TERMS))])
PAYLOAD = np.dtype(
    [
        ("layout", "u1"),
        ("network", NETWORK),
        ("thresholds", "<i2", 2),  # by profile
        ("band", "<u2"),
        ("types", _TYPE, len(AlarmType)),
    ]
)


def unpack(payload: bytes) -> np.void:
    record: np.void = np.frombuffer(payload, PAYLOAD)[0]
    return record
