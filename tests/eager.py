"""Models that would suppress anything, to show what holds whatever the model."""

from pathlib import Path

import numpy as np

import pyalarm
from pyalarm import Model
from pyalarm.module import Setup
from pyalarm.reference.methods.fusion.payload import unpack

SHIPPED = Model.default("fusion")
RELEASED = {
    version: Model.load(Path(pyalarm.__file__).parent / f"models/{version}/fusion.model")
    for version in ("0.1.0", "0.2.0")
}


def changed(model, change):
    """A model whose payload `change` has edited."""
    payload = unpack(model.payload).copy()
    change(payload)
    return Model("fusion", payload.tobytes())


def with_threshold(score, model=SHIPPED):
    return changed(model, lambda payload: payload["thresholds"].fill(score))


def deaf_to_names():
    """Only the odds of the dangers, and the interlocks, sound an alarm."""
    return changed(SHIPPED, lambda payload: payload["types"]["bias"].fill(-30_000))


def eager(model=SHIPPED):
    """Only an interlock sounds an alarm. The host refuses this model, unless it is `on_trial`."""
    return with_threshold(np.iinfo(np.int16).max, model)


def judged(frames, alarms, model=SHIPPED, profile="safe", **options):
    with Setup(model, profile, on_trial=True, **options).open() as bed:
        return bed.run(frames, alarms)
