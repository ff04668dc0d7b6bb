"""MLLP: each message lies between the bytes 0x0B and 0x1C 0x0D."""

import heapq
import re
from dataclasses import dataclass

from pyalarm.live.hl7.charsets import wide_codec

START, END = b"\x0b", b"\x1c"
COMMIT, NO_COMMIT = b"\x06", b"\x15"  # release 2: a frame that holds only this answers another

_PADDING = b" \t\r\n\0"
_HEAD = 1024  # bytes of a refused frame that are kept, to answer it by its id


def frame(message: bytes) -> bytes:
    return START + message + END + b"\r"


@dataclass(frozen=True)
class Oversized:
    """A frame that has passed the limit. The rest of it is skipped."""

    head: bytes


class Deframer:
    """Cuts a stream into frames, and never holds more than `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._body = bytearray()  # only its head, once it is over the limit
        self._length = 0
        self._undecided = b""
        self.inside = False  # a frame has begun and not ended
        self.stray = 0  # bytes since the last frame that belong to none

    def feed(self, data: bytes) -> list[bytes | Oversized]:
        data, self._undecided = self._undecided + data, b""
        found: list[bytes | Oversized] = []
        taken = 0
        marks = ((each.start() for each in re.finditer(mark, data)) for mark in (START, END))
        for at in heapq.merge(*marks):
            found += self._take(data[taken:at])
            mark, following, taken = data[at : at + 1], data[at + 1 : at + 2], at + 1
            wide = wide_codec(self._body)
            if mark == START and not wide:  # it abandons any frame that lacks its end
                self.stray += len(self._body)
                self._reset(inside=True)
            elif mark == END and wide and not following:
                self._undecided = mark
            elif mark == END and self.inside and (not wide or self._ends(wide, following)):
                found += [bytes(self._body)] if self._length <= self._limit else []
                self.stray = 0
                self._reset(inside=False)
            else:
                taken = at
        return found + self._take(data[taken:])

    def _ends(self, wide: str, following: bytes) -> bool:
        """In UTF-16 and UTF-32, 0x0B and 0x1C are also parts of ordinary letters."""
        width = len("\r".encode(wide))
        if (past := self._length % width) == 0:
            return following in (b"\r", b"\0")
        if past == width - 1 and wide.endswith("be") and not any(self._body[-past:]):
            del self._body[-past:]  # the sender has encoded the frame's marks too
            return True
        return False

    def _reset(self, *, inside: bool) -> None:
        self._body.clear()
        self._length, self.inside = 0, inside

    def _take(self, piece: bytes) -> list[bytes | Oversized]:
        if not self.inside:
            self.stray += len(piece.strip(_PADDING))
            return []
        before, self._length = self._length, self._length + len(piece)
        if self._length <= self._limit:
            self._body += piece
        elif before <= self._limit:
            self._body = (self._body[:_HEAD] + piece[:_HEAD])[:_HEAD]
            return [Oversized(bytes(self._body))]
        return []
