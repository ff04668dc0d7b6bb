"""Raise alarms inside the real arrhythmias of vfdb, and count those that `fusion` suppresses.

Only the records that train nothing are used. Each episode gets an alarm at every second from its
fourth on."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import wfdb

from pyalarm import Alarm, AlarmType, Module, Verdict, open_record
from pyalarm.contract.backend import PROFILES
from pyalarm.support.terminal import table
from pyalarm.training.fusion.network import vfdb_halves
from tools.command import exit_with, parser_for

EVERY_SECOND = range(4, 3600)
KINDS = (AlarmType.VFIB, AlarmType.VTACH, AlarmType.ASYSTOLE)

_RHYTHMS = {
    "(VF": AlarmType.VFIB,
    "(VFL": AlarmType.VFIB,
    "(VFIB": AlarmType.VFIB,
    "(VT": AlarmType.VTACH,
    "(ASYS": AlarmType.ASYSTOLE,
}


def episodes(record: Path, kind: AlarmType) -> Iterator[tuple[float, float]]:
    """Yield the start and length in seconds of each episode of 4 s or more."""
    labels, header = wfdb.rdann(str(record), "atr"), wfdb.rdheader(str(record))
    kinds = [_RHYTHMS.get(note.rstrip("\0")) for note in labels.aux_note]
    times = [*labels.sample / header.fs, header.sig_len / header.fs]
    for found, group in groupby(range(len(kinds)), kinds.__getitem__):
        places = list(group)
        start, stop = times[places[0]], times[places[-1] + 1]
        if found == kind and stop - start >= 4:
            yield start, stop - start


def held_out_verdicts(
    databases: Path, kind: AlarmType, delays: Sequence[int], profile: str = "safe"
) -> list[Verdict]:
    """Raise an alarm at each delay after the onset of each episode, if it lasts that long."""
    verdicts = []
    with Module("fusion", profile=profile) as module:
        for record in vfdb_halves(databases)[1]:
            alarms = [
                Alarm(kind, start + delay)
                for start, length in episodes(record, kind)
                for delay in delays
                if delay <= length
            ]
            if alarms:
                verdicts += module.run(open_record(record).frames(), alarms)
    return verdicts


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("vfdb", __doc__)
    parser.add_argument("databases", type=Path, help="a folder that holds vfdb/")
    databases = parser.parse_args(arguments).databases
    rows = [["type", "episodes", "alarms", *(f"{profile} suppresses" for profile in PROFILES)]]
    for kind in KINDS:
        count = sum(len([*episodes(record, kind)]) for record in vfdb_halves(databases)[1])
        runs = [held_out_verdicts(databases, kind, EVERY_SECOND, profile) for profile in PROFILES]
        lost = (sum(not verdict.sound for verdict in run) for run in runs)
        rows.append([str(each) for each in (kind, count, len(runs[0]), *lost)])
    print(table(rows, "lrrrr"))
    return 0


if __name__ == "__main__":
    exit_with(main)
