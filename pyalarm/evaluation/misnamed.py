"""What a method does to a patient in danger when the monitor calls the rhythm by another name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyalarm.contract.alarms import ALL_TYPES, DANGERS, Alarm, AlarmType, parts_of, renamed
from pyalarm.contract.verdicts import Verdict
from pyalarm.evaluation.outcomes import Evaluation, Outcome, Subject
from pyalarm.support.terminal import counted, table

LEGEND = "A row is what the patient truly had, and a column what the alarm was called."


def in_danger(subject: Subject) -> bool:
    return subject.label and parts_of(subject.alarm.type)[0] in DANGERS


def under_every_name(
    outcomes: Sequence[Outcome], run: Callable[[list[Alarm]], list[Verdict]]
) -> list[Outcome]:
    """Fill in `silenced_as` for one record's outcomes. `run` judges alarms in that record.

    Each name gets a run of its own: raised together, they could fill the queue and sound for that.
    """
    chosen = [index for index, outcome in enumerate(outcomes) if in_danger(outcome.subject)]
    found = list(outcomes)
    for name in ALL_TYPES if chosen else ():
        alarms = [renamed(outcomes[index].subject.alarm, name) for index in chosen]
        silenced = {id(verdict.alarm) for verdict in run(alarms) if not verdict.sound}
        for index, alarm in zip(chosen, alarms, strict=True):
            if id(alarm) in silenced:
                found[index] = replace(found[index], silenced_as=(*found[index].silenced_as, name))
    return found


@dataclass(frozen=True)
class _Suppressions:
    """With cross-validation, the counts are means over the repeats."""

    alarms: float
    suppressed: dict[str, float]  # by the name under which they were raised
    records: list[str]  # in which any was suppressed


def _rows(evaluation: Evaluation) -> dict[str, _Suppressions]:
    def row(kinds: Sequence[AlarmType]) -> _Suppressions:
        true = [o for o in dangers if o.subject.alarm.type in kinds]
        return _Suppressions(
            len(true) / evaluation.repeats,
            {
                str(name): sum(name in o.silenced_as for o in true) / evaluation.repeats
                for name in ALL_TYPES
            },
            sorted({o.subject.record for o in true if o.silenced_as}),
        )

    dangers = [outcome for outcome in evaluation.outcomes if in_danger(outcome.subject)]
    by_type = {str(kind): row([kind]) for kind in ALL_TYPES}
    return {name: each for name, each in by_type.items() if each.alarms} | {"all": row(ALL_TYPES)}


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    return {name: vars(row) for name, row in _rows(evaluation).items()}


def as_table(evaluation: Evaluation) -> str:
    rows = _rows(evaluation)
    lines = [
        [name, *(f"{round(count, 1):g}" for count in (row.alarms, *row.suppressed.values()))]
        for name, row in rows.items()
    ]
    alarms, suppressed = round(rows["all"].alarms), sum(rows["all"].suppressed.values())
    return (
        f"{evaluation.title}: {counted(alarms, 'true alarm')} under each of {len(ALL_TYPES)} "
        f"names, {evaluation.basis}\n"
        + table([["true", "alarms", *map(str, ALL_TYPES)], *lines], " r" + "r" * len(ALL_TYPES))
        + f"\nSuppressed: {round(suppressed, 1):g} of {alarms * len(ALL_TYPES)}."
    )
