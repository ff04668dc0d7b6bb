"""Which signals of a source can be used where, and what has been lost of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.naming import Wiring, wire
from pyalarm.frontend.signals import Signal
from pyalarm.sources.source import Source


class Damage(NamedTuple):
    """Something that cannot be read. No signal is left after `start` and up to `stop`."""

    cause: str
    start: float  # s
    stop: float


class Soundness(NamedTuple):
    wirings: list[Wiring]  # of each segment
    rows: int  # up to the last that is not lost
    damage: list[Damage]


def survey(
    source: Source, chosen: Mapping[str, str], vet: Callable[[Channel, Signal], object]
) -> Soundness:
    """Wire the segments and check them. `vet` raises InputError for a signal that is of no use."""
    wirings = _wirings(source, chosen)
    damage = [Damage(cause, 0, 0) for cause in _unplug(wirings, vet)]
    losses, row, end = [], 0, 0
    for segment, wiring in zip(source.segments, wirings, strict=True):
        loss = segment.check(list(wiring.values()))
        if loss:
            losses.append((loss.cause, row + loss.rows, row + segment.rows))
        if readable := loss.rows if loss else segment.rows:
            end = row + readable
        row += segment.rows
    if losses and not (end and any(wirings)):
        raise InputError(losses[0][0])
    damage += [
        Damage(cause, first / source.fs, math.inf if first >= end else stop / source.fs)
        for cause, first, stop in losses
    ]
    return Soundness(wirings, end, damage)


def _wirings(source: Source, chosen: Mapping[str, str]) -> list[Wiring]:
    signals = [segment.signals for segment in source.segments]
    if any(signals):
        return wire(signals, chosen)
    if source.unused and not any(segment.check([]) for segment in source.segments):
        reasons = "; ".join(f"{name}: {why}" for name, why in list(source.unused.items())[:3])
        raise InputError(f"it has no waveform that can be used ({reasons})")
    return [{} for _ in signals]  # nothing was connected


def _unplug(wirings: Sequence[Wiring], vet: Callable[[Channel, Signal], object]) -> list[str]:
    """Leave out what only some segments describe wrongly. A fault of all of them is refused."""
    faults: dict[str, Channel] = {}
    for wiring in wirings:
        for channel, signal in list(wiring.items()):
            try:
                vet(channel, signal)
            except InputError as error:
                faults[str(error)] = channel
                del wiring[channel]
    for cause, channel in faults.items():
        if not any(channel in wiring for wiring in wirings):
            raise InputError(cause)
    return [f"in some segments, {cause}" for cause in faults]
