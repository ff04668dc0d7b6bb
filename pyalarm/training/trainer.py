"""The contract between `train`, `evaluate --cv` and a method's trainer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import Frames
from pyalarm.contract.methods import find_method
from pyalarm.contract.model import Model
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.evaluation.outcomes import Subject
from pyalarm.module import Setup

_TRAIN_EXTRA = {"sklearn": "scikit-learn", "torch": "PyTorch"}


@dataclass(frozen=True)
class Case:
    """A labelled alarm, with up to 300 s of frames before it and up to 60 s after."""

    frames: Frames
    alarm: Alarm  # `at` counts from frames[0]
    label: bool
    patient: str = ""  # cases that are known to share one have the same name here


class Trainer[Example](ABC):
    """`describe` runs once for each case, and `fit` once for each fold, in worker processes.

    Whatever is learned from labels (thresholds, selected features, bins) belongs in `fit`, which
    sees only its fold's examples. Augmented copies belong in their source's example.
    """

    OPTIONS: ClassVar[Mapping[str, str]] = {}  # name to meaning, for `--set NAME=VALUE`
    # Whether it could learn a patient's beats, so that folds must keep alike records together.
    FINDS_PATIENTS: ClassVar[bool] = False

    # Set by `prepare` if `fit` keeps anything that this model learned from labelled alarms. Those
    # alarms then count as seen by the new one.
    base: Model | None = None

    def __init__(self, options: Mapping[str, str], wait: float | None, seed: int) -> None:
        self.options = options  # the names are among OPTIONS; the values are unchecked
        self.wait = wait  # as in Setup
        self.seed = seed

    @property
    def learns_from_alarms(self) -> bool:
        """False if `fit` ignores its examples, which then remain a fair test of the model."""
        return True

    def prepare(self, subjects: Sequence[Subject] = ()) -> None:  # noqa: B027
        """Do, once and before `describe`, any work that needs no alarm's signal or label."""

    @abstractmethod
    def describe(self, case: Case) -> Example:
        """Return, picklable, all that `fit` needs of a case, from the integer core."""

    @abstractmethod
    def fit(self, examples: Sequence[Example]) -> Model:
        """Learn a model, the same for the same seed. Its notes, plain JSON, are shown and kept.

        Both classes are present overall, but a type may have one class or no examples at all:
        then no alarm of that type may be suppressed on the strength of these examples.
        """

    def verdict(self, model: Model, case: Case) -> Verdict:
        """Return the core's verdict on a case, for its features. A fail-safe one has none."""
        setup = Setup(model, wait=self.wait)
        frames = case.frames[: setup.frames_needed([case.alarm])]
        return setup.open().run(frames, [case.alarm])[0]


@contextmanager
def needing_extra(task: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        library = _TRAIN_EXTRA.get((error.name or "").partition(".")[0])
        if library is None:
            raise
        raise InputError(
            f"{task} needs {library}: install it, or pyalarm's `train` extra"
        ) from error


def _trainer_class(method: str) -> type[Trainer[Any]]:
    """Return the class that pyalarm/training/METHOD defines as TRAINER."""
    with needing_extra(f"training {method}"):
        module = import_module(f"pyalarm.training.{find_method(method).name}")
    kind: type[Trainer[Any]] = module.TRAINER
    return kind


def make_trainers(
    methods: Sequence[str], options: Mapping[str, str], wait: float | None, seed: int
) -> list[Trainer[Any]]:
    """Return a trainer for each method, giving each the options that it knows."""
    kinds = [_trainer_class(method) for method in methods]
    known = {name: meaning for kind in kinds for name, meaning in kind.OPTIONS.items()}
    for name in options.keys() - known.keys():
        choices = f"use {', '.join(known)}" if known else "it has none"
        raise InputError(f"training {' or '.join(methods)} has no option {name!r}: {choices}")
    return [
        kind({name: options[name] for name in options if name in kind.OPTIONS}, wait, seed)
        for kind in kinds
    ]


def make_trainer(
    method: str, options: Mapping[str, str], wait: float | None, seed: int
) -> Trainer[Any]:
    return make_trainers([method], options, wait, seed)[0]
