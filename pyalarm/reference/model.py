"""The twin of core_c/src/model.c."""

import struct
import zlib
from enum import IntEnum

from pyalarm.contract.methods import Method
from pyalarm.reference.method import find_analysis

HEADER = 16


class ModelStatus(IntEnum):
    OK = 0
    FOREIGN = 1
    TRUNCATED = 2
    NEWER = 3
    CORRUPT = 4
    WRONG_METHOD = 5
    MALFORMED = 6


def payload_of(image: bytes) -> bytes:
    return image[HEADER : HEADER + int.from_bytes(image[12:HEADER], "little")]


def model_status(method: Method, image: bytes) -> ModelStatus:
    if image[:4] != b"PYAM":
        return ModelStatus.FOREIGN
    if len(image) < HEADER:
        return ModelStatus.TRUNCATED
    crc, version, method_id, size = struct.unpack_from("<IHHI", image, 4)
    if version > 1:
        return ModelStatus.NEWER
    if size > len(image) - HEADER:
        return ModelStatus.TRUNCATED
    if version == 0 or zlib.crc32(image[8 : HEADER + size]) != crc:
        return ModelStatus.CORRUPT
    if method_id != method.id:
        return ModelStatus.WRONG_METHOD
    accepted = find_analysis(method).check(payload_of(image))
    return ModelStatus.OK if accepted else ModelStatus.MALFORMED


def parameters(method: Method, payload: bytes) -> dict[str, int]:
    """Return a rule-based method's parameters by name."""
    values = struct.unpack(f"<{len(method.parameters)}h", payload)
    return {known.name: value for known, value in zip(method.parameters, values, strict=True)}


def check_parameters(method: Method, payload: bytes) -> bool:
    if len(payload) != 2 * len(method.parameters):
        return False
    values = parameters(method, payload)
    return all(known.low <= values[known.name] <= known.high for known in method.parameters)
