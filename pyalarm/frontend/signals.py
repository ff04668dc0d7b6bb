"""What the front end must know of a signal to give it a channel and a scale."""

from dataclasses import dataclass, field
from fractions import Fraction

from pyalarm.frontend.units import split_unit
from pyalarm.support.text import fold


@dataclass(frozen=True)
class Storage:
    """How a file that stores counts has scaled them: a sample is (count - baseline) / gain."""

    gain: float
    baseline: float
    unit: str = ""  # the result's, as `read_unit` names it
    calibrated: bool = True  # or the gain is only the format's default


@dataclass(frozen=True)
class Signal:
    """One signal, as its file describes it."""

    name: str  # unique in its segment
    unit: str  # empty if the file does not say
    per_row: int | Fraction = 1  # samples in each row; 0 if it is not in use and was not measured
    alias: str = field(default="", compare=False)  # a second name that the file gives it
    storage: Storage | None = field(default=None, compare=False)

    @property
    def stated_unit(self) -> str:
        """The unit that the file gives, on its own or as a part of the name."""
        return self.unit or split_unit(self.name)[1]

    def answers_to(self, given: str) -> bool:
        """Tell whether a user means this signal, who may write its unit or leave it out."""
        own = {fold(split_unit(name)[0]) for name in (self.name, self.alias) if name}
        return fold(given) == fold(self.name) or fold(split_unit(given)[0]) in own
