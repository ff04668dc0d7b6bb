"""A trial's findings in plain words, for the terminal and for the first page of its report."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from textwrap import fill
from typing import Any

from pyalarm.contract.alarms import TITLES, AlarmType
from pyalarm.evaluation import summary
from pyalarm.evaluation.raters import Vote
from pyalarm.evaluation.shares import Estimate
from pyalarm.evaluation.trial import GOAL, Fate, Trial, TrialAlarm
from pyalarm.support.terminal import counted, printable, table

Rows = list[list[str]]
"""A table, headings first."""

_WIDTH = 100
_NUMBERS = re.compile(r"[-\d.> ]+")
_AFTER = (
    "After includes the last two columns: alarms that were paged because they could not be "
    "judged, and those that were held back at first and paged at a second look."
)
_WAYS: dict[str, Vote] = {"left out": None, "counted as true": True, "counted as false": False}


@dataclass(frozen=True)
class Section:
    heading: str
    parts: list[str | Rows]  # paragraphs and tables


def sections(trial: Trial) -> list[Section]:
    found = [Section("Alarms before and after", [_load(trial), _load_table(trial), _AFTER])]
    if not any(each.rated for each in trial.alarms):
        unlabelled = (
            "No alarm has a label yet, so nothing shows whether the right ones were silenced. "
            "Label them with `pyalarm review`, and give the raters' files with --alarms."
        )
        return [*found, Section("True and false alarms", [unlabelled])]
    truth: list[str | Rows] = [" ".join(_results(trial)), _results_table(trial)]
    return [
        *found,
        Section("True alarms kept, false alarms stopped", [*truth, " ".join(_labelling(trial))]),
        Section(
            f"Is it shown that {GOAL}% of true alarms are kept (sensitivity)?", [_needed(trial)]
        ),
        Section(f"True alarms that {_were(trial)} silenced", list(_silenced(trial))),
    ]


def opening(trial: Trial) -> str:
    journal = trial.journal
    days = sorted(day for _, day in _bed_days(trial) if day)
    when = f"{days[0]} to {days[-1]}" if len(set(days)) > 1 else str(*set(days))
    mode = ""
    if journal.forwarding == {False}:
        mode = "The listener only watched, so every alarm still reached the staff."
    elif journal.forwarding == {True}:
        mode = "The listener stood between the monitors and the pager."
    setups = f"Judged by {'; then by '.join(journal.setups)}." if journal.setups else ""
    return " ".join(filter(None, [f"Live verdicts{', ' * bool(when)}{when}.", mode, setups]))


def cautions(trial: Trial) -> Iterator[str]:
    if trial.unknown:
        yield (
            f"Left out, since the journal does not say what became of them: "
            f"{counted(trial.unknown, 'labelled alarm')}. Release 0.2.0 kept no journal; "
            "--what-if judges them again."
        )
    if trial.journal.damaged:
        yield f"The journal has {counted(trial.journal.damaged, 'line')} that cannot be read."


def by_type(trial: Trial) -> Rows:
    rows = [["Type", "True alarms kept", "False alarms stopped", "Unsure"]]
    for kind in trial.types:
        own = trial.of_type(kind)
        unsure = sum(each.rated and each.label is None for each in own.alarms)
        rows.append([TITLES[kind], _cell(own, True), _cell(own, False), str(unsure)])
    return rows


def by_bed_and_day(trial: Trial) -> Rows:
    """Each cell is the alarms that the monitor raised, and those that were left for the pager."""
    raised, paged = Counter[object](), Counter[object]()
    for each in trial.alarms:
        for kind in (each.type, None):
            raised[_bed_day(each), kind] += 1
            paged[_bed_day(each), kind] += each.live.paged
    kinds: list[AlarmType | None] = [*trial.types, None]
    rows = [["Bed", "Day (UTC)", "Hours", *map(str, trial.types), "all"]]
    for bed, day in sorted(_bed_days(trial), key=lambda key: (key[0], key[1] or date.max)):
        hours = trial.journal.seconds[bed, day] / 3600 if day else 0
        keys = [((bed, day), kind) for kind in kinds]
        cells = [f"{raised[key]} > {paged[key]}" if raised[key] else "-" for key in keys]
        rows.append([bed or "unnamed", str(day or "unknown"), f"{hours:.1f}", *cells])
    return rows


def as_text(trial: Trial) -> str:
    lines = [fill(printable(each), _WIDTH) for each in (opening(trial), *cautions(trial))]
    for section in sections(trial):
        lines += ["", section.heading.upper()]
        lines += (
            fill(part, _WIDTH) if isinstance(part, str) else table(part, alignment(part))
            for part in section.parts
        )
    return "\n".join(lines)


def alignment(rows: Rows) -> str:
    """Return an "r" for each column of plain numbers, and a space for the others."""
    columns = zip(*rows[1:], strict=True)
    return "".join("r" if all(map(_NUMBERS.fullmatch, each)) else " " for each in columns)


def as_json(trial: Trial) -> dict[str, Any]:
    """The counts under "types" are named as `evaluate` names them, and leave out the unsure."""
    kinds: dict[str, AlarmType | None] = {str(kind): kind for kind in trial.types} | {"all": None}

    def rates(own: Trial, unsure: Vote = None) -> dict[str, Any]:
        found = {"tpr": own.share(True, unsure).exact(), "tnr": own.share(False, unsure).exact()}
        return {name: value and value._asdict() for name, value in found.items()}

    def figures(own: Trial) -> dict[str, Any]:
        fates = Counter(each.fate for each in own.alarms)
        load = {fate.name.lower(): fates[fate] for fate in Fate}
        return summary.figures(own.counts()) | rates(own) | {"alarms": len(own.alarms), **load}

    return {
        "live": True,
        "what_if": False,
        "seen": False,
        "weighted": trial.weighted,
        "setups": trial.journal.setups,
        "bed_days": trial.bed_days,
        "types": {name: figures(trial.of_type(kind)) for name, kind in kinds.items()},
        "unsure_as_true": rates(trial, True),
        "unsure_as_false": rates(trial, False),
        "more_true_alarms_needed": trial.needed(),
        "silenced_true": [a.live.name for a in trial.having(True) if not a.live.paged],
        "agreement": trial.agreement and asdict(trial.agreement),
    }


def outcome(alarm: TrialAlarm) -> str:
    """Say what is wrong with one of `Trial.held_back`."""
    if alarm.live.raised:
        return f"true, paged {alarm.live.raised.delay_s:.0f} s late"
    return "true, silenced" if alarm.label else "unsure, silenced"


def when(alarm: TrialAlarm) -> str:
    return f"{alarm.live.time:%Y-%m-%d %H:%M:%S} UTC" if alarm.live.time else "no time"


def _were(trial: Trial) -> str:
    if len(forwarding := trial.journal.forwarding) != 1:
        return "were, or would have been,"
    return "were" if True in forwarding else "would have been"


def _bed_day(alarm: TrialAlarm) -> tuple[str, date | None]:
    return alarm.live.bed, alarm.live.time.date() if alarm.live.time else None


def _bed_days(trial: Trial) -> set[tuple[str, date | None]]:
    return {*trial.journal.seconds, *map(_bed_day, trial.alarms)}


def _load(trial: Trial) -> str:
    total, paged = len(trial.alarms), sum(each.live.paged for each in trial.alarms)
    beds = counted(len({bed for bed, _ in _bed_days(trial)}), "bed")
    text = (
        f"In {trial.bed_days:.3g} bed-days of signal from {beds}, the monitors raised "
        f"{counted(total, 'arrhythmia alarm')}."
    )
    if total:
        text += (
            f" {total - paged} of them ({100 * (total - paged) / total:.0f}%) {_were(trial)} "
            f"silenced, which leaves {paged} for the pager."
        )
    if others := trial.journal.others.total():
        text += f" Alerts of other types are never held back; there were {others}."
    return text


def _load_table(trial: Trial) -> Rows:
    def row(name: str, own: Trial) -> list[str]:
        fates, total = Counter(each.fate for each in own.alarms), len(own.alarms)
        counts = total, total - fates[Fate.SILENCED]
        rates = (f"{count / trial.bed_days:.1f}" if trial.bed_days else "-" for count in counts)
        return [name, *map(str, counts), *rates, str(fates[Fate.UNJUDGED]), str(fates[Fate.RAISED])]

    headings = ["Before", "After", "Before, per bed-day", "After, per bed-day"]
    return [
        ["Type", *headings, "Unjudged", "Second look"],
        *(row(TITLES[kind], trial.of_type(kind)) for kind in trial.types),
        row("All", trial),
    ]


def _interval(estimate: Estimate) -> str:
    return f"{estimate.value:.1f}% ({estimate.low:.1f} to {estimate.high:.1f})"


def _tally(trial: Trial, label: bool, unsure: Vote = None) -> str:
    alarms = trial.having(label, unsure)
    return f"{sum(each.live.paged == label for each in alarms)} of {len(alarms)}"


def _cell(trial: Trial, label: bool, unsure: Vote = None) -> str:
    if (estimate := trial.share(label, unsure).exact()) is None:
        return "-"
    return f"{_tally(trial, label, unsure)}: {'weighted ' * trial.weighted}{_interval(estimate)}"


def _results(trial: Trial) -> Iterator[str]:
    for label, verb in ((True, "kept"), (False, "stopped")):
        if alarms := trial.having(label):
            patients = counted(len({each.live.stay for each in alarms}), "patient")
            truth = str(label).lower()
            yield f"{_tally(trial, label)} {truth} alarms, from {patients}, {_were(trial)} {verb}."
        else:
            yield f"No alarm was labelled {str(label).lower()}."
    yield (
        "The brackets hold 95% intervals, which are widened because one patient's alarms tend to "
        "go the same way."
    )


def _results_table(trial: Trial) -> Rows:
    return [
        ["Unsure alarms", "True alarms kept", "False alarms stopped"],
        *([way, _cell(trial, True, as_), _cell(trial, False, as_)] for way, as_ in _WAYS.items()),
    ]


def _labelling(trial: Trial) -> Iterator[str]:
    rated = [each for each in trial.alarms if each.rated]
    unsure = sum(each.label is None for each in rated)
    yield f"Labelled: {len(rated)} of {counted(len(trial.alarms), 'alarm')}, {unsure} as unsure."
    if trial.weighted:
        yield (
            "Each stands for the unlabelled alarms of its type and fate, so the percentages are "
            "weighted; that is fair only if the labelled ones were drawn at random."
        )
    if unlike := sum(not each.rated and each.weight > 0 for each in trial.alarms):
        yield f"{unlike} more count as unsure: they have no signal, or none like them has a label."
    if trial.agreement:
        yield str(trial.agreement)


def _needed(trial: Trial) -> str:
    def more(count: int | None) -> str:
        return "more than any trial can see" if count is None else str(count)

    needed, at_worst = trial.needed(), trial.needed(unsure=True)
    if needed == 0:
        answer = "Yes" if at_worst == 0 else "Only if the unsure alarms are left out"
        text = f"{answer}: the whole interval for true alarms kept lies above {GOAL}%."
    elif needed is None:
        text = "No, and too many true alarms were silenced for a longer trial to show it."
    else:
        text = (
            f"Not yet. {counted(needed, 'more true alarm')} must be seen, each from a new patient "
            f"and none of them silenced, before the whole interval lies above {GOAL}%."
        )
    if at_worst != needed:
        text += f" If the unsure alarms were true, the further number would be {more(at_worst)}."
    return text


def _silenced(trial: Trial) -> Iterator[str | Rows]:
    held = trial.held_back()
    true = sum(each.label is True and not each.live.paged for each in held)
    text = f"{counted(true, 'true alarm')}." if true else "None, among the alarms labelled true."
    if len(held) > true:
        text += " The list includes true alarms paged late, and unsure ones never paged."
    if unseen := sum(not each.rated and not each.live.paged for each in trial.alarms):
        text += f" Nobody has labelled {counted(unseen, 'silenced alarm')}: there may be more."
    yield text
    if held:
        yield [
            ["No.", "Outcome", "Type", "Bed", "Time"],
            *(
                [str(number), outcome(each), TITLES[each.type], each.live.bed, when(each)]
                for number, each in enumerate(held, 1)
            ),
        ]
