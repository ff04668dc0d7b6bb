"""A record's alarms, from what its file, a table and the user each say."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pyalarm.contract.alarms import Alarm, AlarmType, Patient, renamed
from pyalarm.contract.bed import outside_record
from pyalarm.contract.frames import RATE, frames_in
from pyalarm.errors import InputError
from pyalarm.sources import LabelledAlarm, ReadOptions, Recording
from pyalarm.sources.tables import STANDARD_TIME
from pyalarm.support.text import about

_SAME_TIME = 0.05  # s; a time may be copied with fewer digits


@dataclass(frozen=True)
class Selection:
    """How to read records, and what the user says of their alarms over what the files say."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    type: AlarmType | None = None
    at: float | None = None
    limit: float | None = None
    run: int | None = None
    patient: Patient = field(default_factory=Patient)

    @property
    def is_silent(self) -> bool:
        """Whether the user says nothing of alarms."""
        return self == Selection(self.reading, patient=self.patient)


def own_alarms(
    recording: Recording, selection: Selection, fail: Callable[[InputError], None]
) -> list[LabelledAlarm]:
    """Return the alarms of a record that no table lists. Those before its start go to `fail`."""
    if own := recording.own_alarm():
        return [LabelledAlarm(own, recording.label)]
    if recording.alarm is not None:
        return [LabelledAlarm(Alarm(recording.alarm, STANDARD_TIME), recording.label)]
    raised = recording.raised
    if selection.at is not None:
        if selection.type is not None:
            return [LabelledAlarm(Alarm(selection.type, selection.at), None)]
        by_then = [each for each in raised if each.at <= selection.at + _SAME_TIME]
        raised = [each._replace(at=selection.at) for each in by_then[-1:] or raised[:1]]
    for each in raised:
        if each.at < 0:
            fail(outside_record(each.at, recording.length))
    alarms = [Alarm(kind, at, limit=limit) for at, kind, limit in raised if not at < 0]
    if selection.type is not None:
        alarms = [renamed(alarm, selection.type) for alarm in alarms]
    return [LabelledAlarm(alarm, None) for alarm in alarms]


def no_alarm(recording: Recording, selection: Selection) -> InputError:
    """Return the refusal of a record for which nobody names an alarm."""
    if recording.damage:  # its alarms may be in what was lost
        return InputError(f"{recording.damage[0].cause}, and what is left names no alarm")
    lacking = ["the type with --alarm"] if selection.type is None else []
    lacking += ["the time with --at"] if selection.at is None else []
    return InputError(f"it names no alarm: give {' and '.join(lacking)}, or a table with --alarms")


def adjusted(listed: LabelledAlarm, recording: Recording, selection: Selection) -> LabelledAlarm:
    """Apply what the user says. Raise InputError if the alarm then cannot be judged."""
    given = {name: getattr(selection, name) for name in ("type", "at", "limit", "run")}
    patient = _stated(asdict(recording.patient))
    patient |= _stated(asdict(listed.alarm.patient)) | _stated(asdict(selection.patient))
    at = (listed.alarm.at or 0) if selection.at is None else selection.at
    with about(f"the alarm at {at:.10g} s"):
        alarm = replace(listed.alarm, **_stated(given), patient=Patient(**patient))
    for cause, start, stop in recording.damage:
        if start < at <= stop:
            raise InputError(f"{cause}, so the alarm at {at:.10g} s is outside what can be read")
    if frames_in(min(at, recording.length / RATE + 1)) > recording.length:
        raise outside_record(at, recording.length)
    same = (alarm.type, alarm.at) == (listed.alarm.type, listed.alarm.at)
    return replace(listed, alarm=alarm, label=listed.label if same else None)


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    """A machine that anyone declares is there, so False says as little as None."""
    return {
        name: value for name, value in fields.items() if value is not None and value is not False
    }
