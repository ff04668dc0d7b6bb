"""The header of an EDF or BDF file, as recorders really write it.

`edfio` is not used: it refuses a whole file for one odd field, without saying which.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.frontend.naming import is_known
from pyalarm.frontend.units import is_unit
from pyalarm.sources.limits import MAX_SIGNALS
from pyalarm.support.text import shown

BLOCK = 256  # bytes of the header's fixed part, and of each signal's

_VERSION, _RECORDING, _DATE, _TIME = slice(8), slice(88, 168), slice(168, 176), slice(176, 184)
_SIZE, _KIND, _RECORDS = slice(184, 192), slice(192, 236), slice(236, 244)
_DURATION, _SIGNALS = slice(244, 252), slice(252, 256)
_WIDTHS = {  # each of these fields is given for all signals before the next
    **{"label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8},
    **{"digital minimum": 8, "digital maximum": 8, "filters": 80, "number of samples": 8},
}
_ANNOTATIONS = re.compile(rb"[EB]DF\+?[ _]?Annotations?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_CODECS = ("cp932", "gb18030", "cp950", "cp949", "cp1253", "cp437")  # each has its own µ
_LARGEST = 1e100
_ANY_DAY = date(2000, 1, 1)


def looks_like_edf(head: bytes) -> bool:
    """Tell an EDF or BDF file by its first bytes."""
    with suppress(InputError):
        signals, size = _count(head[_SIGNALS], ""), _count(head[_SIZE], "")
        return size == BLOCK * (signals + 1) > BLOCK or (_has_version(head) and b"\n" not in head)
    return head.startswith(b"\xffBIOSEMI")


def decoded(field: bytes, makes_sense: Callable[[str], object]) -> str:
    """EDF prescribes ASCII and UTF-8, but recorders write their own country's character set."""
    with suppress(UnicodeDecodeError):
        return field.decode()
    latin = field.decode("latin-1")
    others = (field.decode(codec, "replace") for codec in _CODECS)
    return next((t for t in (latin, *others) if "\ufffd" not in t and makes_sense(t)), latin)


@dataclass(frozen=True)
class SignalHeader:
    """What the header says of one signal. A field is judged only when it is asked for."""

    fields: dict[str, bytes]

    @property
    def is_annotations(self) -> bool:
        return _ANNOTATIONS.fullmatch(self.fields["label"]) is not None

    @property
    def label(self) -> str:
        return decoded(self.fields["label"], is_known).strip()

    @property
    def unit(self) -> str:
        return decoded(self.fields["unit"], is_unit).strip()

    @property
    def samples(self) -> int:
        """In each data record."""
        what = f"the number of samples of {shown(self.label)}"
        return _count(self.fields["number of samples"], what)

    def range(self, kind: str) -> tuple[float, float]:
        """Return the "physical" or the "digital" minimum and maximum."""
        names = f"{kind} minimum", f"{kind} maximum"
        low, high = (float(_number(self.fields[name], f"its {name}")) for name in names)
        if low == high:
            raise InputError(f"its {kind} minimum and maximum are both {low:g}, so it has no scale")
        return low, high


