"""An EDF file's data records: how many are there, their samples, and their onsets."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.sources.edf.annotations import read_annotations
from pyalarm.sources.edf.header import EdfHeader
from pyalarm.sources.limits import MAX_RECORDS
from pyalarm.sources.notes import Notes

MAX_RECORD = 64 << 20  # bytes

_BATCH = 1 << 22  # bytes read at once


class DataRecords:
    """The whole records that a file holds, which need not be as many as its header promises."""

    def __init__(self, path: Path, header: EdfHeader) -> None:
        self._path, self._header = path.absolute(), header
        self._size = header.edges[-1]
        self._spans = [slice(*edges) for edges in pairwise(header.edges)]
        pairs = zip(header.signals, self._spans, strict=True)
        self._texts = [span for signal, span in pairs if signal.is_annotations and signal.samples]
        if not 0 < self._size <= MAX_RECORD:
            raise InputError(f"a data record has {self._size} bytes, not 2 to {MAX_RECORD}")
        promised = header.records
        whole, rest = divmod(path.stat().st_size - header.size, self._size)
        if 0 < promised < whole and self._onset(promised - 1) < self._onset(whole - 1):
            promised = whole  # the recording goes on, and the count was not brought up to date
        self.count = min(whole, promised) if promised > 0 else whole
        self.cut_off = whole < promised if promised > 0 else rest > 0
        self.surplus = whole - self.count
        if self.count > MAX_RECORDS:
            raise InputError(f"it has {self.count} data records, and the limit is {MAX_RECORDS}")

    def counts(self, signal: int, first: int, stop: int, *, signed: bool) -> NDArray[np.int32]:
        """Return a signal's samples, as stored, in these records."""
        width = self._header.width
        parts = [batch[:, self._spans[signal]].flatten() for batch in self._batches(first, stop)]
        stored = np.concatenate(parts)
        if width == 2:
            return stored.view("<i2" if signed else "<u2").astype(np.int32)
        padded = np.zeros((len(stored) // width, 4), np.uint8)
        padded[:, 1:] = stored.reshape(-1, width)
        return (padded.view("<i4" if signed else "<u4")[:, 0] >> 8).astype(np.int32)

    def read_annotations(self, notes: Notes) -> NDArray[np.float64]:
        """Add the annotations to `notes`. Return each record's onset in seconds, or NaN."""
        onsets, spans = np.full(self.count, np.nan), self._texts
        rows = (row for batch in self._batches(0, self.count if spans else 0) for row in batch)
        for record, row in enumerate(rows):
            onsets[record], *_ = [read_annotations(row[span].tobytes(), notes) for span in spans]
        return onsets

    def _onset(self, record: int) -> float:
        [row] = next(self._batches(record, record + 1))
        return read_annotations(row[self._texts[0]].tobytes(), Notes()) if self._texts else np.nan

    def _batches(self, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
        """Yield these records, a row of bytes each."""
        step = max(_BATCH // self._size, 1)
        for start in range(first, stop, step):
            count = min(step, stop - start)
            with self._path.open("rb") as file:
                file.seek(self._header.size + start * self._size)
                stored = file.read(count * self._size)
            if len(stored) < count * self._size:
                raise InputError("the file has changed since it was opened")
            yield np.frombuffer(stored, np.uint8).reshape(count, -1)
