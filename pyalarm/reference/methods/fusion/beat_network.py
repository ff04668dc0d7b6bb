"""The twin of core_c/src/methods/fusion/beat_network.c."""

import numpy as np

from pyalarm.contract.methods.fusion import BEAT_INPUTS
from pyalarm.reference.integer import Integers
from pyalarm.reference.methods.fusion.constants import SURE

INPUTS = BEAT_INPUTS
UNITS = 16
HEAVIEST = 2047  # of a unit's weights in the outputs

_UNIT = np.dtype([("weights", "i1", INPUTS), ("bias", "<i2"), ("outputs", "<i2", 2)])
NETWORK = np.dtype([("units", _UNIT, UNITS), ("biases", "<i2", 2)])


def is_sound(network: np.void) -> bool:
    return bool(np.abs(network["units"]["outputs"].astype(np.int64)).max() <= HEAVIEST)


def beliefs(network: np.void, inputs: Integers) -> Integers:
    """Return for each row of inputs the beliefs that the beat is real, and ventricular."""
    units = network["units"]
    sums = inputs @ units["weights"].T.astype(np.int64) + 4 * units["bias"].astype(np.int64)
    outputs = (np.maximum(sums, 0) >> 3) @ units["outputs"].astype(np.int64)
    return np.clip((outputs + 64 * network["biases"].astype(np.int64)) >> 10, 0, SURE)
