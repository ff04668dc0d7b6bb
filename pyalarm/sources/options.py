"""What a user can tell the readers that a file does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.convert import check_rate
from pyalarm.frontend.signals import Signal

BLANK_LINES = ("missing", "skip")


@dataclass(frozen=True)
class ReadOptions:
    """`--fs`, `--channel`, `--unit`, `--time`, `--columns` and `--blank-lines`.

    `fs` is the rate in Hz of a CSV file's rows. `channels` maps a channel (ecg1, ecg2, abp, ppg,
    pap) to a signal's name, or to "none". `units` maps a signal's name to its true unit.

    The others are for text exports. `time` names the time column, or is "none". `columns` names
    all the columns. `blank_lines` is "missing" or "skip", and matters only without a time column.
    """

    fs: float | None = None
    channels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    time: str | None = None
    columns: Sequence[str] = ()
    blank_lines: str | None = None

    def __post_init__(self) -> None:
        if self.blank_lines not in (None, *BLANK_LINES):
            raise InputError(f"--blank-lines must be missing or skip, not {self.blank_lines!r}")
        if self.fs is not None:
            check_rate(self.fs, "--fs")
        for slot in self.channels:
            if slot.upper() not in Channel.__members__:
                known = ", ".join(channel.name.lower() for channel in Channel)
                raise InputError(f"--channel cannot set {slot!r}: use one of {known}")

    def __hash__(self) -> int:
        return hash((self.fs, frozenset(self.channels.items()), frozenset(self.units.items())))

    def chooses(self, signal: Signal) -> bool:
        """Tell whether `--channel` names a signal."""
        return any(map(signal.answers_to, self.channels.values()))

    def unit_of(self, name: str | Signal) -> str | None:
        """Return the unit that the user gave for a signal."""
        signal = Signal(name, "") if isinstance(name, str) else name
        return next((self.units[n] for n in reversed([*self.units]) if signal.answers_to(n)), None)
