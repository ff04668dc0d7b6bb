"""The timing of runs of beats. A beat's age is the frames taken since it, its own included."""

import numpy as np

from pyalarm.reference.integer import Integers


def recent(at: Integers, now: int, window: int) -> Integers:
    """Return the ages of the beats in the last `window` frames, youngest first."""
    return now - at[at >= now - window][::-1]


def longest_run(ages: Integers, window: int, intervals: int) -> int:
    """Return the most frames that successive intervals take; the window's edges count as beats."""
    edges = np.concatenate([[0], ages, [window]])
    return int(max(edges[intervals:] - edges[:-intervals], default=window))


def slow_intervals(ages: Integers, most: int) -> int:
    """Return how many intervals a slow rate may be taken over, so that no cut one raises it."""
    return min(max(len(ages) - 1, 1), most)


def shortest_run(ages: Integers, intervals: int) -> int:
    """Return the fewest frames that successive intervals take; 0 with too few beats."""
    return int(min(ages[intervals:] - ages[:-intervals], default=0))
