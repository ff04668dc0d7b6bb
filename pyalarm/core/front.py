"""The C front end: one channel for the host's own use, and all together as firmware has them."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Channel, Frames, empty_frames
from pyalarm.contract.inputs import Input, Steps
from pyalarm.core._core import ffi, lib

_LONGEST_SKIP = 2**32 - 1


class CoreLane:
    """One channel, at `step` samples a frame. If `late`, each arrives a sample after its time."""

    def __init__(self, channel: Channel, step: Fraction, late: bool = False) -> None:
        self._samples, self._frames = ratio = step.as_integer_ratio()
        self._state = ffi.new("uint64_t[]", -(-lib.glue_lane_bytes(*ratio) // 8))
        self._lane = lib.glue_lane_init(self._state, channel, *ratio, late)

    def push(self, steps: Steps) -> NDArray[np.uint8]:
        """Return the code of each frame that these samples complete."""
        codes = np.empty(len(steps) * self._frames // self._samples + 1, dtype=np.uint8)
        source, target = ffi.from_buffer("int32_t[]", steps), ffi.from_buffer("uint8_t[]", codes)
        return codes[: lib.glue_lane_push(self._lane, source, len(steps), target)]

    def skip(self, count: int) -> None:
        """Pass over missing samples, and drop the codes that they complete."""
        for done in range(0, count, _LONGEST_SKIP):
            lib.glue_lane_skip(self._lane, min(count - done, _LONGEST_SKIP))

    @property
    def has_gain(self) -> bool:
        return bool(lib.glue_lane_has_gain(self._lane))


def core_frames(inputs: Mapping[Channel, Input], signals: Mapping[Channel, Steps]) -> Frames:
    """Return the frames that `pyalarm_front_pull` gives for whole signals."""
    fields = [inputs[channel].fields if channel in inputs else () for channel in Channel]
    state = ffi.new("uint64_t[]", 1 << 15)
    front = lib.pyalarm_front_init(state, ffi.sizeof(state), ffi.new("pyalarm_input[]", fields))
    if front == ffi.NULL:
        raise ValueError("the front end refuses these inputs")
    frames = empty_frames(min(inputs[c].frames_of(len(signals[c])) for c in inputs))
    sources = {channel: ffi.from_buffer("int32_t[]", signals[channel]) for channel in inputs}
    target, taken, made = ffi.from_buffer("pyalarm_frame[]", frames), dict.fromkeys(inputs, 0), 0
    while True:
        before = made, sum(taken.values())
        for channel, source in sources.items():
            at = taken[channel]
            taken[channel] += lib.pyalarm_front_push(
                front, channel, source + at, len(source) - at, 1
            )
        made += lib.pyalarm_front_pull(front, target + made, len(frames) - made)
        if (made, sum(taken.values())) == before:
            return frames[:made]
