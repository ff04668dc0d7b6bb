"""Records that `pyalarm listen --keep` wrote: the very frames that were judged, as plain WFDB.

Format 80 stores a value plus 128 in a byte, and has 0 for no sample, so its file is the frames
themselves. A comment marks such a record, so that it does not pass through the front end twice.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract import frames as coding
from pyalarm.contract.alarms import Alarm, Patient
from pyalarm.contract.frames import MISSING, RATE, Channel, Frames
from pyalarm.errors import InputError
from pyalarm.frontend.filters import Samples
from pyalarm.support.files import write_atomically

VERSION = 1
TABLE = "alarms.csv"  # beside the records, with a row for each
NAME = re.compile(r"[A-Za-z0-9_]+-\d{8}T\d{6}Z-[a-z-]+-[0-9a-f]{6}")  # bed, time, type, and chance

_OFFSET = 128
_SIGNALS = {  # name, unit, counts in a unit, and the code for zero
    Channel.ECG1: ("ECG1", "mV", 1 / coding.ECG_MV, coding.ECG_ZERO),
    Channel.ECG2: ("ECG2", "mV", 1 / coding.ECG_MV, coding.ECG_ZERO),
    Channel.ABP: ("ABP", "mmHg", 1 / coding.ABP_MMHG, coding.ABP_ZERO),
    Channel.PPG: ("PLETH", "NU", 1.0, coding.PPG_ZERO),
    Channel.PAP: ("PAP", "mmHg", 1 / coding.PAP_MMHG, coding.PAP_ZERO),
}
_MARK = re.compile(r"pyalarm frames (\d{1,9})\b(.*)")
_MACHINES = ("pump", "pacer")
_STAY = re.compile(r"pyalarm stay (\d{1,18})", re.ASCII)
_ALARM = re.compile(
    r": (\S+) at (\d+\.\d+) s(?:, limit (\d+(?:\.\d+)?))?(?:, run (\d{1,3}))?", re.ASCII
)


def write_kept(record: Path, frames: Frames, alarm: Alarm, stay: int | None = None) -> None:
    """Write a record, or a longer one over it. The old header still fits the new samples."""
    whole = np.ascontiguousarray(frames)
    lines = [f"{record.name} {len(Channel)} {RATE} {len(whole)}"]
    for channel, (name, unit, gain, zero) in _SIGNALS.items():
        values = whole[:, channel].astype(np.int64) - _OFFSET
        checksum = (int(values.sum()) + 0x8000) % 0x10000 - 0x8000
        scale = f"{gain:g}({zero - _OFFSET})/{unit}"
        lines.append(f"{record.name}.dat 80 {scale} 8 0 {values[0]} {checksum} 0 {name}")
    settings = (("limit", alarm.limit), ("run", alarm.run))
    mark = f"# pyalarm frames {VERSION}: {alarm.type} at {alarm.at:.3f} s"
    lines.append(mark + "".join(f", {name} {value:g}" for name, value in settings if value))
    lines += [f"# pyalarm stay {stay}"] * (stay is not None)
    lines += [f"# pyalarm declared {name}" for name in _MACHINES if getattr(alarm.patient, name)]
    write_atomically(record.with_suffix(".dat"), whole.tobytes())
    write_atomically(record.with_suffix(".hea"), "".join(f"{line}\n" for line in lines).encode())


def kept_alarm(comments: Sequence[str], fs: float) -> Alarm | None:
    """Return the alarm of a kept record, or None for any other, such as a resampled copy."""
    mark = next(filter(None, map(_MARK.fullmatch, comments)), None)
    if mark is None or fs != RATE:
        return None
    if int(mark[1]) > VERSION:
        raise InputError(f"it was kept by a later pyalarm (format {mark[1]})")
    if (found := _ALARM.fullmatch(mark[2])) is None:
        raise InputError("the comment that begins `pyalarm frames` is damaged")
    limit, run = found[3] and float(found[3]), found[4] and int(found[4])
    return Alarm(found[1], float(found[2]), limit=limit or None, run=run or None)


def kept_stay(comments: Sequence[str]) -> int | None:
    """Return the number that one patient's kept records share. Release 0.2.0 wrote none."""
    return next((int(found[1]) for found in map(_STAY.fullmatch, comments) if found), None)


def with_machines(patient: Patient, comments: Sequence[str]) -> Patient:
    """Add the pump or pacer that the site file declared for a kept record's bed."""
    declared: dict[str, Any] = {n: True for n in _MACHINES if f"pyalarm declared {n}" in comments}
    return replace(patient, **declared)


class Recoder:
    """Stands in for a `Converter`, and gives back the codes that were stored."""

    def __init__(self, channel: Channel) -> None:
        _, _, self._gain, self._zero = _SIGNALS[channel]

    def skip(self, count: int) -> None:
        """There is no filter that must know of a gap."""

    def push(self, samples: Samples) -> NDArray[np.uint8]:
        codes = np.clip(np.rint(samples * self._gain) + self._zero, 1, 255)
        return np.where(np.isnan(codes), MISSING, codes).astype(np.uint8)
