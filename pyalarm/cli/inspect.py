"""Show what is understood of recordings, before you trust a verdict on them.

For each: the rate, the start, the length, the gaps, and every signal's channel and unit, or why it
is unused. It takes the flags with which `judge` reads recordings, and reads every sample."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.frames import RATE
from pyalarm.errors import InputError
from pyalarm.sources.inspection import ChannelGaps, Column, Inspection, inspect_path
from pyalarm.support.terminal import counted, printable, table

EXAMPLE = """
pyalarm inspect bed4.csv
pyalarm inspect export.txt --fs 250 --channel abp=P1 --json
"""

_SHOWN = 5  # gaps of a channel


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD", help="or a folder")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each record")
    options.add_reading(parser, judging=False)


def run(args: Namespace) -> int:
    reading = options.selection(args).reading
    status = 0
    for listing in options.listings(args):
        try:
            found = inspect_path(listing.path, reading)
        except InputError as refusal:
            error: str | None = str(refusal)
            if args.json:
                print(json.dumps({"record": listing.name, "error": error}))
        else:
            error = found.error
            print((_as_json if args.json else _as_text)(listing.name, found), flush=True)
        if error:
            complain(error)
            status = FAULT
    return status


def _as_json(name: str, found: Inspection) -> str:
    columns = [
        {
            "name": column.name,
            "channel": None if column.channel is None else column.channel.name.lower(),
            "rate_hz": column.rate and round(column.rate, 9),
            "unit": column.unit,
            "unit_from": column.unit_from,
            "unused": column.unused,
        }
        for column in found.columns
    ]
    gaps = {
        channel.name.lower(): {"count": g.count, "total_s": g.frames / RATE, "spans_s": g.spans}
        for channel, g in found.gaps.items()
    }
    whole = {
        "record": name,
        "rate_hz": round(found.rates[0], 9) if found.rates else None,
        "start": found.start,
        "length_s": found.seconds,
        "columns": columns,
        "gaps": gaps,
        "remarks": found.remarks,
    }
    return json.dumps(whole | ({"error": found.error} if found.error else {}))


def _as_text(name: str, found: Inspection) -> str:
    facts = [
        ("rate", ", ".join(f"{rate:.9g} Hz" for rate in found.rates) or "none"),
        ("start", found.start or "not stated"),
        ("length", "not known" if found.seconds is None else _length(found.seconds)),
    ]
    broken = [(channel.name, gaps) for channel, gaps in found.gaps.items() if gaps.count]
    facts += [("gaps", f"{channel}: {_spans(gaps)}") for channel, gaps in broken]
    if not broken:
        facts.append(("gaps", "not known" if found.error or not found.gaps else "none"))
    facts += [("remark", remark) for remark in found.remarks]
    signals = [("signal", "rate", "unit", "channel"), *map(_row, found.columns)]
    lines = f"{table(facts)}\n\n{table(signals)}".split("\n")
    return "\n".join([printable(name), *(f"  {line}".rstrip() for line in lines)])


def _length(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{seconds:.10g} s ({minutes // 60}:{minutes % 60:02}:{rest:02})"


def _spans(gaps: ChannelGaps) -> str:
    spans = ", ".join(f"{start:.10g} to {stop:.10g} s" for start, stop in gaps.spans[:_SHOWN])
    more = ", ..." if gaps.count > _SHOWN else ""
    return f"{gaps.frames / RATE:.10g} s in {counted(gaps.count, 'gap')} ({spans}{more})"


def _row(column: Column) -> tuple[str, str, str, str]:
    origin = "" if column.unit_from in (None, "file") else f" ({column.unit_from})"
    use = f"unused: {column.unused}" if column.channel is None else column.channel.name
    rate = f"{column.rate:.9g} Hz" if column.rate else ""
    return column.name, rate, (column.unit or "") + origin, use
