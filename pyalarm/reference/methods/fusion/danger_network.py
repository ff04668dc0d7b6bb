"""The twin of core_c/src/methods/fusion/danger_network.c. Any leading axes are kept."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.methods.fusion import MEASURES
from pyalarm.reference.integer import Integers

PAUSE, RUN, DISORGANISED = range(3)  # the outputs
TRAITS, HIDDEN, SHIFT = 8, 16, 6
LAYERS = {  # inputs and outputs
    "lead": (MEASURES, TRAITS),
    "pulse": (MEASURES, TRAITS),
    "hidden": (2 * TRAITS, HIDDEN),
    "last": (HIDDEN, 3),
}
NETWORK = np.dtype(
    [
        (name, [("weights", "i1", inputs), ("bias", "<i2")], (outputs,))
        for name, (inputs, outputs) in LAYERS.items()
    ]
)


def _layer(units: NDArray[np.void], inputs: Integers) -> Integers:
    return inputs @ units["weights"].T.astype(np.int64) + units["bias"] >> SHIFT


def find_traits(network: np.void, measures: Integers, present: NDArray[np.bool_]) -> Integers:
    """Take measures by channel, and return traits by channel."""
    parts = (
        _layer(network["lead"], measures[..., :2, :]),
        _layer(network["pulse"], measures[..., 2:, :]),
    )
    traits: Integers = np.concatenate(parts, axis=-2).clip(0, 255) * present[..., None]
    return traits


def weigh_traits(network: np.void, traits: Integers) -> Integers:
    sums = np.concatenate([traits[..., :2, :].sum(-2), traits[..., 2:, :].sum(-2)], axis=-1)
    return _layer(network["last"], _layer(network["hidden"], sums).clip(0, 255)).clip(-128, 127)
