"""One pass over a .vital file: its devices and tracks, its texts, and where each wave record is."""

import math
import re
import struct
from array import array
from dataclasses import dataclass, field
from typing import Any

from pyalarm.errors import InputError
from pyalarm.sources.limits import MAX_RECORDS, MAX_SIGNALS
from pyalarm.sources.notes import Notes
from pyalarm.sources.vital.stream import Stream

WAVE, NUMBER, TEXT = 1, 2, 5  # kinds of track
FORMATS = dict(enumerate(("<f4", "<f8", "<i1", "<u1", "<i2", "<u2", "<i4", "<u4"), 1))

_TRACK, _RECORD, _COMMAND, _DEVICE = 0, 1, 6, 9  # types of packet
_RESET_EVENTS = 6  # a command: the typed notes so far were deleted, or are about to be rewritten
_TYPED = "EVENT"  # the track of those notes
# A real packet or text takes several bytes even when packed, as each has a time of its own.
_FREE_ITEMS = 100_000  # and one more for each byte of the file that has been read
_DECLARATION = 8  # items that one counts for
_VERSION = 3
_PACKET = struct.Struct("<BI")
_INFO = struct.Struct("<HdH")
_U32 = struct.Struct("<I")
_WINDOW = 1 << 20  # bytes parsed at once
_HEAD = 1 << 17  # bytes of a packet that hold all but its samples
_SHORT = 64  # characters of text that count for one more item
_SEPARATORS = re.compile(r"[,;|\n]")  # of the alarms that are active together


@dataclass(frozen=True)
class Declaration:
    """A declaration. It may end anywhere after the name."""

    kind: int
    format: int
    name: str
    unit: str
    rate: float
    gain: float
    offset: float
    montype: int
    device: int


@dataclass
class WaveRecords:
    """A wave's records, in the order of the file."""

    times: array[float] = field(default_factory=lambda: array("d"))
    offsets: array[int] = field(default_factory=lambda: array("q"))  # of the first sample
    counts: array[int] = field(default_factory=lambda: array("I"))


class _Fields:
    """Reads a packet's fields in turn. Those that it lacks get their defaults."""

    def __init__(self, body: bytes) -> None:
        self._body, self._at = body, 0

    def number(self, code: str, default: float = 0) -> Any:
        start, self._at = self._at, self._at + struct.calcsize(f"<{code}")
        if self._at > len(self._body):
            return default
        return struct.unpack_from(f"<{code}", self._body, start)[0]

    def text(self) -> str:
        size = self.number("I")
        self._at += size
        return self._body[self._at - size : self._at].decode(errors="replace")


