"""The contract between the engine and a method: the twin of core_c/src/method.h."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module

from pyalarm.contract.backend import Events, Request
from pyalarm.contract.frames import Frames
from pyalarm.contract.methods import Method
from pyalarm.contract.reasons import NO_CHANNEL, Found, Reason

MEMO = 2


@dataclass(frozen=True)
class Question:
    """As `pa_question`. Only frames[:now] may bear on the answer."""

    now: int
    alarm: Request
    memo: list[int]
    elapsed: int
    profile: int
    last: bool
    second_look: bool


@dataclass(frozen=True)
class Finding:
    """A method's answer: sound or suppress as the reason implies, unless `hold` is set."""

    reason: Reason
    channel: int = NO_CHANNEL
    value: int = 0
    score: int = 0
    features: tuple[int, ...] = ()
    hold: bool = False
    finding: Found = Found.NOTHING  # only with a reason that sounds


class Analysis(ABC):
    """A method's work on one unbroken stream, done for all of its frames at once."""

    events: Events  # in any order; each stands at the frame that established it

    @staticmethod
    @abstractmethod
    def check(payload: bytes) -> bool:
        """Accept exactly the payloads that the C method accepts."""

    @abstractmethod
    def __init__(self, frames: Frames, payload: bytes) -> None:
        """Analyse one or more frames."""

    @abstractmethod
    def assess(self, question: Question) -> Finding: ...


def find_analysis(method: Method) -> type[Analysis]:
    """Return the class that pyalarm/reference/methods/NAME defines as ANALYSIS."""
    analysis: type[Analysis] = import_module(f"pyalarm.reference.methods.{method.name}").ANALYSIS
    return analysis
