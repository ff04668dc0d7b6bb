"""Models that would suppress anything, to show what holds whatever the model."""

from pathlib import Path

import numpy as np

import pyalarm
from pyalarm import Model
from pyalarm.reference.methods.fusion.payload import LAYOUTS

SHIPPED = Model.default("fusion")
RELEASED = Model.load(Path(pyalarm.__file__).parent / "models/0.1.0/fusion.model")


def with_threshold(score, model=SHIPPED, **changes):
    """A model with both thresholds at `score`."""
    payload = np.frombuffer(model.payload, LAYOUTS[model.payload[0]]).copy()
    payload["thresholds"] = score
    for name, value in changes.items():
        payload["types"][name] = value
    return Model("fusion", payload.tobytes())


def eager(model=SHIPPED):
    return with_threshold(30_000, model, bias=-30_000)
