"""The twin of core_c/src/methods/fusion/waveform.c."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, MISSING
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion.history import is_blind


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
RUN, FIBRILLATION, ARTEFACT = range(3)  # the outputs that are kept
KEPT = 3
NO_SIGNAL = 255  # in place of the outputs for a lead that is missing or flat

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
    """Return the outputs that are kept, for each whole cell of a lead."""
    outputs = np.empty((len(samples) // k.CELL_FRAMES, KEPT), np.uint8)
    for first in range(0, len(outputs), _CHUNK):
        start = max(first - _REACH, 0)
        chunk = samples[start * k.CELL_FRAMES : (first + _CHUNK) * k.CELL_FRAMES]
        found = run_layers(network, chunk)[:, :KEPT]
        found[~_has_signal(chunk[: len(found) * k.CELL_FRAMES])] = NO_SIGNAL
        outputs[first : first + _CHUNK] = found[first - start :]
    return outputs


def _has_signal(samples: NDArray[np.uint8]) -> NDArray[np.bool_]:
    cells = samples.reshape(-1, k.CELL_FRAMES)
    seen = ~is_blind(cells)
    highest, lowest = cells.max(1, where=seen, initial=0), cells.min(1, where=seen, initial=255)
    moves = highest.astype(np.int64) - lowest >= k.FLAT_COUNTS
    moved = np.convolve(moves, np.ones(k.FLAT_CELLS, bool))[: len(moves)]
    has: NDArray[np.bool_] = moved & (cells != MISSING).all(axis=1)
    return has
