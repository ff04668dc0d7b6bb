"""Trains the danger network, on altered tracings and on real alarms.

A tracing says at each glance what the heart did. An alarm has one label, which is held against the
worst glance before it, as the core decides. So the odds are those of a whole window.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from pyalarm.contract.alarms import AlarmType
from pyalarm.core.glances import Rows
from pyalarm.reference.methods.fusion.constants import DANGER_NAT, GLANCES
from pyalarm.reference.methods.fusion.danger_network import (
    DISORGANISED,
    LAYERS,
    NETWORK,
    RUN,
    SHIFT,
)
from pyalarm.training.fusion.descent import Descent, seeded
from pyalarm.training.fusion.targets import NO, UNKNOWN, YES, Targets

STEPS = 5000

_UNIT = 32  # the integer that counts as 1, in inputs and in hidden layers
_RATE, _DECAY = 0.01, 0.02
_DRILLED, _REAL = 96, 48  # windows in a batch
_REAL_WEIGHT = 0.5
_TIMING_WEIGHT = 0.5  # of the loss on single glances, which teaches when a danger begins and ends
_MISLABELLED = 0.005
# By output, the weight of a yes. Drills hold three times as much VT as VF, which must not tip the
# naming of a run.
_RARITY = (1.0, 1.0, 3.0)
_LEFT_OUT = 0.04  # how often a channel is left out, as a distrusted one is
_SETTLED = 12  # glances before the first that is learned from

# What a true alarm says of a pause, of a run, and of whether that is disorganised.
_TRUTHS = {
    AlarmType.ASYSTOLE: (YES, UNKNOWN, UNKNOWN),
    AlarmType.BRADYCARDIA: (UNKNOWN, NO, UNKNOWN),
    AlarmType.TACHYCARDIA: (NO, UNKNOWN, UNKNOWN),
    AlarmType.VTACH: (UNKNOWN, YES, NO),
    AlarmType.VFIB: (UNKNOWN, YES, YES),
}


@dataclass(frozen=True)
class Windows:
    """The glances before one alarm, and before each copy of it."""

    rows: Rows  # by copy, then as Rows
    type: AlarmType
    label: bool

    @property
    def truths(self) -> tuple[int, int, int]:
        return _TRUTHS[self.type] if self.label else (NO, NO, UNKNOWN)


class _Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict({name: nn.Linear(*shape) for name, shape in LAYERS.items()})

    def forward(self, rows: Tensor) -> Tensor:
        sums = []
        for name, pair in zip(("lead", "pulse"), rows.split(2, -2), strict=True):
            traits = self.layers[name](pair[..., :-1] / _UNIT).clamp(0, 255 / _UNIT)
            sums.append((traits * pair[..., -1:]).sum(-2))
        return self.layers["last"](self.layers["hidden"](torch.cat(sums, -1)).clamp(0, 255 / _UNIT))

    def scales(self) -> list[tuple[str, float]]:
        """Return by layer what turns its weights into the core's."""
        return [
            (name, (1 << SHIFT) * (DANGER_NAT / _UNIT if name == "last" else 1)) for name in LAYERS
        ]

    def export(self) -> np.void:
        network: np.void = np.zeros(1, NETWORK)[0]
        for name, scale in self.scales():
            weights, bias = (each.detach().numpy() for each in self.layers[name].parameters())
            network[name]["weights"] = np.rint(weights * scale)
            # Half a count makes the core's shift round to nearest.
            network[name]["bias"] = np.rint(bias * scale * _UNIT) + (1 << SHIFT - 1)
        return network


def _loss(odds: Tensor, truths: Tensor) -> Tensor:
    """Return the mean over the known truths, summed over the outputs."""
    known = truths != UNKNOWN
    wanted = truths.clamp(min=0) * (1 - _MISLABELLED)
    losses = known * functional.binary_cross_entropy_with_logits(
        odds, wanted, reduction="none", pos_weight=torch.tensor(_RARITY)
    )
    return (losses.flatten(0, -2).sum(0) / (known.flatten(0, -2).sum(0) + 4)).sum()


def _of_windows(odds: Tensor) -> Tensor:
    """Return the worst odds of each window, and the kind of its likeliest run."""
    kind = odds[..., DISORGANISED].gather(1, odds[..., RUN].argmax(1, keepdim=True))
    return torch.cat([odds[..., :DISORGANISED].amax(1), kind], 1)


def _window_truths(truths: NDArray[np.int8]) -> NDArray[np.int8]:
    """An event at the very ends of a window may not show yet, or no longer."""
    of_window = np.where((truths == NO).all(1), NO, UNKNOWN).astype(np.int8)
    of_window[(truths[:, 2:] == YES).any(1)] = YES
    of_window[:, DISORGANISED] = UNKNOWN
    return of_window


def train_danger_network(
    drills: Sequence[tuple[Rows, Targets]], alarms: Sequence[Windows], rng: Generator
) -> np.void:
    """Return the core's NETWORK."""
    rows = np.concatenate([each[: len(truths)] for each, truths in drills])
    truths = np.concatenate([truths for _, truths in drills])
    ends = np.cumsum([len(each) for _, each in drills])
    starts = np.concatenate(
        [
            np.arange(first + _SETTLED, end - GLANCES)
            for first, end in zip(np.r_[0, ends], ends, strict=False)
        ]
    )
    with seeded(rng):
        network = _Network()
    descent = Descent(
        [torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_DECAY, fused=True)], STEPS
    )
    for _ in range(STEPS):
        at = rng.choice(starts, _DRILLED)[:, None] + np.arange(GLANCES)
        real = [alarms[int(at)] for at in rng.integers(len(alarms), size=_REAL)] if alarms else []
        # A third of the time it is the alarm itself, and else one of its copies.
        copies = [each.rows[rng.integers(len(each.rows)) * (rng.random() < 2 / 3)] for each in real]
        batch = torch.from_numpy(np.array([*rows[at], *copies])).float()
        batch[..., -1] *= torch.from_numpy(rng.random((len(batch), 1, 4)) > _LEFT_OUT)
        odds = network(batch)
        worst = _of_windows(odds)
        loss = _loss(worst[:_DRILLED], torch.from_numpy(_window_truths(truths[at])).float())
        loss += _TIMING_WEIGHT * _loss(odds[:_DRILLED], torch.from_numpy(truths[at]).float())
        if real:
            loss += _REAL_WEIGHT * _loss(
                worst[_DRILLED:], torch.tensor([each.truths for each in real]).float()
            )
        descent.step(loss)
        for name, scale in network.scales():
            network.layers[name].weight.data.clamp_(-127 / scale, 127 / scale)
    return network.export()
