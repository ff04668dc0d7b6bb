"""Checking an Intel HEX image before a micro:bit is erased for it, and writing it out plainly.

DAPLink has room for 32 bytes in a record and does not check, so a longer one overruns its buffer.
It also programs the bytes in the order that they come. So no record is passed on as it was given.
"""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.support import text

_FLASH = 256 << 10  # bytes, from address 0
_RAM = range(0x2000_0000, 0x2000_0000 + (16 << 10) + 1)  # where a stack may start
_DATA, _END, _SEGMENT, _START, _LINEAR, _START_LINEAR = range(6)
_SIZES = {_END: 0, _SEGMENT: 2, _START: 4, _LINEAR: 2, _START_LINEAR: 4}  # bytes of data
_ROW = 16  # bytes in a record that we write
_FOREIGN = "it is not a pyalarm image for a micro:bit v1: `make firmware` builds one"


def read_hex(path: Path) -> bytes:
    """Return the file as DAPLink wants it, if it is whole and fits a micro:bit v1."""
    with text.about(path):
        lines = [line.strip() for line in text.read_lines(path)]
        flash = _contents([_record(line, number) for number, line in enumerate(lines, 1) if line])
        if int.from_bytes(bytes(flash.get(at, 0xFF) for at in range(4)), "little") not in _RAM:
            raise InputError(_FOREIGN)
    return b"".join(_lines(flash))


def _record(line: str, number: int) -> bytes:
    try:
        record = bytes.fromhex(line[1:]) if line.startswith(":") else b""
    except ValueError:
        record = b""
    whole = bool(record) and len(record) == record[0] + 5 and sum(record) % 256 == 0
    if not whole or _SIZES.get(record[3], record[0]) != record[0]:
        raise InputError(f"line {number} is not Intel HEX, or is damaged")
    return record


def _contents(records: list[bytes]) -> dict[int, int]:
    """Return the byte for each address."""
    kinds = [record[3] for record in records]
    if kinds[-1:] != [_END] or kinds.count(_END) > 1:
        raise InputError("it is cut short, or has lines after its end")
    if max(kinds) > _START_LINEAR:
        raise InputError(_FOREIGN)
    base = 0
    flash: dict[int, int] = {}
    for record in records:
        kind, data = record[3], record[4:-1]
        if kind in (_SEGMENT, _LINEAR):
            base = int.from_bytes(data) << (4 if kind == _SEGMENT else 16)
        elif kind == _DATA:
            for address, byte in enumerate(data, base + int.from_bytes(record[1:3])):
                if address >= _FLASH:
                    raise InputError(_FOREIGN)
                if flash.setdefault(address, byte) != byte:
                    raise InputError(f"it gives two different bytes for address {address:#x}")
    return flash


def _lines(flash: dict[int, int]) -> Iterator[bytes]:
    """In rising order, and no record crosses a row's edge. A gap within a row is left erased."""
    upper = 0
    for _, group in groupby(sorted(flash), lambda address: address // _ROW):
        row = list(group)
        if row[0] >> 16 != upper:
            upper = row[0] >> 16
            yield _line(_LINEAR, 0, upper.to_bytes(2))
        data = bytes(flash.get(address, 0xFF) for address in range(row[0], row[-1] + 1))
        yield _line(_DATA, row[0] & 0xFFFF, data)
    yield _line(_END, 0, b"")


def _line(kind: int, address: int, data: bytes) -> bytes:
    body = bytes([len(data), *address.to_bytes(2), kind, *data])
    return b":%s%02X\r\n" % (body.hex().upper().encode(), -sum(body) % 256)
