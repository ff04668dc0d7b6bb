"""A trial's journal: what really became of each alarm. docs/trial.md has the format.

It is JSON lines beside the kept records, and is only ever appended to. It outlives the records, and
has the alarms of which there was no signal to keep.
"""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict, action
from pyalarm.errors import InputError
from pyalarm.support.text import about

VERSION = 1
JOURNAL = "trial.jsonl"
SPOKEN_OF = ("reason_from_ms", "reason_to_ms")  # the only features that a strip needs

Line = dict[str, Any]


@dataclass(frozen=True)
class LiveAlarm:
    """One arrhythmia alert. `name` is that of its record, whether or not there is one."""

    name: str
    bed: str
    stay: int
    time: datetime | None  # the sender's
    verdict: Verdict
    judged: bool  # or else it sounded because it could not be
    leads: Mapping[str, str] = field(default_factory=dict)  # each channel's signal
    raised: Verdict | None = None  # it was suppressed, and went to the pager after all

    @property
    def paged(self) -> bool:
        return self.verdict.sound or self.raised is not None


@dataclass
class Journal:
    """All that one or more journals say. The counters are by bed and day, in UTC."""

    alarms: dict[str, LiveAlarm] = field(default_factory=dict)
    seconds: Counter[tuple[str, date]] = field(default_factory=Counter)  # of signal
    others: Counter[tuple[str, date]] = field(default_factory=Counter)  # alerts of other types
    setups: list[str] = field(default_factory=list)
    forwarding: set[bool] = field(default_factory=set)
    damaged: int = 0  # lines

    def read(self, path: Path) -> None:
        with about(path), path.open("rb") as file:
            for text in filter(bytes.strip, file):
                try:
                    self._take(_parsed(text))
                except _Later:
                    raise
                except InputError, ValueError, LookupError, TypeError, AttributeError:
                    self.damaged += 1  # a kill or a full disk may tear a line

    def _take(self, line: Line) -> None:
        if line["event"] == "start":
            setup = f"{line['method']}, {line['profile']}, model {line['model']}"
            self.setups += [setup] * (setup not in self.setups)
            self.forwarding.add(bool(line["forwarding"]))
        elif line["event"] == "watched":
            key = str(line["bed"]), datetime.fromisoformat(line["time"]).date()
            self.seconds[key] += round(line["seconds"])
            self.others[key] += int(line["others"])
        elif line["event"] == "alarm":
            alarm = Alarm(line["alarm"], line["at"], limit=line["limit"], run=line["run"])
            self.alarms[line["name"]] = LiveAlarm(
                str(line["name"]),
                str(line["bed"]),
                int(line["stay"]),
                datetime.fromisoformat(line["time"]) if line["time"] else None,
                _verdict(line, alarm),
                bool(line["judged"]),
                dict(line["leads"]),
            )
        elif line["event"] == "raised":
            first = self.alarms[line["name"]]
            again = replace(_verdict(line, first.verdict.alarm), second_look=True)
            self.alarms[first.name] = replace(first, raised=first.raised or again)


class _Later(InputError):
    """A line of a format that we do not know."""


def start_line(opening: Mapping[str, Any]) -> Line:
    setup = {name: opening.get(name) for name in ("pyalarm", "method", "model", "profile")}
    return {"event": "start", **setup, "forwarding": bool(opening.get("forward"))}


def watched_line(bed: str, stay: int, until: datetime, seconds: int, others: int) -> Line:
    place = {"bed": bed, "stay": stay, "time": until.isoformat(timespec="seconds")}
    return {"event": "watched", **place, "seconds": seconds, "others": others}


def alarm_line(live: LiveAlarm) -> Line:
    alarm = live.verdict.alarm
    return {
        "event": "alarm",
        "name": live.name,
        "bed": live.bed,
        "stay": live.stay,
        "time": live.time and live.time.isoformat(timespec="milliseconds"),
        "alarm": str(alarm.type),
        "at": alarm.at,
        "limit": alarm.limit,
        "run": alarm.run,
        "leads": dict(live.leads),
        "judged": live.judged,
        **_fields(live.verdict),
    }


def raised_line(name: str, verdict: Verdict) -> Line:
    return {"event": "raised", "name": name, **_fields(verdict)}


def append(folder: Path, lines: list[Line]) -> None:
    text = "".join(json.dumps({"pyalarm_trial": VERSION, **line}) + "\n" for line in lines)
    append_whole(folder / JOURNAL, text.encode())


def append_whole(path: Path, lines: bytes, headings: bytes = b"") -> None:
    """Add lines to a file and to the disk, all of them or none. A new file gets the headings."""
    with path.open("a+b", buffering=0) as file:
        if size := file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            headings = b"" if file.read(1) == b"\n" else b"\n"
        left = headings + lines
        try:
            while left:
                left = left[file.write(left) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise


def last_stays(folder: Path, size: int = 1 << 20) -> Iterator[tuple[str, int, datetime]]:
    """Yield each bed, stay and time in the journal's last `size` bytes, oldest first."""
    with suppress(OSError), (folder / JOURNAL).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
        for text in file:
            with suppress(InputError, ValueError, LookupError, TypeError):
                line = _parsed(text)
                yield str(line["bed"]), int(line["stay"]), datetime.fromisoformat(line["time"])


def _parsed(text: bytes) -> Line:
    line: Line = json.loads(text)
    if line["pyalarm_trial"] > VERSION:
        raise _Later(f"it was written by a later pyalarm (format {line['pyalarm_trial']})")
    return line


def _fields(verdict: Verdict) -> Line:
    return {
        "method": verdict.method,
        "verdict": action(verdict),
        "reason": verdict.reason,
        "reason_code": str(verdict.reason_code),
        "channel": verdict.channel,
        "value": verdict.value,
        "finding": verdict.finding,
        "delay_s": verdict.delay_s,
        "score": verdict.score,
        "features": {
            name: verdict.features[name] for name in SPOKEN_OF if name in verdict.features
        },
    }


def _verdict(line: Line, alarm: Alarm) -> Verdict:
    return Verdict(
        alarm=alarm,
        method=str(line["method"]),
        sound={"sound": True, "suppress": False}[line["verdict"]],
        reason=str(line["reason"]),
        reason_code=Reason[line["reason_code"].upper()],
        channel=line["channel"],
        value=int(line["value"]),
        delay_s=float(line["delay_s"]),
        score=int(line["score"]),
        features=dict(line["features"]),
        finding=line["finding"],
    )
