"""Whatever is wrong with a .vital or EDF file, it is read or refused, and nothing else happens."""

import gzip
from collections import Counter

import numpy as np
import pytest
from monitor_files import edf, vital, ward_packets

from pyalarm import InputError, open_record

GAPS, TEXTS = [(4, 98)], [(3, "VT")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [25, pytest.param(200, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("suffix", ["vital", "edf"])
def test_changed_bytes_and_cuts(tmp_path, suffix, count):
    path, rng = tmp_path / f"bed.{suffix}", np.random.default_rng(count)
    if suffix == "vital":
        whole = gzip.decompress(vital(path, ward_packets(GAPS, TEXTS), start=0).read_bytes())
        head, values = 420, [0, 1, 5, 64, 127, 128, 255]
    else:
        whole, head, values = edf(path, GAPS, TEXTS).read_bytes(), 1280, list(b"019-.e \0\xff")
    outcomes = Counter()
    for _ in range(count):
        spoilt = bytearray(whole)
        for at in rng.integers([head, head, head, len(whole)]):
            spoilt[at] = rng.choice(values)
        path.write_bytes(spoilt[: rng.integers(4 * len(whole))])
        try:
            recording = open_record(path, salvage=True)
            assert len(recording.frames(15_000)) == min(recording.length, 15_000)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
    assert outcomes["read"] > outcomes["refused"] > 0
