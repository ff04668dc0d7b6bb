"""A trial's report, to print for a committee: findings first, then the strips, then the detail."""

from collections.abc import Iterator

from pyalarm.contract.frames import RATE, Channel
from pyalarm.errors import InputError
from pyalarm.evaluation import findings
from pyalarm.evaluation.outcomes import Outcome, Subject
from pyalarm.evaluation.trial import Trial, TrialAlarm
from pyalarm.report.drawing import as_svg
from pyalarm.report.html import FOOTER, document, source, table, tag
from pyalarm.report.strip import draw_strip
from pyalarm.report.study import Cutting, Studied, Window
from pyalarm.sources import open_record


def as_html(title: str, trial: Trial, window: Window) -> bytes:
    body = [*_first_page(title, trial), *_strips(trial, window), *_details(trial), FOOTER]
    return document(f"{title}: pyalarm trial", source("page.css", "trial.css"), body)


def _table(rows: findings.Rows) -> str:
    return table(rows[0], rows[1:])


def _first_page(title: str, trial: Trial) -> Iterator[str]:
    yield '<section id="findings">'
    yield tag("h1", f"Alarm trial: {title}") + tag("p", findings.opening(trial))
    yield from (tag("p", each, "warning") for each in findings.cautions(trial))
    for section in findings.sections(trial):
        yield tag("h2", section.heading)
        yield from (tag("p", p) if isinstance(p, str) else _table(p) for p in section.parts)
    yield "</section>"


def _strips(trial: Trial, window: Window) -> Iterator[str]:
    for number, alarm in enumerate(trial.held_back(), 1):
        where = f"{alarm.live.bed}, {findings.when(alarm)}"
        caption = tag("figcaption", f"No. {number}: {findings.outcome(alarm)}. {where}")
        try:
            picture = as_svg(draw_strip(_studied(alarm), window))
        except InputError as error:
            picture = tag("p", f"There is no strip: {error}.", "warning")
        yield f'<figure class="strip">{caption}{picture}</figure>'


def _studied(alarm: TrialAlarm) -> Studied:
    """The live verdict beside the frames that it was given. Nothing is judged again."""
    live = alarm.live
    if alarm.record is None:
        raise InputError(f"the record {live.name} is not in the folder")
    recording = open_record(alarm.record)
    if not 0 <= (live.verdict.alarm.at or 0) * RATE <= recording.length + 1:
        raise InputError(f"the record {live.name} ends before its alarm")
    names = {channel: live.leads.get(channel.name, channel.name) for channel in Channel}
    subject = Subject(live.name, live.verdict.alarm, bool(alarm.label))
    return Studied(
        [Outcome(subject, live.verdict, live.raised)],
        alarm.label is not None,
        "the live verdict",
        Cutting(0, recording.frames(), names, {}),
    )


def _details(trial: Trial) -> Iterator[str]:
    yield '<section id="details">'
    if any(each.rated for each in trial.alarms):
        yield tag("h2", "True and false alarms by type") + _table(findings.by_type(trial))
    yield tag("h2", "Alarms for each bed and day")
    yield tag("p", "Each cell is the alarms that the monitor raised > those left for the pager.")
    yield _table(findings.by_bed_and_day(trial))
    yield "</section>"
