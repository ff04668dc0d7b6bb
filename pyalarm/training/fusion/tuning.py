"""Tunes the waveform network on alarms, which bring it the leads and artefact of intensive care.

An alarm has one label, and no word on where its event lies. So the label is held against the
network's strongest claim of a run in the seconds before it. The minutes before any alarm but a
true ventricular one count as having no run. They are also altered as the databases are, so that an
intensive care lead is no sign of safety.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit
from torch import Tensor
from torch.nn import functional

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.frames import ECG_ZERO, MISSING, frames_in
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import waveform
from pyalarm.training.fusion.artefact import pacing
from pyalarm.training.fusion.backgrounds import BEFORE_ALARM
from pyalarm.training.fusion.pretraining import (
    PAUSE_WARM_CELLS,
    STRIP_CELLS,
    WARM_CELLS,
    Pretrained,
    Strips,
    strip_loss,
)
from pyalarm.training.fusion.targets import Target
from pyalarm.training.trainer import Case

FEWEST = 5  # true VT alarms, and false ones, that are worth tuning on
STEPS_AN_ALARM, MOST_STEPS = 8, 6000  # of VT alarms

_RATE = 0.003
_LENGTH = STRIP_CELLS * k.CELL_FRAMES
_WARP = 0.1  # the logarithm of the most by which a strip is sped up or slowed down
_SPAN = int(_LENGTH * np.exp(_WARP)) + 2 * k.CELL_FRAMES  # the frames that a strip may need

# A batch: pairs of leads at true ventricular alarms, false VT alarms and other false ones, pairs
# from earlier minutes, and single altered leads of those minutes and of the databases.
_TRUE, _FALSE_VT, _OTHER, _EARLIER, _BACKGROUND, _ALTERED = 4, 6, 2, 6, 12, 20
_PAUSES = 2  # pairs at true asystoles
_PACERS = 500  # kinds of pacing pulses that are laid over real strips
_ALARM_WEIGHT, _EARLIER_WEIGHT, _PAUSE_WEIGHT = 0.15, 0.1, 0.02  # in the loss
_MISLABELLED = 0.02  # the share of labels that are taken to be wrong
_DULL = 0.03  # how often a stretch with no hint of a run is drawn, against one that looks like one


@dataclass(frozen=True)
class Lesson:
    """What one alarm can teach."""

    leads: NDArray[np.int8]  # by lead and frame, in counts, up to the alarm
    type: AlarmType
    label: bool
    interest: NDArray[np.float64]  # by cell of the earlier minutes: how often to end a strip there
    altered: Strips

    @property
    def is_run(self) -> bool:
        return self.label and self.type in (AlarmType.VTACH, AlarmType.VFIB)


def lesson_of(case: Case, network: np.void, altered: Strips) -> Lesson | None:
    """Return None for too short a case, or one whose monitor had its own idea of VT."""
    alarm = case.alarm
    codes = case.frames[: frames_in(alarm.at or 0), :2].T
    usual = alarm.limit in (None, k.USUAL_VT_RATE) and alarm.run in (None, k.USUAL_RUN)
    if codes.shape[1] < _SPAN or not codes.any() or (alarm.type == AlarmType.VTACH and not usual):
        return None
    runs = [waveform.run_layers(network, lead)[:, waveform.RUN] for lead in codes]
    interest = expit((np.max(runs, axis=0) - float(k.EVEN_ODDS)) / k.NAT) + _DULL
    interest = interest[_SPAN // k.CELL_FRAMES : -BEFORE_ALARM // k.CELL_FRAMES]
    leads = np.where(codes == MISSING, 0, codes.astype(np.int16) - ECG_ZERO).astype(np.int8)
    # The root keeps a few restless records from filling the batches.
    return Lesson(leads, alarm.type, case.label, interest / np.sqrt(interest.sum() + 1), altered)


class _Batches:
    def __init__(self, lessons: Sequence[Lesson], rng: Generator) -> None:
        self._rng = rng
        self._pacers = [pacing(rng, _LENGTH)[0] for _ in range(_PACERS)]
        false = [each for each in lessons if not each.label]
        self.true = [each for each in lessons if each.is_run]
        self._pauses = [each for each in lessons if each.label and each.type == AlarmType.ASYSTOLE]
        self.false_vt = [each for each in false if each.type == AlarmType.VTACH]
        # A false tachycardia alarm may be a ventricular run that is too short for that name.
        self._other = [
            each for each in false if each.type not in (AlarmType.VTACH, AlarmType.TACHYCARDIA)
        ]
        self._earlier = [each for each in lessons if not each.is_run and len(each.interest)]
        self._totals = np.cumsum([each.interest.sum() for each in self._earlier])

    def at_alarms(self) -> tuple[Tensor, Tensor]:
        """Return pairs of leads, and the label of each."""
        rng = self._rng
        pools = (
            (self.true, _TRUE),
            (self.false_vt, _FALSE_VT),
            (self._other or self.false_vt, _OTHER),
        )
        drawn = [pool[at] for pool, count in pools for at in rng.integers(len(pool), size=count)]
        ends = [each.leads.shape[1] - rng.integers(k.CELL_FRAMES) for each in drawn]
        return self._strips(drawn, ends), torch.tensor([float(each.label) for each in drawn])

    def pauses(self) -> Tensor:
        """Return pairs of leads at true asystoles, most with pacing pulses, or none."""
        count = len(self._pauses)
        drawn = [self._pauses[at] for at in self._rng.permutation(count)[:_PAUSES]]
        ends = [each.leads.shape[1] for each in drawn]
        return self._strips(drawn, ends, paced=0.7) if drawn else torch.empty(0, 2, _LENGTH)

    def earlier(self) -> Tensor:
        """Return single leads without a run."""
        rng, drawn, ends = self._rng, [], []
        if not self._earlier:
            return self.at_alarms()[0][_TRUE:].flatten(0, 1)
        for at in np.searchsorted(self._totals, rng.random(_EARLIER) * self._totals[-1]):
            drawn.append(lesson := self._earlier[at])
            totals = np.cumsum(lesson.interest)
            cell = np.searchsorted(totals, rng.random() * totals[-1])
            ends.append(_SPAN + cell * k.CELL_FRAMES + rng.integers(_LENGTH // 2))
        return self._strips(drawn, ends).flatten(0, 1)

    def _strips(self, lessons: Sequence[Lesson], ends: Sequence[int], paced: float = 0.2) -> Tensor:
        """Cut a pair from each, at another pace, each lead mixed with the other and resized.
        A share of them are `paced`."""
        rng, pairs = self._rng, []
        for lesson, end in zip(lessons, ends, strict=True):
            times = end - 1.001 - np.exp(rng.uniform(-_WARP, _WARP)) * np.arange(_LENGTH)[::-1]
            before = times.astype(np.int64)
            left = lesson.leads[:, before].astype(np.float32)
            pairs.append(left + (lesson.leads[:, before + 1] - left) * (times - before))
        waves, shape = np.array(pairs), (len(pairs), 2, 1)
        mix = rng.normal(0, 0.3, shape) * (rng.random((len(pairs), 1, 1)) < 0.6)
        mix *= waves.any(axis=2, keepdims=True)
        mixed = np.where(
            np.abs(waves) >= waveform.HIGHEST, waves * 255, waves + mix * waves[:, ::-1]
        )
        mixed *= rng.choice([-1, 1], shape) * np.exp(rng.normal(0, 0.35, shape))
        for at in np.flatnonzero(rng.random(len(mixed)) < paced):
            mixed[at] += self._pacers[rng.integers(len(self._pacers))] * waves[at].any(1)[:, None]
        return _counts(torch.tensor(mixed, dtype=torch.float32))


def _counts(waves: Tensor) -> Tensor:
    return waves.round().clamp(-waveform.HIGHEST, waveform.HIGHEST)


def _label_loss(odds: Tensor, labels: Tensor) -> Tensor:
    softened = labels * (1 - 2 * _MISLABELLED) + _MISLABELLED
    return functional.binary_cross_entropy_with_logits(
        odds, softened.expand_as(odds), reduction="none"
    )


def _pooled(odds: Tensor, target: Target) -> Tensor:
    """A strip begins with what the network takes for a flat line, so a pause counts only later."""
    warm = PAUSE_WARM_CELLS if target == Target.PAUSE else WARM_CELLS
    return odds[..., warm:, target].unfold(-1, k.POOLED_CELLS, 1).mean(-1)


def _alarm_loss(odds: Tensor, labels: Tensor, live: Tensor) -> Tensor:
    """The label holds for each lead alone, and for the two at one instant, as the core has them."""
    pooled = _pooled(odds, Target.RUN)
    shares = live / live.sum(1, keepdim=True).clamp(min=1)
    together = (pooled * shares[..., None]).sum(1).amax(1)
    alone = (_label_loss(pooled.amax(2), labels[:, None]) * shares).sum(1)
    return (_label_loss(together, labels) * shares.sum(1) + alone).mean()


def can_tune(lessons: Sequence[Lesson]) -> bool:
    labels = [each.label for each in lessons if each.type == AlarmType.VTACH]
    return min(labels.count(True), labels.count(False)) >= FEWEST


def tune(pretrained: Pretrained, lessons: Sequence[Lesson], rng: Generator) -> np.void:
    """Return the core's NETWORK: the pretrained one, if there is too little to learn from."""
    if not can_tune(lessons):
        return pretrained.waveform.export()
    network, batches = deepcopy(pretrained.waveform), _Batches(lessons, rng)
    steps = min(STEPS_AN_ALARM * (len(batches.true) + len(batches.false_vt)), MOST_STEPS)
    descent, backgrounds = network.descent(_RATE, steps), Strips()
    backgrounds.leads = [lead for each in lessons for lead in each.altered.leads]
    for _ in range(steps):
        (pairs, labels), earlier = batches.at_alarms(), batches.earlier()
        drawn = (
            pretrained.strips.draw(rng, _ALTERED),
            (backgrounds if backgrounds.leads else pretrained.strips).draw(rng, _BACKGROUND),
        )
        altered, targets = map(torch.cat, zip(*drawn, strict=True))
        parts = [pairs.flatten(0, 1), earlier, batches.pauses().flatten(0, 1), altered]
        outputs, activity = network(torch.cat(parts))
        at_alarms, before, pauses, odds = outputs.split([len(part) for part in parts])
        at_alarms = at_alarms.unflatten(0, (-1, 2))
        no_run = torch.cat([before, at_alarms[labels == 0].flatten(0, 1)])
        descent.step(
            strip_loss(odds, targets)
            + activity
            + _PAUSE_WEIGHT
            * _label_loss(_pooled(pauses, Target.PAUSE).amax(1), torch.ones(1)).sum()
            + _ALARM_WEIGHT * _alarm_loss(at_alarms, labels, (pairs != 0).any(2).float())
            + _EARLIER_WEIGHT
            * _label_loss(_pooled(before, Target.RUN).amax(1), torch.zeros(1)).mean()
            + functional.softplus(no_run[:, WARM_CELLS:, Target.FIBRILLATION]).mean()
        )
    return network.export()
