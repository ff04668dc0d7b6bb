"""Messages as a monitor would send them, for `pyalarm replay`."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.frames import Channel
from pyalarm.live.beds.blocks import Block, kind_of
from pyalarm.live.hl7.codes import WAVES
from pyalarm.live.hl7.events import EVENTS
from pyalarm.live.hl7.times import written

_MMHG = "266016^MDC_DIM_MMHG^MDC"
_UNITS = {
    Channel.ECG1: "266418^MDC_DIM_MILLI_VOLT^MDC",
    Channel.ABP: _MMHG,
    Channel.PPG: "262656^MDC_DIM_DIMLESS^MDC",
    Channel.PAP: _MMHG,
}
_PROFILES = {
    "R01": "IHE_PCD_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.1.1^ISO",
    "R40": "IHE_PCD_ACM_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.4.1^ISO",
}
_ESCAPES = str.maketrans({"\\": "\\E\\", "|": "\\F\\", "^": "\\S\\", "~": "\\R\\", "&": "\\T\\"})
_DIGITS = 12  # to a sample, so that the listener's frames are those of the recording
_numbers = count(1)


class Composer:
    """Writes for one bed. `patient` is any text that differs from one stay to the next."""

    def __init__(self, name: str, patient: str) -> None:
        self.bed = "REPLAY^^" + "".join(filter(str.isprintable, name))[:64].translate(_ESCAPES)
        self._patient = patient

    def waves(self, blocks: Sequence[Block]) -> bytes:
        """The blocks begin together, and are named as in `WAVES`."""
        number, first = next(_numbers), blocks[0]
        span = f"{written(first.start)}|{written(first.end)}"
        segments = [f"OBR|1||{number}^pyalarm|69121^MDC_OBS_WAVE_CTS^MDC|||{span}"]
        rows = []
        for place, block in enumerate(blocks, 1):
            code, name = WAVES[block.name]
            unit = _UNITS[kind_of(block.name) or Channel.ECG1]
            samples, resolution = _counts(block)
            rate = np.format_float_positional(block.rate, trim="-")
            rows += [
                f"NA|{code}^{name}^MDC|1.1.1.{place}|{samples}|{unit}",
                f"NM|68320^MDC_ATTR_SAMPLE_RATE^MDC|1.1.1.{place}.1|{rate}|264640^MDC_DIM_HZ^MDC",
                f"NM|67945^MDC_ATTR_SA_MSMT_RES^MDC|1.1.1.{place}.2|{resolution}|{unit}",
            ]
        segments += [f"OBX|{at}|{row}|||||R" for at, row in enumerate(rows, 1)]
        return self._message("R01", number, first.end, segments)

    def alert(self, alarm: Alarm, time: int, id: str, *, ends: bool = False) -> bytes:
        number = next(_numbers)
        own, parent = (f"{id}-end", f"^{id}&pyalarm") if ends else (id, "")
        code, name = EVENTS[alarm.type]
        side = ">" if alarm.type is AlarmType.BRADYCARDIA else "<"  # OBX-7 is the normal range
        limit = f"{side}{alarm.limit:g}" if alarm.limit else ""
        when = written(time)
        segments = [
            f"OBR|1||{own}^pyalarm|196616^MDC_EVT_ALARM^MDC|||{when}{'|' * 22}{parent}".rstrip("|"),
            f"OBX|1|ST|{code}^{name}^MDC|1.1.1.1.1|{alarm.type}||{limit}||||R|||{when}",
        ]
        attributes = {
            "68481^MDC_ATTR_EVENT_PHASE": "end" if ends else "start",
            "68482^MDC_ATTR_ALARM_STATE": "inactive" if ends else "active",
            "68484^MDC_ATTR_ALARM_PRIORITY": "PH",
            "68485^MDC_ATTR_ALERT_TYPE": "SP",
        }
        for at, (attribute, value) in enumerate(attributes.items(), 2):
            segments.append(f"OBX|{at}|ST|{attribute}^MDC|1.1.1.1.{at}|{value}||||||R")
        return self._message("R40", number, time, segments)

    def _message(self, event: str, number: int, time: int, segments: list[str]) -> bytes:
        """MSH-11 says "training", so that nobody who reads it takes this for a patient."""
        kind = f"ORU^{event}^ORU_{event}"
        opening = [
            f"MSH|^~\\&|pyalarm replay||||{written(time)}||{kind}|{number}|T|2.6|||AL|NE||"
            f"UNICODE UTF-8|||{_PROFILES[event]}",
            f"PID|||{self._patient}^^^pyalarm^PI||Replay^Recorded",
            f"PV1||I|{self.bed}",
        ]
        return "".join(f"{segment}\r" for segment in opening + segments).encode()


def _counts(block: Block) -> tuple[str, str]:
    """Return the samples as whole numbers, with a missing one left empty, and their resolution."""
    present = np.abs(block.samples) < 1e18
    values = np.where(present, block.samples, 0)
    places = _DIGITS - max(len(str(int(np.abs(values).max()))), 3)
    counts = list(map(str, np.rint(values * 10.0**places).astype(np.int64).tolist()))
    for at in np.flatnonzero(~present):
        counts[at] = ""
    return "^".join(counts), f"{10.0**-places:.{max(places, 0)}f}"
