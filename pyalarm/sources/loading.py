"""Opening a listed record together with the alarms that are to be judged in it."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.contract.bed import outside_record
from pyalarm.contract.frames import RATE, Frames, empty_frames, frames_in
from pyalarm.errors import InputError
from pyalarm.sources import LabelledAlarm, Listing, ReadOptions, Recording, open_record
from pyalarm.support.text import about

_CHALLENGE_AT = 300.0  # s
_KEPT = 3600 * RATE  # frames; a longer recording is streamed from its file on each pass
_FINGERPRINTED = 16 * RATE


@dataclass(frozen=True)
class Selection:
    """How to read records, and what the user says of their alarms over what the files say."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    type: AlarmType | None = None
    at: float | None = None
    limit: float | None = None
    run: int | None = None
    patient: Patient = field(default_factory=Patient)


@dataclass(frozen=True)
class Failure:
    """A record that could not be used."""

    listing: Listing
    error: str


def instant(alarm: Alarm) -> int:
    """Return the number of frames that precede an alarm with a time."""
    return frames_in(alarm.at or 0)


class Loaded:
    """A record and its alarms, in order of time. Raises InputError if either is unusable."""

    recording: Recording
    alarms: list[Alarm]
    labels: list[bool | None]

    def __init__(self, listing: Listing, selection: Selection) -> None:
        self.recording = open_record(listing.path, selection.reading)
        with about(listing.path):
            listed = listing.alarms or [_unlisted(self.recording, selection)]
            found = [_adjusted(each, self.recording, selection) for each in listed]
        found.sort(key=lambda each: each.alarm.at or 0)
        self.alarms = [each.alarm for each in found]
        self.labels = [each.label for each in found]
        self._kept: Frames | None = None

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

    def fingerprints(self) -> list[str]:
        """Return, for each alarm, a hash by which it is known under any record name."""
        return [
            hashlib.blake2b(frames.tobytes(), digest_size=6).hexdigest()
            for _, frames in self.excerpts(_FINGERPRINTED, 0)
        ]

    def known_labels(self) -> list[bool]:
        labels = [label for label in self.labels if label is not None]
        if len(labels) < len(self.labels):
            raise InputError(
                f"{self.recording.name}: an alarm has no label (true or false): "
                "give labels in a table with --alarms"
            )
        return labels


def _unlisted(recording: Recording, selection: Selection) -> LabelledAlarm:
    if own := recording.own_alarm():
        return LabelledAlarm(own, recording.label)
    if recording.alarm is not None:
        return LabelledAlarm(Alarm(recording.alarm, _CHALLENGE_AT), recording.label)
    if selection.type is None or selection.at is None:
        lacking = ["the type with --alarm"] if selection.type is None else []
        lacking += ["the time with --at"] if selection.at is None else []
        raise InputError(
            f"it names no alarm: give {' and '.join(lacking)}, or a table with --alarms"
        )
    return LabelledAlarm(Alarm(selection.type, selection.at), None)


def _adjusted(listed: LabelledAlarm, recording: Recording, selection: Selection) -> LabelledAlarm:
    given = {name: getattr(selection, name) for name in ("type", "at", "limit", "run")}
    patient = _stated(asdict(recording.patient))
    patient |= _stated(asdict(listed.alarm.patient)) | _stated(asdict(selection.patient))
    alarm = replace(listed.alarm, **_stated(given), patient=Patient(**patient))
    if instant(alarm) > recording.length:
        raise outside_record(alarm.at or 0, recording.length)
    same = (alarm.type, alarm.at) == (listed.alarm.type, listed.alarm.at)
    return LabelledAlarm(alarm, listed.label if same else None)


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
