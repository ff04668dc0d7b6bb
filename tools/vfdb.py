"""Raise alarms inside the real arrhythmias of vfdb, and count those that `fusion` suppresses.

Only the records that train nothing are used. Each episode gets an alarm of every type at every
second from its fourth on, with both leads and with each alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby, product
from pathlib import Path

import numpy as np
import wfdb

from pyalarm import Alarm, AlarmType, Module, Verdict, open_record
from pyalarm.contract.alarms import ALL_TYPES, DANGERS
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.frames import Channel, Frames
from pyalarm.support.terminal import table
from pyalarm.training.fusion.databases import vfdb_halves
from tools.command import exit_with, parser_for

EVERY_SECOND = range(4, 3600)
LEADS = {"both": (Channel.ECG1, Channel.ECG2), "first": (Channel.ECG1,), "second": (Channel.ECG2,)}

_RHYTHMS = {
    "(VF": AlarmType.VFIB,
    "(VFL": AlarmType.VFIB,
    "(VFIB": AlarmType.VFIB,
    "(VT": AlarmType.VTACH,
    "(ASYS": AlarmType.ASYSTOLE,
}


def episodes(record: Path, kind: AlarmType) -> Iterator[tuple[float, float]]:
    """Yield the start and length in seconds of each episode of 4 s or more."""
    labels, header = wfdb.read_annotations(record, annotator="atr"), wfdb.read_header(record)
    kinds = [_RHYTHMS.get(note.rstrip("\0")) for note in labels.aux_note]
    times = [*labels.sample / header.fs, header.n_frames / header.fs]
    for found, group in groupby(range(len(kinds)), kinds.__getitem__):
        places = list(group)
        start, stop = times[places[0]], times[places[-1] + 1]
        if found == kind and stop - start >= 4:
            yield start, stop - start


@dataclass(frozen=True)
class EpisodeAlarms:
    """One instant of one episode, under every name."""

    kind: AlarmType  # what the patient has
    delay: int  # seconds since the onset
    verdicts: dict[AlarmType, Verdict]  # by what the alarm was called


def raise_in_episodes(
    databases: Path,
    delays: Sequence[int],
    profile: str,
    leads: Sequence[Channel],
    model: Path | None = None,
) -> list[EpisodeAlarms]:
    """Raise alarms at each delay after the onset of each episode, if it lasts that long."""
    raised = []
    with Module("fusion", model=model, profile=profile) as module:
        for record in vfdb_halves(databases)[1]:
            instants = sorted(
                (start + delay, kind, delay)
                for kind in DANGERS
                for start, length in episodes(record, kind)
                for delay in delays
                if delay <= length
            )
            frames = _frames(record) * np.isin(list(Channel), leads)
            alarms = [Alarm(name, at) for at, _, _ in instants for name in ALL_TYPES]
            verdicts = iter(module.run(frames, alarms))
            for _, kind, delay in instants:
                raised.append(
                    EpisodeAlarms(kind, delay, {name: next(verdicts) for name in ALL_TYPES})
                )
    return raised


@cache
def _frames(record: Path) -> Frames:
    return open_record(record).frames()


def _row(raised: Sequence[EpisodeAlarms], kind: AlarmType) -> list[object]:
    own = [each.verdicts for each in raised if each.kind == kind]
    suppressed = (sum(not each[name].sound for each in own) for name in ALL_TYPES)
    found = Counter(each[AlarmType.ASYSTOLE].finding for each in own)
    return [kind, len(own), *suppressed, *(found[str(danger)] for danger in DANGERS)]


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("vfdb", __doc__)
    parser.add_argument("databases", type=Path, help="a folder that holds vfdb/")
    parser.add_argument("--model", type=Path, metavar="FILE", help="(default: the shipped one)")
    args = parser.parse_args(arguments)
    found = (f"finds {danger}" for danger in DANGERS)
    rows: list[list[object]] = [["profile", "leads", "truly", "alarms", *ALL_TYPES, *found]]
    for profile, (name, leads) in product(PROFILES, LEADS.items()):
        raised = raise_in_episodes(args.databases, EVERY_SECOND, profile, leads, args.model)
        rows += [[profile, name, *_row(raised, kind)] for kind in DANGERS]
    print(table([[str(cell) for cell in row] for row in rows], "lll".ljust(len(rows[0]), "r")))
    print("Under each name, the alarms suppressed. The findings are those under an asystole alarm.")
    return 0


if __name__ == "__main__":
    exit_with(main)
