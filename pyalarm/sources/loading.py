"""Opening a listed record together with the alarms that are to be judged in it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE, Frames, empty_frames, frames_in
from pyalarm.errors import InputError
from pyalarm.sources import LabelledAlarm, Listing, Recording, open_record
from pyalarm.sources.selection import Selection, adjusted, no_alarm, own_alarms
from pyalarm.support.terminal import counted
from pyalarm.support.text import about

_KEPT = 3600 * RATE  # frames; a longer recording is streamed from its file on each pass
_GIVE_LABELS = "(true or false): give labels in a table with --alarms"


@dataclass(frozen=True)
class Failure:
    """Something that could not be used. The listing has the labelled alarms that go unjudged."""

    listing: Listing
    error: str
    what: Literal["record", "alarm", "signal"] = "record"


def tally(failures: Sequence[Failure], adjective: str = "") -> str:
    """Count failures in words, as "1 record and 2 alarms"."""
    counts = Counter(failure.what for failure in failures)
    return " and ".join(counted(count, adjective + what) for what, count in counts.items())


def rejected_rows(listing: Listing) -> list[Failure]:
    """Return the failures that are known before the record is opened."""
    bare = Listing(listing.path, listing.name)
    return [Failure(bare, error, "alarm") for error in (*listing.strays, *listing.rejected)]


def instant(alarm: Alarm) -> int:
    """Return the number of frames that precede an alarm with a time."""
    return frames_in(alarm.at or 0)


class Loaded:
    """A record and its usable alarms, in order of time. Each of the others has its own failure.

    Raises InputError if the record is unusable, or names no alarm unless those are `optional`.
    With `labelled`, an alarm needs a label to be usable.
    """

    recording: Recording
    alarms: list[Alarm]
    labels: list[bool | None]
    listed: list[LabelledAlarm]  # the same alarms, with all that their table says
    failures: list[Failure]

    def __init__(
        self,
        listing: Listing,
        selection: Selection,
        *,
        labelled: bool = False,
        optional: bool = False,
    ) -> None:
        self.recording = recording = open_record(listing.path, selection.reading, salvage=True)
        self.failures = []
        self._kept: Frames | None = None

        def fail(error: object, *listed: LabelledAlarm) -> None:
            alone = Listing(listing.path, listing.name, listed)
            self.failures.append(Failure(alone, f"{listing.path}: {error}", "alarm"))

        found = []
        with about(listing.path):
            listed = list(listing.alarms)
            if not listed and not listing.rejected:
                listed = own_alarms(recording, selection, fail)
                if not (listed or self.failures or (optional and selection.is_silent)):
                    raise no_alarm(recording, selection)
        for each in listed:
            try:
                found.append(adjusted(each, recording, selection))
            except InputError as error:
                fail(error, each)
        if labelled and (unlabelled := [each for each in found if each.label is None]):
            if len(unlabelled) == len(found):
                raise InputError(f"{recording.name}: an alarm has no label {_GIVE_LABELS}")
            for each in unlabelled:
                fail(f"the alarm at {each.alarm.at:.10g} s has no label {_GIVE_LABELS}")
            found = [each for each in found if each.label is not None]
        told = "\n".join(failure.error for failure in self.failures)
        self.failures += [
            Failure(Listing(listing.path, listing.name), f"{listing.path}: {cause}", "signal")
            for cause in dict.fromkeys(damage.cause for damage in recording.damage)
            if cause not in told
        ]
        found.sort(key=lambda each: each.alarm.at or 0)
        self.listed = found
        self.alarms = [each.alarm for each in found]
        self.labels = [each.label for each in found]

    def blocks(self, stop: int | None = None) -> Iterable[Frames]:
        """Return the frames before number `stop`, for one pass."""
        if self.recording.length > _KEPT:
            return self.recording.blocks(stop)
        if self._kept is None:
            self._kept = self.recording.frames()
        return [self._kept[:stop]]

    def excerpts(self, before: int, after: int) -> list[tuple[int, Frames]]:
        """Return, for each alarm, the first frame's number and the frames around the alarm."""
        spans = [
            (max(at - before, 0), min(at + after, self.recording.length))
            for at in map(instant, self.alarms)
        ]
        cut = [(start, empty_frames(stop - start)) for start, stop in spans]
        now = 0
        for block in self.blocks(spans[-1][1]):
            for start, frames in cut:
                first, last = max(start, now), min(start + len(frames), now + len(block))
                if first < last:
                    frames[first - start : last - start] = block[first - now : last - now]
            now += len(block)
        return cut

    def stretches(
        self, size: int, before: int, after: int
    ) -> Iterator[tuple[int, Frames, list[Alarm]]]:
        """Cut the record every `size` frames, in one pass. Yield each piece, widened on both
        sides, as its first frame's number, its frames, and its alarms timed from that frame."""
        blocks = iter(self.blocks())
        start, frames = 0, empty_frames(0)
        for cut in range(0, self.recording.length, size):
            stop = min(cut + size + after, self.recording.length)
            first = max(cut - before, 0)
            parts, start = [frames[first - start :]], first
            have = len(parts[0])
            while start + have < stop:
                parts.append(next(blocks))
                have += len(parts[-1])
            frames = np.concatenate(parts)
            alarms = [
                replace(alarm, at=(instant(alarm) - start) / RATE)
                for alarm in self.alarms
                if cut < max(instant(alarm), 1) <= cut + size
            ]
            yield start, frames[: stop - start], alarms
