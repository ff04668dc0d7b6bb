"""Acknowledgements, written and read."""

import time
from itertools import count

from pyalarm.live.hl7.message import Message, Unreadable

ACCEPT, ERROR, REJECT = "A", "E", "R"  # the second letter of MSA-1
MODES = ("auto", "CA", "AA")

_UNKNOWN = Message(b"MSH|^~\\&|")
_LONGEST = 256  # characters of a field that are repeated
_numbers = count(1)


def ack(message: Message | None, mode: str, outcome: str = ACCEPT, why: str = "") -> bytes:
    """Answer in the sender's own separators. `why` holds only letters, digits and spaces.

    In the mode "auto", a sender that fills in MSH-15 or MSH-16 gets CA, and any other AA.
    """
    message = message or _UNKNOWN
    sent = [field[:_LONGEST] for field in message.header[:19]]
    level = ("C" if sent[15] or sent[16] else "A") if mode == "auto" else mode[0]
    event = message.type[1] if message.type[1].isalnum() else ""
    now = time.strftime("%Y%m%d%H%M%S+0000", time.gmtime())
    kind = message.component.join(["ACK", event[:3], "ACK"]) if event else "ACK"
    header = ["MSH", sent[2], sent[5] or "pyalarm", sent[6], sent[3], sent[4], now, "", kind]
    header += [str(next(_numbers)), sent[11] or "P", sent[12] or "2.6"]
    header += [*[""] * 5, sent[18]] if sent[18] else []
    answer = ["MSA", level + outcome, sent[10], *([why] if why else [])]
    text = "".join(sent[1].join(segment) + "\r" for segment in (header, answer))
    return text.encode(message.charset, "replace")


def read_ack(data: bytes) -> tuple[str, bool] | None:
    """Return the id of the message that is answered, and whether it was accepted."""
    try:
        answers = Message(data).named("MSA")
    except Unreadable:
        return None
    if not answers:
        return None
    return answers[0][2].strip(), answers[0][1].strip().upper() in ("AA", "CA")
