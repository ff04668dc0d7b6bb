"""Trains both networks on the databases alone, before any alarm is seen."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from pyalarm.contract.frames import ECG_ZERO
from pyalarm.errors import InputError
from pyalarm.reference.methods.fusion.constants import CELL_FRAMES
from pyalarm.training.fusion.alterations import UNALTERED, Alterer, Copy
from pyalarm.training.fusion.beat_network import labelled_beats, train_beat_network
from pyalarm.training.fusion.databases import Databases
from pyalarm.training.fusion.descent import seeded
from pyalarm.training.fusion.targets import UNKNOWN, Target, Targets, targets_of
from pyalarm.training.fusion.waveform_network import WaveformNetwork

COPIES = 24  # of each record, four minutes long
STEPS = 40_000
STRIP_CELLS = 108
WARM_CELLS = 12  # at the start of a strip, where the network has seen too little to be judged
PAUSE_WARM_CELLS = 26  # the same, for a pause

_GRAIN = 4  # frames between the targets that are kept
_STRIPS = 48  # in a batch
_RATE = 0.01
_QUANTISED = 0.15  # the last share of the steps
_WEIGHTS = {Target.RUN: 2.0, Target.ARTEFACT: 0.3}  # in the loss; the others have 1


class Strips:
    """Altered leads, and what the waveform network should say of them."""

    def __init__(self) -> None:
        self.leads: list[tuple[NDArray[np.uint8], Targets]] = []

    def add(self, copy: Copy) -> None:
        for lead, targets in enumerate(targets_of(copy)):
            self.leads.append((copy.frames[:, lead].copy(), targets[_GRAIN - 1 :: _GRAIN].copy()))

    def draw(self, rng: Generator, count: int) -> tuple[Tensor, Tensor]:
        """Return samples in counts, and targets by strip, cell and Target."""
        length, apart, codes, targets = STRIP_CELLS * CELL_FRAMES, CELL_FRAMES // _GRAIN, [], []
        for index in rng.integers(len(self.leads), size=count):
            samples, wanted = self.leads[index]
            first = rng.integers(UNALTERED - length // 2, len(samples) - length) // _GRAIN
            codes.append(samples[first * _GRAIN :][:length])
            targets.append(wanted[first + apart - 1 :: apart][:STRIP_CELLS])
        counts = torch.from_numpy(np.array(codes)).float() - ECG_ZERO
        wanted = torch.from_numpy(np.array(targets)).float()
        wanted[:, :PAUSE_WARM_CELLS, Target.PAUSE] = UNKNOWN
        return counts, wanted


@dataclass(frozen=True)
class Pretrained:
    beat_network: np.void
    waveform: WaveformNetwork
    strips: Strips  # to go on learning from beside the alarms, so that none of it is forgotten


def strip_loss(odds: Tensor, targets: Tensor) -> Tensor:
    odds, targets = odds[:, WARM_CELLS:], targets[:, WARM_CELLS:]
    losses = functional.binary_cross_entropy_with_logits(
        odds, targets.clamp(min=0), reduction="none"
    )
    weights = torch.tensor([_WEIGHTS.get(target, 1.0) for target in Target])
    return (losses * (targets != UNKNOWN)).mean((0, 1)) @ weights


def pretrain(databases: Databases, seed: int) -> Pretrained:
    rng = np.random.default_rng(seed)
    strips, beats = Strips(), []
    for copy in Alterer(databases, rng).copies(COPIES):
        strips.add(copy)
        beats += [labelled_beats(copy, lead) for lead in range(2)]
    if not beats:
        raise InputError("the databases' records are too short to learn from")
    beat_network = train_beat_network(beats, rng)
    with seeded(rng):
        network = WaveformNetwork()
    descent = network.descent(_RATE, STEPS)
    for step in range(STEPS):
        counts, targets = strips.draw(rng, _STRIPS)
        odds, activity = network(counts, step >= STEPS * (1 - _QUANTISED))
        descent.step(strip_loss(odds, targets) + activity)
    return Pretrained(beat_network, network, strips)
