"""What the C core gives fusion's beat network, for training it."""

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.methods.fusion import BEAT_INPUTS
from pyalarm.core._core import ffi, lib

_CLOSEST = 22  # frames between the peaks of two beats


def beat_inputs(samples: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int8]]:
    """Return the fiducial frames of one ECG lead's beats, and a row of inputs for each."""
    codes = np.ascontiguousarray(samples, dtype=np.uint8).ravel()
    frames = np.empty(len(codes) // _CLOSEST + 1, dtype=np.int64)
    inputs = np.empty((len(frames), BEAT_INPUTS), dtype=np.int8)
    count = lib.glue_beat_inputs(
        ffi.from_buffer("uint8_t[]", codes),
        len(codes),
        ffi.from_buffer("int64_t[]", frames),
        ffi.from_buffer("int8_t[]", inputs),
    )
    return frames[:count], inputs[:count]
