"""Programs that describe their columns in lines of their own kind: LabChart and AcqKnowledge."""

import re
from collections.abc import Sequence
from pathlib import Path

from pyalarm.sources.table import stream
from pyalarm.sources.table.block import RowBlock
from pyalarm.sources.table.cells import SPACES, filled, is_value, split
from pyalarm.sources.table.clock import is_date
from pyalarm.sources.table.headings import Headings, heading_cells, is_count_row
from pyalarm.sources.table.rates import stated_rate
from pyalarm.sources.table.timing import counts_up, sample_rows
from pyalarm.support import text

_KEYWORD = re.compile(r'"?([A-Za-z]+)="?(.*)')
_NEW_BLOCK = re.compile(rb'(?m)^"?Interval=')


def labchart_blocks(path: Path) -> list[tuple[int, int]]:
    """Return the offset and the line number at which each header of LabChart's begins."""
    found, offset, line = [], 0, 1
    for piece in stream.pieces(path):
        if b"=" in piece:
            starts = [each.start() for each in _NEW_BLOCK.finditer(piece)]
            found += [(offset + at, line + piece.count(b"\n", 0, at)) for at in starts]
        offset, line = offset + len(piece), line + stream.count(piece, b"\n")
    return found


def labchart(lines: Sequence[str], block: RowBlock) -> Headings | None:
    """Read a header of lines such as Interval= and ChannelTitle=. Time and date have no titles."""
    fields, end = {}, 0
    for at, line in enumerate(lines[: block.first]):
        if found := _KEYWORD.fullmatch(line):
            delimiter = found[2][:1] if found[2][:1] in ("\t", ",", ";") else SPACES
            fields[found[1]], end = split(found[2], delimiter), at + 1
    if "Interval" not in fields or "ChannelTitle" not in fields:
        return None

    def values(keyword: str) -> list[str]:
        cells = fields.get(keyword, [])
        return cells[next((at for at, cell in enumerate(cells) if cell), 0) : filled(cells)]

    titles = values("ChannelTitle")
    # A channel's range is in the unit of its values, unless these were converted to another.
    ranges = re.findall(r"[-+]?[\d.,]+(?:e[-+]?\d+)? +(\S+)|\*", " ".join(values("Range")))
    if len(values("Range")) == len(titles):
        ranges = [cell.partition(" ")[2] for cell in values("Range")]
    converted = fields.get("UnitName", [])[-len(fields["ChannelTitle"]) :]
    converted = converted[fields["ChannelTitle"].index(titles[0]) :] if titles else []
    units = [
        next((each[at] for each in (converted, ranges) if each[at:] and each[at].strip("*")), "")
        for at in range(len(titles))
    ]

    rows = sample_rows(lines[end:], block.delimiter)
    lead: list[str] = []
    for at in range(2):
        cells = [row[at] for row in rows if len(row) > at]
        if cells and is_date(cells[0]):
            lead.append("Date")
        elif "Time" not in lead and len(lead) == at and counts_up(cells):
            lead.append("Time")
    date_format = "".join(values("DateFormat"))
    stamp = values("ExcelDateTime")
    days = text.to_number(stamp[0]) if stamp else None
    return Headings(
        [*lead, *titles],
        end,
        units=[date_format if name == "Date" else "" for name in lead] + units,
        rate=stated_rate(lines[:end]),
        start=" ".join(stamp[1:]),
        epoch=None if days is None else days * 86400,
        from_epoch=values("TimeFormat") == ["StartOfBlock"],
        unbroken=True,
        remarks=["it has LabChart's header"],
    )


def acqknowledge(lines: Sequence[str], block: RowBlock) -> Headings | None:
    """Read "2 channels", then a name and a unit for each, then their labels and sample counts."""
    bare = [line.strip().rstrip(",;\t").strip('"') for line in lines[: block.first]]
    at = next((n for n, line in enumerate(bare) if re.fullmatch(r"\d{1,4} channels?", line)), 0)
    if not at or "/sample" not in bare[at - 1]:
        return None
    end = at + 1 + 2 * int(bare[at].split()[0])
    if end > len(bare):
        return None
    names, units = bare[at + 1 : end : 2], bare[at + 2 : end : 2]

    def cells(index: int) -> list[str]:
        return heading_cells(lines[index], block) if index < len(lines) else []

    labels, counts = [""] * len(names), []
    while end < len(bare) and not bare[end]:
        end += 1
    if any(re.fullmatch(r"CH\d+", cell) for cell in cells(end)):
        labels, end = cells(end)[: filled(cells(end))], end + 1
        row = re.findall(r"[^\s,;]+", "".join(lines[end : end + 1]).replace("samples", ""))
        if is_count_row(labels, row, cells(end + 1)):
            counts, end = list(map(int, row)), end + 1
    elif block.filled > len(names) and all(map(is_value, cells(end)[:1])):
        labels = ["Time", *labels]
    lead = labels[: max(len(labels) - len(names), 0)]  # the horizontal scale, named by its unit
    started = (line.partition(":")[2].strip() for line in bare if line.startswith("Recording on:"))
    return Headings(
        ["Time"] * len(lead) + names,
        end,
        units=[unit.removesuffix("Time") for unit in lead] + units,
        aliases=labels,
        counts=counts,
        rate=stated_rate(bare[at - 1 : at]),
        start=next(started, ""),
        unbroken=True,
        remarks=["it has AcqKnowledge's header"],
    )
