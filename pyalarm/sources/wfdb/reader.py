"""WFDB records, one segment and one piece at a time. The wfdb package decodes the samples."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.signals import Signal
from pyalarm.sources.source import Source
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
    """Open the record whose header is `path`."""
    header = read_header(path)
    if not header.segments:
        return Source(header.fs, [_Segment(path.parent, header, header.rows)], header.comments)

    total = sum(rows for _, rows in header.segments)
    if header.rows not in (None, total):
        raise InputError(f"the header promises {header.rows} samples but its segments have {total}")
    segments, comments = [], list(header.comments)
    for name, rows in header.segments:
        with about(f"segment {name}"):
            part = Header(header.fs, rows, {}, [], [])
            if name != "~":
                part = read_header(path.parent / f"{name}.hea")
            if not rows and not part.rows:  # the layout, which only repeats what segments say
                comments += part.comments
                continue
            if part.segments:
                raise InputError("it has segments of its own")
            if abs(part.fs - header.fs) > 1e-6 * header.fs:
                raise InputError(f"it is sampled at {part.fs:g} Hz, the record at {header.fs:g}")
            if part.rows not in (None, rows):
                raise InputError(f"it has {part.rows} samples, but the record promises {rows}")
            segments.append(_Segment(path.parent, part, rows))
    return Source(header.fs, segments, comments)


class _File:
    """A signal file: the samples of one or more signals, interleaved row by row."""

    def __init__(self, path: Path, header: Header, name: str) -> None:
        self._path = path.absolute()
        self._stored = {
            key: stored for key, stored in header.signals.items() if stored.file == name
        }
        first = next(iter(self._stored.values()))
        self._format, self._offset = first.format, first.offset
        self.width = sum(signal.per_row for signal in self._stored)

    def count_rows(self) -> int:
        """Return how many rows are really there."""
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
            return self._count_flac_rows()
        return max(self._path.stat().st_size - self._offset, 0) // (size * self.width)

    def _count_flac_rows(self) -> int:
        import soundfile

        try:
            with (
                self._path.open("rb") as raw,
                soundfile.SoundFile(raw.fileno(), closefd=False) as f,
            ):
                f.seek(f.frames - 1)  # its own count is only a promise too
                if len(f.read(1)):
                    return int(max(f.frames - self._offset, 0) * len(self._stored) // self.width)
        except soundfile.SoundFileError:
            pass
        raise InputError(f"the signal file {self._path.name} is truncated, or is not FLAC")

    def read(
        self, wanted: list[Signal], skew: int, rows: int, piece: int, total: int
    ) -> Iterator[dict[Signal, Samples]]:
        """Yield `rows` rows from row `skew` on; those past the `total` are missing."""
        previous = [stored.first for stored in self._stored.values()]
        for start in range(skew, skew + rows, piece):
            stop = min(start + piece, skew + rows)
            out = {signal: np.full((stop - start) * signal.per_row, np.nan) for signal in wanted}
            if start < total:
                decoded = self._decode(start, min(stop, total), total, previous)
                previous = [int(counts[-1]) for counts in decoded]
                for (signal, stored), counts in zip(self._stored.items(), decoded, strict=True):
                    if signal in out:
                        values = out[signal][: len(counts)]
                        np.subtract(counts, stored.baseline, out=values, dtype=np.float64)
                        values /= stored.gain
                        values[counts == -(1 << _FORMATS[self._format][0] - 1)] = np.nan
            yield out

    def _decode(
        self, start: int, stop: int, total: int, previous: list[int]
    ) -> list[NDArray[np.int64]]:
        # `rdrecord` would parse the header again for every piece, and cannot read part of a record
        # that has no length or is in format 8. This is the decoder that it calls.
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
                samps_per_frame=[signal.per_row for signal in self._stored],
                skew=[0] * len(self._stored),
                init_value=previous,
                sampfrom=start,
                sampto=stop,
            )
        except Exception as error:  # wfdb raises every kind, Exception itself included
            raise InputError(f"the signal file {self._path.name} is damaged ({error})") from error
        return decoded


class _Segment:
    """A record without segments, or one segment of a record that has them."""

    def __init__(self, folder: Path, header: Header, rows: int | None) -> None:
        self._folder, self._header = folder, header
        self.signals = [
            signal
            for signal, stored in header.signals.items()
            if stored.file != "~" and stored.format != "0"
        ]
        if rows is None:
            rows = max(
                (file.count_rows() for file in self._files(self.signals).values()), default=0
            )
        self.rows = rows

    def _files(self, signals: Sequence[Signal]) -> dict[str, _File]:
        names = dict.fromkeys(self._header.signals[signal].file for signal in signals)
        return {name: _File(self._folder / name, self._header, name) for name in names}

    def check(self, wanted: Sequence[Signal]) -> None:
        for name, file in self._files(wanted).items():
            if (present := file.count_rows()) < self.rows:
                raise InputError(
                    f"the signal file {name} is truncated or its header is wrong: "
                    f"it holds {present} of {self.rows} samples"
                )

    def read(self, wanted: Sequence[Signal], rows: int) -> Iterator[list[Samples]]:
        files = self._files(wanted)
        piece = max(_PIECE // sum(file.width for file in files.values()), 1)
        groups: dict[tuple[str, int], list[Signal]] = {}
        for signal in wanted:
            stored = self._header.signals[signal]
            groups.setdefault((stored.file, stored.skew), []).append(signal)
        readers = [
            files[name].read(signals, skew, rows, piece, self.rows)
            for (name, skew), signals in groups.items()
        ]
        for parts in zip(*readers, strict=True):
            merged = {signal: samples for part in parts for signal, samples in part.items()}
            yield [merged[signal] for signal in wanted]
