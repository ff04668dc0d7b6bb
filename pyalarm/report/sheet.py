"""A study as CSV, one row for each alarm."""

import csv
import io
import unicodedata

from pyalarm.contract.verdicts import action
from pyalarm.report.study import Study
from pyalarm.support.terminal import printable

_COLUMNS = (
    *("record", "alarm", "at", "label", "method", "verdict", "reason_code", "reason"),
    *("delay_s", "score", "second_look_s", "seen_in_training", "error", "finding"),
)


def _inert(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula, wherever it splits the row."""
    kept, opening = [], True
    for char in printable(text):
        if opening and unicodedata.normalize("NFKC", char) in ("=", "+", "-", "@"):
            kept.append("'")
        kept.append(char)
        opening = char in ",;" or (opening and char in ' "')
    return "".join(kept)


def as_csv(study: Study) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for each in study.worst_first():
        verdict, again = each.verdict, each.outcomes[0].second_look
        writer.writerow(
            {
                "record": _inert(each.record),
                "alarm": each.alarm.type,
                "at": each.alarm.at,
                "label": str(each.label).lower() if each.labelled else "",
                "method": verdict.method,
                "verdict": action(verdict),
                "reason_code": verdict.reason_code,
                "reason": verdict.reason,
                "delay_s": verdict.delay_s,
                "score": verdict.score,
                "second_look_s": again.delay_s if again else "",
                "seen_in_training": str(each.outcomes[0].seen).lower(),
                "finding": each.finding,
            }
        )
    for failure in study.failures:
        writer.writerow({"record": _inert(failure.listing.name), "error": _inert(failure.error)})
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a code page
