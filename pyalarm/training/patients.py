"""Which alarms seem to be one patient's, where the records do not say.

A patient's usual beat has much the same shape and size in both leads from alarm to alarm. On the
Challenge's alarms, nearly all the closest pairs are neighbours in the order of the records, which
this knows nothing of.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform

from pyalarm.contract.frames import ECG_ZERO, MISSING, Frames
from pyalarm.core.qrs import find_beats

_BEAT = np.arange(-25, 45)  # frames about the fiducial point
_SHIFT = 4  # the most frames by which two records' fiducial points may differ
_FEWEST_BEATS = 10
_ALIKE = 0.92  # the least mean likeness within a patient
_LARGEST_SHARE = 0.1  # of the alarms; a likeness among more than that is no patient's own


def usual_beat(frames: Frames) -> NDArray[np.float64]:
    """Return the median beat by lead and frame, or zeros."""
    leads = np.where(frames[:, :2] == MISSING, 0, frames[:, :2] - float(ECG_ZERO)).T
    at = find_beats(frames[:, int(not frames[:, 0].any())])[1]
    if len(at) < _FEWEST_BEATS:
        return np.zeros((2, len(_BEAT)))
    beat: NDArray[np.float64] = np.median(leads.take(at[:, None] + _BEAT, 1, mode="clip"), axis=1)
    return beat - beat.mean(axis=1, keepdims=True)


def _likenesses(beats: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return for each pair 1 for the same shape and size in both leads, and less for others."""
    width = len(_BEAT) - 2 * _SHIFT
    best = np.zeros((len(beats), len(beats)))
    leads = [lead for lead in beats.transpose(1, 0, 2) if lead.any()]
    for shift in range(2 * _SHIFT + 1 if leads else 0):
        worse = np.ones_like(best)
        for lead in leads:
            fixed, moved = lead[:, _SHIFT:][:, :width], lead[:, shift:][:, :width]
            energies = np.add.outer((fixed**2).sum(axis=1), (moved**2).sum(axis=1))
            worse = np.minimum(worse, 2 * fixed @ moved.T / (energies + 1))
        best = np.maximum(best, worse)
    return np.maximum(best, best.T)


def patients_of(beats: Sequence[NDArray[np.float64]], known: Sequence[str]) -> list[str]:
    """Name a patient for each `usual_beat`. Those that are `known` to share one keep doing so."""
    if len(beats) < 2:
        return list(known)
    likeness = _likenesses(np.array(beats))
    tree = linkage(squareform(1 - likeness, checks=False), "average")
    clusters = fcluster(tree, 1 - _ALIKE, "distance")
    names, groups = np.unique(known, return_inverse=True)
    # A graph whose nodes are the known groups and then the clusters.
    nodes = len(names) + clusters.max() + 1
    edges = coo_array((np.ones(len(groups)), (groups, len(names) + clusters)), (nodes, nodes))
    joined = connected_components(edges, directed=False)[1][groups]
    plausible = np.bincount(joined)[joined] <= _LARGEST_SHARE * len(beats)
    firsts = dict(zip(joined[::-1], known[::-1], strict=True))
    return [firsts[at] if ok else own for at, ok, own in zip(joined, plausible, known, strict=True)]
