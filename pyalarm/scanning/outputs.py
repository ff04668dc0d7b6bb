"""A scan's episodes as text, as JSON, as a table of alarms and as WFDB annotations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import indent
from typing import Any

import numpy as np

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods.fusion import METHOD
from pyalarm.scanning.episodes import FoundEpisode
from pyalarm.scanning.records import Scanned
from pyalarm.support.terminal import counted, printable, table

ANNOTATOR = "scan"

_RHYTHMS = {"asystole": "(ASYS", "vfib": "(VF", "vtach": "(VT"}  # as vfdb spells them
_NONE_OF_THEM = "(N"
_OTHER = {"vtach": "vfib", "vfib": "vtach"}


def clock(seconds: float) -> str:
    """Return H:MM:SS.s, which a table of alarms also takes."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"


def as_text(scanned: Scanned) -> str:
    wiring = ", ".join(f"{slot.name}={name}" for slot, name in scanned.channels.items())
    count = counted(len(scanned.episodes), "episode") if scanned.episodes else "no episode"
    title = f"{scanned.name} ({wiring}): {count} in {clock(scanned.seconds)}"
    if scanned.blind >= 1:
        title += f", of which {clock(scanned.blind)} has no ECG"
    if not scanned.episodes:
        return printable(title)
    rows = [["start", "end", "lasts", "finding", "rate"]]
    for each in scanned.episodes:
        lasts = f"{'over ' * each.open}{each.end - each.start:.1f} s"
        rate = f"{each.rate} bpm" if each.rate else ""
        finding = each.finding + (f" (or {_OTHER[each.finding]})" if each.ambiguous else "")
        rows.append([clock(each.start), clock(each.end), lasts, finding, rate])
    if scanned.alarms is not None:
        answers = [_monitors_answer(scanned, each) for each in scanned.episodes]
        rows = [[*row, cell] for row, cell in zip(rows, ["monitor", *answers], strict=True)]
        missed = sum(not scanned.alarms_on(each) for each in scanned.episodes)
        title += f"; {missed} with no alarm from the monitor"
    return f"{printable(title)}\n{indent(table(rows, 'rrrlr'), '  ')}"


def _monitors_answer(scanned: Scanned, episode: FoundEpisode) -> str:
    if not (alarms := scanned.alarms_on(episode)):
        return "NO ALARM"
    more = f", and {len(alarms) - 1} more" if alarms[1:] else ""
    return f"{alarms[0].type} at {clock(alarms[0].at or 0)}{more}"


def as_objects(scanned: Scanned) -> Iterator[dict[str, Any]]:
    """Yield what `pyalarm scan --json` prints for each episode."""
    for episode in scanned.episodes:
        facts = {"record": scanned.name, **asdict(episode)}
        if scanned.alarms is not None:
            alarms = [
                {"type": str(each.type), "at": each.at} for each in scanned.alarms_on(episode)
            ]
            facts |= {"alarmed": bool(alarms), "alarms": alarms}
        yield facts


def as_alarm_rows(scans: Sequence[Scanned]) -> Iterator[list[object]]:
    """Yield a table with an alarm for each episode, at a time when `judge` can see it."""
    yield ["record", "time", "type", "start", "end", "rate", "alarmed", "label"]
    namesakes = Counter(scanned.name.casefold() for scanned in scans)
    for scanned in scans:
        record = (
            scanned.name
            if namesakes[scanned.name.casefold()] == 1
            else str(scanned.path.absolute())
        )
        for each in scanned.episodes:
            time = min(max(each.detected, METHOD.history / RATE), scanned.seconds)
            alarmed = None if scanned.alarms is None else int(bool(scanned.alarms_on(each)))
            yield [record, time, each.finding, each.start, each.end, each.rate, alarmed, None]


def as_annotations(scanned: Scanned) -> bytes:
    """Return a WFDB annotation file that marks each change of rhythm, by the file's own samples."""
    import wfdb

    changes = {0: _NONE_OF_THEM}
    for each in scanned.episodes:
        changes[round(each.start * scanned.fs)] = _RHYTHMS[each.finding]
        if each.end < scanned.seconds:
            changes[round(each.end * scanned.fs)] = _NONE_OF_THEM
    with TemporaryDirectory() as folder:  # wfdb is particular about names, and writes in place
        samples, notes = np.array(list(changes)), list(changes.values())
        symbols = ["+"] * len(notes)
        file = Path(folder, f"r.{ANNOTATOR}")
        labels = wfdb.Annotation("r", ANNOTATOR, samples, symbols, aux_note=notes, fs=scanned.fs)
        wfdb.write_annotations(file, labels)
        return file.read_bytes()
