"""The annotations of EDF+, which also give each data record its time.

A list is an onset, perhaps a duration, and texts, each ended by 0x14; NUL ends the list. A record's
first list has the record's own onset, and an empty text.
"""

import math
import re
from functools import lru_cache

from pyalarm.sources.edf.header import decoded
from pyalarm.sources.notes import Notes, names_an_alarm

_SECONDS = rb"(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?"
_STAMP = re.compile(rb"\s*([+-]?) *(%b) *(?:\x15 *\+?(?:(%b)|-1|NaN)? *)?" % (_SECONDS, _SECONDS))
_LISTS = re.compile(rb"[^\0]+")


def read_annotations(stored: bytes, notes: Notes) -> float:
    """Add the texts of one signal in one record to `notes`. Return the record's onset, or NaN."""
    own, signed = math.nan, True
    for number, found in enumerate(_LISTS.findall(stored)):
        first, *pieces = found.split(b"\x14")
        stamp = _STAMP.fullmatch(first)
        if number == 0 and stamp:
            signed = bool(stamp[1])
            text = b"".join(pieces[:1]).strip()
            own = _onset(stamp) if not text or _STAMP.fullmatch(text) else own
        # Where the others have a sign, a number without one is what an older list has left behind.
        _add_texts(stamp if stamp and (stamp[1] or not signed) else None, pieces, notes)
    return own


def _add_texts(stamp: re.Match[bytes] | None, pieces: list[bytes], notes: Notes) -> None:
    """Nihon Kohden ends no list with NUL, so the next onset stands among the texts."""
    run_on = False
    for before, piece in zip([b"?", *pieces], pieces, strict=False):
        if not piece.strip():
            continue
        if (later := _STAMP.fullmatch(piece)) and later[1]:
            plain_number = piece[1:].isdigit() and stamp and _onset(later) < _onset(stamp)
            if run_on := run_on or not before or not plain_number:
                stamp = later
                continue
        if stamp is None:
            notes.add_undated(_text(piece))
        else:
            notes.add(_onset(stamp), _text(piece), _seconds(stamp[3] or b"0"))


def _onset(stamp: re.Match[bytes]) -> float:
    return _seconds(stamp[1] + stamp[2])


def _seconds(written: bytes) -> float:
    return float(written.replace(b",", b"."))


@lru_cache(maxsize=256)
def _text(piece: bytes) -> str:
    return decoded(piece, names_an_alarm)
