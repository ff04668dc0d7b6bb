"""Trains fusion: weights and thresholds on labelled alarms, and on request both networks.

Every figure that the weights and thresholds are fitted to comes from a waveform network that has
not seen that alarm, nor that patient.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.methods.fusion import JOINT_TERMS, LEAD_TERMS, PULSE_TERMS
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation.accuracy import has_seen
from pyalarm.evaluation.outcomes import Subject
from pyalarm.reference.methods.fusion.constants import SCORE_UNIT, WEIGHT_UNIT
from pyalarm.reference.methods.fusion.payload import LAYOUT, PAYLOAD, unpack
from pyalarm.training.fusion.measuring import measure
from pyalarm.training.fusion.rules import (
    Example,
    choose_thresholds,
    fit_weights,
    inner_folds,
    inner_scores,
)
from pyalarm.training.patients import patients_of, usual_beat
from pyalarm.training.trainer import Case, Trainer, needing_extra

if TYPE_CHECKING:
    from pyalarm.training.fusion.pretraining import Pretrained
    from pyalarm.training.fusion.tuning import Lesson

UNTUNED = Path(__file__).parents[2] / "models" / "fusion-untuned.model"

_BAND = 1.0  # a logarithm of the odds: an alarm this near its threshold is worth waiting for
_ALWAYS = 0x7FFF  # a bias that sounds every alarm


@dataclass(frozen=True)
class Described:
    """An alarm as `fit` takes it. One that is to tune the network cannot be measured before."""

    case: Case
    usual_beat: NDArray[np.float64]
    example: Example | None = None
    lesson: "Lesson | None" = None


class FusionTrainer(Trainer[Described]):
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "databases": "a folder with PhysioNet's mitdb, svdb, vfdb and nstdb, on which to train "
        "both networks anew; by default the shipped ones are kept",
        "tune": "with databases: `no` keeps the alarms from tuning the waveform network",
    }
    FINDS_PATIENTS = True

    _tunable: "Pretrained | None" = None

    def prepare(self, subjects: Sequence[Subject] = ()) -> None:
        tune = self.options.get("tune", "yes")
        if tune not in ("yes", "no") or (
            "tune" in self.options and "databases" not in self.options
        ):
            raise InputError("tune must be yes or no, and needs databases=FOLDER")
        self._blank: np.void = np.zeros(1, PAYLOAD)[0]  # has the networks, and sounds every alarm
        if "databases" in self.options:
            with needing_extra("training fusion's networks"):
                from pyalarm.training.fusion.pretraining import pretrain
            pretrained = pretrain(Path(self.options["databases"]), self.seed)
            networks = pretrained.beat_network, pretrained.waveform.export()
            self._tunable = pretrained if tune == "yes" else None
            self._origin = "trained on the databases"
        else:
            shipped, self._origin = Model.default("fusion"), "as shipped"
            if any(has_seen(shipped, subject) for subject in subjects):
                shipped = Model.load(UNTUNED)
                self._origin = "as shipped before tuning, since some of these alarms tuned it"
            networks = unpack(shipped.payload)["network"], unpack(shipped.payload)["waveform"]
        self._blank["network"], self._blank["waveform"] = networks
        self._blank["layout"], self._blank["band"] = LAYOUT, _BAND * SCORE_UNIT
        self._blank["types"]["bias"] = _ALWAYS

    def describe(self, case: Case) -> Described:
        beat = usual_beat(case.frames)
        if self._tunable:
            from pyalarm.training.fusion.tuning import lesson_of

            return Described(case, beat, lesson=lesson_of(case, self._blank["waveform"]))
        example = measure(self._blank, case, self.seed)
        return Described(replace(case, frames=case.frames[:0]), beat, example)

    def fit(self, examples: Sequence[Described]) -> Model:
        payload, rng = self._blank.copy(), np.random.default_rng(self.seed)
        cases = [each.case for each in examples]
        known = [case.patient or str(number) for number, case in enumerate(cases)]
        patients = patients_of([each.usual_beat for each in examples], known)
        folds = inner_folds([(case.alarm.type, case.label) for case in cases], patients, rng)
        notes: dict[str, Any] = {"networks": self._origin}
        if self._tunable:
            payload["waveform"], measured = self._tune(self._tunable, examples, folds)
            if payload["waveform"] != self._blank["waveform"]:
                notes["networks"] += ", and the waveform network tuned on the alarms"
        else:
            measured = [each.example for each in examples if each.example]
        judged = np.flatnonzero([len(example.terms) for example in measured])
        notes |= _fit_rules(payload, [measured[at] for at in judged], folds[judged])
        return Model("fusion", payload.tobytes(), notes)

    def _tune(
        self, pretrained: "Pretrained", examples: Sequence[Described], folds: NDArray[np.int64]
    ) -> tuple[np.void, list[Example]]:
        """Return the network that all the alarms tune, and each alarm as measured without it."""
        from pyalarm.training.fusion.tuning import tune

        def tuned_without(fold: int) -> np.void:
            kept = (each for each, own in zip(examples, folds, strict=True) if own != fold)
            rng = np.random.default_rng([self.seed, fold + 1])
            return tune(pretrained, [each.lesson for each in kept if each.lesson], rng)

        payloads = {fold: self._blank.copy() for fold in set(folds.tolist())}
        for fold, payload in payloads.items():
            payload["waveform"] = tuned_without(fold)
        pairs = zip(examples, folds, strict=True)
        return tuned_without(-1), [
            measure(payloads[at], each.case, self.seed) for each, at in pairs
        ]


def _fit_rules(
    payload: np.void, examples: Sequence[Example], folds: NDArray[np.int64]
) -> dict[str, Any]:
    """Fill in the weights and thresholds, and return notes on them."""
    kinds = [
        kind
        for kind in AlarmType
        if {example.label for example in examples if example.type == kind} == {True, False}
    ]
    notes: dict[str, Any] = {"always sounds": [str(k) for k in AlarmType if k not in kinds]}
    if not kinds:
        return notes
    weights, scores = fit_weights(examples), inner_scores(examples, folds)
    known = [index for index, example in enumerate(examples) if example.type in kinds]
    thresholds = choose_thresholds([examples[index] for index in known], scores[known])
    payload["thresholds"] = _whole(np.array(thresholds) * SCORE_UNIT, -0x8000, 0)
    notes["thresholds"] = dict(zip(PROFILES, payload["thresholds"].tolist(), strict=True))
    names = [f"ecg_{term}" for term in LEAD_TERMS]
    names += [f"{pulse}_{term}" for pulse in ("abp", "ppg") for term in PULSE_TERMS]
    for kind in kinds:
        row = payload["types"][kind]
        row["bias"] = _whole(weights.biases[kind] * SCORE_UNIT, 0, _ALWAYS)
        row["weights"] = _whole(weights.by_channel(kind) * WEIGHT_UNIT, 0, 0xFF)
        payload["joint"][kind] = _whole(weights.joint(kind) * WEIGHT_UNIT, 0, 0xFF)
        values = [int(row["bias"]), *row["weights"].tolist(), *payload["joint"][kind].tolist()]
        notes[str(kind)] = dict(zip(["bias", *names, *JOINT_TERMS], values, strict=True))
    return notes


def _whole(values: Any, low: int, high: int) -> Any:
    return np.clip(np.rint(values), low, high)


TRAINER = FusionTrainer
