"""`pyalarm_explain` gives the host's words."""

from itertools import product

from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.contract.frames import Channel
from pyalarm.contract.reasons import NO_CHANNEL, Found, Reason, correction, explain
from pyalarm.core import ffi, lib

VALUES = (0, 7, 49, 50, 950, 4250, 4350, 9999, 100_000, -1, -50, -51, -1250, 2**31 - 1, -(2**31))


def in_c(kind=0, size=lib.PYALARM_TEXT_BYTES, **fields):
    text = ffi.new("char[]", b"#" * (size + 1))
    assert lib.pyalarm_explain(ffi.new("pyalarm_verdict *", fields), kind, text, size) == text
    assert text[size] == b"#"
    return ffi.string(text).decode("ascii")


def test_every_reason_channel_and_value():
    for reason, channel, value in product(Reason, [*Channel, NO_CHANNEL], VALUES):
        assert in_c(reason=reason, channel=channel, value=value) == explain(reason, channel, value)


def test_every_correction_fits_before_the_longest_sentences():
    for kind, found, reason in product(ALL_TYPES, Found, Reason):
        expected = correction(kind, found) + explain(reason, NO_CHANNEL, -(2**31))
        fields = {"finding": found, "reason": reason, "channel": NO_CHANNEL, "value": -(2**31)}
        assert in_c(kind, **fields) == expected


def test_a_sentence_is_cut_to_its_room():
    whole = explain(Reason.PAUSE, Channel.ECG1, 4200)
    for size in range(1, len(whole) + 3):
        assert in_c(size=size, reason=Reason.PAUSE, value=4200) == whole[: size - 1]
    assert in_c(size=0) == "#"


def test_a_verdict_out_of_range_still_gets_a_sentence():
    assert in_c(255, reason=255, channel=77, finding=255) == "the reason is unknown"
