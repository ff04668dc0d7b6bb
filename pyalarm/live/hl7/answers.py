"""What a receiver says of the messages that are sent to it."""

from dataclasses import dataclass
from enum import IntEnum

from pyalarm.live.hl7.envelopes import Envelope
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.mllp import COMMIT, NO_COMMIT

_REJECTIONS = {"AR", "CR"}
_REFUSALS = {"AE", "CE", *_REJECTIONS}


class Level(IntEnum):
    """How far a message has got. It may be answered once at each level, and refused at any."""

    COMMIT = 1  # a commit block of MLLP release 2
    ACCEPT = 2  # CA, CE or CR
    APPLICATION = 3  # AA, AE, AR, or a report on an alert's delivery


@dataclass(frozen=True)
class Answer:
    id: str  # of the message that is answered; empty if it does not say
    accepted: bool
    level: Level
    report: Message | None = None  # a PCD-05, which is meant for the alert's own sender
    final: bool = False  # a refusal that asks for no other try


def asks(message: Message, level: Level, *, accepted: bool = True) -> bool:
    """Tell whether MSH-15 or MSH-16 asks for an answer of this level and outcome."""
    [condition] = message.parts(message.header[15 if level is Level.ACCEPT else 16], 1)
    return condition.upper() not in ("", "NE", "ER" if accepted else "SU")


def awaited(message: Message) -> Level | None:
    """Return the level of the last answer that comes if all goes well, or None if none does."""
    in_original_mode = not any(message.parts(field, 1)[0] for field in message.header[15:17])
    if message.type[0] != "ACK" and (in_original_mode or asks(message, Level.APPLICATION)):
        return Level.APPLICATION
    return Level.ACCEPT if asks(message, Level.ACCEPT) else None


def read_answers(data: bytes) -> list[Answer]:
    """Return the answers in a frame. One that is empty, or no HL7, has none."""
    if (block := data.strip()) in (COMMIT, NO_COMMIT):
        return [Answer("", block == COMMIT, Level.COMMIT)]
    try:
        return [each for message in Envelope(data).messages for each in _answers_in(message)]
    except Unreadable:
        return []


def _answers_in(message: Message) -> list[Answer]:
    said = [(msa[2].strip(), msa[1].strip().upper()) for msa in message.named("MSA")]
    if message.type[0] == "ORA" or message.type[1] in ("R41", "R42"):
        # With no MSA segment, the report repeats the alert's MSH-10 as its own.
        id, code = said[0] if said else ("", "")
        return [Answer(id or message.id.strip(), code not in _REFUSALS, Level.APPLICATION, message)]
    return [
        Answer(
            id,
            code in ("AA", "CA"),
            Level.ACCEPT if code[:1] == "C" else Level.APPLICATION,
            final=code in _REJECTIONS,
        )
        for id, code in said
    ]
