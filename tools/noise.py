"""Stop the synthetic patient's heart, add real noise, and count the asystole alarms suppressed.

The noise is that of the MIT-BIH Noise Stress Test Database: one of its two channels on each lead,
scaled to the RMS that a monitor would show of it (above 0.5 Hz) over the last 30 s. Every alarm is
true, so each one suppressed is a loss."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal

from pyalarm import Alarm, Module, to_frames
from pyalarm.contract.frames import MISSING, Frames
from pyalarm.contract.methods import NAMES
from pyalarm.sources.synthetic import Episode, Rhythm, Scene
from pyalarm.support.terminal import table
from tools.command import exit_with, parser_for

NOISES = {"muscle": "ma", "motion": "em", "baseline": "bw"}
MICROVOLTS = (5, 10, 20, 30, 50)
PATIENTS = 20
STANDSTILLS = (10, 30, 120)  # s before the alarm
PER_LEVEL = PATIENTS * len(STANDSTILLS) * 2  # with the pulses, and without

_FS = 360  # Hz, of the noise
_BEATING = 40  # s before the heart stops
_SCALED = 30 * _FS  # samples whose RMS is set


@cache
def _noise(databases: Path, kind: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return a noise as recorded, and its part above 0.5 Hz."""
    recorded = wfdb.read_record(databases / "nstdb" / NOISES[kind], layout="uniform").signals.values
    high_pass = signal.butter(2, 0.5, "highpass", fs=_FS, output="sos")
    return recorded, signal.sosfiltfilt(high_pass, recorded, axis=0)


@cache
def _patient(number: int, standstill: int) -> tuple[NDArray[np.float64], Frames]:
    """Return two clean leads in mV, and the frames of the pulses. R waves are 0.5 to 2 mV."""
    rng = np.random.default_rng(number)
    episodes = Episode(0, Rhythm.SINUS, rng.uniform(55, 110)), Episode(_BEATING, Rhythm.ASYSTOLE)
    size = 2 ** rng.uniform(-1, 1)
    scene = Scene(episodes, duration=_BEATING + standstill, amplitude=size, seed=number)
    clean = replace(scene, noise=0).signals(_FS)
    pulses = replace(scene, channels=("abp", "ppg")).frames(_FS)
    return np.column_stack([clean["ecg1"], clean["ecg2"]]), pulses


def asystoles(
    databases: Path, kind: str, microvolts: float, standstills: Sequence[int] = STANDSTILLS
) -> Iterator[Frames]:
    """Yield recordings that end at their alarm. Each patient has a stretch of noise of its own."""
    recorded, shown = _noise(databases, kind)
    for number, standstill in product(range(PATIENTS), standstills):
        leads, pulses = _patient(number, standstill)
        start = number * (len(recorded) - len(leads)) // PATIENTS
        stop = start + len(leads)
        noise = (recorded[start:stop] - recorded[start]) / shown[stop - _SCALED : stop].std(axis=0)
        first, second = (leads + noise * microvolts / 1000).T
        frames = to_frames(_FS, ecg1=first, ecg2=second)
        yield frames
        yield np.where(pulses == MISSING, frames, pulses)


def losses(recordings: Iterator[Frames], methods: Sequence[str] = NAMES) -> dict[str, int]:
    """Return how many of the alarms each method suppresses, with its shipped settings."""
    lost = dict.fromkeys(methods, 0)
    with ExitStack() as stack:
        modules = {name: stack.enter_context(Module(name)) for name in methods}
        for frames in recordings:
            for name, module in modules.items():
                lost[name] += not module.run(frames, [Alarm("asystole")])[0].sound
    return lost


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("noise", __doc__)
    parser.add_argument("databases", type=Path, help="a folder that holds nstdb/")
    parser.add_argument("--method", action="append", choices=NAMES, help="default: all")
    args = parser.parse_args(arguments)
    methods = args.method or NAMES
    rows = [["noise", "uV RMS", *methods]]
    for kind, microvolts in product(NOISES, MICROVOLTS):
        lost = losses(asystoles(args.databases, kind, microvolts), methods)
        rows.append([kind, str(microvolts), *map(str, lost.values())])
    print(f"Suppressed, of {PER_LEVEL} true asystole alarms in each row")
    print(table(rows, "lr" + "r" * len(methods)))
    return 0


if __name__ == "__main__":
    exit_with(main)
