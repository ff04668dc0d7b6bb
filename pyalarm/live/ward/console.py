"""Where a listener's entries go: the log, a pipe, or the terminal's alternate screen."""

import json
import os
import select
import shutil
import sys
import time
from collections import deque
from functools import partial
from typing import TextIO

from pyalarm.live.log import Log
from pyalarm.live.screen import ENTER, LEAVE
from pyalarm.live.ward import view
from pyalarm.live.ward.desk import Entry
from pyalarm.live.ward.service import Service
from pyalarm.live.ward.spool import Spool
from pyalarm.support.terminal import printable

_EVERY = 0.5  # s between drawings
_KEPT = 1000  # lines, to be printed on leaving the screen
_RECENT = 6  # of them on the screen


class Console:
    """`mode` is "json", "plain" or "screen". In the first two, stdout has only verdicts."""

    def __init__(self, mode: str, log: Log | None) -> None:
        self._mode, self._log = mode, log
        self._out, self._err, self._disk = Spool("the output"), Spool("stderr"), Spool("the log")
        self._began = time.monotonic()
        self._lines: deque[view.Line] = deque(maxlen=_KEPT)
        self._heading = ""
        self._due = 0.0
        self._entered = False

    @property
    def faults(self) -> list[str]:
        found = [self._out.fault, self._disk.fault, self._log and self._log.fault]
        return [fault for fault in found if fault]

    def tell(self, entry: Entry) -> None:
        if self._log:
            stamped = {"t": round(time.monotonic() - self._began, 3), **entry}
            self._disk.put(partial(self._log.write, stamped))
        if (line := view.as_line(entry)) is None:
            return
        verdict = entry["event"] == "verdict"
        if self._mode == "screen":
            if entry["event"] == "start":
                self._heading = line
            colour = view.RED if entry.get("verdict") == "sound" else view.CYAN
            self._lines.append((line, colour if verdict else view.YELLOW))
        if not verdict:
            if self._mode != "screen" or not sys.stderr.isatty():
                self._err.put(partial(_write, sys.stderr, f"pyalarm: {line}\n"))
        elif self._mode != "screen":
            fields = {key: value for key, value in entry.items() if key != "event"}
            text = json.dumps(fields) if self._mode == "json" else line
            self._out.put(partial(_write, sys.stdout, text + "\n"))

    def reopen_log(self) -> None:
        if self._log:
            self._disk.put(self._log.reopen)

    def refresh(self, service: Service, now: float) -> None:
        if now >= self._due:
            self._due = now + _EVERY
            for fault in self.faults:
                service.notice(fault)
            if self._mode == "screen" and self._out.idle:
                self._out.put(partial(_write, sys.stdout, self._drawing(service, now)))

    def close(self) -> None:
        if self._mode == "screen":
            past = "".join(f"{text}\n" for text, _ in self._lines)
            self._out.put(partial(_write, sys.stdout, LEAVE * self._entered + past))
        for spool in (self._disk, self._out, self._err):
            spool.close()

    def _drawing(self, service: Service, now: float) -> str:
        height = shutil.get_terminal_size().lines
        top = [(self._heading, view.BOLD), *view.summary(service.status())]
        top += [(printable(text), view.RED) for text in [service.warning(), *self.faults] if text]
        recent = [line for line in self._lines if line[0] != self._heading][-_RECENT:]
        beds = view.bed_lines(service.ward, now, height - len(top) - len(recent) - 2)
        lines = [*top, ("", ""), *beds, ("", ""), *recent][:height]
        plain = os.environ.get("NO_COLOR")
        painted = [text if plain or not c else f"\x1b[{c}m{text}\x1b[0m" for text, c in lines]
        opening, self._entered = "" if self._entered else ENTER, True
        return opening + "\x1b[H\x1b[K" + "\n\x1b[K".join(painted) + "\x1b[J"


def _write(stream: TextIO, text: str) -> None:
    """Pass by the stream's buffer, whose lock a stuck thread would still hold at the exit."""
    data = text.encode(stream.encoding, "backslashreplace")
    while data:
        try:
            data = data[os.write(stream.fileno(), data) :]
        except BlockingIOError:
            select.select([], [stream], [])
