"""An EDF file's data records: where each signal lies in them, their onsets and annotations.

`edfio` does not give the onsets, and joins the records of an EDF+D file as if it had no gaps.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.errors import InputError
from pyalarm.sources.notes import Notes
from pyalarm.sources.source import MAX_SIGNALS
from pyalarm.support.text import shown

MAX_RECORD = 64 << 20  # bytes
MAX_RECORDS = 20_000_000  # whose onsets are held in memory

_BLOCK = 256  # bytes of the header's fixed part, and of each signal's
_BATCH = 1 << 22  # bytes read at once
_ANNOTATIONS = b"EDF Annotations"
_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14([^\0]*)" % (_SECONDS, _SECONDS))


def _number(field: bytes, what: str) -> Fraction:
    text = field.decode("latin-1").strip("\0 ")
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?", text, re.ASCII):
        raise InputError(f"its header gives {shown(text)} as {what}")
    return Fraction(text.replace(",", "."))


def _count(field: bytes, what: str, least: int = 0) -> int:
    number = _number(field, what)
    if number < least or number.denominator != 1:
        raise InputError(f"its header gives {float(number):g} as {what}")
    return int(number)


class Records:
    """The layout that the header promises, and how many whole records are there."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        with path.open("rb") as file:
            fixed = file.read(_BLOCK)
            if fixed and fixed[:8].strip(b"\0 ") != b"0":
                raise InputError("it is not an EDF file: it does not begin with version 0")
            signals = _count(fixed[252:], "the number of signals", 1) if fixed[255:] else 1
            if signals > MAX_SIGNALS:
                raise InputError(f"it has {signals} signals, and the limit is {MAX_SIGNALS}")
            each = file.read(_BLOCK * signals)
        if len(each) < _BLOCK * signals:
            raise InputError("the file is cut off within its header")
        self.header = fixed + each
        if _count(fixed[184:192], "its own size") != len(self.header):
            raise InputError(f"its header's size does not fit its {signals} signals")
        self.discontinuous = fixed[192:197] == b"EDF+D"
        self.duration = _number(fixed[244:252], "the duration of a data record")
        if self.duration <= 0:
            raise InputError("it has no signals: its data records have no duration")

        fields = (each[216 * signals + 8 * n :][:8] for n in range(signals))
        edges = [0, *accumulate(_count(field, "the samples of a data record") for field in fields)]
        self.waves: list[slice] = []  # of a record's samples, for each ordinary signal
        self._texts: list[slice] = []
        for n in range(signals):
            is_text = each[16 * n : 16 * n + 16].rstrip() == _ANNOTATIONS
            (self._texts if is_text else self.waves).append(slice(edges[n], edges[n + 1]))
        self._size = 2 * edges[-1]
        if not 0 < self._size <= MAX_RECORD:
            raise InputError(f"a data record has {self._size} bytes, not 2 to {MAX_RECORD}")

        # A recorder writes the count last, so one that was stopped short leaves -1 or 0.
        promised = _count(fixed[236:244], "the number of data records", -1)
        whole, rest = divmod(path.stat().st_size - len(self.header), self._size)
        self.count = min(whole, promised) if promised > 0 else whole
        self.cut_off = whole < promised if promised > 0 else rest > 0
        self.surplus = whole - self.count
        if self.count > MAX_RECORDS:
            raise InputError(f"it has {self.count} data records, and the limit is {MAX_RECORDS}")

    def batches(self, first: int, stop: int) -> Iterator[NDArray[np.int16]]:
        """Yield these records, a row of samples each."""
        step = max(_BATCH // self._size, 1)
        for start in range(first, stop, step):
            count = min(step, stop - start)
            with self._path.open("rb") as file:
                file.seek(len(self.header) + start * self._size)
                stored = file.read(count * self._size)
            if len(stored) < count * self._size:
                raise InputError("the file has changed since it was opened")
            yield np.frombuffer(stored, "<i2").reshape(count, -1)

    def read_annotations(self, notes: Notes) -> NDArray[np.float64]:
        """Add the annotations to `notes`. Return each record's onset in seconds, or NaN."""
        onsets = np.full(self.count, np.nan)
        rows = (row for batch in self.batches(0, self.count if self._texts else 0) for row in batch)
        for record, row in enumerate(rows):
            for span in self._texts:
                for found in _LIST.finditer(row[span].tobytes()):
                    onset, texts = float(found[1]), found[3].split(b"\x14")
                    if span is self._texts[0] and found.start() == 0 and not texts[0]:
                        onsets[record] = onset
                    for text in filter(None, texts):
                        notes.add(onset, text.decode(errors="replace"), float(found[2] or 0))
        return onsets
