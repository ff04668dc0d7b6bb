"""The syntax of a message: segments, fields, components and escapes."""

import re
from contextlib import suppress
from functools import lru_cache

from pyalarm.live.hl7.charsets import decode, lenient, wide_codec

Segment = list[str]
"""Fields as sent, by their numbers in the standard; the first is the segment's name."""

_LEADING = b"\xef\xbb\xbf \t\r\n\0"
_WIDTH = 30  # every segment is padded to hold OBR-29, the last field that we read
_MOST_SEGMENTS = 8192
_SHORT = 80  # characters of a field that is worth remembering
_HEADER = re.compile(r"MSH([!-/:-@\[-`{-~])((?:(?!\1)[!-/:-@\[-`{-~]){1,5})\1")
_SWITCH = re.compile(r"[CM]([0-9A-F]{2}){2,3}")  # to another character set


class Unreadable(ValueError):
    """The text of this error never quotes the message, which may name a patient."""


def begins_message(text: str, at: int = 0) -> re.Match[str] | None:
    """Match "MSH" and its separators, which must all differ."""
    found = _HEADER.match(text, at)
    return found if found and len(set(found[2])) == len(found[2]) else None


class Message:
    """Raises Unreadable if `data` does not begin as HL7 v2 does."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        wide = wide_codec(data)
        decoded = decode(data if wide else data.lstrip(_LEADING))
        self.charset, self.guessed = decoded.codec, decoded.guessed
        body = decoded.text.removeprefix("\ufeff")
        self.byte_order_mark = "\ufeff".encode(wide) if wide and body != decoded.text else b""
        if (opening := begins_message(body)) is None:
            raise Unreadable("it does not begin with an MSH segment")
        self._field = opening[1]
        # A separator that is left out is one that no field can hold.
        marks = opening[2].ljust(4, "\r")[:4]
        self.component, self._repeat, self._escape, self._sub = list(marks)
        lines = body.replace("\n", "\r").split("\r", 2 * _MOST_SEGMENTS)
        self.segments = [line.lstrip().split(self._field) for line in lines if line]
        self.header = self.segments[0]
        self.header.insert(1, self._field)
        for segment in self.segments:
            segment += [""] * (_WIDTH - len(segment))
        # Whether this is one message, and short enough to have been split to its end.
        self.single = len(lines) <= 2 * _MOST_SEGMENTS and len(self.named("MSH")) == 1

    @property
    def id(self) -> str:
        return self.header[10]

    @property
    def type(self) -> tuple[str, str]:
        """Such as ("ORU", "R01")."""
        code, event = self.parts(self.header[9], 2)
        return code.upper(), event.upper()

    def named(self, name: str) -> list[Segment]:
        return [segment for segment in self.segments if segment[0] == name]

    def repeats(self, field: str) -> list[str]:
        return field.split(self._repeat)

    def flags(self, field: str) -> set[str]:
        """Return the code of each repetition. From version 2.7 a text may follow it."""
        return {self.parts(each, 1)[0].upper() for each in self.repeats(field)}

    def parts(self, field: str, count: int) -> tuple[str, ...]:
        """Return the text of the first `count` components of a field's first repetition."""
        if len(field) <= _SHORT and self._escape not in field:
            return _plain_parts(field, count, self._repeat, self.component)
        return tuple(map(self.text, _split(field, count, self._repeat, self.component)))

    def subparts(self, field: str, component: int) -> list[str]:
        """Return the text of the subcomponents of one component, counted from 0."""
        parts = field.partition(self._repeat)[0].split(self.component) + [""] * component
        return [self.text(part) for part in parts[component].split(self._sub)]

    def text(self, part: str) -> str:
        """Undo the escapes in what is already split."""
        if self._escape not in part:
            return _trimmed(part)
        mark = re.escape(self._escape)
        return re.sub(f"{mark}([^{mark}]*){mark}", self._unescape, part).strip()

    def _unescape(self, found: re.Match[str]) -> str:
        code = found[1]
        if code.startswith("X"):
            with suppress(ValueError):
                return lenient(bytes.fromhex(code[1:]), self.charset)
        if _SWITCH.fullmatch(code):
            return ""
        plain = {"F": self._field, "S": self.component, "R": self._repeat, "T": self._sub}
        plain |= {"E": self._escape, ".br": "\n", "H": "", "N": ""}
        return plain.get(code, found[0])


def _split(field: str, count: int, repeat: str, component: str) -> list[str]:
    return [*field.partition(repeat)[0].split(component, count), *[""] * count][:count]


def _trimmed(part: str) -> str:
    return "" if part == '""' else part.strip()


@lru_cache(maxsize=4096)
def _plain_parts(field: str, count: int, repeat: str, component: str) -> tuple[str, ...]:
    """A feed repeats the same few codes and units in every message."""
    return tuple(map(_trimmed, _split(field, count, repeat, component)))
