"""WFDB records, one segment and one piece at a time. The wfdb package decodes the samples."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.signals import Signal
from pyalarm.sources.paths import is_file
from pyalarm.sources.source import Loss, Lost, Segment, Source
from pyalarm.sources.wfdb.header import Header, read_header
from pyalarm.support.text import about

_PIECE = 1 << 19  # samples decoded at once

# Bits of a sample, whose lowest value means "no sample", and bytes that it takes (None for FLAC).
_FORMATS: dict[str, tuple[int, Fraction | int | None]] = {
    "8": (64, 1),
    "16": (16, 2),
    "24": (24, 3),
    "32": (32, 4),
    "61": (16, 2),
    "80": (8, 1),
    "160": (16, 2),
    "212": (12, Fraction(3, 2)),
    "310": (10, Fraction(4, 3)),
    "311": (10, Fraction(4, 3)),
    "508": (8, None),
    "516": (16, None),
    "524": (24, None),
}


def open_wfdb(path: Path) -> Source:
    """Open the record whose header is `path`. A segment that cannot be read spoils no other."""
    header = read_header(path)
    if not header.segments:
        whole = _StoredSegment(path.parent, header, header.rows)
        return Source(header.fs, [whole], header.comments, header.start)

    segments: list[Segment] = []
    comments, layout = list(header.comments), []
    for name, rows in header.segments:
        try:
            with about(f"segment {name}"):
                part = _read_part(path.parent, name, rows, header.fs)
        except InputError as error:
            segments.append(Lost(str(error), rows))
            continue
        if rows:
            segments.append(_StoredSegment(path.parent, part, rows, f"segment {name}: "))
        else:  # the layout, which only repeats what segments say
            comments += part.comments
            layout += [Signal(each.name, "", each.per_row) for each in part.signals]
    if not any(each.signals for each in segments) and any(is_known(each.name) for each in layout):
        segments.insert(0, _LayoutSegment(layout))
    total = sum(rows for _, rows in header.segments)
    if header.rows not in (None, total):
        segments.append(
            Lost(f"the header promises {header.rows} samples but its segments have {total}")
        )
    return Source(header.fs, segments, comments, header.start)


def _read_part(folder: Path, name: str, rows: int, fs: float) -> Header:
    if name == "~":
        return Header(fs, rows, {}, [], [])
    part = read_header(_in_any_case(folder / f"{name}.hea"))
    if rows or part.rows:
        if part.segments:
            raise InputError("it has segments of its own")
        if abs(part.fs - fs) > 1e-6 * fs:
            raise InputError(f"it is sampled at {part.fs:g} Hz, the record at {fs:g}")
        if part.rows not in (None, rows):
            raise InputError(f"it has {part.rows} samples, but the record promises {rows}")
    return part


def _in_any_case(path: Path) -> Path:
    """Find a file whose name was written on a system that ignores case."""
    if not is_file(path):
        for name in (path.name.lower(), path.name.upper(), path.stem + path.suffix.upper()):
            if is_file(path.parent / name):
                return path.parent / name
    return path


@dataclass(frozen=True)
class _LayoutSegment:
    """Names the signals of a record that is all gap."""

    signals: Sequence[Signal]
    rows: int = 0

    def check(self, wanted: Sequence[Signal]) -> None:
        """It has no file."""

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        yield from ()


class _File:
    """A signal file: the samples of one or more signals, interleaved row by row."""

    def __init__(self, path: Path, header: Header, name: str) -> None:
        self._path = _in_any_case(path).absolute()
        self._stored = {
            key: stored for key, stored in header.signals.items() if stored.file == name
        }
        first = next(iter(self._stored.values()))
        self._format, self._offset = first.format, first.offset
        self.width = sum(stored.samples for stored in self._stored.values())

    def count_rows(self, *, stated: bool = False) -> int:
        """Return how many rows are really there, or as many as a FLAC file has `stated`."""
        name = self._path.name
        if self._format not in _FORMATS:
            raise InputError(f"{name} has the unknown WFDB format {self._format}")
        if any(stored.format != self._format for stored in self._stored.values()):
            raise InputError(f"the header gives {name} more than one format")
        if self._format == "8" and any(stored.skew for stored in self._stored.values()):
            raise InputError(f"{name} is both skewed and in format 8, which is not supported")
        if self.width > _PIECE:
            raise InputError(f"{name} has {self.width} samples a row, and the limit is {_PIECE}")
        if "::" in str(self._path):  # wfdb would take it for a chain of URLs
            raise InputError("a WFDB record cannot be read from a path with '::' in it")
        if not self._path.is_file():
            raise InputError(f"the signal file {name} is missing")
        size = _FORMATS[self._format][1]
        if size is None:
            return self._count_flac_rows(stated)
        return max(self._path.stat().st_size - self._offset, 0) // (size * self.width)

    def readable(self, promised: int) -> tuple[int, str | None]:
        """Return how many of the promised rows can be read, and why not all."""
        try:
            present = self.count_rows()
            if present >= promised:
                return promised, None
            cause = (
                f"the signal file {self._path.name} is truncated or its header is wrong: "
                f"it holds {present} of {promised} samples"
            )
            return (present if present and self._begins_as_promised(present) else 0), cause
        except InputError as error:
            return 0, str(error)

    def _begins_as_promised(self, present: int) -> bool:
        """Tell a file that is cut from one that the header describes wrongly, where we can."""
        firsts = [stored.first for stored in self._stored.values()]
        found = [int(counts[0]) for counts in self._decode(0, 1, present)]
        return not any(firsts) or found == firsts

    def _count_flac_rows(self, stated: bool) -> int:
        """A FLAC file's own count is only a promise too, so find the last sample that decodes."""
        import soundfile

        def probe(frame: int) -> int:
            """Return the count that the file promises, or 0 if it lacks this frame."""
            with (
                suppress(soundfile.SoundFileError),
                self._path.open("rb") as raw,
                soundfile.SoundFile(raw.fileno(), closefd=False) as f,
            ):
                f.seek(frame if frame >= 0 else f.frames + frame)
                return int(f.frames) if len(f.read(1)) else 0
            return 0

        frames = probe(0 if stated else -1)
        frames = frames or bisect_left(range(probe(0)), True, key=lambda at: not probe(at))
        if not frames:
            raise InputError(f"the signal file {self._path.name} is truncated, or is not FLAC")
        return max(frames - self._offset, 0) * len(self._stored) // self.width

    def read(
        self, wanted: list[Signal], skew: int, rows: int, piece: int, total: int
    ) -> Iterator[dict[Signal, Samples]]:
        """Yield `rows` rows from row `skew` on; those past the `total` are missing."""
        for start in range(skew, skew + rows, piece):
            stop = min(start + piece, skew + rows)
            out = {
                signal: np.full((stop - start) * self._stored[signal].samples, np.nan)
                for signal in wanted
            }
            if start < total:
                decoded = self._decode(start, min(stop, total), total)
                for (signal, stored), counts in zip(self._stored.items(), decoded, strict=True):
                    if signal in out:
                        values = out[signal][: len(counts)]
                        np.subtract(counts, stored.baseline, out=values, dtype=np.float64)
                        values /= stored.gain
                        values[counts == -(1 << _FORMATS[self._format][0] - 1)] = np.nan
            yield out

    def _decode(self, start: int, stop: int, total: int) -> list[NDArray[np.int64]]:
        # `read_record` would parse the header again for every piece, and refuses headers that we
        # mend. This is the decoder that it calls.
        from wfdb.io._signal import _rd_dat_signals

        try:
            decoded: list[NDArray[np.int64]] = _rd_dat_signals(
                file_name=self._path.name,
                dir_name=str(self._path.parent),
                pn_dir=None,
                fmt=self._format,
                n_sig=len(self._stored),
                sig_len=total,
                byte_offset=self._offset,
                samps_per_frame=[stored.samples for stored in self._stored.values()],
                skew=[0] * len(self._stored),
                init_value=[stored.first for stored in self._stored.values()],
                sampfrom=start,
                sampto=stop,
            )
        except Exception as error:  # wfdb raises every kind, Exception itself included
            raise InputError(f"the signal file {self._path.name} is damaged ({error})") from error
        return decoded


