"""A study as one HTML file that loads nothing.

Each strip is stored as gzipped SVG, which page.js unpacks when its alarm is opened.
"""

import gzip
from base64 import b64encode
from collections import Counter
from collections.abc import Iterator, Sequence

from pyalarm.contract.verdicts import action
from pyalarm.evaluation import summary
from pyalarm.evaluation.outcomes import Evaluation
from pyalarm.report import wording
from pyalarm.report.drawing import as_svg, markup
from pyalarm.report.html import FOOTER, document, source, table, tag
from pyalarm.report.strip import draw_strip
from pyalarm.report.study import Studied, Study, Window
from pyalarm.report.tradeoff import draw_tradeoff
from pyalarm.sources.loading import tally
from pyalarm.support.terminal import counted

_OUTCOMES = {  # by label and whether it sounds: a class for page.css, and words
    (True, False): ("missed", "true, suppressed"),
    (False, True): ("noisy", "false, sounded"),
    (None, False): ("quiet", "suppressed"),
    (None, True): ("loud", "sounded"),
    (True, True): ("kept", "true, sounded"),
    (False, False): ("spared", "false, suppressed"),
}
_OPEN = 20  # suppressed true alarms whose strips show from the start
_SEEN = (
    "These records trained the model, so the figures flatter it and say nothing of new patients. "
    "For out-of-sample figures, make the report with --cv."
)
_CURVE = (
    "Points are the verdicts as given, with 95% intervals. A line shows what one threshold on that "
    "method's score would give, for all types alike and without the method's other rules."
)


def as_html(study: Study, window: Window) -> bytes:
    body = [*_opening(study), *_results(study), *_failures(study), *_alarms(study, window), FOOTER]
    return document(f"{study.title}: pyalarm report", source("page.css"), body, source("page.js"))


def _opening(study: Study) -> Iterator[str]:
    suppressed = sum(not each.verdict.sound for each in study.alarms)
    yield tag("h1", study.title)
    yield tag(
        "p",
        f"{counted(len(study.alarms), 'alarm')} judged by {study.evaluations[0].title}: "
        f"{len(study.alarms) - suppressed} sounded, {suppressed} suppressed.",
        "lead",
    )
    if any(each.story for each in study.alarms):
        yield tag("p", "The patient is synthetic: this shows behaviour, not accuracy.", "warning")
    if any(each.outcomes[0].subject.kept for each in study.alarms):
        yield tag("p", summary.WHAT_IF, "warning")
    if seen := sum(each.outcomes[0].seen for each in study.alarms):
        warning = f"The model was trained on {seen} of them: its verdicts there are not accuracy."
        yield tag("p", warning, "warning")
    links = {"alarms": "Alarms and their strips"}
    if missed := sum(each.missed for each in study.alarms):
        links["alarms"] += f", {counted(missed, 'suppressed true alarm')} first"
    if study.failures:
        links["failures"] = f"{tally(study.failures)} could not be used"
    yield "<nav>" + "".join(f'<a href="#{to}">{text}</a>' for to, text in links.items()) + "</nav>"


def _results(study: Study) -> Iterator[str]:
    """Seen and unseen records never share a figure, a table or a chart."""
    if unlabelled := sum(not each.labelled for each in study.alarms):
        yield tag("p", f"Not scored, for lack of a label: {counted(unlabelled, 'alarm')}.")
    yield from (tag("p", remark) for remark in study.remarks)
    if study.evaluations[0].weighted:
        yield tag("p", summary.WEIGHTED)
    parts = [part for evaluation in study.evaluations for part in evaluation.apart()]
    for seen in (False, True):
        if alike := [part for part in parts if part.seen == seen]:
            yield f'<section id="{"seen" if seen else "unseen"}">'
            yield from _section(alike, alike[0].setup is study.evaluations[0].setup)
            yield "</section>"
    if parts:
        yield tag("p", " ".join(summary.LEGEND.splitlines()), "note")


