"""The continuous waves in a PCD-01 message."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyalarm.contract.frames import Channel
from pyalarm.frontend.convert import MAX_RATE, MIN_RATE
from pyalarm.frontend.filters import Samples
from pyalarm.live.beds.blocks import MICROSECONDS, Block, Unusable, kind_of
from pyalarm.live.hl7 import codes
from pyalarm.live.hl7.codes import Dialect, WaveRule
from pyalarm.live.hl7.message import Message, Segment, Unreadable
from pyalarm.live.hl7.patients import Place, place_of
from pyalarm.live.hl7.times import Stamps, time_in
from pyalarm.live.hl7.units import MILLIVOLT, MMHG, SECOND, unit_of

# Attributes are matched by name, as their numbers differ even within one vendor. The numbers serve
# only a row with no name.
_ATTRIBUTES = {
    "rate": ("MDC_ATTR_SAMP_RATE", "MDC_ATTR_SAMPLE_RATE", "68320"),
    "period": ("MDC_ATTR_TIME_PD_SAMP", "67981"),
    "resolution": ("MDC_ATTR_NU_MSMT_RES", "MDC_ATTR_SA_MSMT_RES", "2327", "2381", "67945"),
    "invalid": (
        *("MDC_EVT_INOP", "MDC_EVT_DATA_INVALID", "MDC_EVT_DATA_MISSING"),
        *("196660", "262196", "197376", "197378"),
    ),
    "range": ("MDC_ATTR_DATA_RANGE", "68323"),
}
_MEANINGS = {name: meaning for meaning, names in _ATTRIBUTES.items() for name in names}
_SNIPPET = ("69122", "MDC_OBS_WAVE_NONCTS")
_NOT_THE_PATIENTS = {"INV", "NAV", "TEST", "DEMO", "CAL"}  # flags in OBX-8
_WITHDRAWN = {"X", "W", "D"}  # in OBX-11: not obtained, wrong, deleted
_UNITS = {Channel.ECG1: MILLIVOLT, Channel.ABP: MMHG, Channel.PAP: MMHG}
_USUAL_RATES = (50, 60, 62.5, 64, 75, 100, 120, 125, 128, 200, 240, 250, 256, 300, 360, 500, 512)
_LATER_CHANNEL = re.compile(r"\d+\.\d+\.([2-9]|[1-9]\d)\.", re.ASCII)  # in OBX-4, as in 1.99.2.27
_MOST_WAVES = 512
_MOST_MARKERS = 64
_LARGEST = 1e15  # beyond this a number is a marker for "no sample"

# What no patient produces, so that a wave whose scale we had to assume must be in counts.
_LARGEST_SWING = 30  # mV
_LARGEST_PRESSURE = 350  # mmHg
_FINE = 0.5  # of a mV or a mmHg


@dataclass
class Waves:
    """What a message holds for one bed."""

    place: Place
    blocks: list[Block] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # why a wave was left out


@dataclass
class _WaveRow:
    """A wave's OBX, with its OBR and its attributes."""

    obx: Segment
    obr: Segment | None
    stamps: Stamps  # of the rows under that OBR
    attributes: dict[str, list[Segment]] = field(default_factory=dict)


def read_waves(message: Message, dialect: Dialect) -> list[Waves]:
    """Return the waves, bed by bed. Raise Unreadable if they cannot be placed."""
    found = []
    for place, rows in _rows_by_bed(message):
        if not place.key:
            raise Unreadable("it names no bed in PV1-3")
        waves = Waves(place)
        for row in rows:
            try:
                block = _Wave.read(message, row, dialect)
            except _LeftOut as reason:
                waves.notes.append(str(reason))
                continue
            block.name = _own_name(block, waves.blocks)
            waves.blocks.append(block)
        found.append(waves)
    return found


def _own_name(block: Block, others: list[Block]) -> str:
    """Two lines of one kind have the same name at the same time."""
    half = (block.end - block.start) / 2
    taken = {other.name for other in others if abs(other.start - block.start) < half}
    name, number = block.name, 1
    while name in taken:
        name = f"{block.name.partition('#')[0]}#{(number := number + 1)}"
    return name


