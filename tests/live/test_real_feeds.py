"""What real monitors recorded, sent through the ward as HL7."""

import numpy as np
import pytest
from feeds import CODES, VTACH, Bench, alert, message, obr, obx, stamp

from pyalarm import open_record
from pyalarm.live.replay import Stay, messages


@pytest.mark.parametrize(
    "name",
    ["vital/test_data_demo.vital", pytest.param("edf/example.edf", marks=pytest.mark.sweep)],
)
def test_a_replayed_file_gives_the_frames_of_the_file(data, name):
    recording, bench = open_record(data / "monitors" / name), Bench()
    bench.send(*(each for _, each in messages(Stay.recorded(recording, []), "1", 10**15, 0)))
    timeline = bench.ward.beds["REPLAY^^1"].timed.timeline
    first = (timeline.origin - 10**15) // 8000
    live = timeline.read(timeline.oldest, timeline.head)
    assert len(live) >= min(recording.length - 125, 40_000)
    np.testing.assert_array_equal(live, recording.frames()[first + timeline.oldest :][: len(live)])


def mp90_blocks(scene):
    """Yield the start in seconds, and the message, of each 256 ms of ECG."""
    rows = np.fromfile(scene / "ECG_I.bin", dtype=[("ms", "<u4"), ("value", "<u2")])
    for block in rows[: len(rows) // 128 * 128].reshape(-1, 128):
        at = int(block["ms"][0] - rows["ms"][0]) / 1000
        values = "^".join(map(str, block["value"].astype(int) - 8192))
        wave = obx("NA", CODES["I"], "1", values, "5.uV")
        yield at, message("ORU^R01", obr(stamp(at), stamp(at + 0.256)), wave)


def test_an_mp90s_vt_sounds_and_the_block_that_it_dropped_is_noticed(data):
    bench, coming = Bench(), [140, 155, 175]
    for at, each in mp90_blocks(data / "monitors" / "mp90" / "1D_vt"):
        if coming and at > coming[0] - 2:
            bench.send(alert(coming.pop(0), VTACH))
        if 110 < at < 180:
            bench.send(each)
            bench.wait(0.256)
    assert bench.told == ["sound"] * 3
    assert [bool(each["features"]) for each in bench.verdicts] == [True, False, True]