class Contents:
    """All that a file holds, but for samples and numbers."""

    def __init__(self, stream: Stream) -> None:
        self.devices: dict[int, str] = {}
        self.tracks: dict[Declaration, WaveRecords] = {}
        self.notes = Notes()
        self.earliest = math.inf  # time of a record that is not a wave's
        self.malformed = 0  # records passed over
        self._current: dict[
            int, tuple[Declaration, WaveRecords, int]
        ] = {}  # with the bytes of a sample
        self._waves = 0
        self._items, self._most_items = 0, _FREE_ITEMS
        end = self._scan(stream, self._header(stream))
        stream.read(end, 1)  # so that the end, and its checksum, are met
        self.cut_off = stream.cut_off or stream.reached != end
        if self.cut_off:
            self._trim(stream.reached)

    def _header(self, stream: Stream) -> int:
        head = stream.read(0, 64)
        if not b"VITA".startswith(head[:4]):
            raise InputError("it is not a .vital file: it does not begin with VITA")
        fields = _Fields(head[4:])
        version, size = fields.number("I"), fields.number("H")
        if len(head) < min(10 + size, 64):
            raise InputError("the file is cut off within its header")
        if version > _VERSION:
            raise InputError(f"it is of .vital version {version}, and only {_VERSION} is known")
        fields = _Fields(head[10 : 10 + size])
        self.minutes_behind_utc: int = fields.number("h8x")
        self.start: float = fields.number("d8x")  # 0 if it is not stated
        self.packed = bool(fields.number("B"))
        return int(10 + size)

    def _scan(self, stream: Stream, offset: int) -> int:
        """Return where the last packet ends, by its own account."""
        while len(window := stream.read(offset, _WINDOW)) >= _PACKET.size:
            at, self._most_items = 0, _FREE_ITEMS + stream.consumed
            last = len(window) - (_PACKET.size + (_HEAD if len(window) == _WINDOW else 0))
            while at <= last:
                kind, size = _PACKET.unpack_from(window, at)
                at += _PACKET.size
                self._items += 1
                if kind == _RECORD:
                    self._record(window, at, size, offset)
                elif kind in (_TRACK, _DEVICE) and size and at + min(size, _HEAD) <= len(window):
                    fields = _Fields(window[at : at + min(size, _HEAD)])
                    self._items += _DECLARATION
                    (self._track if kind == _TRACK else self._device)(fields)
                elif kind == _COMMAND and size and window[at : at + 1] == bytes([_RESET_EVENTS]):
                    self.notes.withdraw(_TYPED)
                at += size
            offset += at
            self._check_items()
        return offset

    def _check_items(self) -> None:
        if self._items > self._most_items:
            raise InputError(
                "it unpacks to more packets and texts than the limit of one for each of its bytes: "
                "no recorder repeats itself so much"
            )

    def _device(self, fields: _Fields) -> None:
        number, kind, name = fields.number("I"), fields.text(), fields.text()
        self.devices[number] = (name or kind).strip("\0 ")

    def _track(self, fields: _Fields) -> None:
        number = fields.number("H")
        track = Declaration(
            kind=fields.number("B"),
            format=fields.number("B"),
            name=fields.text().strip("\0 "),
            unit=fields.text().strip("\0 "),
            rate=fields.number("12xf"),  # after the display's range and colour
            gain=fields.number("d", 1),
            offset=fields.number("d"),
            montype=fields.number("B"),
            device=fields.number("I"),
        )
        width = int(FORMATS[track.format][2]) if track.format in FORMATS else 0
        self._current[number] = track, self.tracks.setdefault(track, WaveRecords()), width
        if len(self.tracks) > MAX_SIGNALS:
            raise InputError(f"it has more tracks than the limit of {MAX_SIGNALS}")

    def _record(self, window: bytes, at: int, size: int, origin: int) -> None:
        end = min(at + size, len(window))
        if at + _INFO.size > end:
            self.malformed += size < _INFO.size
            return
        info, time, number = _INFO.unpack_from(window, at)
        if number not in self._current:
            return
        track, records, width = self._current[number]
        value = at + 2 + info
        if not math.isfinite(time) or info < _INFO.size - 2:
            self.malformed += 1
        elif track.kind != WAVE:
            if 0 < time < self.earliest:
                self.earliest = time
            if track.kind == TEXT and at + size <= len(window):
                self._text(track, time, _Fields(window[value + 4 : end]).text())
        elif value + 4 <= end:
            (count,) = _U32.unpack_from(window, value)
            if value + 4 + count * width > at + size:
                self.malformed += 1
            elif count:
                records.times.append(time)
                records.offsets.append(origin + value + 4)
                records.counts.append(count)
                self._waves += 1
                if self._waves > MAX_RECORDS:
                    raise InputError(f"it has more wave records than the limit of {MAX_RECORDS}")

    def _text(self, track: Declaration, time: float, text: str) -> None:
        if track.name == _TYPED:  # by a person, whose commas part no alarms
            self.notes.add(time, text, origin=_TYPED)
            return
        parts = _SEPARATORS.split(text)
        self._items += len(parts) + len(text) // _SHORT
        self._check_items()
        for part in dict.fromkeys(filter(str.strip, parts)) or [""]:
            self.notes.add(time, part, origin=(track.device, track.name))

    def _trim(self, size: int) -> None:
        """Shorten the record in which the file ends."""
        for _, records, width in self._current.values():
            if records.counts and width:
                whole = (size - records.offsets[-1]) // width
                records.counts[-1] = min(records.counts[-1], whole)
                if not whole:
                    del records.times[-1], records.offsets[-1], records.counts[-1]
