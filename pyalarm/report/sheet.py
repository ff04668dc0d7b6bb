"""A study or a trial as CSV."""

from collections.abc import Iterable, Mapping, Sequence

from pyalarm.contract.verdicts import Verdict, action
from pyalarm.evaluation.sheets import as_sheet
from pyalarm.evaluation.trial import Trial
from pyalarm.report.study import Study

_COLUMNS = (
    *("record", "alarm", "at", "label", "method", "verdict", "reason_code", "reason"),
    *("delay_s", "score", "second_look_s", "seen_in_training", "error", "finding"),
    *("profile", "what_if", "patient", "weight"),
)
_LIVE = ("paged", "bed", "alarm_time")

_Row = dict[str, object]


def as_csv(study: Study) -> bytes:
    """Return a row for each alarm and setup."""
    rows = [
        _verdict(outcome.verdict, outcome.second_look)
        | {
            "record": each.record,
            "at": each.alarm.at,
            "label": each.label,
            "seen_in_training": outcome.seen,
            "profile": evaluation.setup.profile,
            "what_if": outcome.subject.kept,
            "patient": outcome.subject.patient,
            "weight": outcome.subject.weight,
        }
        for each in study.worst_first()
        for evaluation, outcome in zip(study.evaluations, each.outcomes, strict=True)
        if outcome.verdict
    ]
    rows += [{"record": each.listing.name, "error": each.error} for each in study.failures]
    return _written(_COLUMNS, rows)


def trial_as_csv(trial: Trial) -> bytes:
    """Return a row for each live alarm, in the order in which they came."""
    rows = (
        _verdict(each.live.verdict, each.live.raised)
        | {
            "record": each.live.name,
            "label": "unsure" if each.rated and each.label is None else each.label,
            "what_if": False,
            "patient": each.live.stay,
            "weight": each.weight,
            "paged": each.live.paged,
            "bed": each.live.bed,
            "alarm_time": each.live.time and each.live.time.isoformat(),
        }
        for each in trial.alarms
    )
    return _written((*_COLUMNS, *_LIVE), rows)


def _verdict(verdict: Verdict, again: Verdict | None) -> _Row:
    return {
        "alarm": str(verdict.alarm.type),
        "at": verdict.alarm.at,
        "method": verdict.method,
        "verdict": action(verdict),
        "reason_code": str(verdict.reason_code),
        "reason": verdict.reason,
        "delay_s": verdict.delay_s,
        "score": verdict.score,
        "second_look_s": again and again.delay_s,
        "finding": (again or verdict).finding,
    }


def _written(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    def cell(value: object) -> object:
        return str(value).lower() if isinstance(value, bool) else value

    cells = ([cell(row.get(column)) for column in columns] for row in rows)
    return as_sheet([columns, *cells]).encode("utf-8-sig")  # or else Excel assumes a code page
