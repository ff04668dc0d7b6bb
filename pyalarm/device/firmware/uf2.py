"""The RP2040's image: a boot stage with its CRC, and the UF2 blocks that the ROM's drive takes."""

import struct
from pathlib import Path

from pyalarm.errors import InputError

BOOT2 = 256  # bytes at the start of flash, of which the last four are the CRC of the rest

_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)  # a block's first, second and last word
_HAS_FAMILY, _RP2040 = 0x2000, 0xE48BFF56
_PAGE = 256  # bytes in a block; the ROM skips any other size
_FLASH_START, _FLASH = 0x1000_0000, 2 << 20
_RAM = range(0x2000_0000, 0x2004_2000 + 1)  # where a stack may start


def crc32_mpeg2(data: bytes) -> int:
    crc = 0xFFFF_FFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1) ^ (0x1_04C1_1DB7 if crc >> 31 else 0)
    return crc


def sealed(flash: bytes) -> bytes:
    """Return the boot stage that starts `flash`, with the CRC that the ROM demands."""
    code = flash[: BOOT2 - 4]
    return code + crc32_mpeg2(code).to_bytes(4, "little")


def to_uf2(flash: bytes) -> bytes:
    """The blocks run from the start of flash with no gap, since the ROM erases by their numbers."""
    pages = [flash[at : at + _PAGE] for at in range(0, len(flash), _PAGE)]
    return b"".join(_block(page, number, len(pages)) for number, page in enumerate(pages))


def _block(page: bytes, number: int, count: int) -> bytes:
    place = _FLASH_START + number * _PAGE, _PAGE, number, count
    return _BLOCK.pack(*_MAGIC[:2], _HAS_FAMILY, *place, _RP2040, page, _MAGIC[2])


def read_uf2(path: Path) -> bytes:
    """Return the file if a Pico would start it. The ROM itself never says what is wrong."""
    try:
        with path.open("rb") as file:
            data = file.read(_FLASH // _PAGE * _BLOCK.size + 1)
    except OSError as error:
        raise InputError(f"cannot read the image {path}: {error.strerror}") from error
    if fault := _fault(data):
        raise InputError(f"the image {path} {fault}: `make firmware BOARD=pico` builds one")
    return data


def _fault(data: bytes) -> str | None:
    if not data.startswith(struct.pack("<2I", *_MAGIC[:2])):
        return "is not a UF2 file"
    if len(data) % _BLOCK.size:
        return "is cut short" if len(data) < _FLASH // _PAGE * _BLOCK.size else "is too large"
    blocks = list(_BLOCK.iter_unpack(data))
    _, _, _, _, _, _, count, family, _, _ = blocks[0]
    if family != _RP2040:
        return "is for another chip than the Pico's RP2040"
    if count > len(blocks):
        return "is cut short"
    flash = b"".join(payload[:_PAGE] for *_, payload, _ in blocks)
    if to_uf2(flash) != data:
        return "has a block that is damaged or out of place"
    if flash[:BOOT2] != sealed(flash):
        return "has a boot stage with a wrong CRC"
    stack, start = struct.unpack("<2I", flash[BOOT2 : BOOT2 + 8].ljust(8, b"\0"))
    if stack not in _RAM or not 0 < start - _FLASH_START < len(flash):
        return "has no program after its boot stage"
    return None
