"""Finding asystole, VF and VT in whole recordings. See docs/scan.md."""

from collections.abc import Iterable

import numpy as np

from pyalarm.contract.alarms import Patient
from pyalarm.contract.frames import Frames
from pyalarm.contract.model import ModelSource, choose_model
from pyalarm.scanning.episodes import FoundEpisode, episodes_in
from pyalarm.scanning.looks import looks_at

__all__ = ["FoundEpisode", "scan"]


def scan(
    frames: Frames | Iterable[Frames], *, model: ModelSource = None, patient: Patient | None = None
) -> list[FoundEpisode]:
    """Return the episodes of asystole, VF and VT in a recording, in order of time.

    frames:   one array, or consecutive blocks such as `open_record(path).blocks()`, with which
              memory stays flat.
    model:    a fusion Model or model file; by default the one that ships.
    patient:  declares a pump or an external pacer.

    Each episode has a `finding`, a `start` and an `end` in seconds, and for VT a `rate`.
    """
    blocks = [frames] if isinstance(frames, np.ndarray) else frames
    looks = looks_at(blocks, choose_model("fusion", model), patient or Patient())
    return list(episodes_in(looks))
