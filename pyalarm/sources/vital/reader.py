"""A .vital file as a source.

The `vitaldb` package is not used: it loads a whole file, reads the gaps of a packed one as samples,
makes gaps out of rounding errors in the times, and does not notice a cut.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE, Channel
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples, samples_per_frame
from pyalarm.frontend.naming import is_known, rank
from pyalarm.frontend.signals import Signal, Storage
from pyalarm.frontend.units import read_unit
from pyalarm.sources.limits import MAX_DAYS
from pyalarm.sources.source import Source, cut_off, distinct
from pyalarm.sources.timed import Counts, Wave, place, segments_of, unusable_rate
from pyalarm.sources.vital.packets import FORMATS, TEXT, WAVE, Contents, Declaration, WaveRecords
from pyalarm.sources.vital.stream import Stream
from pyalarm.support.terminal import counted

_MONTYPES = {
    1: "ECG",
    4: "ART",
    8: "PLETH",
    91: "PAP",
    92: "FEM",
}  # of the waves that have a channel
_MONTYPES |= {
    11: "RESP",
    13: "CO2",
    20: "CVP",
    44: "EEG",
    87: "SKNA",
    90: "ICP",
    95: "EEG",
    96: "EEG",
}
_NO_CHANNEL = re.compile(r"(?i)cvp|icp|resp|co2|eeg")  # such a name outweighs a montype


def open_vital(path: Path) -> Source:
    """Look through the whole file once. The samples are read when they are wanted."""
    contents = Contents(Stream(path))
    groups: dict[tuple[str, str, float], dict[Declaration, WaveRecords]] = {}
    unused, warnings = {}, []
    for track, records in contents.tracks.items():
        name = _name(track, contents)
        if why := _why_unused(track, records):
            unused[name] = why
            if track.kind == WAVE and records.counts and is_known(name):
                warnings.append(f"signal {name} is left out: {why}")
        else:  # a track may be declared again, with another scale
            groups.setdefault((name, track.unit, track.rate), {})[track] = records
            if track.format <= 2 and (track.gain not in (0, 1) or track.offset):
                warnings.append(f"signal {name} holds floats, so its gain and offset are ignored")
    if contents.malformed:
        warnings.append(f"{counted(contents.malformed, 'malformed record')} passed over")

    start = _start(contents, [each for group in groups.values() for each in group.values()])
    names = distinct([name for name, _, _ in groups])
    waves = [
        _wave(name, group, start, Stream(path), contents.packed)
        for name, group in zip(names, groups.values(), strict=True)
    ]
    segments = segments_of(waves)
    if contents.cut_off:
        segments.append(cut_off(sum(segment.rows for segment in segments) / RATE))
    return Source(
        float(RATE),
        segments,
        start=_in_words(start, contents.minutes_behind_utc),
        unused={name: why for name, why in unused.items() if name not in names},
        remarks=contents.notes.remarks(),
        warnings=warnings,
        alarms=contents.notes.alarms(start),
    )


def _name(track: Declaration, contents: Contents) -> str:
    """Return "device/track". If the montype knows better, that follows: "Bx50/IBP1/CVP"."""
    parts = [contents.devices.get(track.device, ""), track.name]
    said = _MONTYPES.get(track.montype) if track.kind == WAVE else None
    if said and not _NO_CHANNEL.search(track.name):
        not_arterial = rank(track.name, Channel.ABP) is not None and said == "PAP"
        if not is_known(track.name) or not is_known(said) or not_arterial:
            parts.append(said)
    return "/".join(filter(None, parts))


def _why_unused(track: Declaration, records: WaveRecords) -> str | None:
    if track.kind != WAVE:
        return (
            "it holds texts" if track.kind == TEXT else "it is a monitor's number, not a waveform"
        )
    if track.format not in FORMATS:
        return f"its samples are in the unknown format {track.format}"
    if track.format > 2 and not (track.gain and math.isfinite(track.gain + track.offset)):
        return f"its gain of {track.gain:g} and offset of {track.offset:g} cannot be right"
    return unusable_rate(track.rate) or (None if records.counts else "it has no samples")


def _start(contents: Contents, waves: Sequence[WaveRecords]) -> float:
    """Return the earliest time, as Vital Recorder's own exports count. A clock that was never set
    does not move it."""
    first = min((min(records.times) for records in waves), default=contents.earliest)
    others = (contents.start or math.inf, contents.earliest)
    return min([first, *(time for time in others if time > first - MAX_DAYS * 86400)])


def _in_words(time: float, minutes_behind_utc: int) -> str:
    with suppress(ValueError, OverflowError, OSError):
        zone = timezone(timedelta(minutes=-minutes_behind_utc))
        return datetime.fromtimestamp(round(time, 3), zone).isoformat(" ", "milliseconds")
    return ""


def _wave(
    name: str, group: dict[Declaration, WaveRecords], start: float, stream: Stream, packed: bool
) -> Wave:
    tracks = list(group)
    offsets = np.concatenate([records.offsets for records in group.values()])
    order = np.argsort(offsets)
    times = np.concatenate([records.times for records in group.values()])[order]
    counts = np.concatenate([records.counts for records in group.values()])[order].astype(np.int64)
    which = np.repeat(
        np.arange(len(tracks), dtype=np.uint16), [len(r.counts) for r in group.values()]
    )

    first, storage = tracks[0], None
    if first.format > 2 and len(tracks) == 1:
        storage = Storage(1 / first.gain, -first.offset / first.gain, read_unit(first.unit).name)
    rate = float(str(np.float32(first.rate)))  # 62.4725, and not its nearest single
    signal = Signal(name, first.unit, samples_per_frame(rate), alias=first.name, storage=storage)
    load = _TrackLoader(stream, tracks, which[order], offsets[order], packed)
    return Wave(signal, place(times - start, counts, rate), counts, load)


class _TrackLoader:
    """Reads one wave. Each has a stream of its own, since a packed file holds them in turn."""

    def __init__(
        self,
        stream: Stream,
        tracks: list[Declaration],
        which: NDArray[np.uint16],
        offsets: Counts,
        packed: bool,
    ) -> None:
        self._stream, self._tracks, self._packed = stream, tracks, packed
        self._which, self._offsets = which, offsets  # each record's declaration and first byte

    def __call__(self, records: Counts, firsts: Counts, stops: Counts) -> Samples:
        rows = np.column_stack([self._which[records], self._offsets[records], firsts, stops])
        parts = []
        for number, alike in groupby(rows.tolist(), lambda row: row[0]):
            track = self._tracks[number]
            kind = np.dtype(FORMATS[track.format])
            size = kind.itemsize
            spans = [
                (offset + first * size, (stop - first) * size) for _, offset, first, stop in alike
            ]
            stored = b"".join([self._stream.read(*span) for span in spans])
            if len(stored) != sum(length for _, length in spans):
                raise InputError("the file has changed since it was opened")
            parts.append(self._values(np.frombuffer(stored, kind), track))
        return np.concatenate(parts)

    def _values(self, stored: NDArray[Any], track: Declaration) -> Samples:
        with np.errstate(invalid="ignore", over="ignore"):
            if stored.dtype.kind == "f":
                return stored.astype(np.float64)
            values = track.offset + track.gain * stored.astype(np.float64)
        # An unpacked signal of 8 bits may well reach the marker of a gap; a wider one does not.
        if self._packed or stored.itemsize > 1:
            limits = np.iinfo(stored.dtype)
            values[stored == (limits.min or limits.max)] = np.nan
        return values