def _rows_by_bed(message: Message) -> Iterator[tuple[Place, list[_WaveRow]]]:
    """A PID segment counts only once a PV1 follows it: one gateway leaves them among its waves."""
    place, pid, obr = Place(), None, None
    rows: list[_WaveRow] = []
    group: list[_WaveRow] = []  # those under the present OBR
    snippet, count, stamps = False, 0, Stamps()
    for segment in message.segments:
        if segment[0] == "OBX":
            if segment[2] != "NA":
                _attach(message, segment, group)
                stamps.add(segment)
            elif not snippet:
                group.append(_WaveRow(segment, obr, stamps))
                rows.append(group[-1])
                if (count := count + 1) > _MOST_WAVES:
                    raise Unreadable(f"it has more than {_MOST_WAVES} waves")
        elif segment[0] == "OBR":
            obr, group, stamps = segment, [], Stamps()
            snippet = any(part in _SNIPPET for part in message.parts(segment[4], 2))
        elif segment[0] == "PID":
            pid = segment
        elif segment[0] == "PV1":
            if rows:
                yield place, rows
            place, pid, obr, rows, group = place_of(message, pid, segment), None, None, [], []
    if rows:
        yield place, rows


def is_attribute(code: str, name: str) -> bool:
    """Some of a wave's attributes have the codes of events."""
    return (name.upper() or code) in _MEANINGS


def _attach(message: Message, obx: Segment, group: list[_WaveRow]) -> None:
    """Give an attribute to the wave whose OBX-4 its own extends."""
    code, name = message.parts(obx[3], 2)
    if meaning := _MEANINGS.get(name.upper() or code):
        for row in reversed(group):
            if obx[4].startswith(row.obx[4] + ".") or not (obx[4] and row.obx[4]):
                row.attributes.setdefault(meaning, []).append(obx)
                return


class _LeftOut(Exception):
    """A wave that we have no use for, or cannot use."""


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


