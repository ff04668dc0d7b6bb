"""The synthetic patient in the place of a loaded record, for people who have no recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyalarm.contract.frames import RATE, Channel, Frames
from pyalarm.errors import InputError
from pyalarm.sources import LabelledAlarm, Recording
from pyalarm.sources.loading import Loaded
from pyalarm.sources.synthetic import SyntheticAlarm, synthetic_alarms
from pyalarm.sources.synthetic.alarms import MACHINE_SCENES, machine_alarm

_PREFIX = "synthetic-"


def choose_scenes(*names: str) -> list[SyntheticAlarm]:
    """Return scenes by names such as "vtach-false" or "asystole-pump".

    "all" stands for the true and the false alarm of each type, ten scenes without machines.
    """
    scenes = {scene.name.removeprefix(_PREFIX): scene for scene in synthetic_alarms()}
    wanted = list(scenes) if names == ("all",) else [name.removeprefix(_PREFIX) for name in names]
    known = [*scenes, *MACHINE_SCENES]
    for name in set(wanted) - set(known):
        raise InputError(f"the synthetic patient has no scene {name!r}: use {', '.join(known)}")
    return [scenes.get(name) or machine_alarm(name) for name in wanted]


class _InMemory(Recording):
    def __init__(self, name: str, frames: Frames) -> None:
        self.name, self.length, self._frames = name, len(frames), frames
        self.channels = {channel: channel.name for channel in Channel if frames[:, channel].any()}
        self.warnings = []

    def blocks(self, stop: int | None = None) -> Iterator[Frames]:
        yield self._frames[:stop]


class SyntheticRecord(Loaded):
    """Scenes one after another."""

    def __init__(self, scenes: Sequence[SyntheticAlarm]) -> None:
        name = scenes[0].name if len(scenes) == 1 else "synthetic"
        self.recording = _InMemory(name, np.concatenate([scene.frames for scene in scenes]))
        self.labels = [scene.label for scene in scenes]
        self.alarms = []
        self._kept = None
        start = 0.0
        for scene in scenes:
            self.alarms.append(replace(scene.alarm, at=start + (scene.alarm.at or 0)))
            start += len(scene.frames) / RATE
        self.listed = list(map(LabelledAlarm, self.alarms, self.labels, strict=True))
