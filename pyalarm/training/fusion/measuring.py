"""The terms of alarms, from the integer core."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.frames import RATE, Frames, frames_in
from pyalarm.contract.methods.fusion import JOINT_TERMS, LEAD_TERMS, PULSE_TERMS
from pyalarm.contract.model import Model
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.constants import SURE
from pyalarm.training.fusion.copies import copies
from pyalarm.training.trainer import Case

Floats = NDArray[np.float64]

COPIED = 80 * RATE  # frames before the alarm: enough for the templates to settle
# In the order of a model's weights. The leads share theirs.
TERMS = {
    **{f"ecg_{term}": sign for term, sign in LEAD_TERMS.items()},
    **{f"{pulse}_{term}": sign for pulse in ("abp", "ppg") for term, sign in PULSE_TERMS.items()},
    **JOINT_TERMS,
}


@dataclass(frozen=True)
class MeasuredAlarm:
    type: AlarmType
    label: bool
    terms: Floats  # signed beliefs: a row for the alarm, then one for each copy


def _terms_of(features: Mapping[str, int]) -> list[float]:
    leads = {
        f"ecg_{term}": features[f"ecg1_{term}"] + features[f"ecg2_{term}"] for term in LEAD_TERMS
    }
    beliefs = {**features, **leads}
    return [sign * beliefs[term] / SURE for term, sign in TERMS.items()]


def _example(alarm: Alarm, label: bool, features: Sequence[Mapping[str, int]]) -> MeasuredAlarm:
    return MeasuredAlarm(alarm.type, label, np.array([_terms_of(each) for each in features]))


def _setup(payload: np.void) -> Setup:
    return Setup(Model("fusion", payload.tobytes()), on_trial=True)


def measure(payload: np.void, case: Case, seed: int) -> MeasuredAlarm | None:
    """Return None for an alarm that cannot be judged. The payload's weights do not matter."""
    frames, alarm = case.frames[: frames_in(case.alarm.at or 0)], replace(case.alarm, at=None)
    with _setup(payload).open() as bed:
        versions = (frames, *copies(frames[-COPIED:], seed))
        features = [bed.run(each, [alarm])[0].features for each in versions]
    return _example(alarm, case.label, features) if features[0] else None


def measure_all(
    payload: np.void, frames: Frames, alarms: Sequence[tuple[Alarm, bool]]
) -> list[MeasuredAlarm]:
    """Measure labelled alarms, which are in order of time, in one recording."""
    with _setup(payload).open() as bed:
        verdicts = bed.run(frames, [alarm for alarm, _ in alarms])
    return [_example(*pair, [each.features]) for pair, each in zip(alarms, verdicts, strict=True)]
