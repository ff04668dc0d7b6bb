"""What the C core gives fusion's danger network, for training it."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import Frames
from pyalarm.contract.methods.fusion import MEASURES
from pyalarm.core._core import ffi, lib

Rows = NDArray[np.int8]  # by glance and channel: its measures, then 1 if it is present


def glance_measures(payload: bytes, frames: Frames) -> Rows:
    """Return a row for each glance, and a last one at the last frame."""
    rows = np.empty((len(frames) // 16 + 1, 4, MEASURES + 1), np.int8)
    start = ffi.from_buffer("pyalarm_frame[]", np.ascontiguousarray(frames))
    count = lib.glue_measures(payload, start, len(frames), ffi.from_buffer("int8_t[]", rows))
    return rows[:count].copy()
