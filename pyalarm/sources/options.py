"""What a user can tell the readers that a file does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.convert import check_rate
from pyalarm.frontend.signals import Signal


@dataclass(frozen=True)
class ReadOptions:
    """`--fs`, `--channel` and `--unit`.

    `fs` is the rate in Hz of a CSV file's rows. `channels` maps a channel (ecg1, ecg2, abp, ppg,
    pap) to a signal's name, or to "none". `units` maps a signal's name to its true unit.
    """

    fs: float | None = None
    channels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.fs is not None:
            check_rate(self.fs, "--fs")
        for slot in self.channels:
            if slot.upper() not in Channel.__members__:
                known = ", ".join(channel.name.lower() for channel in Channel)
                raise InputError(f"--channel cannot set {slot!r}: use one of {known}")

    def __hash__(self) -> int:
        return hash((self.fs, frozenset(self.channels.items()), frozenset(self.units.items())))

    def unit_of(self, signal: Signal) -> str | None:
        """Return the unit that the user gave for a signal."""
        return next((self.units[n] for n in reversed([*self.units]) if signal.answers_to(n)), None)
