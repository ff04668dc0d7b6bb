"""What a file format must provide to be read as a recording."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from pyalarm.frontend.filters import Samples
from pyalarm.frontend.signals import Signal

MAX_DAYS = 100
MAX_SIGNALS = 1024


class Segment(Protocol):
    """A stretch of rows in which the same signals are present. A gap has no signals."""

    @property
    def signals(self) -> Sequence[Signal]: ...

    @property
    def rows(self) -> int: ...

    def check(self, wanted: Sequence[Signal]) -> None:
        """Raise InputError if it can be seen quickly that these signals cannot be read."""

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        """Yield the first `rows` rows of these signals, in their own units, piece by piece."""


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