class _Wave(Block):
    """Its samples are decoded only if it gets a channel: a monitor may send 29 waves."""

    def __init__(
        self, message: Message, row: _WaveRow, rule: WaveRule, name: str, start: int
    ) -> None:
        self._message, self._row, self._rule = message, row, rule
        self.name, self.start = name, start
        self.count = row.obx[5].count(message.component) + 1

    @classmethod
    def read(cls, message: Message, row: _WaveRow, dialect: Dialect) -> _Wave:
        code, name, system = message.parts(row.obx[3], 3)
        rule = codes.wave_rule(dialect, code, name, system)
        unit = _unit(message, row, rule)
        signal = rule.signal or codes.signal_of(
            code, name, system, message.parts(row.obx[20], 2), bool(unit and unit[0] == MILLIVOLT)
        )
        if signal is None or (kind := kind_of(signal)) is None:
            shown = code if re.fullmatch(r"\w{1,16}", code, re.ASCII) else "?"
            raise _LeftOut(f"the wave with the code {shown} is not used")
        if not row.obx[5]:
            raise _LeftOut(f"{signal} has no samples")
        flags = _NOT_THE_PATIENTS & message.flags(row.obx[8])
        if flags := flags or _WITHDRAWN & message.flags(row.obx[11]):
            raise _LeftOut(f"{signal} is left out, as the monitor marks it {min(flags)}")

        own = time_in(message, row.stamps.of(row.obx), dialect.zone)
        first = time_in(message, row.obr[7], dialect.zone) if row.obr else None
        if (start := first if own is None else own) is None:
            raise Unreadable("a wave has no time in OBX-14 or OBR-7")
        wave = cls(message, row, rule, signal, start)
        wave.rate = rule.rate or wave._stated_rate(name) or wave._implied_rate(first, dialect)
        if not MIN_RATE <= wave.rate <= MAX_RATE:
            raise _LeftOut(
                f"{signal} has no sampling rate from {MIN_RATE} to {MAX_RATE} Hz: give its rate "
                "in the site file"
            )
        wave._set_scale(kind, unit)
        # Leads that share a code may come in separate messages, and differ only in their channel.
        if codes.is_any_lead(code, system) and (later := _LATER_CHANNEL.match(row.obx[4])):
            wave.name += f"#{later[1]}"
        return wave

    def _values(self, meaning: str) -> list[float]:
        rows = self._row.attributes.get(meaning, ())
        return [_number(part) for row in rows for part in row[5].split(self._message.component)]

    def _stated_rate(self, name: str) -> float | None:
        if rates := self._values("rate"):  # in Hz whatever its unit, which one gateway gives as s
            return rates[0]
        if periods := self._values("period"):
            unit = unit_of(*self._message.parts(self._row.attributes["period"][0][6], 2))
            seconds = periods[0] * (unit[1] if unit and unit[0] == SECOND else 1e-3)
            return _usual([1 / seconds], 0.002) if seconds > 0 else math.nan
        return _number(name.rpartition("@")[2]) if "@" in name else None

    def _implied_rate(self, first: int | None, dialect: Dialect) -> float:
        """OBR-8 is the end of the block for some senders, and its last sample for others."""
        obr = self._row.obr
        last = time_in(self._message, obr[8], dialect.zone) if obr else None
        if first is None or last is None or last <= first:
            return math.nan
        seconds = (last - first) / MICROSECONDS
        return _usual([self.count / seconds, (self.count - 1) / seconds], 0.005)

    def _set_scale(self, kind: Channel, unit: tuple[str, float] | None) -> None:
        stated = [self._rule.resolution] if self._rule.resolution else self._values("resolution")
        self._scale = stated[0] if stated else 1.0
        wanted = _UNITS.get(kind)
        if wanted and unit:
            if unit[0] != wanted:
                raise _LeftOut(f"{self.name} is not in {wanted}: give its unit in the site file")
            self._scale *= unit[1]
        if not 1e-12 < self._scale < 1e12:
            raise _LeftOut(f"{self.name} has no usable resolution: give it in the site file")
        # Nobody sends counts with a decimal point, or under a unit as fine as uV or mV/4096.
        scaled = unit and (stated or unit[1] < _FINE or "." in self._row.obx[5])
        self._assumed = None if scaled else wanted

    @cached_property
    def samples(self) -> Samples:  # type: ignore[override]
        samples = _decode(self._row.obx[5], self._message.component, self.count)
        for marker in self._values("invalid")[:_MOST_MARKERS]:
            samples[samples == marker] = np.nan
        if len(limits := self._values("range")) == 2 and limits[0] < limits[1]:
            samples[(samples < limits[0]) | (samples > limits[1])] = np.nan
        samples *= self._scale
        if self._assumed and len(present := samples[~np.isnan(samples)]):
            if self._assumed == MMHG:
                counts = present.mean() > _LARGEST_PRESSURE
            else:
                counts = np.ptp(present) > _LARGEST_SWING
            if counts:
                raise Unusable(
                    f"{self.name} looks like raw counts: give its resolution and unit in the site "
                    "file"
                )
        return samples


def _unit(message: Message, row: _WaveRow, rule: WaveRule) -> tuple[str, float] | None:
    """The resolution's unit comes before the wave's own."""
    if rule.unit:
        return unit_of(rule.unit)
    rows = [*row.attributes.get("resolution", ())[:1], row.obx]
    return next(filter(None, (unit_of(*message.parts(each[6], 2)) for each in rows)), None)


def _usual(rates: list[float], within: float) -> float:
    """Undo the rounding of a period or a span, as of 3.333333 ms for 300 Hz."""
    error, usual = min((abs(rate / usual - 1), usual) for rate in rates for usual in _USUAL_RATES)
    return usual if error < within else round(rates[0], 2)


def _decode(text: str, separator: str, count: int) -> Samples:
    """An empty component is a missing sample."""
    spaced = text.replace(separator, " ")
    if " " not in text and _only_integers(spaced):  # the usual case, and several times the faster
        whole = np.fromstring(spaced, dtype=np.int64, sep=" ").astype(np.float64)
        if len(whole) == count and np.abs(whole).max() < _LARGEST:
            return whole
    try:
        samples = np.array(
            [float(part) if part.strip(' "') else math.nan for part in text.split(separator)]
        )
    except ValueError:
        raise Unreadable("a wave has a sample that is not a number") from None
    samples[~(np.abs(samples) < _LARGEST)] = np.nan
    return samples


def _only_integers(spaced: str) -> bool:
    """NumPy's parser passes over some malformed numbers, so it is given none."""
    return (
        not spaced.encode().translate(None, b"0123456789- ")
        and spaced[-1].isdecimal()
        and "- " not in spaced
        and spaced.count("-") == spaced.count(" -") + spaced.startswith("-")
    )
