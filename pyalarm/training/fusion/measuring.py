"""An alarm's terms, and those of its copies, from the integer core."""

from dataclasses import replace

import numpy as np

from pyalarm.contract.frames import RATE, frames_in
from pyalarm.contract.model import Model
from pyalarm.module import Setup
from pyalarm.training.fusion.copies import copies
from pyalarm.training.fusion.rules import Example, terms_of
from pyalarm.training.trainer import Case

_COPIED = 80 * RATE  # frames before the alarm: enough for the templates to settle


def measure(networks: np.void, case: Case, seed: int) -> Example:
    """`networks` is a payload, whose weights and thresholds do not matter."""
    lenient = networks.copy()
    lenient["types"]["bias"] = -0x7FFF  # it suppresses whenever the witness and the guard allow
    at = frames_in(case.alarm.at or 0)
    frames, alarm = case.frames[:at], replace(case.alarm, at=None)
    with Setup(Model("fusion", lenient.tobytes())).open() as bed:
        verdicts = [
            bed.run(each, [alarm])[0] for each in (frames, *copies(frames[-_COPIED:], seed))
        ]
    rows = [terms_of(each.features) for each in verdicts if each.features]
    return Example(case.alarm.type, case.label, np.array(rows), not verdicts[0].sound)
