"""The twin of core_c/src/methods/fusion/waveform.c."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, MISSING
from pyalarm.reference.methods.fusion import constants as k


class Layer(NamedTuple):
    """A causal convolution. One with as many outputs as inputs adds its input to its output."""

    inputs: int
    outputs: int
    taps: int
    stride: int = 1
    dilation: int = 1


LAYERS = (
    Layer(1, 12, 12, stride=4),
    Layer(12, 16, 4, stride=2),
    Layer(16, 20, 4, stride=2),
    *(Layer(20, 20, 3, dilation=dilation) for dilation in (1, 2, 4, 8)),
    Layer(20, 4, 1),
)
RUN, FIBRILLATION, ARTEFACT, PAUSE = range(4)  # the outputs
LOWEST, HIGHEST_CODE, WHOLE, RESTLESS = range(4, 8)  # and what else is kept of a cell

GROUP = 4  # outputs whose weights are interleaved
WEIGHT_ZERO = 128
HIGHEST = 127  # of an activation
HEAVIEST = 258  # of the sum of an output's weights of either sign, or of both in the first layer
GAIN_SHIFT = 10

_SCALE = np.dtype([("bias", "<i2"), ("gain", "u1")])
NETWORK = np.dtype(
    [
        (
            f"layer{number}",
            [("weights", "u1", (layer.taps * layer.inputs, GROUP)), ("scales", _SCALE, GROUP)],
            (layer.outputs // GROUP,),
        )
        for number, layer in enumerate(LAYERS)
    ]
)

_REACH = 34  # cells before its own that an output depends on
_CHUNK = 4096  # cells computed at once

Outputs = NDArray[np.uint8]  # by cell and output


def _weights(groups: NDArray[np.void]) -> NDArray[np.int64]:
    """Return a layer's weights, by input and output."""
    return np.concatenate(groups["weights"], axis=1).astype(np.int64) - WEIGHT_ZERO


def is_sound(network: np.void) -> bool:
    for number in range(len(LAYERS)):
        weights = _weights(network[f"layer{number}"])
        sums = [weights.clip(min=0).sum(axis=0), -weights.clip(max=0).sum(axis=0)]
        if np.max(sums if number else np.add(*sums)) > HEAVIEST:
            return False
    return True


def run_layers(network: np.void, samples: NDArray[np.uint8]) -> Outputs:
    """Return every output for each whole cell of a lead, from a state of zeros."""
    codes = samples[: len(samples) // k.CELL_FRAMES * k.CELL_FRAMES]
    values = np.where(codes == MISSING, 0, codes.astype(np.int32) - ECG_ZERO)[:, None]
    for number, layer in enumerate(LAYERS):
        groups = network[f"layer{number}"]
        scales = groups["scales"].ravel()
        earlier = layer.dilation * (layer.taps - 1) + 1 - layer.stride
        # No sum reaches 2^24, so single precision is exact.
        padded = np.pad(values, ((earlier, 0), (0, 0))).astype(np.float32)
        steps = len(values) // layer.stride
        taps = [padded[tap * layer.dilation :: layer.stride][:steps] for tap in range(layer.taps)]
        sums = (np.hstack(taps) @ _weights(groups).astype(np.float32)).astype(np.int32)
        scaled = (sums + scales["bias"]) * scales["gain"] >> GAIN_SHIFT
        values = np.clip(scaled + values if layer.inputs == layer.outputs else scaled, 0, HIGHEST)
    return values.astype(np.uint8)


def analyse_waveform(samples: NDArray[np.uint8], network: np.void) -> Outputs:
    """Return for each whole cell of a lead its outputs, its range, and the state after it."""
    codes = samples[: len(samples) // k.CELL_FRAMES * k.CELL_FRAMES].reshape(-1, k.CELL_FRAMES)
    cells = np.empty((len(codes), RESTLESS + 1), np.uint8)
    for first in range(0, len(cells), _CHUNK):
        start = max(first - _REACH, 0)
        found = run_layers(network, codes[start : first + _CHUNK].ravel())
        cells[first : first + _CHUNK, :LOWEST] = found[first - start :]
    cells[:, LOWEST], cells[:, HIGHEST_CODE] = codes.min(axis=1), codes.max(axis=1)
    numbers = np.arange(len(cells))
    last_gap = np.maximum.accumulate(np.where(cells[:, LOWEST] == MISSING, numbers, -1))
    cells[:, WHOLE] = np.minimum(numbers - last_gap, k.WHOLE_CELLS)
    odds = cells[:, ARTEFACT].astype(np.int64) - k.EVEN_ODDS
    artefact = np.clip(k.LIKELY + odds * (k.LIKELY // (2 * k.NAT)), 0, k.SURE)
    artefact[cells[:, LOWEST] == MISSING] = 0
    means = accumulate(artefact.tolist(), lambda mean, new: mean - (mean >> 6) + new)
    cells[:, RESTLESS] = np.fromiter(means, np.int64) >> 6
    return cells