class _StoredSegment:
    """A record without segments, or one segment of a record that has them."""

    def __init__(self, folder: Path, header: Header, rows: int | None, title: str = "") -> None:
        self._folder, self._header, self._title = folder, header, title
        self.signals = [
            signal
            for signal, stored in header.signals.items()
            if stored.file != "~" and stored.format != "0"
        ]
        self.rows = self._longest_file() if rows is None else rows

    def _longest_file(self) -> int:
        counts, errors = [], []
        for file in self._files(self.signals).values():
            try:
                counts.append(file.count_rows(stated=True))
            except InputError as error:
                errors.append(error)
        if errors and not counts:
            raise errors[0]
        return max(counts, default=0)

    def _files(self, signals: Sequence[Signal]) -> dict[str, _File]:
        names = dict.fromkeys(self._header.signals[signal].file for signal in signals)
        return {name: _File(self._folder / name, self._header, name) for name in names}

    def check(self, wanted: Sequence[Signal]) -> Loss | None:
        found = [file.readable(self.rows) for file in self._files(wanted).values()]
        cause = next((cause for _, cause in found if cause), None)
        return Loss(self._title + cause, max(rows for rows, _ in found)) if cause else None

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        files = self._files(wanted)
        piece = max(_PIECE // sum(file.width for file in files.values()), 1)
        groups: dict[tuple[str, int], list[Signal]] = {}
        for signal in wanted:
            stored = self._header.signals[signal]
            groups.setdefault((stored.file, stored.skew), []).append(signal)
        readers = [
            files[name].read(signals, skew, rows, piece, files[name].readable(self.rows)[0])
            for (name, skew), signals in groups.items()
        ]
        for parts in zip(*readers, strict=True):
            merged = {signal: samples for part in parts for signal, samples in part.items()}
            yield [merged[signal] for signal in wanted]
