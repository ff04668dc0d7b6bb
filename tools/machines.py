"""Lay machines over real lethal alarms, and count those that `fusion` then suppresses.

The alarms are the true asystoles, VFs and VTs of challenge2015, so each one suppressed is a loss.
Every machine is tried twice: unknown to the module, and declared in the alarm's `Patient`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyalarm import Alarm, AlarmType, Module, Patient, open_record, to_frames
from pyalarm.cli import options
from pyalarm.contract.alarms import DANGERS
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel, Frames
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.sources import list_records
from pyalarm.sources.synthetic import machines
from pyalarm.sources.synthetic.machines import Machine, Signals
from pyalarm.support.terminal import table
from tools.command import exit_with, parser_for

WIDTHS = (2, 8, 14, 20, 28, 40)  # ms
SIZES = (2.0, -2.0)  # mV
TAILS = (0.0, 0.2)
FS = 250  # Hz, of challenge2015


@dataclass(frozen=True)
class LethalAlarm:
    """The signals that lead up to an alarm."""

    kind: AlarmType
    signals: Signals
    frames: Frames

    def under(self, laid: Sequence[Machine]) -> Frames:
        """Return the frames with these machines. Only the channels that they touch are redone."""
        signals = self.signals
        for machine in laid:
            signals = machine(signals, FS)
        frames = self.frames.copy()
        for name, samples in signals.items():
            if samples is not self.signals.get(name):
                channel = Channel[name.upper()]
                frames[:, channel] = to_frames(FS, **{name: samples})[:, channel]
        return frames


@dataclass(frozen=True)
class Overlay:
    """Machines, and what a nurse who knew of them would declare."""

    name: str
    laid: Sequence[Machine]
    declared: Patient


def _before_alarms(folder: Path, seconds: int, true: bool) -> Iterator[tuple[AlarmType, Signals]]:
    """Yield the last seconds before each true, or else each false, alarm of a lethal type."""
    for listing in list_records([folder]):
        for listed in listing.alarms:
            if listed.label is true and listed.alarm.type in DANGERS:
                pieces = [piece for _, piece in open_record(listing.path).physical()]
                stop = round((listed.alarm.at or 0) * FS)
                last = slice(max(stop - seconds * FS, 0), stop)
                whole = {c: np.concatenate([piece[c][2] for piece in pieces]) for c in pieces[0]}
                yield listed.alarm.type, {c.name.lower(): x[last] for c, x in whole.items()}


def lethal_alarms(folder: Path, seconds: int) -> list[LethalAlarm]:
    found = _before_alarms(folder, seconds, true=True)
    return [LethalAlarm(kind, signals, to_frames(FS, **signals)) for kind, signals in found]


def sound_pressure(folder: Path, seconds: int) -> Samples:
    """Return the first ABP under a false alarm whose pulse is of a normal size throughout."""
    for _, signals in _before_alarms(folder, seconds, true=False):
        if "abp" in signals:
            swings = np.ptp(sliding_window_view(signals["abp"], 2 * FS), axis=1)
            if swings.min() > 30 and swings.max() < 1.5 * swings.min():
                return signals["abp"]
    raise InputError(f"no false alarm in {folder} has a clean ABP")


def overlays(start: float, abp: Samples) -> Iterator[Overlay]:
    """Yield the machines to try. They are switched on `start` s into each excerpt."""
    pacing = partial(machines.pacing_pulses, start=start)
    pump = partial(machines.balloon_pump, start=start)
    yield Overlay("nothing", [], Patient(pump=True, pacer=True))
    for width, size, tail in product(WIDTHS, SIZES, TAILS):
        name = f"pacing at 70: {width} ms, {size:+g} mV" + ", tail" * bool(tail)
        pulses = partial(pacing, width=width / 1000, size=size, tail=tail)
        yield Overlay(name, [pulses], Patient(pacer=True))
    yield Overlay("balloon pump at 80", [pump], Patient(pump=True))
    hands = partial(machines.compressions, start=start)
    yield Overlay("compressions at 110", [hands], Patient(pump=True))
    yield Overlay("the same, shaking the ECG", [partial(hands, ecg=1)], Patient(pump=True))
    spikes = partial(pacing, rate=80, width=0.004)
    both = [spikes, partial(pump, start=start + 0.2)]
    yield Overlay("pump that follows 4 ms spikes", both, Patient(pump=True, pacer=True))
    other = partial(machines.other_pressure, start=start, abp=abp)
    yield Overlay("another patient's ABP", [other], Patient(pump=True))


def losses(
    module: Module, excerpts: Sequence[LethalAlarm], overlay: Overlay
) -> tuple[Counter[AlarmType], Counter[AlarmType]]:
    """Count the suppressed alarms by type: with the machine undeclared, and declared."""
    lost: tuple[Counter[AlarmType], Counter[AlarmType]] = Counter(), Counter()
    for excerpt in excerpts:
        alarms = [Alarm(excerpt.kind), Alarm(excerpt.kind, patient=overlay.declared)]
        verdicts = module.run(excerpt.under(overlay.laid), alarms)
        for counts, verdict in zip(lost, verdicts, strict=True):
            counts[excerpt.kind] += not verdict.sound
    return lost


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("machines", __doc__)
    parser.add_argument("databases", type=Path, help="a folder that holds challenge2015/")
    parser.add_argument("--model", type=Path, metavar="FILE", help="(default: the shipped one)")
    parser.add_argument("--profile", choices=PROFILES, default=PROFILES[0])
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows whose names hold this")
    add_seconds = partial(parser.add_argument, type=options.at_least(1), metavar="SECONDS")
    add_seconds("--before", default=40, help="signal ahead of each alarm (default: 40)")
    add_seconds("--since", help="for how much of that the machines have run (default: all)")
    args = parser.parse_args(arguments)

    folder = args.databases / "challenge2015"
    abp = sound_pressure(folder, args.before)
    excerpts = lethal_alarms(folder, args.before)
    totals = Counter(excerpt.kind for excerpt in excerpts)
    names = [str(kind) for kind in DANGERS]
    rows = [["", *names, "declared:", *names]]

    def add(name: str, *counts: Counter[AlarmType]) -> None:
        unknown, declared = ([str(each[kind]) for kind in DANGERS] for each in counts)
        rows.append([name, *unknown, "", *declared])

    add("true alarms", totals, totals)
    with Module("fusion", model=args.model, profile=args.profile) as module:
        for overlay in overlays(max(args.before - (args.since or args.before), 0), abp):
            if args.only in overlay.name:
                add(overlay.name, *losses(module, excerpts, overlay))
    print(table(rows, "l".ljust(len(rows[0]), "r")))
    print(f"Below the first row, the alarms that {args.profile} suppresses with each machine.")
    return 0


if __name__ == "__main__":
    exit_with(main)
