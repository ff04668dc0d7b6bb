"""The alarms to review, and their page.

Blindness is by construction: nothing here runs a method or reads a label, and the order comes from
a hash of each alarm's name, time and type.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.errors import InputError
from pyalarm.evaluation.batch import RecordWork
from pyalarm.evaluation.pool import Pool, identity
from pyalarm.evaluation.sampling import drawn, weights
from pyalarm.evaluation.sheets import inert
from pyalarm.evaluation.trial import Fate
from pyalarm.report import wording
from pyalarm.report.html import document, source
from pyalarm.report.review.signals import deflated, packed, recorded_beside, traces_around
from pyalarm.sources import LabelledAlarm, Listing
from pyalarm.sources.loading import Loaded
from pyalarm.support.terminal import printable
from pyalarm.support.text import fold, trim

_SCRIPTS = ("signals", "sheet", "work", "paper", "calipers", "main")
_ALWAYS = ("record", "time", "type", "limit", "run")  # the columns that even an empty cell gets
_USUAL = {
    AlarmType.ASYSTOLE: "4 s",
    AlarmType.BRADYCARDIA: "40 bpm",
    AlarmType.TACHYCARDIA: "140 bpm",
    AlarmType.VTACH: "5 beats above 100 bpm",
    AlarmType.VFIB_VTACH: "5 beats above 100 bpm",
}
_FRAMES_ONLY = (
    "Only the module's copy of this signal was kept: 125 Hz, filtered, clipped at 2.5 mV."
)


@dataclass(frozen=True)
class Exhibit:
    """One alarm, ready for the page."""

    path: Path
    name: str
    listed: LabelledAlarm
    signals: str = ""
    frames_only: bool = False
    warnings: Sequence[str] = ()


class Enlisting(RecordWork[list[Exhibit]]):
    """Finds the alarms that can be shown, and reads no samples."""

    what = "listing"

    def work(self, listing: Listing, loaded: Loaded) -> list[Exhibit]:
        if not listing.name.isprintable():
            raise InputError(f"{listing.path}: no table can hold its name, so rename it")
        return [Exhibit(listing.path, listing.name, each) for each in loaded.listed]


class Packing(Enlisting):
    what = "reading"

    def work(self, listing: Listing, loaded: Loaded) -> list[Exhibit]:
        times = [alarm.at or 0 for alarm in loaded.alarms]
        warnings, recorded = list(loaded.recording.warnings), []
        try:
            recorded = recorded_beside(identity(listing.path), loaded.recording)
        except InputError as error:
            warnings.append(f"{error}, so its frames are shown")
        found = traces_around(loaded.recording, recorded, times)
        return [
            replace(exhibit, signals=packed(traces), frames_only=frames_only, warnings=warnings)
            for exhibit, (traces, frames_only) in zip(
                super().work(listing, loaded), found, strict=True
            )
        ]


def sample(exhibits: Sequence[Exhibit], size: int, fates: Mapping[str, Fate]) -> Pool:
    """Draw alarms of every type and, in a trial, of every fate. Silenced ones count double, since
    the true alarms that matter most are among them.

    A trial's weights would betray the verdicts, so they are left for its report to work out.
    """
    # Not in the page's order, or the strata of which more are drawn would fill its end.
    ordered = [exhibit for _, exhibit in _shuffled(exhibits, _spelling(exhibits), "sample")]
    strata: list[tuple[Hashable, AlarmType]] = [
        (fates.get(each.name), each.listed.alarm.type) for each in ordered
    ]
    chosen = drawn(strata, size, Fate.SILENCED)
    listings: dict[Path, Listing] = {}
    for each, taken, weight in zip(ordered, chosen, weights(strata, chosen), strict=True):
        if taken:
            listed = replace(
                each.listed, weight=each.listed.weight * (1 if each.name in fates else weight)
            )
            had = listings.get(each.path, Listing(each.path, each.name))
            listings[each.path] = replace(had, alarms=(*had.alarms, listed))
    return Pool(list(listings.values()))


def as_html(exhibits: Sequence[Exhibit], among: Sequence[Listing]) -> bytes:
    """`among` are all the records from which the labels' table must tell these apart."""
    ordered = _shuffled(exhibits, _spelling(among))
    columns = [
        name for name in ordered[0][0] if name in _ALWAYS or any(c[name] for c, _ in ordered)
    ]
    alarms = [
        {
            "cells": [cells[name] for name in columns],
            "title": wording.heading(each.listed.alarm),
            "remark": " ".join(
                filter(None, [_usual(each.listed.alarm), _FRAMES_ONLY * each.frames_only])
            ),
        }
        for cells, each in ordered
    ]
    identifier = _hashed(
        [[cells[name] for name in _ALWAYS] + [each.signals] for cells, each in ordered]
    )
    index = json.dumps({"id": identifier, "columns": columns, "alarms": alarms})
    return document(
        "Alarm review",
        source("review/page.css"),
        [source("review/page.html"), _block("index", deflated(index.encode()))],
        source(*(f"review/{name}.js" for name in _SCRIPTS)),
        (_block(f"signals-{number}", each.signals) for number, (_, each) in enumerate(ordered)),
    )