class EdfHeader:
    """Raises InputError, naming the field, if the samples cannot be found from it."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self._fixed = fixed = file.read(BLOCK)
            if fixed.startswith(b"\x1f\x8b"):
                raise InputError("it is packed with gzip: unpack it first")
            if fixed and not (_has_version(fixed) or looks_like_edf(fixed)):
                raise InputError("it is not an EDF file: it does not begin with version 0")
            count = _count(fixed[_SIGNALS], "the number of signals", 1) if fixed[255:] else 1
            if count > MAX_SIGNALS:
                raise InputError(f"it has {count} signals, and the limit is {MAX_SIGNALS}")
            rest = file.read(BLOCK * count)
        if len(rest) < BLOCK * count:
            raise InputError("the file is cut off within its header")
        self.signals = [SignalHeader(_fields(rest, count, number)) for number in range(count)]
        kind = _trimmed(fixed[_KIND]).upper()
        self.discontinuous = kind.startswith((b"EDF+D", b"BDF+D"))
        self.width = (
            3 if b"BIOSEMI" in fixed[_VERSION] or kind.startswith((b"BDF", b"24BIT")) else 2
        )
        self.duration = _number(fixed[_DURATION], "the duration of a data record")
        if self.duration <= 0:
            raise InputError("its header gives its data records no duration, so it has no waveform")
        # In bytes: where each signal begins in a data record, and where the record ends.
        self.edges = [0, *accumulate(self.width * signal.samples for signal in self.signals)]
        # A recorder writes the count last, so one that was stopped short leaves -1, 0 or nothing.
        self.records = _count(_trimmed(fixed[_RECORDS]) or b"-1", "the number of data records", -1)
        self.size = self._size(path.stat().st_size)

    def start(self, onset: float) -> str:
        """Return the time so long after the header's, less what is withheld or malformed."""
        day = None
        with suppress(ValueError):
            day = self._date()
        with suppress(ValueError, OverflowError):
            hour, minute, second = _digits(self._fixed[_TIME])
            moment = datetime.combine(day or _ANY_DAY, time(hour, minute, second))
            moment += timedelta(seconds=onset)
            return str(moment if day else moment.time())
        return str(day or "")

    def _date(self) -> date:
        words = _trimmed(self._fixed[_RECORDING]).decode("latin-1").split()
        if words[:2] == ["Startdate", "X"]:
            raise ValueError
        with suppress(ValueError, IndexError):
            return datetime.strptime(words[words.index("Startdate") + 1], "%d-%b-%Y").date()
        day, month, year = _digits(self._fixed[_DATE])
        return date(year + (1900 if year >= 85 else 2000), month, day)

    def _size(self, file_size: int) -> int:
        """If the header is wrong about its own size, the file's must show where the data begin."""
        usual = BLOCK * (len(self.signals) + 1)
        if self.records > 0 and file_size - self.records * self.edges[-1] == usual:
            return usual
        stated = _count(self._fixed[_SIZE], "its own size")
        if stated != usual and not usual < stated == file_size - self.records * self.edges[-1]:
            raise InputError(
                f"its header gives {stated} bytes as its own size, which does not fit its "
                f"{len(self.signals)} signals"
            )
        return stated


def _has_version(head: bytes) -> bool:
    return _trimmed(head[_VERSION]) in (b"0", b"\xffBIOSEMI")


def _trimmed(field: bytes) -> bytes:
    """A program in C pads with NUL, or leaves whatever was in its buffer after the first."""
    return field.lstrip(b"\0 ").partition(b"\0")[0].strip()


def _fields(rest: bytes, count: int, number: int) -> dict[str, bytes]:
    starts = accumulate(_WIDTHS.values(), initial=0)
    return {
        name: _trimmed(rest[(at := start * count + number * width) : at + width])
        for (name, width), start in zip(_WIDTHS.items(), starts, strict=False)
    }


def _digits(field: bytes) -> list[int]:
    return [int(each) for each in re.findall(rb"\d\d?", field)]


def _number(field: bytes, what: str) -> Fraction:
    text = _trimmed(field).decode("latin-1")
    plain = re.sub(r"^([-+]) +", r"\1", text)
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"its header gives {shown(text) if text else 'nothing'} as {what}")
    number = Fraction(plain.replace(",", "."))
    if number and not 1 / _LARGEST < abs(number) < _LARGEST:
        raise InputError(f"its header gives {shown(text)} as {what}")
    return number


def _count(field: bytes, what: str, least: int = 0) -> int:
    number = _number(field, what)
    if not least <= number < 1e9 or number.denominator != 1:
        raise InputError(f"its header gives {float(number):g} as {what}")
    return int(number)
