"""The character sets of MSH-18.

A message is decoded before it is split, because in several of them the second byte of a character
may be that of a separator.
"""

import codecs
import re
from dataclasses import dataclass
from functools import lru_cache

_UTF8 = ("utf-8",)
_JAPANESE = ("euc_jp", "cp932")  # in eight bits. In seven, escape sequences give the set away
_ISO_2022 = ("iso2022_jp_ext", "iso2022_kr", "iso2022_jp_2")

# HL7's table 0211, and the names that senders use in its place: letters and digits only.
_CODECS = {
    **dict.fromkeys(("ISOIR13", "ISOIR14", "SHIFTJIS", "SJIS", "CP932", "MS932"), ("cp932",)),
    **dict.fromkeys(("ISOIR87", "ISOIR159", "JISX0202", "JAS2020", "EUCJP"), _JAPANESE),
    **dict.fromkeys(("GB180302000", "GB18030", "GBK", "GB2312", "CP936"), ("gb18030",)),
    **dict.fromkeys(("KSX1001", "KSC5601", "EUCKR", "CP949"), ("cp949",)),
    **dict.fromkeys(("BIG5", "CP950"), ("cp950", "big5hkscs")),
    # Python has no codec for this one. Its names come out garbled, but remain distinct.
    **dict.fromkeys(("CNS116431992", "EUCTW"), ("latin-1",)),
    "KOI8R": ("koi8_r",),
    **{f"{iso}8859{n}": (f"iso8859-{n}",) for iso in ("", "ISO") for n in range(1, 17) if n != 12},
    **{f"{maker}{n}": (f"cp{n}",) for maker in ("CP", "WINDOWS") for n in range(1250, 1259)},
}
_WIDE_OPENINGS = {
    opening.encode(codec): codec
    for codec in ("utf-32-be", "utf-32-le", "utf-16-be", "utf-16-le")
    for name in ("MSH", "BHS", "FHS")
    for opening in (name, "\ufeff" + name)
}
_WIDE = re.compile(b"|".join(map(re.escape, _WIDE_OPENINGS)))
_FIRST_LINE = re.compile(rb"[^\r\n]{0,4096}")
_SPELT_ESCAPE = re.compile(rb"\\[CM](2[48](?:[0-9A-F]{2}){1,2})\\")  # as MSH-20 "2.3" has them
_ROMAJI = str.maketrans("\u00a5\u203e", "\\~")  # JIS X 0201 has these in the separators' places
_MSH_18 = 17  # separators before it


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stop = error.end if error.encoding.startswith(("utf-16", "utf-32")) else error.start + 1
    return error.object[error.start : stop].decode("latin-1"), stop


# A byte that does not fit spoils only its own character, and two names never become one.
_LENIENT = "pyalarm.latin-1"
codecs.register_error(_LENIENT, _as_latin_1)


@dataclass(frozen=True)
class Decoded:
    text: str
    codec: str  # in which to answer
    guessed: bool = False  # it is not UTF-8, and names no other set that we know


def wide_codec(data: bytes | bytearray) -> str | None:
    """Return the codec of what begins as HL7 in UTF-16 or UTF-32, whatever MSH-18 says."""
    found = _WIDE.match(data)
    return _WIDE_OPENINGS[bytes(found[0])] if found else None


def decode(message: bytes) -> Decoded:
    """Read a message in the character set that it names, or else in one that fits."""
    if wide := wide_codec(message):
        return Decoded(lenient(message, wide), wide)
    named = _named(message)
    if named is _JAPANESE:
        message = _SPELT_ESCAPE.sub(lambda m: b"\x1b" + bytes.fromhex(m[1].decode()), message)
    for codec in (_ISO_2022 if b"\x1b" in message else ()) + named:
        try:
            text = message.decode(codec)
        except UnicodeDecodeError, RuntimeError:  # which is how iso2022_jp_2 refuses some bytes
            continue
        return Decoded(text.translate(_ROMAJI) if codec in _ISO_2022 else text, codec)
    if named is _UTF8:
        return Decoded(lenient(message, "utf-8"), "latin-1", guessed=True)
    return Decoded(lenient(message, named[-1]), named[-1])


def lenient(data: bytes, codec: str) -> str:
    return data.decode(codec, _LENIENT)


def _named(message: bytes) -> tuple[str, ...]:
    """Characters in the header may look like separators, and so push MSH-18 to the right."""
    header = _FIRST_LINE.findall(message[:4096])[0]
    if separator := header[3:4]:
        fields = header.split(separator)
        for field in fields[_MSH_18 : _MSH_18 + 1 if header.isascii() else None]:
            if found := _codecs_of(field):
                return found
    return _UTF8


@lru_cache(maxsize=64)
def _codecs_of(field: bytes) -> tuple[str, ...] | None:
    """MSH-18 may repeat, as in `ISO IR6~ISO IR87`. The last is the one that goes beyond ASCII."""
    names = re.split("[^A-Z0-9]", re.sub("[-_/ ]", "", field.decode("latin-1").upper()))
    return next((_CODECS[name] for name in reversed(names) if name in _CODECS), None)
