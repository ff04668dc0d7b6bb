"""One HTTP download that carries on where an earlier one stopped."""

import re
import time
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from pyalarm.errors import InputError

Progress = Callable[[int, int | None], None]
"""Takes the bytes that have arrived and, if it is known, their total."""

TIMEOUT = 30.0  # s of silence from the server
MAX_BYTES = 4 << 30

_BLOCK = 1 << 16
_ATTEMPTS = 3  # in a row that bring nothing new
_PAUSE = 0.5  # s between them
_HEADERS = {"User-Agent": "pyalarm"}


class Unreachable(Exception):
    """The server did not deliver; the message is the cause."""


def read_small(url: str) -> str | None:
    """Return a text file, or None if the server says that it has none."""
    try:
        with urlopen(Request(url, headers=_HEADERS), timeout=TIMEOUT) as response:
            return str(response.read(16 << 20).decode("utf-8-sig", "replace"))
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, HTTPError) and error.code == HTTPStatus.NOT_FOUND:
            return None
        raise Unreachable(_cause(error)) from error


def download(url: str, part: Path, progress: Progress) -> None:
    """Complete the file `part`, retrying for as long as it grows."""
    failures, most = 0, _size(part)
    while True:
        try:
            return _continue(url, part, progress)
        except InputError:
            raise
        except (OSError, HTTPException, ValueError) as error:
            failures = 0 if _size(part) > most else failures + 1
            most = max(most, _size(part))
            if failures == _ATTEMPTS or (isinstance(error, HTTPError) and error.code < 500):
                raise Unreachable(_cause(error)) from error
            time.sleep(_PAUSE * failures)


def _continue(url: str, part: Path, progress: Progress) -> None:
    have = _size(part)
    headers = _HEADERS | ({"Range": f"bytes={have}-"} if have else {})
    try:
        response = urlopen(Request(url, headers=headers), timeout=TIMEOUT)
    except HTTPError as error:
        if have and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # all there, or not this file at all: the checksum will tell
        raise
    with response:
        total = response.length
        if response.status == HTTPStatus.PARTIAL_CONTENT:
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
            if not span or int(span[1]) != have:
                part.unlink(missing_ok=True)
                raise HTTPException("the server sent the wrong part of the file")
            total = int(span[2])
        else:
            have = 0
            part.unlink(missing_ok=True)
        progress(have, total)
        while block := response.read1(_BLOCK):
            have += len(block)
            if max(have, total or 0) > MAX_BYTES:
                raise InputError(f"{url} is larger than the limit of {MAX_BYTES >> 30} GiB")
            _append(part, block)
            progress(have, total)
    if not have or have < (total or 0):
        raise HTTPException("the connection closed early")


def _append(part: Path, block: bytes) -> None:
    try:
        with part.open("ab") as file:
            file.write(block)
    except OSError as error:  # the disk's fault, which no retry cures
        raise InputError(f"cannot write {part}: {error.strerror}") from error


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _cause(error: object) -> str:
    if isinstance(error, HTTPError):
        return f"HTTP {error.code} {error.reason}"
    if isinstance(error, URLError):
        error = error.reason
    return str(getattr(error, "strerror", None) or error)
