"""What the reference, the C core and a device have in common: pyalarm.h in Python's terms."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyalarm.contract.alarms import Patient
from pyalarm.contract.frames import Frames
from pyalarm.contract.methods import Method
from pyalarm.contract.model import Model
from pyalarm.contract.reasons import NO_CHANNEL, Found, Reason

PROFILES = ("safe", "balanced")  # by pyalarm_profile
QUEUE = 8  # PYALARM_QUEUE

EVENT = np.dtype([("frame", "<i8"), ("stage", "u1"), ("channel", "u1"), ("value", "<i4")])
Events = NDArray[np.void]
"""An array of EVENT. `frame` is the frame that established the event, counted from the first."""


def events(frames: ArrayLike, stage: int, channel: int, values: ArrayLike) -> Events:
    """Return the events of one stage and channel."""
    made = np.empty(np.size(frames), dtype=EVENT)
    made["frame"], made["stage"], made["channel"], made["value"] = frames, stage, channel, values
    return made


def in_order(parts: Iterable[Events]) -> Events:
    """Join events in the one order in which all backends agree: by frame, stage and channel."""
    joined = np.concatenate([np.empty(0, dtype=EVENT), *parts])
    return joined[np.lexsort((joined["channel"], joined["stage"], joined["frame"]))]


@dataclass(frozen=True)
class Settings:
    """As `pyalarm_config`."""

    method: Method
    model: bytes  # Model.image
    profile: int = 0
    unfiltered: int = 0
    second_look: bool = False
    trace: bool = False
    features: bool = True  # False lets a device leave them out, and so answer sooner


@dataclass(frozen=True)
class Request:
    """As `pyalarm_alarm`."""

    id: int
    type: int
    limit: int = 0
    run: int = 0
    wait: int = 0
    patient: Patient = field(default_factory=Patient)
    may_stick: bool = False  # see PYALARM_MAY_STICK


def patient_fields(request: Request) -> tuple[int, int, int, int, int]:
    """Return known, age, male, spo2 and cvp, as in `pyalarm_patient`."""
    patient = request.patient
    male = None if patient.sex is None else patient.sex == "M"
    given = (patient.age, male, patient.spo2, patient.cvp)
    bits = [value is not None for value in given] + [patient.pump, patient.pacer, request.may_stick]
    known = sum(1 << bit for bit, is_set in enumerate(bits) if is_set)
    age, sex, spo2, cvp = (round(value or 0) for value in given)
    return known, age, sex, spo2, cvp


@dataclass(frozen=True)
class Decision:
    """As `pyalarm_verdict`. The defaults make a fail-safe one."""

    id: int
    reason: Reason
    delay: int = 0
    sound: bool = True
    second_look: bool = False
    channel: int = NO_CHANNEL
    value: int = 0
    score: int = 0
    features: tuple[int, ...] = ()
    finding: Found = Found.NOTHING


class Backend(ABC):
    """One bed. Each call returns the decisions that it brought about, in order."""

    trace_complete = True  # False if a device's link has lost events since the last reset
    stand_in: Model | None = None  # an earlier release's model, which a device runs instead
    outdated = ""  # the earlier release whose firmware a device runs, such as "0.2.0"

    @abstractmethod
    def reset(self) -> None:
        """Start again with no history, no open alarms and no events."""

    @abstractmethod
    def push(self, frames: Frames) -> list[Decision]:
        """Take any number of C-contiguous frames."""

    @abstractmethod
    def raise_alarm(self, request: Request) -> list[Decision]:
        """As pyalarm_raise."""

    @abstractmethod
    def gap(self, count: int) -> list[Decision]:
        """As pyalarm_gap."""

    @abstractmethod
    def finish(self) -> list[Decision]:
        """As pyalarm_finish."""

    @abstractmethod
    def take_events(self) -> Events:
        """Return the events since the last call, `in_order`; none unless Settings.trace is set."""

    def preview(self, blocks: Iterable[Frames]) -> Iterable[Frames]:
        """See what is about to be pushed after a reset, and return it. Changes no result."""
        return blocks

    def close(self) -> None:  # noqa: B027 - only a device holds anything
        """Release what the backend holds."""
