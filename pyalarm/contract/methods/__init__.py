"""The table of methods: what the host must know of each, whichever backend runs it."""

from dataclasses import dataclass
from importlib import import_module

from pyalarm.errors import InputError

NAMES = ("fusion", "aboukhalil", "eerikainen", "he", "tsimenidis", "baumgartner")  # by id
DEFAULT = "fusion"


@dataclass(frozen=True)
class Parameter:
    """One 16-bit integer in the model of a rule-based method."""

    name: str
    default: int
    low: int
    high: int
    meaning: str


@dataclass(frozen=True, kw_only=True)
class Method:
    """A row of the table. Times are in frames, and mean what they do in core_c/src/method.h."""

    name: str
    history: int
    default_wait: int = 0
    max_wait: int = 0
    recheck: int = 0
    watch: int = 0
    has_profiles: bool = False
    features: tuple[str, ...]  # of pyalarm_verdict.features; older models give only the first
    stages: tuple[str, ...]  # names of the trace's stages, by number
    beat_stages: tuple[int, ...]  # stages whose value is the frames back to a detected beat
    doubt_stages: tuple[int, ...] = ()  # stages that judge the signal since their last event:
    # a value other than 0 marks it as doubtful
    run_stages: tuple[int, ...] = ()  # stages whose value is the frames back to the start of a run
    parameters: tuple[Parameter, ...] = ()  # if any, they are the whole model

    @property
    def id(self) -> int:
        return NAMES.index(self.name)


def find_method(name: str) -> Method:
    """Return the row that pyalarm/contract/methods/NAME.py defines as METHOD."""
    if name not in NAMES:
        raise InputError(f"unknown method {name!r}: use one of {', '.join(NAMES)}")
    method: Method = import_module(f"{__name__}.{name}").METHOD
    return method
