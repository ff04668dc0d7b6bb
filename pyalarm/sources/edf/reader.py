"""An EDF or EDF+ file as a source. `edfio` reads what the header says of each signal."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples, samples_per_frame
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.signals import Signal, Storage
from pyalarm.frontend.units import read_unit
from pyalarm.sources.edf.records import Records
from pyalarm.sources.notes import Notes
from pyalarm.sources.source import Source, cut_off, distinct
from pyalarm.sources.timed import Counts, Wave, place, segments_of, unusable_rate
from pyalarm.support.terminal import counted

if TYPE_CHECKING:
    from edfio import Edf, EdfSignal


def open_edf(path: Path) -> Source:
    """Read the header and the annotations. The samples are read when they are wanted."""
    records, notes = Records(path), Notes()
    if not records.count:
        raise InputError("the file is cut off before its first data record ends")
    onsets = _onsets(records, records.read_annotations(notes))
    edf = _described(records)
    waves, unused, cautions = [], {}, []
    names = distinct([_text(each.label) for each in edf.signals])
    for name, described, span in zip(names, edf.signals, records.waves, strict=True):
        try:
            waves.append(_wave(name, described, records, span, onsets - onsets[0]))
        except _Unusable as why:
            unused[name] = str(why)
            if is_known(name):
                cautions.append(f"signal {name} is left out: {why}")
    if records.surplus:
        cautions.append(f"{counted(records.surplus, 'data record')} beyond its count passed over")
    segments = segments_of(waves)
    if records.cut_off:
        segments.append(cut_off(sum(segment.rows for segment in segments) / RATE))
    return Source(
        float(RATE),
        segments,
        start=_start(edf),
        unused=unused,
        remarks=notes.remarks(),
        warnings=cautions,
        alarms=notes.alarms(float(onsets[0])),
    )


def _onsets(records: Records, stated: NDArray[np.float64]) -> NDArray[np.float64]:
    """Believe onsets that advance even in a file that calls itself continuous."""
    if records.discontinuous and len(lacking := np.flatnonzero(np.isnan(stated))):
        raise InputError(f"it has gaps (EDF+D), but data record {lacking[0] + 1} gives no onset")
    if records.discontinuous or (not np.isnan(stated[0]) and np.all(np.diff(stated) > 0)):
        return stated
    return float(np.nan_to_num(stated[0])) + np.arange(records.count) * float(records.duration)


def _described(records: Records) -> "Edf":
    """Give edfio the first record alone, as it would map the whole file into memory."""
    from edfio import read_edf

    header = bytearray(records.header)
    signals = len(header) // 256 - 1
    for numbers in (slice(244, 252), slice(256 + 104 * signals, 256 + 136 * signals)):
        header[numbers] = header[numbers].replace(b",", b".").replace(b"\0", b" ")
    header[236:244] = b"1".ljust(8)
    try:
        with warnings.catch_warnings(action="ignore"):
            first = next(records.batches(0, 1)).tobytes()
            return read_edf(bytes(header) + first, header_encoding="latin-1")
    except (ValueError, ArithmeticError):
        raise InputError("its header has a field that is not as EDF prescribes") from None


def _text(field: str) -> str:
    """EDF prescribes ASCII, but writers spell µV in Latin-1 or in UTF-8."""
    with suppress(UnicodeError):
        field = field.encode("latin-1").decode()
    return field.strip("\0 ")


def _start(edf: "Edf") -> str:
    """Return the date, unless it is anonymised, and the time, unless it is malformed."""
    parts = []
    for name in ("startdate", "starttime"):
        with (
            suppress(ValueError, LookupError, ArithmeticError),
            warnings.catch_warnings(action="ignore"),
        ):
            parts.append(str(getattr(edf, name)))
    return " ".join(parts)


class _Unusable(Exception):
    """Why one signal cannot be used."""


def _storage(described: "EdfSignal", unit: str) -> Storage:
    with suppress(ValueError, ArithmeticError):
        (low, high), (least, most) = described.physical_range, described.digital_range
        gain = (most - least) / (high - low)
        if gain and math.isfinite(gain):
            return Storage(gain, least - low * gain, read_unit(unit).name)
    raise _Unusable("its physical and digital ranges give it no scale")


def _wave(
    name: str, described: "EdfSignal", records: Records, span: slice, onsets: NDArray[np.float64]
) -> Wave:
    each = span.stop - span.start
    rate = each / records.duration
    if why := unusable_rate(float(rate)):
        raise _Unusable(why)
    unit = _text(described.physical_dimension)
    storage = _storage(described, unit)
    starts = place(onsets, np.full(len(onsets), each), float(rate))
    firsts = np.append(0, np.flatnonzero(np.diff(starts) != each) + 1)  # of runs that abut
    counts = each * np.diff(firsts, append=len(starts))
    signal = Signal(name, unit, samples_per_frame(rate), storage=storage)
    return Wave(signal, starts[firsts], counts, _Loader(records, span, firsts, storage))


@dataclass(frozen=True)
class _Loader:
    records: Records
    span: slice  # of a record's samples
    firsts: Counts  # the record that begins each run
    storage: Storage

    def __call__(self, runs: Counts, firsts: Counts, stops: Counts) -> Samples:
        each = self.span.stop - self.span.start
        parts = []
        for record, first, stop in np.column_stack([self.firsts[runs], firsts, stops]).tolist():
            batches = self.records.batches(record + first // each, record - (-stop // each))
            stored = np.concatenate([batch[:, self.span].flatten() for batch in batches])
            parts.append(stored[first % each :][: stop - first])
        return (np.concatenate(parts) - self.storage.baseline) / self.storage.gain
