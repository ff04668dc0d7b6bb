"""WFDB headers, read strictly.

The wfdb package skips what it cannot parse and drops every character outside ASCII, which turns
"µV" into "V" and a mistyped gain into another gain. Here such a line is read right or refused.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.frontend.signals import Signal, Storage
from pyalarm.frontend.units import read_unit
from pyalarm.sources.limits import MAX_SIGNALS
from pyalarm.sources.source import distinct
from pyalarm.support.text import about, read_lines, shown

_REAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WHOLE = r"\d{1,18}"
_POINT = r"(?:\.0*)?"  # after a whole number that was printed as a float
# The time and date come in any order and spelling. Nothing depends on them.
_RECORD = re.compile(
    rf"""[^\s/]+ (?:/(?P<segments>{_WHOLE}))? \s+ (?P<signals>{_WHOLE})
    (?:\s+ (?P<fs>{_REAL}) (?:/\S+)?
        (?:\s+ (?P<rows>{_WHOLE}) {_POINT} (?:\s+ (?P<start>\S.*))? )? )?""",
    re.VERBOSE,
)
_SEGMENT = re.compile(rf"(\S+)\s+({_WHOLE})")
_SIGNAL = re.compile(
    rf"""(?P<file>\S+) \s+ (?P<format>\d+)
    (?:x(?P<per_row>{_WHOLE}))? (?::(?P<skew>{_WHOLE}))? (?:\+(?P<offset>{_WHOLE}))?
    (?:\s+ (?P<gain>{_REAL}) (?:\((?P<baseline>[-+]?{_WHOLE}){_POINT}\))?
        (?:/(?P<unit>\S* (?:\ H(?:g|2O)\b)?))?
        (?P<numbers>(?:\s+[-+]?{_WHOLE}{_POINT}){{0,5}}) (?:\s+ (?P<name>.*))? )?""",
    re.VERBOSE,
)
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class Stored:
    """Where and how a signal's samples are kept."""

    file: str
    format: str
    skew: int  # rows
    offset: int  # bytes, or samples in FLAC
    gain: float  # counts a unit
    baseline: int
    first: int  # the value to which format 8 adds its differences
    samples: int  # in each row


@dataclass(frozen=True)
class Header:
    """One .hea file: either `signals` or `segments` (name and rows) is filled."""

    fs: float
    rows: int | None
    signals: dict[Signal, Stored]
    segments: list[tuple[str, int]]
    comments: list[str]
    start: str = ""


def read_header(path: Path) -> Header:
    """Parse a header without opening any other file."""
    numbered = [(number, line.strip()) for number, line in enumerate(read_lines(path), 1)]
    comments = [line.lstrip("# \t") for _, line in numbered if line.startswith("#")]
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    if not lines:
        raise InputError("the header is empty")
    record = _match(_RECORD, *lines.pop(0), "record")
    fs, rows = float(record["fs"] or _DEFAULT_FS), int(record["rows"] or 0) or None
    if not 0 < fs < math.inf:
        raise InputError(f"the header gives a sampling rate of {fs:g} Hz")

    kind = "segment" if record["segments"] else "signal"
    promised = int(record["segments"] or record["signals"])
    if promised != len(lines):
        raise InputError(f"the header promises {promised} {kind}s but describes {len(lines)}")
    start = record["start"] or ""
    if record["segments"]:
        found = [_match(_SEGMENT, *line, kind) for line in lines]
        return Header(fs, rows, {}, [(each[1], int(each[2])) for each in found], comments, start)

    if promised > MAX_SIGNALS:
        raise InputError(f"it has {promised} signals, and the limit is {MAX_SIGNALS}")
    found = [_match(_SIGNAL, *line, kind) for line in lines]
    signals = {}
    for name, fields in zip(distinct([each["name"] or "" for each in found]), found, strict=True):
        with about(f"signal {name}"):
            signal, stored = _signal(name, fields)
        signals[signal] = stored
    return Header(fs, rows, signals, [], comments, start)


def _match(pattern: re.Pattern[str], number: int, line: str, kind: str) -> re.Match[str]:
    found = pattern.fullmatch(line) if len(line) < 4096 else None
    if found is None:
        raise InputError(f"line {number} of the header is not a WFDB {kind} line: {shown(line)}")
    return found


def _signal(name: str, fields: re.Match[str]) -> tuple[Signal, Stored]:
    numbers = [int(number.partition(".")[0]) for number in (fields["numbers"] or "").split()]
    zero = numbers[1] if len(numbers) > 1 else 0
    gain = float(fields["gain"] or 0)
    if gain and not 1e-20 < abs(gain) < 1e20:
        raise InputError(f"a gain of {gain:g} cannot be right")
    # An uncalibrated signal is an ECG at the default gain, or else it has no unit that we can use.
    unit = (fields["unit"] or "") if gain else "mV"
    stored = Stored(
        file=fields["file"],
        format=fields["format"],
        skew=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=int(fields["baseline"] or zero),
        first=numbers[2] if len(numbers) > 2 else zero,
        samples=int(fields["per_row"] or 1) or 1,
    )
    storage = Storage(stored.gain, stored.baseline, read_unit(unit).name, calibrated=bool(gain))
    return Signal(name, unit, stored.samples, storage=storage), stored
