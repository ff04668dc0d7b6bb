"""What a file format must provide to be read as a recording."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pyalarm.contract.alarms import AlarmType
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.signals import Signal


class Raised(NamedTuple):
    """An alarm that a file itself records."""

    at: float  # s from the first row; it may lie before that, or after the last
    type: AlarmType
    limit: int | None = None


class Loss(NamedTuple):
    """What a damaged segment lacks. Samples that cannot be read are missing."""

    cause: str
    rows: int  # the first rows, in which some signal can still be read


class Segment(Protocol):
    """A stretch of rows in which the same signals are present. A gap has no signals."""

    @property
    def signals(self) -> Sequence[Signal]: ...

    @property
    def rows(self) -> int: ...

    def check(self, wanted: Sequence[Signal]) -> Loss | None:
        """Say what can quickly be seen to be lost of these signals."""

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        """Yield the first `rows` rows of these signals, in their own units, piece by piece."""


@dataclass(frozen=True)
class Lost:
    """A segment of which only the length is known."""

    cause: str
    rows: int = 0
    signals: Sequence[Signal] = ()

    def check(self, wanted: Sequence[Signal]) -> Loss:
        return Loss(self.cause, 0)

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        yield from ()


def cut_off(seconds: float) -> Lost:
    """Return the segment that ends a file which breaks off after so much signal."""
    return Lost(f"the file is cut off (truncated) after {seconds:g} s of signal")


@dataclass(frozen=True)
class Source:
    """An opened file."""

    fs: float  # rows a second
    segments: Sequence[Segment]
    comments: Sequence[str] = ()
    start: str = ""  # the time of the first row, in the file's own words
    unused: Mapping[str, str] = field(default_factory=dict)  # why a column is not among the signals
    remarks: Sequence[str] = ()  # how the file was understood, for `pyalarm inspect`
    warnings: Sequence[str] = ()  # what its user should know, although it can be judged
    alarms: Sequence[Raised] = ()  # in order of time


def distinct(names: Sequence[str]) -> list[str]:
    """Number the repeats, so that each signal can be named: ECG, ECG#2."""
    seen: Counter[str] = Counter()
    result = []
    for number, given in enumerate(names, 1):
        name = given or f"#{number}"
        seen[name.casefold()] += 1
        count = seen[name.casefold()]
        result.append(name if count == 1 else f"{name}#{count}")
    return result
