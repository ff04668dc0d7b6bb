"""Judging and verifying many records. What cannot be used does not stop the rest."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property

from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.evaluation.mismatch import Comparer, Mismatch
from pyalarm.module import Setup
from pyalarm.sources import Listing
from pyalarm.sources.loading import Failure, Loaded, rejected_rows
from pyalarm.sources.selection import Selection
from pyalarm.support.parallel import parallel_map

DEVICE_FAULTS = (Reason.LINK_FAULT, Reason.DEVICE_RESET)


class RecordWork[Result](ABC):
    """The same work on each record. What it opens goes on `self.opened`, in its own process."""

    what: str  # beside the progress bar
    labelled = False  # whether an alarm needs a label

    def __init__(self, selection: Selection, port: str | None = None) -> None:
        self.selection = selection
        self.opened = ExitStack()
        self._exclusive = port is not None and not starts_own_board(port)

    @abstractmethod
    def work(self, listing: Listing, loaded: Loaded) -> Result: ...

    def __call__(self, listing: Listing) -> list[Result | Failure]:
        """Return the result for the usable alarms, if there are any, and then what failed."""
        results: list[Result | Failure] = []
        failures, left = rejected_rows(listing), listing
        try:
            if listing.alarms or not listing.rejected:
                loaded = Loaded(listing, self.selection, labelled=self.labelled)
                failures += loaded.failures
                told = [each for failure in failures for each in failure.listing.alarms]
                left = replace(listing, alarms=tuple(a for a in listing.alarms if a not in told))
                if loaded.alarms:
                    results.append(self.work(listing, loaded))
        except InputError as error:
            results.append(Failure(left, str(error)))
        return [*results, *failures]

    def close(self) -> None:
        self.opened.close()

    def over(self, listings: Sequence[Listing], jobs: int | None) -> Iterator[Result | Failure]:
        for results in parallel_map(self, listings, 1 if self._exclusive else jobs, self.what):
            yield from results


def starts_own_board(port: str) -> bool:
    return port.startswith(("sim://", "qemu://", "emu://"))


@dataclass(frozen=True)
class Judged:
    name: str
    channels: dict[Channel, str]
    verdicts: list[Verdict]
    warnings: Sequence[str] = ()


class Judging(RecordWork[Judged]):
    what = "judging"

    def __init__(self, selection: Selection, setup: Setup) -> None:
        super().__init__(selection, setup.port)
        self._setup = setup

    @cached_property
    def _bed(self) -> Bed:
        return self.opened.enter_context(self._setup.open())

    def work(self, listing: Listing, loaded: Loaded) -> Judged:
        blocks = loaded.blocks(self._setup.frames_needed(loaded.alarms))
        verdicts = self._bed.run(blocks, loaded.alarms)
        return Judged(listing.name, loaded.recording.channels, verdicts, loaded.recording.warnings)


@dataclass(frozen=True)
class Verified:
    name: str
    events: int
    verdicts: int
    mismatch: Mismatch | None
    outdated: str = ""  # see Backend


class Verifying(RecordWork[Verified]):
    """Holds the setup's backend to the reference over the whole of each record.

    The reference analyses all its frames at once, so both sides start afresh on each stretch.
    """

    what = "verifying"
    STRETCH = 3600 * RATE
    _OVERLAP = (300 * RATE, 60 * RATE)  # history for the first alarm, and a wait for the last

    def __init__(self, selection: Selection, setup: Setup) -> None:
        super().__init__(selection, setup.port)
        self._setup = setup

    @cached_property
    def _comparer(self) -> Comparer:
        return self.opened.enter_context(closing(Comparer(self._setup)))

    def work(self, listing: Listing, loaded: Loaded) -> Verified:
        events = verdicts = 0
        mismatch = None
        for start, frames, alarms in loaded.stretches(self.STRETCH, *self._OVERLAP):
            expected, mismatch = self._comparer.run(frames, alarms)
            events += len(expected.events)
            verdicts += len(expected.verdicts)
            if mismatch:
                mismatch = replace(mismatch, sample=start + mismatch.sample)
                break
        return Verified(listing.name, events, verdicts, mismatch, self._comparer.outdated)
