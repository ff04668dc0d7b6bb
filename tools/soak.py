"""Stream simulated days through the C core, and check that its verdicts do not drift.

The synthetic patient's ten scenes repeat in laps. Once a method has settled, every lap must give
the same verdicts, scores and features as the lap one cycle before. The front end is soaked in
the same way, with four channels at four rates, whose frames must repeat.
The exit status is 1 if one does not."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pyalarm.cli import options
from pyalarm.contract.backend import Backend, Decision
from pyalarm.contract.bed import request_for
from pyalarm.contract.frames import RATE, Channel, Frames
from pyalarm.contract.inputs import NO_SAMPLE, UNITS
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.contract.model import Model
from pyalarm.core import CoreBackend
from pyalarm.core.front import CoreLane
from pyalarm.frontend.filters import samples_per_frame
from pyalarm.frontend.steps import to_steps
from pyalarm.module import Setup
from pyalarm.sources.loading import instant
from pyalarm.sources.synthetic import Scene
from pyalarm.sources.synthetic.record import SyntheticRecord, choose_scenes
from tools.command import exit_with, parser_for

DAY = 24 * 3600 * RATE  # frames
LAP = 1024 * RATE  # frames
CYCLE = 4  # laps, after which every method's own segments and rounds are in step with them again
SETTLING = 8  # laps
FRONT = "front"
FRONT_RATES = (250, 256, 240, 62.5)  # Hz
_FRONT_PARTS = 16  # repeats of a scene in a lap
_WRAP_DAY = 1  # on which the engine's frame number wraps


@dataclass(frozen=True)
class Soaked:
    laps: int
    verdicts: int
    changed_lap: int | None  # the first that differs from its like


@cache
def _scenes() -> tuple[Frames, SyntheticRecord]:
    record = SyntheticRecord(choose_scenes("all"))
    frames = record.recording.frames()
    return np.resize(frames, (LAP, frames.shape[1])), record


def laps(backend: Backend, wait: int) -> Iterator[list[Decision]]:
    """Yield the decisions of one lap after another."""
    frames, record = _scenes()
    requests = [request_for(a, id, wait) for id, a in enumerate(record.alarms)]
    *stretches, rest = np.split(frames, [instant(alarm) for alarm in record.alarms])
    while True:
        decisions = []
        for stretch, request in zip(stretches, requests, strict=True):
            decisions += backend.push(stretch) + backend.raise_alarm(request)
        yield decisions + backend.push(rest)


def soak(backend: Backend, wait: int, days: float) -> Soaked:
    count = max(int(np.ceil(days * DAY / LAP)), SETTLING + 2 * CYCLE)
    before: deque[list[Decision]] = deque(maxlen=CYCLE)
    verdicts = 0
    for lap, decisions in zip(range(count), laps(backend, wait), strict=False):
        if lap >= SETTLING + CYCLE and decisions != before[0]:
            return Soaked(lap + 1, verdicts, lap)
        verdicts += sum(bool(each.features) and not each.second_look for each in decisions)
        before.append(decisions)
    return Soaked(count, verdicts, None)


def soak_method(name: str, days: float) -> Soaked:
    """With the method's longest bedside wait, and its second look."""
    setup = Setup(Model.default(name), second_look=True)
    wait = min(find_method(name).max_wait, 5 * RATE)
    return soak(CoreBackend(setup.settings(), 2**32 - _WRAP_DAY * DAY), wait, days)


def soak_front(days: float, rates: Sequence[float] = FRONT_RATES) -> Soaked:
    """Each lap must give exactly LAP frames, and once settled the same ones."""
    scene = Scene(duration=LAP / RATE / _FRONT_PARTS)
    lanes = []
    for channel, hz in zip(Channel, rates, strict=False):
        steps = to_steps(scene.signals(hz)[channel.name.lower()], UNITS.get(channel, 4096))
        steps[len(steps) // 2 :][: int(hz)] = NO_SAMPLE
        lanes.append((CoreLane(channel, samples_per_frame(hz)), np.tile(steps, _FRONT_PARTS)))
    count, before = max(int(np.ceil(days * DAY / LAP)), 3), b""
    for lap in range(count):
        codes = b"".join(lane.push(steps).tobytes() for lane, steps in lanes)
        if len(codes) != len(lanes) * LAP or (lap > 1 and codes != before):
            return Soaked(lap + 1, 0, lap)
        before = codes
    return Soaked(count, 0, None)


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("soak", __doc__)
    parser.add_argument("--method", choices=[*NAMES, FRONT], action="append", help="default: all")
    parser.add_argument("--days", type=options.at_least(1), default=30, help="default: 30")
    args = parser.parse_args(arguments)
    status = 0
    for name in args.method or [*NAMES, FRONT]:
        began = time.process_time()
        result = soak_front(args.days) if name == FRONT else soak_method(name, args.days)
        done = f"{result.laps * LAP / DAY:.1f} days"
        done += f" and {result.verdicts:,} judged alarms" if name != FRONT else ""
        if result.changed_lap is None:
            outcome = f"no change in {done}"
        else:
            outcome, status = f"CHANGED in lap {result.changed_lap}, after {done}", 1
        print(f"{name}: {outcome} ({time.process_time() - began:.0f} s of CPU)", flush=True)
    return status


if __name__ == "__main__":
    exit_with(main)
