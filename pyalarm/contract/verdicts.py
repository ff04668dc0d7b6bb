"""The answer to an alarm."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.backend import Decision
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method
from pyalarm.contract.reasons import Reason, channel_name, correction, explain


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Sound or suppress, and why.

    Every alarm gets exactly one verdict with `second_look` False. One with `second_look` True may
    follow: the alarm was suppressed, and is raised after all.
    """

    alarm: Alarm  # with `at` filled in
    method: str
    sound: bool
    reason: str  # a sentence for a clinician; its wording may change
    reason_code: Reason  # for programs
    channel: str | None  # the one that the reason speaks of: ECG1, ECG2, ABP, PPG or PAP
    value: int  # the reason's number; pyalarm.h gives its unit
    delay_s: float  # signal used after the alarm
    score: int  # on the method's own scale; higher is more likely a true alarm
    features: Mapping[str, int] = field(repr=False)  # empty in a fail-safe verdict
    second_look: bool = False
    finding: str | None = None  # "asystole", "vfib" or "vtach" if fusion sees that in the signals


def verdict_from(decision: Decision, alarm: Alarm, method: Method) -> Verdict:
    names = method.features[: len(decision.features)]
    sentence = explain(decision.reason, decision.channel, decision.value)
    return Verdict(
        alarm=alarm,
        method=method.name,
        sound=decision.sound,
        reason=correction(alarm.type, decision.finding) + sentence,
        reason_code=decision.reason,
        channel=channel_name(decision.channel),
        value=decision.value,
        delay_s=decision.delay / RATE,
        score=decision.score,
        features=dict(zip(names, decision.features, strict=True)),
        second_look=decision.second_look,
        finding=str(decision.finding.type) if decision.finding else None,
    )


def action(verdict: Verdict) -> str:
    return "sound" if verdict.sound else "suppress"


def as_json(record: str, verdict: Verdict) -> dict[str, Any]:
    """Return the object that `pyalarm judge --json` prints."""
    return {
        "record": record,
        "alarm": str(verdict.alarm.type),
        "at": verdict.alarm.at,
        "method": verdict.method,
        "verdict": action(verdict),
        "reason": verdict.reason,
        "reason_code": str(verdict.reason_code),
        "finding": verdict.finding,
        "delay_s": verdict.delay_s,
        "second_look": verdict.second_look,
        "score": verdict.score,
        "features": dict(verdict.features),
    }
