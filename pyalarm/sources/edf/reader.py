"""An EDF, EDF+ or BDF file as a source."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples, samples_per_frame
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.signals import Signal, Storage
from pyalarm.frontend.units import read_unit
from pyalarm.sources.edf.header import EdfHeader
from pyalarm.sources.edf.records import DataRecords
from pyalarm.sources.limits import check_days
from pyalarm.sources.notes import Notes
from pyalarm.sources.source import Source, cut_off, distinct
from pyalarm.sources.timed import Counts, Wave, place, segments_of, unusable_rate
from pyalarm.support.terminal import counted


def open_edf(path: Path) -> Source:
    """Read the header and the annotations. The samples are read when they are wanted."""
    header, notes = EdfHeader(path), Notes()
    records = DataRecords(path, header)
    if not records.count:
        raise InputError("the file is cut off before its first data record ends")
    onsets = _onsets(header, records.read_annotations(notes))
    check_days(float(np.ptp(onsets)))
    numbers = [at for at, signal in enumerate(header.signals) if not signal.is_annotations]
    waves, unused, cautions = [], {}, notes.warnings()
    for name, at in zip(distinct([header.signals[n].label for n in numbers]), numbers, strict=True):
        try:
            waves.append(_wave(name, at, header, records, onsets - onsets[0]))
        except InputError as why:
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
        start=header.start(float(onsets[0])),
        unused=unused,
        remarks=notes.remarks(),
        warnings=cautions,
        alarms=notes.alarms(float(onsets[0])),
    )


def _onsets(header: EdfHeader, stated: NDArray[np.float64]) -> NDArray[np.float64]:
    """Believe onsets that advance even in a file that calls itself continuous."""
    if header.discontinuous and len(lacking := np.flatnonzero(np.isnan(stated))):
        raise InputError(f"it has gaps (EDF+D), but data record {lacking[0] + 1} gives no onset")
    if header.discontinuous or (not np.isnan(stated[0]) and np.all(np.diff(stated) > 0)):
        return stated
    counted_off = np.nan_to_num(stated[0]) + np.arange(len(stated)) * float(header.duration)
    # Some writers never fill the onsets in, or round them. If they go their own way, as in files
    # that were joined, then an alarm would be judged on the signal of another time.
    known = np.flatnonzero(~np.isnan(stated))
    if len(set(stated[known].tolist())) > 1:
        last = known[-1]
        if abs(stated[last] - counted_off[last]) >= 1:
            raise InputError(
                f"it calls itself continuous, but data record {last + 1} has the onset "
                f"{stated[last]:.10g} s and not {counted_off[last]:.10g} s, and the onsets before "
                "it do not show where the gaps are"
            )
    return counted_off


def _wave(
    name: str, number: int, header: EdfHeader, records: DataRecords, onsets: NDArray[np.float64]
) -> Wave:
    """Raise InputError if this one signal cannot be used."""
    described = header.signals[number]
    each = described.samples
    rate = each / header.duration
    if why := unusable_rate(float(rate)):
        raise InputError(why)
    (low, high), (least, most) = described.range("physical"), described.range("digital")
    gain = (most - least) / (high - low)
    storage = Storage(gain, least - low * gain, read_unit(described.unit).name)
    # A range such as 0 to 65535 is beyond the standard, and can only be meant without a sign.
    signed = not (least >= 0 and most.is_integer() and int(most).bit_length() == 8 * header.width)
    starts = place(onsets, np.full(len(onsets), each), float(rate))
    firsts = np.append(0, np.flatnonzero(np.diff(starts) != each) + 1)  # of runs that abut
    counts = each * np.diff(firsts, append=len(starts))
    signal = Signal(name, described.unit, samples_per_frame(rate), storage=storage)
    load = _SignalLoader(records, number, each, signed, firsts, storage)
    return Wave(signal, starts[firsts], counts, load)


@dataclass(frozen=True)
class _SignalLoader:
    records: DataRecords
    number: int
    each: int  # samples in a record
    signed: bool
    firsts: Counts  # the record that begins each run
    storage: Storage

    def __call__(self, runs: Counts, firsts: Counts, stops: Counts) -> Samples:
        each, parts = self.each, []
        for record, first, stop in np.column_stack([self.firsts[runs], firsts, stops]).tolist():
            span = record + first // each, record - (-stop // each)
            stored = self.records.counts(self.number, *span, signed=self.signed)
            parts.append(stored[first % each :][: stop - first])
        return (np.concatenate(parts) - self.storage.baseline) / self.storage.gain