def _section(evaluations: Sequence[Evaluation], has_drawn: bool) -> Iterator[str]:
    first = evaluations[0]
    if first.seen:
        yield tag("h2", "Records seen in training: NOT accuracy") + tag("p", _SEEN, "warning")
    elif first.folds:
        yield tag("h2", f"Out of sample: {first.basis}")
        yield tag("p", "Counts are means over the repeats; the alarms below are the first.", "note")
    else:
        yield tag("h2", "Records unseen in training")
    if has_drawn:
        yield tag("h3", f"Results by type: {first.title}")
        rows = ([name, *summary.cells(counts)] for name, counts in first.by_type().items())
        yield table(["type", *summary.HEADINGS], rows)
    if len(evaluations) > 1 or not has_drawn:
        yield tag("h3", "Methods compared")
        yield table(
            ["method", "alarms", *summary.HEADINGS],
            ([e.title, e.size, *summary.cells(e.counts())] for e in evaluations),
        )
    if chart := draw_tradeoff(evaluations):
        yield tag("h3", "The trade-off")
        yield f"<figure>{as_svg(chart)}{tag('figcaption', _CURVE, 'note')}</figure>"


def _failures(study: Study) -> Iterator[str]:
    if study.failures:
        yield '<h2 id="failures">What could not be used</h2>'
        yield tag("p", "Where a table gives their labels, their alarms count as sounded.", "note")
        yield f"<ul>{''.join(tag('li', failure.error) for failure in study.failures)}</ul>"


def _facets(studied: Studied) -> dict[str, str]:
    """Return what the alarms can be filtered by."""
    return {
        "outcome": _OUTCOMES[studied.label, studied.verdict.sound][1],
        "type": str(studied.alarm.type),
        "finding": studied.finding or "none",
        "training": "seen in training" if studied.outcomes[0].seen else "unseen",
    }


def _alarms(study: Study, window: Window) -> Iterator[str]:
    alarms = study.worst_first()
    yield '<h2 id="alarms">Alarms</h2><div id="filters">'
    facets = [_facets(each) for each in alarms]
    for name in facets[0]:
        if len(counts := Counter(each[name] for each in facets)) > 1:
            choices = (f'<option value="{text}">{text} ({n})' for text, n in counts.items())
            yield f'<label>{name} <select name="{name}"><option value="">any{"".join(choices)}'
            yield "</select></label>"
    yield '<input type="search" placeholder="record or reason" aria-label="record or reason">'
    yield '<button id="open">Open all</button><button id="close">Close all</button>'
    yield "<output></output></div><noscript><p>The strips need JavaScript.</p></noscript>"
    for place, each in enumerate(alarms):
        yield _alarm(study, each, window, (each.missed and place < _OPEN) or len(alarms) == 1)


def _alarm(study: Study, studied: Studied, window: Window, opened: bool) -> str:
    kind, outcome = _OUTCOMES[studied.label, studied.verdict.sound]
    again = studied.outcomes[0].second_look
    notes = ["raised at a second look"] if again else []
    notes += ["seen in training"] if studied.outcomes[0].seen else []
    cells = [
        tag("span", outcome, f"outcome {kind}"),
        tag("b", studied.record),
        tag("span", f"{studied.alarm.type} at {studied.alarm.at:.10g} s"),
        tag("span", wording.sentence(studied.verdict.reason)),
        tag("span", ", ".join(notes), "note"),
    ]
    others = [
        tag("li", f"{each.title}{' (seen)' * o.seen}: {action(o.verdict)} ({o.verdict.reason})")
        for each, o in zip(study.evaluations[1:], studied.outcomes[1:], strict=True)
        if o.verdict
    ]
    strip = draw_strip(studied, window)
    packed = b64encode(gzip.compress(as_svg(strip).encode(), 6, mtime=0)).decode()
    facets = "".join(f' data-{name}="{text}"' for name, text in _facets(studied).items())
    return (
        f"<details{facets}{' open' * opened}><summary>{' '.join(cells)}</summary>"
        f'<img width="{strip.width}" height="{strip.height}" alt="{markup(strip.title)}" '
        f'data-strip="{packed}"><ul class="note">{"".join(others)}</ul></details>'
    )
