"""Trains the beat network on altered leads of the databases. It never sees an alarm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import nn

from pyalarm.core.inputs import beat_inputs
from pyalarm.errors import InputError
from pyalarm.reference.methods.fusion.beat_network import HEAVIEST, INPUTS, NETWORK, UNITS
from pyalarm.reference.methods.fusion.constants import SURE
from pyalarm.training.fusion.alterations import Copy
from pyalarm.training.fusion.descent import Descent, seeded
from pyalarm.training.fusion.targets import Truth, truths_of

Floats = NDArray[np.float64]
LabelledBeats = tuple[NDArray[np.int8], NDArray[np.uint8]]  # rows of inputs, and the Truth of each

STEPS = 8000

_BATCH = {Truth.NORMAL: 192, Truth.VENTRICULAR: 128, Truth.NO_BEAT: 192}
_RATE = 0.01
_DECAY = 1.5e-3  # of the weights; less fits these databases better, and ICU leads worse
_CERTAIN = 3  # the logarithm of the odds at which belief is full


def labelled_beats(copy: Copy, lead: int) -> LabelledBeats:
    frames, rows = beat_inputs(copy.frames[:, lead])
    truths = truths_of(copy, lead)[frames]
    return rows[truths != Truth.UNKNOWN], truths[truths != Truth.UNKNOWN]


def train_beat_network(beats: Sequence[LabelledBeats], rng: Generator) -> np.void:
    """Return a NETWORK that minimises the cross-entropy of both beliefs."""
    inputs, truths = map(np.concatenate, zip(*beats, strict=True))
    pools = {truth: inputs[truths == truth] for truth in _BATCH}
    if not all(map(len, pools.values())):
        raise InputError("the databases lack normal beats, ventricular beats or noise")
    kinds = np.repeat(list(_BATCH), list(_BATCH.values()))
    wanted = torch.tensor(np.column_stack([kinds != Truth.NO_BEAT, kinds == Truth.VENTRICULAR]))
    mean = np.mean([pool.mean(axis=0) for pool in pools.values()], axis=0)
    spread = np.mean([pool.std(axis=0) for pool in pools.values()], axis=0) + 1

    with seeded(rng):
        first, second = nn.Linear(INPUTS, UNITS), nn.Linear(UNITS, 2)
    groups: list[dict[str, Any]] = [
        {"params": [first.weight, second.weight], "weight_decay": _DECAY / 2},
        {"params": [first.bias, second.bias]},
    ]
    descent = Descent([torch.optim.Adam(groups, _RATE, fused=True)], STEPS)
    for _ in range(STEPS):
        drawn = [pool[rng.integers(len(pool), size=_BATCH[kind])] for kind, pool in pools.items()]
        batch = torch.tensor((np.concatenate(drawn) - mean) / spread, dtype=torch.float32)
        odds = second(first(batch).relu())
        descent.step(nn.functional.binary_cross_entropy_with_logits(odds, wanted.float()))

    weights, bias, outputs, output_bias = (
        part.detach().double().numpy().T
        for part in (first.weight, first.bias, second.weight, second.bias)
    )
    return quantised(
        weights / spread[:, None], bias - (mean / spread) @ weights, outputs, output_bias
    )


def quantised(first: Floats, first_bias: Floats, second: Floats, second_bias: Floats) -> np.void:
    """Scale each unit to fill its bytes, which a rectifier allows, and turn odds into belief."""
    scale = 1 / np.maximum(np.abs(first).max(axis=0) / 127, np.abs(first_bias) / (4 * 32767) + 1e-9)
    belief = SURE / 2 / _CERTAIN
    network: np.void = np.zeros(1, NETWORK)[0]
    units = network["units"]
    units["weights"] = np.rint(first * scale).T
    units["bias"] = np.rint(first_bias * scale / 4)
    outputs = second * belief * 1024 * 8 / scale[:, None]
    units["outputs"] = np.clip(np.rint(outputs), -HEAVIEST, HEAVIEST)
    network["biases"] = np.rint((second_bias * belief + SURE / 2 + 0.5) * 1024 / 64)
    return network
