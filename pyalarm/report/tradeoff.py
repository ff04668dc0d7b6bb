"""True alarms kept against false alarms suppressed."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyalarm.contract.methods import NAMES
from pyalarm.evaluation.outcomes import Evaluation
from pyalarm.report.drawing import (
    FAINT,
    WHITE,
    Dots,
    Drawing,
    Points,
    Shape,
    Stroke,
    Text,
    points,
    segments,
)

_COLOURS = ("#0072b2", "#b36b00", "#00805e", "#b0508a", "#c23b00", "#555555")  # by method
_LEFT, _TOP, _WIDTH, _HEIGHT = 56, 36, 560, 320
_FEWEST_SCORES = 3  # with fewer distinct ones, a method has a verdict and no ranking


def curve(evaluation: Evaluation) -> Points | None:
    """Return TNR and TPR, in %, for suppressing all that scores below a rising threshold.

    An alarm that was not judged sounds at every threshold.
    """
    labels = np.array([outcome.subject.label for outcome in evaluation.outcomes], dtype=bool)
    verdicts = (outcome.verdict for outcome in evaluation.outcomes)
    scores = np.array([v.score if v and not v.reason_code.fail_safe else np.inf for v in verdicts])
    levels = np.unique(scores[np.isfinite(scores)])
    if len(levels) < _FEWEST_SCORES or labels.all() or not labels.any():
        return None
    false, true = (
        np.searchsorted(np.sort(own), [-np.inf, *levels], side="right") / len(own)
        for own in (scores[~labels], scores[labels])
    )
    return points(100 * false, 100 - 100 * true)


def draw_tradeoff(evaluations: Sequence[Evaluation]) -> Drawing | None:
    """Draw a numbered point for each evaluation, and a curve for each method that has one."""
    rated = [
        (each, tnr, tpr)
        for each in evaluations
        if (tnr := each.counts().tnr) and (tpr := each.counts().tpr)
    ]
    if not rated:
        return None
    floor = max(min(80, 10 * int(min(tpr.low for _, _, tpr in rated) // 10)), 0)

    def placed(rates: Points) -> Points:
        x, y = rates.T
        return points(_LEFT + _WIDTH * x / 100, _TOP + _HEIGHT * (100 - y) / (100 - floor))

    title = "True alarms kept against false alarms suppressed"
    drawing = Drawing(title, _LEFT + _WIDTH + 300, _TOP + _HEIGHT + 48, list(_axes(floor)))
    curved = set()
    on_top: list[Shape] = []
    for number, (each, tnr, tpr) in enumerate(rated, 1):
        method = each.setup.model.method
        colour = _COLOURS[NAMES.index(method) % len(_COLOURS)]
        if method not in curved and (rates := curve(each)) is not None:
            curved.add(method)
            drawing.shapes.append(Stroke(placed(_above(rates, floor)), colour, 1.6))
        cross = segments(
            [tnr.low, tnr.value], [tpr.value, tpr.low], [tnr.high, tnr.value], [tpr.value, tpr.high]
        )
        drawing.shapes.append(Stroke(placed(cross), colour, 0.6))
        key = points(_LEFT + _WIDTH + 36, _TOP + 26 * number - 16)
        for x, y in (*placed(points(tnr.value, tpr.value)), *key):
            on_top += [
                Dots(points(x, y), colour, 8),
                Text(x, y + 4, str(number), 11, WHITE, "middle"),
            ]
        on_top.append(Text(key[0, 0] + 16, key[0, 1] + 4, each.title))
    drawing.shapes += on_top
    return drawing


def _above(rates: Points, floor: int) -> Points:
    """Cut a falling curve off where it crosses the foot of the chart."""
    kept = int(np.sum(rates[:, 1] >= floor))
    if kept == len(rates):
        return rates
    inside, outside = rates[kept - 1], rates[kept]
    share = (inside[1] - floor) / (inside[1] - outside[1])
    return np.vstack([rates[:kept], inside + share * (outside - inside)])


def _axes(floor: int) -> Iterator[Shape]:
    right, foot = _LEFT + _WIDTH, _TOP + _HEIGHT
    for value in range(0, 101, 10):
        x = _LEFT + _WIDTH * value / 100
        yield Stroke(segments(x, _TOP, x, foot), "#e4e7eb")
        yield Text(x, foot + 17, str(value), 12, FAINT, "middle")
    for value in range(floor, 101, 5 if floor >= 60 else 10):
        y = _TOP + _HEIGHT * (100 - value) / (100 - floor)
        yield Stroke(segments(_LEFT, y, right, y), "#e4e7eb")
        yield Text(_LEFT - 12, y + 4, str(value), 12, FAINT, "end")
    yield Text(16, 18, "True alarms that sound (TPR), %")
    yield Text(_LEFT + _WIDTH / 2, foot + 38, "False alarms suppressed (TNR), %", anchor="middle")
