"""The bytes inside a .vital file, read mostly forwards, without keeping the file open."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

from pyalarm.errors import InputError

_CHUNK = 1 << 18  # bytes
_BEHIND = 1 << 20  # bytes kept, since a step back any further starts again from the beginning
_FREE_BYTES = 256 << 20  # to which any file may unpack
_MOST_RATIO = 100  # and so many more for each of its own; real signals pack by less than 10


class _Reopened(io.RawIOBase):
    def __init__(self, path: Path) -> None:
        self._path, self.position = path, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as file:
            file.seek(self.position)
            count = file.readinto(buffer)
        self.position += count
        return count


class Stream:
    """A gzip stream's content, or that of a file which a browser has already unpacked."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._size, self._raw = path.stat().st_size, _Reopened(self._path)
        self._file: io.BufferedIOBase | None = None
        self._held, self._start = bytearray(), 0
        self.cut_off = False  # known once a read has met the end

    def __reduce__(self) -> tuple[type[Stream], tuple[Path]]:
        return Stream, (self._path,)

    @property
    def reached(self) -> int:
        """How many bytes are known to exist."""
        return self._start + len(self._held)

    @property
    def consumed(self) -> int:
        """How many bytes of the file itself that has taken."""
        return self._raw.position

    def read(self, offset: int, size: int) -> bytes:
        """Return these bytes; fewer at the end."""
        if self._file is None or offset < self._start:
            self._raw = _Reopened(self._path)
            raw = io.BufferedReader(self._raw, _CHUNK // 4)
            self._file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            self._held, self._start = bytearray(), 0
        while self.reached < offset + size and (more := self._more(self._file)):
            self._held += more
            if self.reached > (most := _FREE_BYTES + _MOST_RATIO * self._size):
                raise InputError(f"it unpacks to over {most >> 20} MiB, the limit for its size")
            passed = min(offset - _BEHIND - self._start, len(self._held))
            if passed > 0:
                del self._held[:passed]
                self._start += passed
        return bytes(self._held[offset - self._start : offset - self._start + size])

    def _more(self, file: io.BufferedIOBase) -> bytes:
        try:
            return file.read1(_CHUNK)
        except EOFError:
            self.cut_off = True
            return b""
        except gzip.BadGzipFile, zlib.error:
            # Unlike a cut, this does not show where the bytes began to be wrong.
            raise InputError("the file is damaged: its compressed data fail their check") from None
