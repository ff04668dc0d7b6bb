"""Evaluations as tables of text, as JSON, and as the Challenge's answers.txt."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyalarm.contract.frames import RATE
from pyalarm.evaluation.outcomes import Evaluation
from pyalarm.evaluation.paired import Contrast
from pyalarm.evaluation.scores import CELLS, Counts
from pyalarm.evaluation.shares import Estimate
from pyalarm.evaluation.sheets import as_sheet
from pyalarm.support.terminal import counted, table

HEADINGS = ("TP", "FN", "TN", "FP", "TPR %", "TNR %", "score", "accuracy %", "false %")
LEGEND = (
    "TP true and sounded, FN true but suppressed, TN false and suppressed, FP false but sounded.\n"
    "Brackets hold 95% intervals. Score = 100 (TP + TN) / (TP + TN + FP + 5 FN).\n"
    "False %: false alarms as a share of all that the monitor raised, before > after."
)
WEIGHTED = "The labels are of a sample, so counts and rates are estimates for all the alarms."
WHAT_IF = (
    "WHAT-IF: alarms that `listen` kept were judged again, once each. This is not what the pager "
    "got, which also depends on late signal and on second looks."
)


def _count(count: float) -> str:
    return f"{round(count, 1):g}"


def _plain(estimate: Estimate | None) -> str:
    return f"{estimate.value:.1f}" if estimate else "-"


def _bracketed(estimate: Estimate | None) -> str:
    return f"{estimate.value:.1f} [{estimate.low:.0f}-{estimate.high:.0f}]" if estimate else "-"


def cells(counts: Counts) -> list[str]:
    """Return a row to go under HEADINGS."""
    return [
        *map(_count, (counts.tp, counts.fn, counts.tn, counts.fp)),
        *map(_bracketed, (counts.tpr, counts.tnr, counts.score)),
        _plain(counts.accuracy),
        f"{_plain(counts.false_before)} > {_plain(counts.false_after)}",
    ]


def by_type(evaluation: Evaluation) -> str:
    alarms = counted(evaluation.size, "alarm")
    rows = [[name, *cells(counts)] for name, counts in evaluation.by_type().items()]
    lines = [
        f"{evaluation.title}: {alarms}, {evaluation.basis}",
        table([["type", *HEADINGS], *rows], " " + "r" * len(HEADINGS)),
    ]
    if evaluation.setup.second_look:
        lines.append(
            f"The second look, which these figures leave out, raised "
            f"{_count(evaluation.raised_again(True))} true and "
            f"{_count(evaluation.raised_again(False))} false alarms that had been suppressed."
        )
    return "\n".join(lines)


def comparison(evaluations: Sequence[Evaluation]) -> str:
    rows = [[each.title, *cells(each.counts()), each.basis] for each in evaluations]
    return table([["method", *HEADINGS, "records"], *rows], " " + "r" * len(HEADINGS) + " ")


def side_by_side(
    sides: Sequence[tuple[str, Counts | None]], contrasts: Mapping[str, Contrast]
) -> str:
    """Return a row for each of two sides, and one for the second's figures less the first's."""
    rows = [["", *HEADINGS[:7], "AUC"]]
    auc = contrasts.get("auc")
    areas = [auc.first, auc.second] if auc else [None, None]
    for (name, counts), area in zip(sides, areas, strict=True):
        shown = "{:.3f} [{:.2f}-{:.2f}]".format(*(each / 100 for each in area)) if area else "-"
        rows.append([name, *(cells(counts)[:7] if counts else ["-"] * 7), shown])
    differences = []
    for name, scale, digits in (("tpr", 1, 1), ("tnr", 1, 1), ("score", 1, 1), ("auc", 100, 3)):
        found = contrasts[name].difference if name in contrasts else ()
        numbers = [f"{each / scale:+.{digits}f}" for each in found]
        differences.append("{} [{} to {}]".format(*numbers) if numbers else "-")
    return table([*rows, ["difference", *[""] * 4, *differences]], " " + "r" * 8)


def figures(counts: Counts) -> dict[str, Any]:
    names = ("tpr", "tnr", "score", "accuracy", "false_before", "false_after")
    estimates = {name: getattr(counts, name) for name in names}
    found = {name: getattr(counts, name) for name in CELLS}
    return found | {name: value and value._asdict() for name, value in estimates.items()}


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    setup = evaluation.setup
    again = {str(label).lower(): evaluation.raised_again(label) for label in (True, False)}
    return {
        "method": setup.model.method,
        "profile": setup.profile,
        "wait_s": setup.wait_frames / RATE,
        "seen": evaluation.seen,
        "what_if": evaluation.what_if,
        "weighted": evaluation.weighted,
        "folds": evaluation.folds,
        "repeats": evaluation.repeats,
        "types": {name: figures(counts) for name, counts in evaluation.by_type().items()},
        "second_look": again if setup.second_look else None,
    }


def answers(evaluation: Evaluation) -> str:
    """Return a line for each alarm: `record,1` if it sounds. Of repeats, the first is used."""
    first = evaluation.by_repeat()[0]
    return as_sheet(((outcome.subject.record, int(outcome.sound)) for outcome in first), "\n")
