"""A recording of any format, streamed through the front end."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.contract.frames import RATE, Channel, Frames, empty_frames
from pyalarm.errors import InputError
from pyalarm.frontend.calibration import Calibration
from pyalarm.frontend.convert import check_rate
from pyalarm.frontend.filters import Samples, samples_per_frame
from pyalarm.frontend.naming import Wiring, check_units, resembles, why_unused
from pyalarm.frontend.signals import Signal, Storage
from pyalarm.sources.damage import Damage, survey
from pyalarm.sources.edf.reader import open_edf
from pyalarm.sources.lanes import Lane
from pyalarm.sources.limits import check_span
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.paths import format_by_content, is_file, locate, record_name
from pyalarm.sources.scales import odd_scales
from pyalarm.sources.source import Raised, Source
from pyalarm.sources.table.reader import open_csv
from pyalarm.sources.vital.reader import open_vital
from pyalarm.sources.wfdb import comments
from pyalarm.sources.wfdb.kept import kept_alarm, with_machines
from pyalarm.sources.wfdb.reader import open_wfdb
from pyalarm.support.text import about

_GAP_BLOCK = 1 << 16  # frames
_DEFAULTS = ReadOptions()
_READERS = {".hea": open_wfdb, ".vital": open_vital, ".edf": open_edf, ".bdf": open_edf}
_WFDB_BYTES = 1000  # in a second of a usual record


class Recording:
    """An opened recording; see `open_record`. It holds no samples and no open file."""

    name: str
    channels: dict[Channel, str]  # which signal went where; "II / III" if they take turns
    length: int  # frames
    alarm: AlarmType | None  # these three come from the header's comments
    label: bool | None
    patient: Patient
    damage: list[Damage]  # empty unless it was opened to be salvaged
    raised: Sequence[Raised]  # the alarms among a .vital or EDF+ file's texts

    def __init__(
        self, path: Path, source: Source, options: ReadOptions, salvage: bool = False
    ) -> None:
        self._path, self._source, self._options = path, source, options
        self._wirings, rows, self.damage = survey(source, options.channels, self._vet)
        if self.damage and not salvage:
            raise InputError(self.damage[0].cause)
        present = {s.name: s for segment in source.segments for s in segment.signals}
        others = [Signal(name, "") for name in source.unused]
        if present:
            check_units(options.units, [*present.values(), *others], self._wirings)
        names: dict[Channel, dict[str, None]] = {channel: {} for channel in Channel}
        for wiring in self._wirings:
            for channel, signal in wiring.items():
                names[channel][signal.name] = None

        check_span(rows / source.fs, _size(path, source))
        if not rows:
            raise InputError("it has no samples")
        self._step = samples_per_frame(source.fs)
        self.name = record_name(path)
        self.channels = {channel: " / ".join(used) for channel, used in names.items() if used}
        self.length = int(rows / self._step)
        self.alarm = comments.alarm_in(source.comments)
        self._kept = kept_alarm(source.comments, source.fs)
        self.raised = source.alarms
        self.label = comments.label_in(source.comments)
        self.patient = with_machines(comments.patient_in(source.comments), source.comments)
        wired = {name for used in names.values() for name in used}
        settled = {*self.channels, *(Channel[slot.upper()] for slot in options.channels)}
        self._gauged = bool(self._kept)  # whose samples are frames, and in no unit
        self._warnings = [*source.warnings] + [
            f"signal {name} is left out: {why_unused(signal, settled)}"
            for name, signal in present.items()
            if name not in wired and resembles(signal, settled) is not None
        ]

    @property
    def warnings(self) -> list[str]:
        """What its user should know, although it can be judged. Asking reads its first minutes."""
        if not self._gauged:
            self._warnings += odd_scales(self._source, self._wirings, self._calibration)
            self._gauged = True
        return self._warnings

    @warnings.setter
    def warnings(self, warnings: list[str]) -> None:
        self._warnings, self._gauged = warnings, True

    def blocks(self, stop: int | None = None) -> Iterator[Frames]:
        """Yield the frames before number `stop`, or all of them, in bounded memory."""
        left = self.length if stop is None else max(min(stop, self.length), 0)
        with about(self._path):
            for block in self._convert(math.ceil(left * self._step)):
                if len(block := block[:left]):
                    left -= len(block)
                    yield block

    def frames(self, stop: int | None = None) -> Frames:
        """Return the frames of `blocks` as one array."""
        return np.concatenate([empty_frames(0), *self.blocks(stop)])

    def understood(self) -> tuple[Source, list[Wiring]]:
        """Return the opened file and the wiring of each of its segments, for `pyalarm inspect`."""
        return self._source, self._wirings

    def own_alarm(self) -> Alarm | None:
        """Return the alarm for which `pyalarm listen` kept this record, if it did."""
        return self._kept

    def physical(self) -> Iterator[tuple[float, dict[Channel, tuple[str, float, Samples]]]]:
        """Yield the signals in mV and mmHg as the front end gets them, for `pyalarm replay`.

        Each piece is its start in seconds, and each channel's name, rate and samples.
        """
        row, stop, fs = 0, math.ceil(self.length * self._step), float(self._step * RATE)
        with about(self._path):
            for segment, wiring in zip(self._source.segments, self._wirings, strict=True):
                wired = [(c, s, self._calibration(c, s)) for c, s in wiring.items()]
                done, rows = float(row), min(segment.rows, stop - row)
                for piece in (
                    segment.read(list(wiring.values()), rows) if wired and rows > 0 else ()
                ):
                    signals = {
                        channel: (signal.name, fs * signal.per_row, calibration.apply(samples))
                        for (channel, signal, calibration), samples in zip(
                            wired, piece, strict=True
                        )
                    }
                    yield done / fs, signals
                    done += len(piece[0]) / wired[0][1].per_row
                row += segment.rows

    def _convert(self, stop: int) -> Iterator[Frames]:
        """Yield the frames of the first `stop` rows."""
        row = 0
        lanes: dict[Channel, Lane] = {}
        calibrations: dict[tuple[Channel, Signal, Storage | None], Calibration] = {}
        for segment, wiring in zip(self._source.segments, self._wirings, strict=True):
            rows = min(segment.rows, stop - row)
            if not rows:
                continue
            for channel, signal in wiring.items():
                if channel not in lanes or lanes[channel].signal != signal:  # fresh filters
                    lanes[channel] = Lane(channel, signal, self._step, bool(self._kept))
                lanes[channel].resume(row)
                if (key := (channel, signal, signal.storage)) not in calibrations:
                    calibrations[key] = self._calibration(channel, signal)

            done, end = int(row / self._step), int((row + rows) / self._step)
            for piece in segment.read(list(wiring.values()), rows) if wiring else ():
                ready = [
                    lanes[channel].push(calibrations[channel, s, s.storage].apply(samples))
                    for (channel, s), samples in zip(wiring.items(), piece, strict=True)
                ]
                block = empty_frames(min(*ready, end - done))
                for channel in wiring:
                    block[:, channel] = lanes[channel].take(len(block))
                done += len(block)
                yield block
            for start in range(done, end, _GAP_BLOCK) if not wiring else ():
                yield empty_frames(min(_GAP_BLOCK, end - start))
            row += rows

    def _vet(self, channel: Channel, signal: Signal) -> None:
        check_rate(self._source.fs * signal.per_row, f"the sampling rate of {signal.name}")
        self._calibration(channel, signal)

    def _calibration(self, channel: Channel, signal: Signal) -> Calibration:
        fs = self._source.fs * signal.per_row
        if given := self._options.unit_of(signal):
            return Calibration(channel, signal.name, given, fs, signal.storage)
        return Calibration(channel, signal.name, signal.stated_unit, fs)


def open_record(
    path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS, *, salvage: bool = False
) -> Recording:
    """Open a WFDB record, a .vital, EDF or BDF file or a text export, or raise InputError.

    With `salvage`, one that is cut off or lacks a file is opened too, and lists its `damage`.
    """
    path = Path(path)
    with about(path):
        found, reader = find_reader(path)
        source = reader(found) if reader else open_csv(found, options)
        return Recording(found, source, options, salvage)


def find_reader(path: Path) -> tuple[Path, Callable[[Path], Source] | None]:
    """Return the file that a path stands for, and its reader unless it is a text export."""
    if (found := locate(path)) is None:
        raise InputError(_why_not(path))
    return found, _READERS.get(format_by_content(found) or found.suffix.lower())


def _size(path: Path, source: Source) -> float:
    """Return the bytes of a recording. Those of a WFDB record lie in many files."""
    if path.suffix.lower() != ".hea":
        return path.stat().st_size
    return _WFDB_BYTES * sum(each.rows for each in source.segments if each.signals) / source.fs


def _why_not(path: Path) -> str:
    if path.is_dir():
        return "it is a folder, not a record"
    if not is_file(path):
        return "there is no such record"
    if path.suffix.lower() in (".dat", ".mat"):
        return f"its header {path.stem}.hea is missing"
    return "it is neither a WFDB record (.hea) nor a .vital, EDF, .csv, .tsv or .txt file"
