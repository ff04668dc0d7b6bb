"""The ways in which a path may name a recording."""

import os
import zlib
from contextlib import suppress
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.sources.edf.header import BLOCK, looks_like_edf
from pyalarm.support.text import read_lines

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
TIMED_SUFFIXES = (".vital", ".edf", ".bdf")
_OLD_EDF = ".rec"  # other files end so too
_WFDB_SUFFIXES = (".hea", ".dat", ".mat")
_HEAD = 4096  # bytes from which a format is known


def is_file(path: Path) -> bool:
    """Tell whether `path` is a file; a name that the system refuses is not."""
    return os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises for some names


def record_name(path: Path) -> str:
    """Return a record's name: that of its file, without a suffix that we know."""
    known = TEXT_SUFFIXES + TIMED_SUFFIXES + _WFDB_SUFFIXES
    return path.stem if path.suffix.lower() in (*known, _OLD_EDF) else path.name


def locate(path: Path) -> Path | None:
    """Return the header or the file that `path` stands for, if there is one."""
    suffixes = (".hea", ".HEA", *TIMED_SUFFIXES, ".EDF", ".BDF", *TEXT_SUFFIXES)
    candidates = [Path(f"{path}{suffix}") for suffix in suffixes]
    if path.suffix.lower() in suffixes:
        candidates.insert(0, path)
    elif path.suffix.lower() in _WFDB_SUFFIXES:
        candidates[:0] = [path.with_suffix(".hea"), path.with_suffix(".HEA")]
    found = next(filter(is_file, candidates), None) or _header_listing(path)
    return found or next(filter(format_by_content, (path, Path(f"{path}{_OLD_EDF}"))), None)


def format_by_content(path: Path) -> str | None:
    """Return ".edf" or ".vital" if a file begins as one of those does, whatever its name."""
    if not is_file(path):
        return None
    with suppress(OSError, zlib.error), path.open("rb") as file:
        head = file.read(_HEAD)
        if head.startswith(b"\x1f\x8b"):
            head = zlib.decompressobj(wbits=31).decompress(head, BLOCK)
        if head.startswith(b"VITA") and not any(head[5:8]):  # its version is a small number
            return ".vital"
        if looks_like_edf(head[:BLOCK]):
            return ".edf"
    return None


def _header_listing(path: Path) -> Path | None:
    """Find the header of one of a record's several signal files, such as bed3_ecg.dat."""
    if path.suffix.lower() in _WFDB_SUFFIXES[1:] and is_file(path):
        for length in range(len(path.stem) - 1, 0, -1):
            header = path.with_name(f"{path.stem[:length]}.hea")
            with suppress(InputError, OSError):
                if any(line.split()[:1] == [path.name] for line in read_lines(header)):
                    return header
    return None
