"""Where a message comes from, and whom it is about."""

import hashlib
import secrets
from dataclasses import dataclass

from pyalarm.live.hl7.message import Message, Segment

_LONGEST_BED = 256  # characters
_SECRET = secrets.token_bytes(16)


@dataclass(frozen=True)
class Place:
    """`patient` only tells one patient from the next, and only within this process.

    It is None if the message has no PID segment, and empty if that names nobody.
    """

    bed: str = ""  # PV1-3 as sent
    key: str = ""  # the same however it is written; empty if the message names no bed
    patient: bytes | None = None


def place_of(message: Message, pid: Segment | None, pv1: Segment | None) -> Place:
    if pv1 is None or len(pv1[3]) > _LONGEST_BED:
        return Place()
    patient = None if pid is None else _token(message, pid)
    if message.guessed and (whole := _uncut(message, pv1)):
        return Place(whole, whole, patient)
    return Place(pv1[3], "^".join(message.parts(pv1[3], 11)).rstrip("^"), patient)


def _uncut(message: Message, pv1: Segment) -> str | None:
    """Return the whole name of a bed that a separator may have cut short.

    In a character set that we were not told of, what looks like one may be half of a character.
    """
    last = 3
    while not pv1[last][-1:].isascii() and last + 1 < len(pv1) and pv1[last + 1]:
        last += 1
    whole = message.header[1].join(pv1[3 : last + 1])[:_LONGEST_BED]
    return whole if whole != message.repeats(pv1[3])[0] else None


def first_place(message: Message) -> Place:
    pid, pv1 = (next(iter(message.named(name)), None) for name in ("PID", "PV1"))
    return place_of(message, pid, pv1)


def _token(message: Message, pid: Segment) -> bytes:
    """Hash the patient's number or, for want of one, the name and date of birth."""
    [who] = message.parts(pid[3], 1)
    who = who or "".join(message.parts(pid[5], 2) + message.parts(pid[7], 1))
    return hashlib.blake2b(who.encode(), key=_SECRET, digest_size=16).digest() if who else b""
