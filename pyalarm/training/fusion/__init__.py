"""Trains fusion: the rules on labelled alarms, and on request the beat network on other data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.methods.fusion import LEAD_TERMS, PULSE_TERMS
from pyalarm.contract.model import Model
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.payload import (
    LAYOUT,
    PAYLOAD,
    SCORE_UNIT,
    WEIGHT_UNIT,
    unpack,
)
from pyalarm.training.fusion.copies import copies
from pyalarm.training.fusion.rules import (
    Example,
    choose_thresholds,
    fit_weights,
    inner_scores,
    terms_of,
)
from pyalarm.training.trainer import Case, Trainer

_BAND = 1.0  # a logarithm of the odds: an alarm this near its threshold is worth waiting for
_ALWAYS = 0x7FFF  # a bias that sounds every alarm


class FusionTrainer(Trainer[Example]):
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "databases": "a folder with PhysioNet's mitdb, vfdb and nstdb, on which to train the beat "
        "network anew; by default the shipped one is kept"
    }

    def prepare(self) -> None:
        if "databases" in self.options:
            from pyalarm.training.fusion.network import train_network

            self._network = train_network(Path(self.options["databases"]), self.seed)
        else:
            self._network = unpack(Model.default("fusion").payload)["network"]

    def describe(self, case: Case) -> Example:
        lenient = self._blank()
        lenient["types"]["bias"] = -_ALWAYS  # it suppresses whenever there is a witness
        setup = Setup(Model("fusion", lenient.tobytes()))
        frames = case.frames[: setup.frames_needed([case.alarm])]
        with setup.open() as bed:
            verdicts = [
                bed.run(each, [case.alarm])[0] for each in (frames, *copies(frames, self.seed))
            ]
        rows = [terms_of(list(each.features.values())) for each in verdicts if each.features]
        return Example(case.alarm.type, case.label, np.array(rows), not verdicts[0].sound)

    def fit(self, examples: Sequence[Example]) -> Model:
        judged = [example for example in examples if len(example.terms)]
        kinds = [
            kind
            for kind in AlarmType
            if {example.label for example in judged if example.type == kind} == {True, False}
        ]
        payload = self._blank()
        notes: dict[str, Any] = {"always sounds": [str(k) for k in AlarmType if k not in kinds]}
        if kinds:
            weights = fit_weights(judged)
            scores = inner_scores(judged, np.random.default_rng(self.seed))
            known = [index for index, example in enumerate(judged) if example.type in kinds]
            thresholds = choose_thresholds([judged[index] for index in known], scores[known])
            payload["thresholds"] = _whole(np.array(thresholds) * SCORE_UNIT, -0x8000, 0)
            notes["thresholds"] = dict(zip(PROFILES, payload["thresholds"].tolist(), strict=True))
            names = [f"ecg_{term}" for term in LEAD_TERMS]
            names += [f"{pulse}_{term}" for pulse in ("abp", "ppg") for term in PULSE_TERMS]
            for kind in kinds:
                row = payload["types"][kind]
                row["bias"] = _whole(weights.biases[kind] * SCORE_UNIT, 0, _ALWAYS)
                row["weights"] = _whole(weights.by_channel(kind) * WEIGHT_UNIT, 0, 0xFF)
                values = [int(row["bias"]), *row["weights"].tolist()]
                notes[str(kind)] = dict(zip(["bias", *names], values, strict=True))
        return Model("fusion", payload.tobytes(), notes)

    def _blank(self) -> np.void:
        """Return a payload that has the network, and sounds every alarm."""
        payload: np.void = np.zeros(1, PAYLOAD)[0]
        payload["layout"], payload["network"] = LAYOUT, self._network
        payload["band"] = _BAND * SCORE_UNIT
        payload["types"]["bias"] = _ALWAYS
        return payload


def _whole(values: Any, low: int, high: int) -> Any:
    return np.clip(np.rint(values), low, high)


TRAINER = FusionTrainer
