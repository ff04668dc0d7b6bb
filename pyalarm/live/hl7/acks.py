"""The acknowledgements that we write."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from pyalarm.live.hl7.answers import Level, asks
from pyalarm.live.hl7.envelopes import Envelope
from pyalarm.live.hl7.message import Message
from pyalarm.live.hl7.mllp import COMMIT, NO_COMMIT, frame

ACCEPT, ERROR, REJECT = "A", "E", "R"  # the second letter of MSA-1
MODES = ("auto", "CA", "AA", "commit")

_UNKNOWN = Message(b"MSH|^~\\&|")
_LONGEST = 256  # characters of a field that are repeated
_VERSION = "2.6"  # for a sender that states none
_numbers = count(1)


@dataclass(frozen=True)
class Reply:
    """What became of a message, or of a frame that held none."""

    message: Message | None
    outcome: str = ACCEPT
    why: str = ""  # only letters, digits and spaces


def answer(replies: Sequence[Reply], mode: str, envelope: Envelope | None = None) -> bytes:
    """Return what to write in answer to one frame, which may be nothing.

    The ACKs share a frame as their messages did, and are a batch if those were.
    """
    if envelope and envelope.leftover:
        replies = [*replies, Reply(None, REJECT, "segments outside any message")]
    acks = [ack(each.message, mode, each.outcome, each.why) for each in replies if _is_due(each)]
    if envelope and envelope.wrappers:
        acks = _as_batch(acks, envelope)
    written = frame(b"".join(acks)) if acks else b""
    if mode == "commit" and (replies or written):
        taken = all(each.outcome == ACCEPT for each in replies)
        return frame(COMMIT if taken else NO_COMMIT) + written
    return written


def ack(message: Message | None, mode: str, outcome: str = ACCEPT, why: str = "") -> bytes:
    """Answer in the sender's own separators, character set and version."""
    message = message or _UNKNOWN
    sent = [field[:_LONGEST] for field in message.header[:21]]
    version = tuple(map(int, re.findall(r"\d+", message.parts(sent[12], 1)[0] or _VERSION)))
    event = message.type[1][:3] if message.type[1].isalnum() else ""
    # MSH-9 got its second part in version 2.2, and its third in 2.3.1.
    parts = 1 + (version >= (2, 2)) + (version >= (2, 3, 1)) if event else 1
    kind = message.component.join(["ACK", event, "ACK"][:parts])
    header = ["MSH", sent[2], sent[5] or "pyalarm", sent[6], sent[3], sent[4], _now(), "", kind]
    header += [str(next(_numbers)), sent[11] or "P", sent[12] or _VERSION]
    header += [*[""] * 5, sent[18], *(["", sent[20]] if sent[20] else [])] if sent[18] else []
    segments = [header, ["MSA", _level(message, mode, outcome) + outcome, sent[10]]]
    if outcome != ACCEPT and version >= (2, 7):  # which withdrew MSA-3
        cause = message.component.join(["207", "Application error", "HL70357"])
        segments.append(["ERR", "", "", cause, "E", "", "", "", why])
    elif outcome != ACCEPT and why:
        segments[1].append(why)
    text = "".join(sent[1].join(segment) + "\r" for segment in segments)
    return message.byte_order_mark + text.encode(message.charset, "replace")


def _is_due(reply: Reply) -> bool:
    """Even NE gets an answer, since some senders wait all the same. An ACK would, for ever."""
    if reply.message is None or reply.message.type[0] != "ACK":
        return True
    return asks(reply.message, Level.ACCEPT, accepted=reply.outcome == ACCEPT)


def _level(message: Message, mode: str, outcome: str) -> str:
    if mode in ("CA", "AA"):
        return mode[0]
    return "C" if asks(message, Level.ACCEPT, accepted=outcome == ACCEPT) else "A"


def _as_batch(acks: list[bytes], envelope: Envelope) -> list[bytes]:
    """Each header turns its sender's around, and names that one's id in its twelfth field."""
    total, batch = {"BHS": len(acks), "FHS": 1}, acks
    for name in filter(envelope.wrappers.__contains__, total):
        mark = envelope.wrappers[name][3:4] or "|"
        sent = [field[:_LONGEST] for field in envelope.wrappers[name].split(mark)] + [""] * 11
        header = [name, sent[1] or "^~\\&", sent[4] or "pyalarm", sent[5], sent[2], sent[3], _now()]
        header += ["", "", "", str(next(_numbers)), sent[10]]
        ends = mark.join(header), f"{name[0]}TS{mark}{total[name]}"
        opening, closing = (f"{each}\r".encode(envelope.codec, "replace") for each in ends)
        batch = [opening, *batch, closing]
    return batch


def _now() -> str:
    return time.strftime("%Y%m%d%H%M%S+0000", time.gmtime())
