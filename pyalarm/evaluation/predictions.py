"""Somebody else's answers to the alarms that we have judged, scored beside ours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from pyalarm.errors import InputError
from pyalarm.evaluation import summary
from pyalarm.evaluation.outcomes import Evaluation, Outcome, Subject
from pyalarm.evaluation.paired import Contrast, Guess, contrasts, guesses_of
from pyalarm.evaluation.scores import Counts
from pyalarm.sources.paths import record_name
from pyalarm.sources.tables import Row, read_rows
from pyalarm.support.terminal import counted, table
from pyalarm.support.text import about, fold, shown, to_number

_KINDS = [(name, answer) for name in ("record", "event") for answer in ("sound", "score")]
_ANSWERS_TXT = ("record", "sound")  # the Challenge's has no headings
_WORDS = {"sound": True, "suppress": False}
_NEAR = 0.5  # s by which a prediction's time may differ from its alarm's
_EVEN = 0.5  # a probability from which an alarm sounds


@dataclass(frozen=True)
class _Prediction:
    at: float | None
    sound: bool | None
    score: float | None


class Predictions:
    """A table of `record`, perhaps `time`, and `sound` or `score` or both."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[str, list[_Prediction]] = {}
        with about(path):
            for row in read_rows(path, _KINDS, _ANSWERS_TXT):
                if row.fault:
                    raise InputError(f"{row.fault}; name the columns record, and sound or score")
                with about(f"line {row.line}"):
                    name = row.optional("event") or row.required("record")
                    self._rows.setdefault(_folded(name), []).append(_prediction(row))
            every = [each for rows in self._rows.values() for each in rows]
            if not every:
                raise InputError("it has no predictions")
            if len({(each.sound is None, each.score is None) for each in every}) > 1:
                raise InputError("some rows lack a sound or a score that the others have")
        self.size = len(every)
        self.ranks = every[0].score is not None
        self.by_threshold = every[0].sound is None and all(0 <= (e.score or 0) <= 1 for e in every)

    def guess(self, subject: Subject, among: Sequence[Subject]) -> Guess | None:
        """Return the answer to an alarm, if there is one. `among` are all those of its record."""
        rows, at = self._rows.get(_folded(subject.record), []), subject.alarm.at or 0
        times = sorted(each.alarm.at or 0 for each in among)
        where = f"{self.path}: {subject.record}"
        if rows and len(set(times)) < len(times):
            raise InputError(f"{where} has two alarms at one time, which no row can tell apart")
        if any(row.at is None for row in rows):
            if len(among) > 1 and len(rows) != len(among):
                raise InputError(f"{where} has {len(among)} alarms, so its rows need a time")
            rows = [rows[times.index(at)]] if len(among) > 1 else rows
        elif rows:
            nearest = min(abs((row.at or 0) - at) for row in rows)
            rows = [row for row in rows if abs((row.at or 0) - at) == nearest <= _NEAR]
        if len(set(rows)) > 1:
            raise InputError(f"{where} has different predictions for its alarm at {at:g} s")
        if not rows:
            return None
        sound, score = rows[0].sound, rows[0].score
        if score is None:
            return Guess(sound, float(bool(sound)))
        return Guess(score >= _EVEN if self.by_threshold else sound, score)


@dataclass(frozen=True)
class Comparison:
    """`ours` holds only the alarms that have a prediction."""

    predictions: Predictions
    ours: Evaluation
    theirs: Counts | None  # None if there are only scores, on a scale of their own
    contrasts: dict[str, Contrast]
    unanswered: int

    @classmethod
    def of(
        cls, predictions: Predictions, evaluation: Evaluation, every: Sequence[Subject]
    ) -> Comparison | None:
        """`every` alarm places the rows that have no time. Of repeats, the first is used."""
        by_record: dict[str, list[Subject]] = {}
        for subject in every:
            by_record.setdefault(subject.record, []).append(subject)
        first = evaluation.by_repeat()[0]
        pairs: list[tuple[Outcome, Guess]] = [
            (outcome, guess)
            for outcome in first
            if (guess := predictions.guess(outcome.subject, by_record[outcome.subject.record]))
        ]
        if not pairs:
            return None
        outcomes, guesses = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        theirs = Counts.of(o.scored._replace(sound=bool(guess.sound)) for o, guess in pairs)
        return cls(
            predictions,
            replace(evaluation, outcomes=outcomes, repeats=1),
            None if guesses[0].sound is None else theirs,
            contrasts([o.subject for o in outcomes], guesses_of(outcomes), guesses),
            len(first) - len(pairs),
        )

    def as_json(self) -> dict[str, Any]:
        sides = {"ours": "first", "predictions": "second", "difference": "difference"}
        figures = {
            name: {side: getattr(found, field)._asdict() for side, field in sides.items()}
            for name, found in self.contrasts.items()
        }
        counts = self.theirs and summary.figures(self.theirs)
        return {"alarms": self.ours.size, "unanswered": self.unanswered, "all": counts, **figures}

    def __str__(self) -> str:
        ours, name = self.ours, self.predictions.path.name
        rows = summary.side_by_side(
            [(ours.title, ours.counts()), (name, self.theirs)], self.contrasts
        )
        heading = f"{name} beside {ours.title}: {counted(ours.size, 'alarm')}, {ours.basis}"
        return "\n".join([table([[heading]]), rows, *self._remarks()])

    def _remarks(self) -> Iterator[str]:
        yield "The difference is the predictions' less ours, with a paired 95% interval by patient."
        if unused := self.predictions.size - self.ours.size:
            yield f"Predictions for other alarms than these: {unused}."
        if self.unanswered:
            yield f"LEFT OUT of both, with no prediction: {counted(self.unanswered, 'alarm')}."
        if self.predictions.by_threshold:
            yield f"With no sound column, a score of {_EVEN} or more is taken to sound."
        elif self.theirs is None:
            yield "Scores that are no probabilities give only an AUC: add a sound column."
        elif not self.predictions.ranks:
            yield "Their AUC rests on 1 and 0 alone, which understates it: add a score column."


def _folded(name: str) -> str:
    return fold(record_name(Path(PureWindowsPath(name).name)))


def _prediction(row: Row) -> _Prediction:
    sound = None
    if (cell := row.optional("sound")) is not None:
        try:
            sound = _WORDS.get(fold(cell))
            sound = replace(row, cells={"label": cell}).label() if sound is None else sound
        except InputError:
            raise InputError(
                f"the answer {shown(cell)} is neither 1 nor 0: the first line must name the "
                "columns record, and sound or score"
            ) from None
    score = _score(row)
    if sound is None and score is None:
        raise InputError("it has neither a sound nor a score")
    return _Prediction(row.time() if row.optional("time") else None, sound, score)


def _score(row: Row) -> float | None:
    if (cell := row.optional("score")) is None:
        return None
    if (score := to_number(cell)) is None:
        raise InputError(f"the score {shown(cell)} is not a number")
    return score