def _block(name: str, text: str) -> str:
    return f'<script type="text/plain" id="{name}">{text}</script>'


def _usual(alarm: Alarm) -> str:
    known = alarm.limit or alarm.run or alarm.type not in _USUAL
    return "" if known else f"The monitor's limit was not recorded; {_USUAL[alarm.type]} is usual."


def _hashed(value: object) -> str:
    return hashlib.blake2b(json.dumps(value).encode(), digest_size=8).hexdigest()


def _shuffled(
    exhibits: Sequence[Exhibit], spell: Callable[[Exhibit], str], salt: str = ""
) -> list[tuple[dict[str, str], Exhibit]]:
    """Return each with the cells of its row of labels. One that is listed twice is shown once."""
    rows = ((_cells(spell(each), each.listed), each) for each in exhibits)
    unique = {_hashed([salt, *map(row[0].get, _ALWAYS[:3])]): row for row in rows}
    return [unique[key] for key in sorted(unique)]


def _cells(record: str, listed: LabelledAlarm) -> dict[str, str]:
    """All that a table may say of an alarm but its label, so that the labels need no other."""
    alarm, nobody = listed.alarm, asdict(Patient())
    values = {"time": alarm.at, "type": str(alarm.type), "limit": alarm.limit, "run": alarm.run}
    values |= {"patient": listed.patient, "split": listed.split}
    values |= {"sampling_weight": None if listed.weight == 1 else listed.weight}
    values |= {k: None if v is nobody[k] else v for k, v in asdict(alarm.patient).items()}
    cells = {
        name: inert(value) if isinstance(value, str) else "" if value is None else f"{value:.12g}"
        for name, value in values.items()
    }
    # The name must read back as it is, so only its beginning is guarded. The page quotes it.
    return {"record": "'" * inert(record).startswith("'") + record} | cells


def _spelling(records: Sequence[Listing | Exhibit]) -> Callable[[Exhibit], str]:
    """Spell a record by its name or, if that will not do, by the end of its path."""
    names = {identity(each.path): fold(each.name) for each in records}
    shared = {name for name, count in Counter(names.values()).items() if count > 1}

    def spell(exhibit: Exhibit) -> str:
        if fold(exhibit.name) not in shared and trim(exhibit.name).lstrip("#") == exhibit.name:
            return exhibit.name
        path = identity(exhibit.path)
        others = [p.parts for p, name in names.items() if name == fold(exhibit.name) and p != path]
        ends = (path.parts[-length:] for length in range(1, len(path.parts) + 1))
        end = next(end for end in ends if all(other[-len(end) :] != end for other in others))
        return printable("/".join((".", *end)))

    return spell
