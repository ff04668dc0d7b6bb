"""A text file as pieces of whole lines, in bytes, which is how a fast parser wants them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pyalarm.errors import InputError
from pyalarm.support import text

PIECE = 1 << 21  # bytes parsed at once

_SNIFFED = 1 << 16  # bytes that show how lines end
_Read = Callable[[int], bytes]


def pieces(path: Path, start: int = 0, stop: int | None = None, size: int = 0) -> Iterator[bytes]:
    """Yield the lines between two offsets, which count the bytes that this function yields.

    Every line ends in a line feed. Blank lines at the very end are left out.
    """
    with _open(path, start) as (read, readline):

        def take() -> bytes:
            nonlocal start
            left = (1 << 62 if stop is None else stop) - start
            piece = read(min(size or PIECE, left))
            for _ in range(text.MAX_SPAN):
                unclosed = b'"' in piece and count(piece, b'"') % 2
                if len(piece) >= left or (piece.endswith(b"\n") and not unclosed):
                    break
                piece += (rest := readline(text.MAX_LINE))
                if len(rest) >= text.MAX_LINE:
                    raise InputError(
                        f"a line is longer than the limit of {text.MAX_LINE} characters"
                    )
            start += len(piece)
            return piece[:left]

        piece = take()
        while following := take():
            yield piece
            piece = following
        if piece := piece.rstrip(b"\r\n\x1a\0"):
            yield piece + b"\n"


@contextmanager
def _open(path: Path, start: int) -> Iterator[tuple[_Read, _Read]]:
    """Give `read` and `readline`. Most files need no decoding: their numbers are ASCII."""
    with text.open_text(path) as file:
        file.reconfigure(newline="")
        sample = file.read(_SNIFFED)
        encoding = file.encoding
    if encoding == "utf-8-sig" and not re.search("\r[^\n]", sample):
        with path.open("rb") as raw:
            raw.seek(start)
            yield raw.read, raw.readline
        return

    with text.open_text(path) as file:
        if "\r\r\n" in sample:  # Python's csv module on Windows, without newline=""
            file.reconfigure(newline="\n")
        held = b""

        def read(size: int) -> bytes:
            nonlocal held
            while len(held) < size and (more := file.read(size) + file.readline(text.MAX_LINE)):
                held += more.replace("\r", "").encode()
            taken, held = held[:size], held[size:]
            return taken

        def readline(size: int) -> bytes:
            line = read(held.find(b"\n", 0, size) + 1 or 1)
            return line if line.endswith(b"\n") else line + read(held.find(b"\n") + 1 or size)

        while start and (passed := read(min(start, PIECE))):
            start -= len(passed)
        yield read, readline


def count(piece: bytes, byte: bytes) -> int:
    """Count one byte, several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(byte)))


def decode(line: bytes) -> str:
    """Return a line as text, without its ending or a byte-order mark."""
    return line.decode("utf-8", text.WINDOWS).replace("\ufeff", "").rstrip("\r\n")
