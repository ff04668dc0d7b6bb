"""Which columns of a block share a clock, and which cannot be used at all."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyalarm.errors import InputError
from pyalarm.frontend.convert import MIN_RATE
from pyalarm.sources.table.layout import Layout
from pyalarm.sources.table.rows import RowParser, Rows
from pyalarm.sources.table.samples import stride
from pyalarm.sources.table.timeline import is_erratic
from pyalarm.sources.table.timing import TimeColumn
from pyalarm.sources.table.track import ColumnTrack, Plan, TooCoarse

_SHORT = 0.6  # of the usual step


@dataclass
class Grouping:
    """The tracks of the columns in use. A column without samples may be in none."""

    tracks: list[ColumnTrack]
    origin: float  # the time of the first row, in seconds
    slow: dict[int, float] = field(default_factory=dict)  # columns below the least rate, in Hz
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def group(layout: Layout, columns: Sequence[int], fs: float | None) -> Grouping:
    """Measure the rate of these columns, and where their rows stand in time."""
    hint, times = layout.headings.rate, layout.times
    if len(times) > 1:
        owners = {at: [t for t in times if t.index < at][-1] for at in columns}
        plans = [
            Plan(layout, time, tuple(at for at in columns if owners[at] is time))
            for time in dict.fromkeys(owners.values())
        ]
        tracks = [ColumnTrack(plan, None, fs) for plan in plans]
        origin = min(track.timeline.origin for track in tracks)
        return _apart(tracks, origin, "each signal follows the time column before it")

    try:
        return _by_time(layout, times[0] if times else None, tuple(columns), fs)
    except InputError as error:
        if not times or (times[0].sure and not isinstance(error, TooCoarse)) or not (fs or hint):
            raise
        found = _by_time(layout, None, tuple(columns), fs)
        cause = str(error).partition(": to take")[0].partition(": give")[0]
        found.warnings.append(
            f"the rows are taken as consecutive samples, whatever {times[0].name} says: {cause}"
        )
        return found


def is_empty(layout: Layout, column: int) -> bool:
    """Tell whether a column has no value at all."""
    parser = RowParser(layout, None if not layout.times else layout.times[0], [column])
    return all(np.isnan(parser.parse(piece).values).all() for piece in parser.pieces())


def _by_time(
    layout: Layout, time: TimeColumn | None, columns: tuple[int, ...], fs: float | None
) -> Grouping:
    hint = layout.headings.rate
    parser = RowParser(layout, time, columns)
    head = next((rows for piece in parser.pieces() if len(rows := parser.parse(piece))), None)
    if head is None:
        raise InputError("it has too few samples")
    if time and _is_joined(head):
        return _joined(layout, time, columns, head, fs)
    try:
        track = ColumnTrack(Plan(layout, time, columns), fs, hint)
        if time and not (fs or hint) and is_erratic(track.timeline):
            raise InputError(
                f"the steps of the column {time.name} are uneven: give the rate with --fs"
            )
    except InputError as error:
        if not time or fs or len(layout.columns) < 3 or not time.sure:
            raise
        try:  # the second signal of a join may begin later
            found = _joined(layout, time, columns, head, fs)
        except InputError:
            raise error from None
        if found.slow.keys() >= {*columns} or any(is_erratic(t.timeline) for t in found.tracks):
            raise
        return found

    rate = track.timeline.fs
    found = Grouping([track], track.timeline.origin)
    if time and not time.counter:
        found.remarks.append(f"the column {time.name} gives the time")
    else:
        found.remarks.append(f"{'--fs' if fs else 'a line above the rows'} gives the rate")
    if hint and abs(hint / rate - 1) > 0.01:
        found.warnings.append(f"it is read at {rate:g} Hz, but a line above the rows says {hint:g}")
    for at, values in zip(columns, head.values, strict=True):
        mean, _ = stride(values) or (1.0, 1)
        if mean > 1 and rate / mean < MIN_RATE:
            found.slow[at] = rate / mean
        elif mean > 1:
            name = layout.columns[at].name
            found.remarks.append(f"{name} has {rate / mean:.4g} values a second, which are held")
        elif not time or layout.headings.unbroken:
            _unpack(found, track, at)
    return found


def _is_joined(head: Rows) -> bool:
    """Tell whether the rows are uneven only because signals with even clocks were joined."""
    steps = np.diff(head.times)
    steps = steps[~np.isnan(steps)]
    if len(steps) < 20 or not np.isnan(head.values).any():
        return False
    if steps.min() >= _SHORT * np.percentile(steps, 75):
        return False
    clocks = [np.diff(head.times[~np.isnan(values)]) for values in head.values]
    clocks = [own for own in clocks if len(own) >= 8]
    return bool(clocks) and all(np.mean(own > _SHORT * np.median(own)) > 0.99 for own in clocks)


def _joined(
    layout: Layout, time: TimeColumn, columns: Sequence[int], head: Rows, fs: float | None
) -> Grouping:
    """In an outer join on time, each column's samples are the rows in which it has a value."""
    plans = [Plan(layout, time, (at,), sifted=True) for at in columns if not is_empty(layout, at)]
    tracks = [ColumnTrack(plan, None, fs) for plan in plans]
    if not tracks:
        raise InputError("it has too few samples")
    origin = head.times[~np.isnan(head.times)][0] * tracks[0].scale
    return _apart(
        tracks, origin, f"signals at their own rates are joined on the column {time.name}"
    )


def _apart(tracks: list[ColumnTrack], origin: float, remark: str) -> Grouping:
    rates = {at: track.timeline.fs for track in tracks for at in track.plan.columns}
    slow = {at: rate for at, rate in rates.items() if rate < MIN_RATE}
    return Grouping(tracks, origin, slow, [remark])


def _unpack(found: Grouping, track: ColumnTrack, column: int) -> None:
    """Slow down a channel that AcqKnowledge counts as a half or less, and that ends so early."""
    layout = track.plan.layout
    counts = dict(zip(range(len(layout.columns))[::-1], layout.headings.counts[::-1], strict=False))
    if not (count := counts.get(column)):
        return
    times = round(track.timeline.rows / count)
    if times < 2 or times & times - 1 or abs(track.timeline.rows / times - count) > 1:
        return  # its rates are the highest over a power of two
    parser = RowParser(layout, None, [column])
    values = (parser.parse(piece).values for piece in parser.pieces())
    if sum(np.count_nonzero(~np.isnan(each)) for each in values) <= count:
        found.tracks.insert(0, slower := track.slowed(column, times, count))
        if slower.timeline.fs < MIN_RATE:
            found.slow[column] = slower.timeline.fs
