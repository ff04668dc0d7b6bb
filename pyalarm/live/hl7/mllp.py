"""MLLP: each message lies between the bytes 0x0B and 0x1C 0x0D."""

from dataclasses import dataclass

START, END = b"\x0b", b"\x1c"

_PADDING = b" \t\r\n\0"
_HEAD = 1024  # bytes of a refused frame that are kept, to answer it by its id


def frame(message: bytes) -> bytes:
    return START + message + END + b"\r"


@dataclass(frozen=True)
class Oversized:
    """A frame that has passed the limit. The rest of it is skipped."""

    head: bytes


class Deframer:
    """Cuts a stream into messages, and never holds more than `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._body = bytearray()
        self._skipping = False
        self.inside = False  # a frame has begun and not ended
        self.stray = 0  # bytes since the last frame that belong to none

    def feed(self, data: bytes) -> list[bytes | Oversized]:
        found: list[bytes | Oversized] = []
        for number, piece in enumerate(data.split(START)):
            if number:  # a start byte abandons any frame that lacks its end
                self.stray += len(self._body)
                self._body.clear()
                self.inside, self._skipping = True, False
            if self.inside:
                body, end, piece = piece.partition(END)
                found += self._take(body, bool(end))
            self.stray += len(piece.strip(_PADDING))
        return found

    def _take(self, body: bytes, ended: bool) -> list[bytes | Oversized]:
        found: list[bytes | Oversized] = []
        if not self._skipping and len(self._body) + len(body) > self._limit:
            found.append(Oversized((bytes(self._body[:_HEAD]) + body[:_HEAD])[:_HEAD]))
            self._body.clear()
            self._skipping = True
        if not self._skipping:
            self._body += body
            if ended:
                found.append(bytes(self._body))
        if ended:
            self._body.clear()
            self.inside, self.stray = False, 0
        return found
