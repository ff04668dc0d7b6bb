"""What one frame holds: a message, several, a batch, or nothing."""

import re

from pyalarm.live.hl7.charsets import wide_codec
from pyalarm.live.hl7.message import Message, Unreadable, begins_message
from pyalarm.live.hl7.mllp import COMMIT, NO_COMMIT

_BLANK = "\0 \t\r\n\ufeff\xef\xbb\xbf"  # the last three are UTF-8's mark, byte by byte
_MARK = r"[!-/:-@\[-`{-~]"
# A message may follow another that lacks its last line end. No field holds such a run of marks.
_BOUNDARY = re.compile(rf"MSH{_MARK}{{5}}|(?<![^{_BLANK}])(?:MSH|[BF][HT]S)(?:{_MARK}|[\r\n]|$)")
_TRAILERS = ("BTS", "FTS")


class Envelope:
    """Raises Unreadable if `data` is not HL7.

    An empty frame, which a quiet link may send, and a commit block hold no message.
    """

    def __init__(self, data: bytes) -> None:
        self.messages: list[Message] = []
        self.wrappers: dict[str, str] = {}  # a batch's FHS and BHS segments, if it has them
        self.leftover = False  # something in it belongs to no message
        # Enough to find the segments' names, and to get the very bytes back.
        self.codec = wide_codec(data) or "latin-1"
        try:
            text = data.decode(self.codec, "surrogatepass")
        except UnicodeDecodeError:
            raise Unreadable("it ends in the middle of a character") from None
        if text.strip(_BLANK) in ("", COMMIT.decode(), NO_COMMIT.decode()):
            return
        starts = _starts(text)
        if len(starts) <= 1 and not text.lstrip(_BLANK).startswith(("BHS", "FHS")):
            self.messages.append(Message(data))
            return
        self.leftover = bool(text[: starts[0] if starts else None].strip(_BLANK))
        for start, stop in zip(starts, [*starts[1:], len(text)], strict=False):
            self._take(text[start:stop])
        if self.leftover and not self.messages:
            raise Unreadable("it has no MSH segment")

    def _take(self, piece: str) -> None:
        if piece.startswith("MSH"):
            self.messages.append(Message(piece.encode(self.codec, "surrogatepass")))
            return
        segment, _, rest = piece.replace("\n", "\r").partition("\r")
        self.leftover |= bool(rest.strip(_BLANK))
        if not segment.startswith(_TRAILERS):
            self.wrappers.setdefault(segment[:3], segment)


def _starts(text: str) -> list[int]:
    """Return where each message, and each header or trailer of a batch, begins."""
    if text.count("MSH") == 1 and not any(name in text for name in ("BHS", "FHS", *_TRAILERS)):
        return [0]  # the usual case, at a tenth of the cost
    starts: list[int] = []
    for found in _BOUNDARY.finditer(text):
        before = text[max(found.start() - 16, 0) : found.start()].rstrip(" \t\ufeff\xef\xbb\xbf\0")
        whole_header = len(found[0]) > len("MSH|") and len(set(found[0])) == len(found[0])
        # What follows a broken header stays with the message before, and is passed on with it.
        sound = not found[0].startswith("MSH") or begins_message(text, found.start())
        if sound and (before[-1:] in "\r\n" or whole_header):
            starts.append(found.start())
    return starts
