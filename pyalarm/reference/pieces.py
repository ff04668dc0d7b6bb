"""Long streams in little memory.

A day is 10.8 million frames, so one channel of it in int64 takes 86 MB. A twin therefore computes
in int64 on one piece at a time, and keeps a whole signal only in a type as narrow as C's own.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyalarm.reference.integer import Integers

PIECE = 16_000  # frames: a whole number of every twin's blocks, strides and phases
_BATCH = 1024  # rows

Narrow = NDArray[np.integer[Any]]
"""A signal for storage. Widen it before any arithmetic that could overflow its type."""


def pieces(signal: NDArray[Any], before: int, after: int = 0) -> Iterator[tuple[int, Integers]]:
    """Yield each piece's first frame, and its samples with so many more on either side.

    There are zeros before the first sample, and nothing after the last.
    """
    for start in range(0, len(signal), PIECE):
        lead_in = np.zeros(max(before - start, 0), dtype=np.int64)
        yield start, np.append(lead_in, signal[max(start - before, 0) : start + PIECE + after])


def piecewise[Stored: np.integer[Any]](
    function: Callable[..., Integers], reach: int, kind: type[Stored], *signals: NDArray[Any]
) -> NDArray[Stored]:
    """Apply a causal function that starts from zeros and looks at most `reach` frames back."""
    whole = np.empty(len(signals[0]), dtype=kind)
    for parts in zip(*(pieces(signal, reach) for signal in signals), strict=True):
        start = parts[0][0]
        whole[start : start + PIECE] = narrowed(function(*(p for _, p in parts))[reach:], kind)
    return whole


def narrowed[Stored: np.integer[Any]](values: Integers, kind: type[Stored]) -> NDArray[Stored]:
    """Convert without loss. A value that does not fit would not fit C's variable either."""
    stored = values.astype(kind)
    if not np.array_equal(stored, values):
        raise OverflowError(f"a value does not fit {kind.__name__}")
    return stored


def frames_where(holds: NDArray[np.bool_]) -> Iterator[int]:
    """Yield the indices of `np.flatnonzero`, without holding them all."""
    for start in range(0, len(holds), PIECE):
        yield from (start + np.flatnonzero(holds[start : start + PIECE])).tolist()


def batches(count: int) -> Iterator[slice]:
    """Cut `count` rows, such as beats, into one or more slices."""
    return (slice(at, min(at + _BATCH, count)) for at in range(0, max(count, 1), _BATCH))


def around(signal: NDArray[Any], at: Integers, offsets: Integers) -> Integers:
    """Return a row for each frame of `at`: the samples at these offsets, 0 before the first."""
    frames = at[:, None] + offsets
    return np.where(frames < 0, 0, signal[np.maximum(frames, 0)].astype(np.int64))


def carried[Stored: np.integer[Any]](
    values: NDArray[Stored], fresh: NDArray[np.bool_]
) -> NDArray[Stored]:
    """Return, for each frame, the last of the values that was fresh; 0 before the first."""
    whole, last = np.empty_like(values), 0
    for start in range(0, len(values), PIECE):
        here = slice(start, start + PIECE)
        part = values[here]
        newest = np.maximum.accumulate(np.where(fresh[here], np.arange(len(part)), -1))
        whole[here] = np.where(newest < 0, last, part[newest])
        last = int(whole[here][-1])
    return whole
