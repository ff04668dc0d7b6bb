"""A seeded synthetic patient. It shows and tests behaviour, and proves nothing about accuracy."""

from pyalarm.sources.synthetic.alarms import SyntheticAlarm, synthetic_alarms, true_event
from pyalarm.sources.synthetic.heart import Episode, Rhythm
from pyalarm.sources.synthetic.scene import Artefact, Fault, Scene

__all__ = [
    "Artefact",
    "Episode",
    "Fault",
    "Rhythm",
    "Scene",
    "SyntheticAlarm",
    "synthetic_alarms",
    "true_event",
]
