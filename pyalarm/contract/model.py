"""Model files: an image that C reads in place, then notes for the host. See docs/models.md."""

import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from pyalarm.contract.methods import DEFAULT, NAMES, find_method
from pyalarm.errors import InputError
from pyalarm.support.files import write_atomically

_MAGIC = b"PYAM"
_FORMAT = 1
_HEADER = struct.Struct("<4sIHHI")  # magic, CRC-32, format, method, size of the payload
_NOTES = struct.Struct("<II")  # CRC-32 and size of the JSON that follows
_LARGEST = 16 << 20  # bytes; far beyond any board's flash
_SHIPPED = Path(__file__).parent.parent / "models"


@dataclass(frozen=True)
class Model:
    """The parameters or trained classifier of one method."""

    method: str
    payload: bytes = field(repr=False)
    notes: Mapping[str, Any] = field(default_factory=dict, repr=False)  # how it was trained

    @classmethod
    def default(cls, method: str, **parameters: int) -> Model:
        """Return the model that ships for `method`, with any named parameters changed."""
        path = _SHIPPED / f"{method}.model"
        as_published = find_method(method).parameters and not path.exists()
        model = cls.untrained(method) if as_published else cls.load(path)
        return model.with_parameters(**parameters)

    @classmethod
    def untrained(cls, method: str) -> Model:
        """Return a rule-based method's model with every parameter at its row's default."""
        return cls(method, _pack([known.default for known in find_method(method).parameters]))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Model:
        """Read a model file, or say what is wrong with it."""
        try:
            with Path(path).open("rb") as file:
                return _parse(file.read(_LARGEST))
        except OSError as error:
            raise InputError(f"cannot read the model {path}: {error.strerror}") from error
        except InputError as error:
            raise InputError(f"the model {path} {error}") from None

    def save(self, path: str | PathLike[str]) -> None:
        notes = json.dumps(dict(self.notes), sort_keys=True, separators=(",", ":")).encode()
        trailer = _NOTES.pack(zlib.crc32(notes), len(notes)) + notes
        write_atomically(Path(path), self.image + trailer)

    @property
    def checksum(self) -> int:
        """The CRC-32 by which a device names its model."""
        return zlib.crc32(self._covered)

    @property
    def image(self) -> bytes:
        """The bytes that `pyalarm_config.model` points to."""
        return _MAGIC + struct.pack("<I", self.checksum) + self._covered

    @property
    def _covered(self) -> bytes:
        method = find_method(self.method).id
        return struct.pack("<HHI", _FORMAT, method, len(self.payload)) + self.payload

    @property
    def parameters(self) -> dict[str, int]:
        """A rule-based method's parameters by name; empty for a trained classifier."""
        names = [parameter.name for parameter in find_method(self.method).parameters]
        if not names:
            return {}
        return dict(zip(names, struct.unpack(f"<{len(names)}h", self.payload), strict=True))

    def with_parameters(self, **changes: int) -> Model:
        """Return a copy with the named parameters changed."""
        if not changes:
            return self
        known = {parameter.name: parameter for parameter in find_method(self.method).parameters}
        for name, value in changes.items():
            if name not in known:
                others = f"it has {', '.join(known)}" if known else "its model comes from training"
                raise InputError(f"{self.method} has no parameter {name!r}: {others}")
            low, high = known[name].low, known[name].high
            if value not in range(low, high + 1):
                raise InputError(f"{name} must be a whole number from {low} to {high}, not {value}")
        return Model(self.method, _pack(list((self.parameters | changes).values())), self.notes)


ModelSource = Model | str | PathLike[str] | None


def choose_model(method: str | None, model: ModelSource) -> Model:
    """Return the model given, if it is for `method`, or else the one that ships."""
    if model is None:
        return Model.default(method or DEFAULT)
    chosen = model if isinstance(model, Model) else Model.load(model)
    if method is not None and find_method(method).name != chosen.method:
        named = "" if chosen is model else f" {model}"
        raise InputError(f"the model{named} is for {chosen.method}, not {method}")
    return chosen


def stand_ins(method: str, image: bytes) -> list[Model]:
    """If `image` is that of the shipped model, return the different ones that earlier releases
    shipped, newest first. Their boards hold them, and their hosts ask for them."""
    paths = _SHIPPED.glob(f"*/{method}.model")
    newest_first = sorted(paths, key=lambda path: [-int(n) for n in path.parent.name.split(".")])
    earlier = [model for model in map(Model.load, newest_first) if model.image != image]
    return earlier if earlier and image == Model.default(method).image else []


def with_stand_ins(method: str, image: bytes) -> bytes:
    """Return what a board holds for a Model.image: see firmware_sim/app/models.h."""
    return image + b"".join(model.image for model in stand_ins(method, image))


def _pack(values: list[int]) -> bytes:
    return struct.pack(f"<{len(values)}h", *map(int, values))


def _parse(data: bytes) -> Model:
    if not data or not _MAGIC.startswith(data[: len(_MAGIC)]):
        raise InputError("is not a pyalarm model" if data else "is empty")
    _, crc, version, method_id, size = _HEADER.unpack(_take(data, 0, _HEADER.size))
    if version > _FORMAT:
        raise InputError(f"is in format {version}, which needs a newer pyalarm than this one")
    end = _HEADER.size + size
    if version == 0 or zlib.crc32(_take(data, 8, end - 8)) != crc:
        raise InputError("is corrupt: its checksum does not match")
    if method_id >= len(NAMES):
        raise InputError("is for a method that needs a newer pyalarm than this one")
    method = find_method(NAMES[method_id])
    if method.parameters and size != 2 * len(method.parameters):
        raise InputError("is corrupt: it has the wrong number of parameters")
    return Model(method.name, data[_HEADER.size : end], _parse_notes(data[end:]))


def _parse_notes(data: bytes) -> dict[str, Any]:
    crc, size = _NOTES.unpack(_take(data, 0, _NOTES.size))
    text = _take(data, _NOTES.size, size)
    try:
        notes = json.loads(text) if zlib.crc32(text) == crc else None
    except ValueError:
        notes = None
    if not isinstance(notes, dict) or len(data) != _NOTES.size + size:
        raise InputError("is corrupt: its training notes are damaged")
    return notes


def _take(data: bytes, start: int, size: int) -> bytes:
    if len(data) < start + size:
        raise InputError("is truncated")
    return data[start : start + size]
