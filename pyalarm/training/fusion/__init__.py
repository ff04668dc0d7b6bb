"""Trains fusion: moves the shipped weights towards labelled alarms, or on request starts anew."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.evaluation.accuracy import has_seen
from pyalarm.evaluation.outcomes import Subject
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.payload import unpack
from pyalarm.training.fusion import rules
from pyalarm.training.fusion.measuring import TERMS, MeasuredAlarm, measure
from pyalarm.training.patients import patients_of, usual_beat
from pyalarm.training.trainer import Case, Trainer, needing_extra

if TYPE_CHECKING:
    from pyalarm.training.fusion.workshop import Material, Workshop

UNTUNED = Path(__file__).parents[2] / "models" / "fusion-untuned.model"

# How firmly a weight is held to the one that it starts from: about as by 200 alarms of its type.
_FIRMNESS = 10.0


@dataclass(frozen=True)
class Described:
    """An alarm as `fit` takes it. One that is to train the networks cannot be measured before."""

    example: MeasuredAlarm | None = None
    material: Material | None = None
    usual_beat: NDArray[np.float64] | None = None


class FusionTrainer(Trainer[Described]):
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "databases": "a folder with PhysioNet's mitdb, vfdb and nstdb, and perhaps svdb and "
        "challenge2014, on which to train everything anew; by default only the weights move",
        "tune": "with databases: `no` learns from them alone, and from no alarm",
    }
    FINDS_PATIENTS = True

    _workshop: Workshop | None = None

    @property
    def learns_from_alarms(self) -> bool:
        return self.options.get("tune") != "no"

    def prepare(self, subjects: Sequence[Subject] = ()) -> None:
        tune = self.options.get("tune", "yes")
        if tune not in ("yes", "no") or (
            "tune" in self.options and "databases" not in self.options
        ):
            raise InputError("tune must be yes or no, and needs databases=FOLDER")
        if "databases" in self.options:
            with needing_extra("training fusion's networks"):
                from pyalarm.training.fusion.workshop import Workshop
            self._workshop = Workshop(Path(self.options["databases"]), self.seed)
            self._origin = "trained on the databases" + (" and the alarms" if tune == "yes" else "")
            return
        self.base, self._origin = Model.default("fusion"), "as shipped"
        self._start = unpack(self.base.payload)
        if any(has_seen(self.base, subject) for subject in subjects):
            self.base, self._start = None, unpack(Model.load(UNTUNED).payload)
            self._origin = "as shipped before tuning, since some of these alarms tuned it"

    def describe(self, case: Case) -> Described:
        if not self._workshop:
            return Described(measure(self._start, case, self.seed))
        if self.options.get("tune") == "no":
            return Described()
        return Described(None, self._workshop.material(case), usual_beat(case.frames))

    def fit(self, examples: Sequence[Described]) -> Model:
        if self._workshop:
            alarms = [each.material for each in examples if each.material]
            beats = [each.usual_beat for each in examples if each.usual_beat is not None]
            payload = self._workshop.fit(alarms, self._folds([each.case for each in alarms], beats))
        else:
            payload, measured = (
                self._start.copy(),
                [each.example for each in examples if each.example],
            )
            rules.set_rows(payload, rules.fit_rows(rules.rows_of(payload), _FIRMNESS, measured))
        model = Model("fusion", payload.tobytes(), {"networks": self._origin} | _notes(payload))
        return Setup(model).model  # which tries it on the dangers

    def _folds(
        self, cases: Sequence[Case], beats: Sequence[NDArray[np.float64]]
    ) -> NDArray[np.int64]:
        if not cases:
            return np.empty(0, np.int64)
        patients = patients_of(beats, [case.patient or str(at) for at, case in enumerate(cases)])
        strata = [(case.alarm.type, case.label) for case in cases]
        return rules.inner_folds(strata, patients, np.random.default_rng(self.seed))


def _notes(payload: np.void) -> dict[str, Any]:
    rows = rules.rows_of(payload).round(2).tolist()
    notes = {str(kind): dict(zip(["bias", *TERMS], rows[kind], strict=True)) for kind in AlarmType}
    return notes | {"thresholds": dict(zip(PROFILES, payload["thresholds"].tolist(), strict=True))}


TRAINER = FusionTrainer
