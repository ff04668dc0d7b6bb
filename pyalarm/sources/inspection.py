"""What was understood of a recording in any format: its time, its signals and their gaps."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.errors import InputError
from pyalarm.frontend.filters import DELAY
from pyalarm.frontend.naming import is_known, why_unused
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.recording import Recording, find_reader, open_record
from pyalarm.sources.source import Source
from pyalarm.sources.table.layout import find_layouts
from pyalarm.sources.tables import is_table

_MOST_GAPS = 1000  # listed for a channel; all are counted
_NO_KNOWN_NAME = "no signal has a known name: say which is which, as in --channel ecg1=NAME"


@dataclass(frozen=True)
class Column:
    """One signal or column. It has a `channel`, or else `unused` says why not."""

    name: str
    channel: Channel | None = None
    unused: str | None = None
    rate: float | None = None  # Hz
    unit: str | None = None
    unit_from: str | None = None  # "file", "--unit" or "assumed"


@dataclass
class ChannelGaps:
    """The stretches in which one channel has no samples."""

    count: int = 0
    frames: int = 0
    spans: list[tuple[float, float]] = field(default_factory=list)  # the first ones, in seconds
    _since: int | None = None  # where the gap began that is still open

    def follow(self, missing: NDArray[np.bool_], first: int) -> None:
        """Take the next frames, of which the first has this number."""
        for edge in np.flatnonzero(np.diff(missing, prepend=self._since is not None)):
            if self._since is None:
                self._since = first + int(edge)
            else:
                self.close(first + int(edge), DELAY)

    def close(self, frame: int, lag: int = 0) -> None:
        """End the open gap, if there is one. Times are the file's, without the front end's lag."""
        if self._since is not None:
            start = max(self._since - DELAY, 0)
            stop = max(frame - lag, start + 1)
            self.count, self.frames = self.count + 1, self.frames + stop - start
            if len(self.spans) < _MOST_GAPS:
                self.spans.append((start / RATE, stop / RATE))
        self._since = None


@dataclass(frozen=True)
class Inspection:
    """All that `pyalarm inspect` prints."""

    start: str | None
    seconds: float | None  # None if no samples could be read
    columns: list[Column]
    gaps: dict[Channel, ChannelGaps]
    remarks: list[str]
    error: str | None  # why the samples could not all be read

    @property
    def rates(self) -> list[float]:
        """The rates of the signals in use, the highest first."""
        rates = {each.rate for each in self.columns if each.rate and each.channel is not None}
        return sorted(rates, reverse=True)


def inspect_path(path: Path, options: ReadOptions) -> Inspection:
    """Describe a recording. One that cannot be judged as it is still shows its signals."""
    try:
        return inspect(open_record(path, options, salvage=True), options)
    except InputError as refusal:
        try:
            return _signals_alone(path, options, str(refusal))
        except InputError, OSError:
            raise refusal from None


def _signals_alone(path: Path, options: ReadOptions, refusal: str) -> Inspection:
    found, reader = find_reader(path)
    if reader:
        source = reader(found)
        signals = list({s.name: s for each in source.segments for s in each.signals}.values())
        seconds = sum(segment.rows for segment in source.segments) / source.fs or None
    elif is_table(found):
        raise InputError(refusal)
    else:
        source, seconds = Source(0, []), None
        signals = find_layouts(found, options)[0].columns
    columns = [
        Column(
            signal.name,
            unused="the recording is refused" if is_known(signal.name) else why_unused(signal, ()),
            rate=float(source.fs * signal.per_row) or None,
            unit=signal.stated_unit or None,
            unit_from="file" if signal.stated_unit else None,
        )
        for signal in signals
    ]
    columns += [Column(name, unused=why) for name, why in source.unused.items()]
    remarks, error = [*source.remarks, *source.warnings], refusal
    if signals and not options.channels and not any(is_known(each.name) for each in signals):
        remarks, error = [*remarks, _NO_KNOWN_NAME], ""  # to find the names is what this is for
    return Inspection(source.start or None, seconds, columns, {}, remarks, error or None)


def inspect(recording: Recording, options: ReadOptions) -> Inspection:
    """Describe a recording. Every sample is read, as it would be for a verdict."""
    source, wirings = recording.understood()
    wired = {signal.name for wiring in wirings for signal in wiring.values()}
    columns: dict[Column, None] = {}
    for segment, wiring in zip(source.segments, wirings, strict=True):
        channels = {signal.name: channel for channel, signal in wiring.items()}
        for signal in segment.signals:
            name, rate = signal.name, source.fs * signal.per_row or None
            unit, origin = options.unit_of(signal), "--unit"
            if not unit:
                unit, origin = signal.stated_unit, "file"
                if signal.storage and not signal.storage.calibrated:
                    unit, origin = f"{signal.storage.gain:g}/{unit}", "assumed"
            channel = channels.get(name)
            if not unit and channel not in (None, Channel.PPG):
                unit = "mV" if channel in (Channel.ECG1, Channel.ECG2) else "mmHg"
                origin = "assumed"
            if channel is not None or name not in wired:
                why = why_unused(signal, recording.channels) if channel is None else None
                column = Column(name, channel, why, rate, unit or None, origin if unit else None)
                columns[column] = None
    unused = [Column(name, unused=why) for name, why in source.unused.items()]

    gaps = {channel: ChannelGaps() for channel in recording.channels}
    done, error = 0, next((damage.cause for damage in recording.damage), None)
    try:
        for block in recording.blocks():
            for channel, each in gaps.items():
                each.follow(block[:, channel] == MISSING, done)
            done += len(block)
    except InputError as refusal:
        error = str(refusal)
    for each in gaps.values():
        each.close(done)
    alarms = [f"its texts raise {each.type} at {each.at:.10g} s" for each in recording.raised]
    remarks = [*source.remarks, *recording.warnings, *alarms]
    seconds = recording.length / RATE
    return Inspection(source.start or None, seconds, [*columns, *unused], gaps, remarks, error)
