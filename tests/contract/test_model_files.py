"""A damaged model is refused, in the same way by the host, the C loader and its twin."""

import struct
import zlib

import numpy as np
import pytest
from support import assert_matches_reference, hostile_alarms, hostile_frames, mutated_models

from pyalarm import InputError, Model, Module, core
from pyalarm.contract.methods import NAMES, find_method
from pyalarm.module import Setup
from pyalarm.reference.model import ModelStatus, model_status

every_method = pytest.mark.parametrize("name", NAMES)


def status(name, image):
    found = model_status(find_method(name), image)
    assert core.model_status(find_method(name), image) == found
    return found


def with_header(image, format=1, method=1):
    covered = struct.pack("<HH", format, method) + image[12:]
    return b"PYAM" + struct.pack("<I", zlib.crc32(covered)) + covered


def places(size):
    return sorted({*range(min(size, 40)), *np.linspace(0, size - 1, 40, dtype=int).tolist()})


@every_method
def test_a_model_survives_saving(name, tmp_path):
    model = Model.default(name)
    model.save(tmp_path / "m")
    assert Model.load(tmp_path / "m") == model
    assert status(name, (tmp_path / "m").read_bytes()) == ModelStatus.OK


def test_format_1_stays_readable(tmp_path):
    stored = bytes.fromhex(
        "5059414d3d6ef9c9010001001a0000000400070003001400010004000500010000005000070002009600"
        "2fac8a130a0000007b2273656564223a377d"
    )
    (tmp_path / "m").write_bytes(stored)
    model = Model.load(tmp_path / "m")
    assert (model.method, model.notes) == ("aboukhalil", {"seed": 7})
    assert list(model.parameters.values()) == [4, 7, 3, 20, 1, 4, 5, 1, 0, 80, 7, 2, 150]
    assert status("aboukhalil", stored) == ModelStatus.OK


@every_method
def test_the_c_loader_refuses_truncation_and_flipped_bits(name):
    image = Model.default(name).image
    for at in places(len(image)):
        assert status(name, image[:at]) in (ModelStatus.TRUNCATED, ModelStatus.FOREIGN)
        assert status(name, image[:at] + bytes([image[at] ^ 4]) + image[at + 1 :]) != ModelStatus.OK


def test_the_c_loader_names_each_fault():
    image = Model.default("aboukhalil").image
    assert status("aboukhalil", b"GIF89a" + image) == ModelStatus.FOREIGN
    assert status("aboukhalil", image[:-1]) == ModelStatus.TRUNCATED
    assert status("aboukhalil", with_header(image, format=2)) == ModelStatus.NEWER
    assert status("aboukhalil", image[:-1] + b"\x01") == ModelStatus.CORRUPT
    assert status("fusion", image) == ModelStatus.WRONG_METHOD
    assert status("aboukhalil", Model("aboukhalil", bytes(26)).image) == ModelStatus.MALFORMED


@every_method
def test_a_wrong_payload_under_a_good_checksum_is_refused_or_still_bit_exact(name):
    models = mutated_models(name, 120)
    accepted = [model for model in models if status(name, model.image) == ModelStatus.OK]
    assert len(accepted) < len(models)
    for seed, model in enumerate(accepted[:4]):
        assert_matches_reference(Setup(model), hostile_frames(seed, 45), hostile_alarms(seed, 45))


def test_the_host_refuses_every_truncation_and_flipped_byte(tmp_path):
    path = tmp_path / "m"
    Model("aboukhalil", Model.default("aboukhalil").payload, {"records": ["a"]}).save(path)
    good = path.read_bytes()
    for at in range(len(good)):
        path.write_bytes(good[:at])
        with pytest.raises(InputError, match="is truncated" if at else "is empty"):
            Model.load(path)
        path.write_bytes(good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1 :])
        with pytest.raises(InputError, match=r"corrupt|truncated|newer|not a pyalarm model"):
            Model.load(path)


@pytest.mark.parametrize("header", [{"format": 2}, {"method": 99}])
def test_a_model_from_a_later_version_asks_for_it(tmp_path, header):
    (tmp_path / "m").write_bytes(with_header(Model.default("aboukhalil").image, **header))
    with pytest.raises(InputError, match="needs a newer pyalarm"):
        Model.load(tmp_path / "m")


def test_a_model_for_another_method_or_out_of_range_is_refused():
    with pytest.raises(InputError, match="is for aboukhalil, not he"):
        Module("he", model=Model.default("aboukhalil"))
    with pytest.raises(InputError, match="malformed"):
        Module(model=Model("aboukhalil", bytes(26)))
