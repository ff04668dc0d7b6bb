"""Trains every part of a model anew, from the databases and from alarms.

Each part learns from what the parts before it say of patients whom they have not seen: the alarms
are dealt into folds, and each fold is measured by networks that were trained without it.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.alarms import DANGERS, AlarmType
from pyalarm.contract.frames import Frames, frames_in
from pyalarm.core.glances import glance_measures
from pyalarm.reference.methods.fusion.constants import GLANCES, SCORE_UNIT
from pyalarm.reference.methods.fusion.payload import LAYOUT, PAYLOAD
from pyalarm.training.fusion import rules
from pyalarm.training.fusion.alterations import Alterer
from pyalarm.training.fusion.backgrounds import background_of
from pyalarm.training.fusion.copies import copies, with_machines
from pyalarm.training.fusion.danger_network import Windows, train_danger_network
from pyalarm.training.fusion.databases import read_databases
from pyalarm.training.fusion.drills import Drill, drill_of
from pyalarm.training.fusion.measuring import COPIED, TERMS, measure, measure_all
from pyalarm.training.fusion.pretraining import Strips, pretrain
from pyalarm.training.fusion.tuning import Lesson, lesson_of, tune
from pyalarm.training.trainer import Case

DRILLS = 5  # of each record of the databases
BACKGROUNDS = 2  # altered copies of an alarm's earlier minutes: for tuning, and as many as drills

_FIRMNESS = 0.1  # pulls the weights towards zero
# Logarithms of the odds, which are calibrated, so that each profile is a chance. `safe` sounds from
# 1 to 15. In the Challenge's score a lost alarm weighs five false ones, so near a score of 87
# `balanced` does from 1 to 4.35.
_THRESHOLDS = -np.log([15, 5 * 0.87])
_BAND = 1.0  # an alarm this near its threshold is worth waiting for
_BARS = np.log([1.25, 1.5])  # a pause is named as a finding from 5 to 4, and a run from 3 to 2

_USUAL = {(limit, run) for limit in (None, 4, 100) for run in (None, 5)}  # a monitor's settings


@dataclass(frozen=True)
class Material:
    """All that one alarm can teach."""

    case: Case
    versions: list[Frames]  # up to the alarm: itself, and copies that keep its label
    lesson: Lesson | None
    drills: list[Drill]


class Workshop:
    """Holds what the databases alone have taught."""

    def __init__(self, folder: Path, seed: int) -> None:
        self._seed, self._databases = seed, read_databases(folder)
        self._pretrained = pretrain(self._databases, seed)
        rng = np.random.default_rng([seed, 1])
        self._drills = [
            drill_of(each, rng)
            for each in Alterer(self._databases, rng, bedside=True).copies(DRILLS)
        ]
        self._blank: np.void = np.zeros(1, PAYLOAD)[0]
        self._blank["layout"], self._blank["band"] = LAYOUT, _BAND * SCORE_UNIT
        self._blank["thresholds"] = np.rint(_THRESHOLDS * SCORE_UNIT)
        self._blank["bars"] = np.rint(_BARS * SCORE_UNIT)
        self._blank["network"] = self._pretrained.beat_network
        self._blank["waveform"] = self._pretrained.waveform.export()

    def material(self, case: Case) -> Material:
        frames = case.frames[: frames_in(case.alarm.at or 0)]
        rng = np.random.default_rng([self._seed, zlib.crc32(frames.tobytes())])
        versions = [frames, *copies(frames[-COPIED:], self._seed)]
        if case.label and case.alarm.type in DANGERS:
            versions += with_machines(frames[-COPIED:], rng)
        strips, drills = Strips(), []
        background = background_of(case, self._blank["network"])
        plain, bedside = (Alterer(self._databases, rng, each) for each in (False, True))
        for _ in range(BACKGROUNDS):
            if background is not None:
                strips.add(plain.copy(background))
                drills.append(drill_of(bedside.copy(background), rng))
        lesson = lesson_of(case, self._blank["waveform"], strips)
        return Material(replace(case, frames=frames), versions, lesson, drills)

    def fit(self, alarms: Sequence[Material], folds: NDArray[np.int64]) -> np.void:
        """Return a payload. With no alarms, it is what the databases teach."""
        held = sorted(set(folds.tolist()))
        payloads = {
            fold: self._tuned(list(compress(alarms, folds != fold)), fold) for fold in (*held, -1)
        }
        # The databases' drills are dealt out too, so that they meet the same networks.
        drills = [
            (held[at % len(held)] if held else -1, each) for at, each in enumerate(self._drills)
        ]
        own = [
            (fold, drill) for each, fold in zip(alarms, folds, strict=True) for drill in each.drills
        ]
        glances = [
            (glance_measures(payloads[fold].tobytes(), each.frames), each.truths)
            for fold, each in drills + own
        ]
        windows = [_windows(payloads[fold], each) for each, fold in zip(alarms, folds, strict=True)]
        for fold, payload in payloads.items():
            unseen = [True] * len(drills) + [at != fold for at, _ in own]
            payload["dangers"] = train_danger_network(
                list(compress(glances, unseen)),
                [each for each in compress(windows, folds != fold) if each],
                np.random.default_rng([self._seed, 2]),
            )
        drilled = [
            x
            for fold, each in drills + own
            for x in measure_all(payloads[fold], each.frames, each.alarms)
        ]
        measured = [
            measure(payloads[fold], each.case, self._seed)
            for each, fold in zip(alarms, folds, strict=True)
        ]
        zeros = np.zeros((len(AlarmType), 1 + len(TERMS)))
        rules.set_rows(
            payloads[-1], rules.fit_rows(zeros, _FIRMNESS, [*filter(None, measured)], drilled)
        )
        return payloads[-1]

    def _tuned(self, alarms: Sequence[Material], fold: int) -> np.void:
        payload, rng = self._blank.copy(), np.random.default_rng([self._seed, 4 + fold])
        payload["waveform"] = tune(
            self._pretrained, [each.lesson for each in alarms if each.lesson], rng
        )
        return payload


def _windows(payload: np.void, alarm: Material) -> Windows | None:
    """Return None for too short a case, or one whose monitor had its own idea of the danger."""
    case = alarm.case
    rows = [glance_measures(payload.tobytes(), frames)[-GLANCES:] for frames in alarm.versions]
    usual = case.alarm.type not in DANGERS or (case.alarm.limit, case.alarm.run) in _USUAL
    return (
        Windows(np.array(rows), case.alarm.type, case.label)
        if usual and len(rows[0]) == GLANCES
        else None
    )
