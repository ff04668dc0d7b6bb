"""What the front end must know of a signal to give it a channel and a scale."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    """One signal, as its file describes it."""

    name: str  # unique in its segment
    unit: str  # empty if the file does not say
    per_row: int = 1  # samples in each row
