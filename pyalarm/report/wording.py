"""The words that strips and pages use for an alarm. All of it is plain text."""

from pyalarm.contract.alarms import TITLES, Alarm, AlarmType
from pyalarm.contract.verdicts import action
from pyalarm.report.study import Studied

_RUNS = (AlarmType.VTACH, AlarmType.VFIB_VTACH)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def heading(alarm: Alarm) -> str:
    unit = "s" if alarm.type == AlarmType.ASYSTOLE else "bpm"
    settings = [f"limit {alarm.limit:g} {unit}"] if alarm.limit else []
    settings += [f"run of {alarm.run} beats"] if alarm.run and alarm.type in _RUNS else []
    return f"{TITLES[alarm.type]} alarm" + (f" ({', '.join(settings)})" if settings else "")


def reasons(studied: Studied) -> list[str]:
    lines = [sentence(studied.verdict.reason)]
    if again := studied.outcomes[0].second_look:
        lines.append(f"Raised after all at a second look, {again.delay_s:g} s on: {again.reason}.")
    if studied.finding:
        lines.append(f"Finding: {TITLES[AlarmType.parse(studied.finding)].lower()}.")
    return lines


def circumstances(studied: Studied) -> list[str]:
    truth = str(studied.label).lower()
    if studied.story:
        parts = [f"SYNTHETIC patient, {truth} alarm: {studied.story}"]
    else:
        parts = [f"record {studied.record} at {studied.alarm.at:.10g} s"]
        parts += [f"labelled {truth}"] if studied.labelled else []
    parts.append(studied.judge)
    parts += ["WHAT-IF: judged again"] if studied.outcomes[0].subject.kept else []
    return parts + (["this record trained the model"] if studied.outcomes[0].seen else [])


def summary(studied: Studied) -> str:
    opening = f"{heading(studied.alarm)}: {action(studied.verdict)}."
    return " ".join([opening, *reasons(studied), "; ".join(circumstances(studied))])
