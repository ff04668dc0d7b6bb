"""Checking an Intel HEX image before a board is erased for it."""

from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.support import text

_FLASH = 256 << 10  # bytes, from address 0
_RAM = range(0x2000_0000, 0x2000_0000 + (16 << 10) + 1)  # where a stack may start
_DATA, _END, _SEGMENT, _START, _LINEAR, _START_LINEAR = range(6)


def read_image(path: Path) -> bytes:
    """Return the file as DAPLink wants it, if it is whole and fits a micro:bit v1."""
    with text.about(path):
        lines = [line.strip() for line in text.read_lines(path)]
        records = [_record(line, number) for number, line in enumerate(lines, 1) if line]
        _check(records)
    return b"".join(b":%s\r\n" % record.hex().upper().encode() for record in records)


def _record(line: str, number: int) -> bytes:
    try:
        record = bytes.fromhex(line[1:]) if line.startswith(":") else b""
    except ValueError:
        record = b""
    if not record or len(record) != record[0] + 5 or sum(record) % 256:
        raise InputError(f"line {number} is not Intel HEX, or is damaged")
    return record


def _check(records: list[bytes]) -> None:
    kinds = [record[3] for record in records]
    if kinds[-1:] != [_END] or kinds.count(_END) > 1:
        raise InputError("it is cut short, or has lines after its end")
    base, stack, fits = 0, 0, max(kinds) <= _START_LINEAR
    for record in records:
        kind, data = record[3], record[4:-1]
        if kind in (_SEGMENT, _LINEAR):
            base = int.from_bytes(data) << (4 if kind == _SEGMENT else 16)
        elif kind == _DATA:
            address = base + int.from_bytes(record[1:3])
            fits &= address + len(data) <= _FLASH
            if address == 0:
                stack = int.from_bytes(data[:4], "little")
    if not fits or stack not in _RAM:
        raise InputError("it is not a pyalarm image for a micro:bit v1: `make firmware` builds one")
