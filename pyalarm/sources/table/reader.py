"""An export as a source: its signals, the rate of its rows, and its blocks in order of time."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.frontend.convert import check_rate
from pyalarm.frontend.naming import rank, wire
from pyalarm.frontend.signals import Signal
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.source import Segment, Source
from pyalarm.sources.table.grouping import Grouping, group, is_empty
from pyalarm.sources.table.layout import Layout, find_layouts
from pyalarm.sources.table.segment import Tracks, row_rate
from pyalarm.sources.tables import is_table
from pyalarm.support.terminal import counted

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_OVERLAP = 1.0  # s by which the stated start of a block may precede the end of the last


def open_csv(path: Path, options: ReadOptions) -> Source:
    """Open an export that has a time column or states its rate, or whose rate `options` gives."""
    try:
        return _Export(find_layouts(path, options), options).source()
    except InputError:
        if is_table(path):
            raise InputError("it is a table of alarms: give it with --alarms") from None
        raise


class _Export:
    def __init__(self, layouts: list[Layout], options: ReadOptions) -> None:
        self._layouts, self._options = layouts, options
        self._unused: dict[str, str] = {}  # why, by name
        self._warnings: list[str] = []
        for layout in layouts:
            for time in layout.times:
                self._unused[time.name] = (
                    "it numbers the rows" if time.counter else "it is the time"
                )
                if time.date is not None:
                    self._unused[layout.columns[time.date].name] = "it is the date"

    def _signals(self, layout: Layout) -> dict[int, Signal]:
        return {at: c for at, c in enumerate(layout.columns) if c.name not in self._unused}

    def _group(self) -> list[tuple[Layout, Grouping]]:
        """Measure the columns in use. One that proves useless gives way to the next best."""
        while True:
            known = len(self._unused)
            signals = [list(self._signals(layout).values()) for layout in self._layouts]
            wirings = wire(signals, self._options.channels)
            for channel, signal in wirings[0].items() if len(wirings) == 1 else ():
                spares = (s for s in signals[0] if s not in wirings[0].values())
                if any(rank(s.name, channel) is not None for s in spares):
                    layout = self._layouts[0]
                    if not self._options.chooses(signal) and is_empty(
                        layout, layout.columns.index(signal)
                    ):
                        self._unused[signal.name] = "it is empty"
                        break
            if len(self._unused) > known:
                continue

            blocks = []
            for layout, wiring in zip(self._layouts, wirings, strict=True):
                columns = [layout.columns.index(signal) for signal in wiring.values()]
                found = group(layout, columns or [len(layout.columns) - 1], self._options.fs)
                blocks.append((layout, found))
                for at, rate in found.slow.items():
                    signal = layout.columns[at]
                    if len(found.slow) == len(columns) or self._options.chooses(signal):
                        check_rate(rate, f"the sampling rate of {signal.name}")
                    why = f"it has {rate:.3g} values a second, too few for a waveform"
                    self._unused[signal.name] = why
                    self._warnings.append(f"signal {signal.name} is left out: {why}")
                tracked = {at for track in found.tracks for at in track.plan.columns}
                self._unused |= {
                    layout.columns[at].name: "it is empty" for at in {*columns} - tracked
                }
            if len(self._unused) == known:
                return blocks

    def source(self) -> Source:
        blocks = self._group()
        fs = row_rate([track.timeline.fs for _, found in blocks for track in found.tracks])
        segments: list[Segment] = []
        done = 0
        for (layout, found), start in zip(blocks, self._starts(blocks), strict=True):
            pause = max(start - done / fs, 0)  # since the last block
            segments.append(Tracks(self._signals(layout), found.tracks, fs, found.origin - pause))
            done += segments[-1].rows
            self._warnings += found.warnings
            footers = (track.footer for track in found.tracks if track.footer)
            self._warnings += [f"its end is not read, from {footer}" for footer in footers][:1]

        layout, found = blocks[0]
        remarks = [*layout.headings.remarks, _form(layout), *found.remarks]
        if len(blocks) > 1:
            remarks.append(f"it has {counted(len(blocks), 'block')}")
        return Source(
            fs,
            segments,
            start=_start(layout, found),
            unused=self._unused,
            remarks=remarks,
            warnings=list(dict.fromkeys(self._warnings)),
        )

    def _starts(self, blocks: Sequence[tuple[Layout, Grouping]]) -> list[float]:
        """Return the seconds from the first row of the file to that of each block."""
        if len(blocks) == 1 or self._options.time == "none":
            return [0.0] * len(blocks)
        lengths = [max(t.timeline.samples / t.timeline.fs for t in f.tracks) for _, f in blocks]
        clocks = [
            [
                layout.headings.epoch + found.origin * layout.headings.from_epoch
                for layout, found in blocks
                if layout.headings.epoch is not None
            ],
            [layout.headings.epoch for layout, _ in blocks if layout.headings.epoch is not None],
            [found.origin for _, found in blocks if found.tracks[-1].plan.time],
        ]
        for starts in clocks:
            spans = zip(starts, lengths, starts[1:], strict=False)
            if len(starts) == len(blocks) and all(
                start + length - min(_OVERLAP, length / 2) < following
                for start, length, following in spans
            ):
                return [start - starts[0] for start in starts]
        raise InputError(
            f"it has {len(blocks)} blocks, and neither their headers nor their times say how they "
            "follow each other: to join them end to end, give --time none"
        )


def _form(layout: Layout) -> str:
    parted = f", parted by {_DELIMITERS[layout.block.delimiter]}" if layout.block.width > 1 else ""
    commas = ", with decimal commas" if layout.decimal == "," else ""
    return f"the rows begin on line {layout.line}{parted}{commas}"


def _start(layout: Layout, found: Grouping) -> str:
    """Return the time of the first row as the file gives it."""
    time, stated = found.tracks[-1].plan.time, layout.headings.start
    if time is None or time.counter or time.index >= len(layout.first_row):
        return stated
    if time.stamped:
        date = [] if time.date is None else layout.first_row[time.date : time.date + 1]
        own = " ".join([*date, layout.first_row[time.index].strip("[]")])
    elif 5e8 < found.origin < 5e9 and found.tracks[-1].scale <= 1:
        own = datetime.fromtimestamp(round(found.origin, 3), UTC).isoformat(" ", "milliseconds")
    else:
        own = f"{layout.first_row[time.index]} {time.unit}".strip()
    return f"{own} (its header says {stated})" if stated else own
