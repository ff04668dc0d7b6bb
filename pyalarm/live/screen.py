"""The live view, on the terminal's alternate screen. It changes none of the terminal's modes."""

import os
import shutil
import sys
import textwrap
import time
from collections import deque
from math import isinf

import numpy as np
from numpy.typing import NDArray

from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.live.lines import as_line, clock, link_state, tally
from pyalarm.live.stream import BedsideStream, Entry
from pyalarm.support.terminal import printable

ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"  # alternate screen, no cursor, no wrapping
LEAVE = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"

_EVERY = 0.1  # s between drawings
_KEPT = 1000  # entries, to be printed on leaving
_LEGEND = 24  # columns before a waveform
_STRIDE = 4  # frames to a column of dots
_LEAST_SPAN = 40  # counts from a waveform's foot to its top: a flat line stays flat
_BOLD, _FAINT, _RED, _YELLOW, _CYAN, _GREEN = "1", "2", "1;31", "33", "1;36", "32"
_COLOURS = {Channel.ABP: "31", Channel.PPG: "36", Channel.PAP: _YELLOW}
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # of a Braille cell


def waveform(samples: NDArray[np.uint8], columns: int, rows: int) -> list[str]:
    """Draw the last samples in Braille. Each column spans its samples, so no QRS is skipped."""
    count = 2 * columns * _STRIDE + 1
    shown = np.concatenate([np.full(count, MISSING), samples])[-count:]
    present = shown[shown != MISSING]
    low, high = (present.min(), present.max()) if len(present) else (0, 0)
    heights = 0.5 - (shown - (low + high) / 2) / max(high - low, _LEAST_SPAN)
    levels = np.where(shown == MISSING, np.nan, np.rint(heights * (4 * rows - 1)))
    spans = np.lib.stride_tricks.sliding_window_view(levels, _STRIDE + 1)[::_STRIDE]
    level = np.arange(4 * rows)[:, None]
    lit = (np.fmin.reduce(spans, axis=1) <= level) & (level <= np.fmax.reduce(spans, axis=1))
    cells = np.einsum("rycx,yx->rc", lit.reshape(rows, 4, columns, 2), _DOTS)
    return ["".join(chr(0x2800 + cell) if cell else " " for cell in row) for row in cells.tolist()]


class Screen:
    """On leaving, it prints the alarms and verdicts, so that they stay in the terminal."""

    def __init__(self, stream: BedsideStream) -> None:
        self._stream = stream
        self._history: deque[Entry] = deque(maxlen=_KEPT)
        self._due = 0.0
        self._entered = False
        self._coloured = not os.environ.get("NO_COLOR")
        self._braille = sys.stdout.encoding.lower().replace("-", "") == "utf8"

    def show(self, entries: list[Entry], warning: str | None) -> None:
        self._history += (entry for entry in entries if entry["event"] != "status")
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _EVERY
            opening, self._entered = "" if self._entered else ENTER, True
            lines = self._lines(*shutil.get_terminal_size(), warning)
            print(
                opening,
                "\x1b[H\x1b[K",
                "\n\x1b[K".join(lines),
                "\x1b[J",
                sep="",
                end="",
                flush=True,
            )

    def leave(self) -> None:
        """Give the terminal back, until the next `show`."""
        if self._entered:
            self._entered = False
            os.write(sys.stdout.fileno(), LEAVE.encode())  # a signal may have interrupted a print

    def close(self) -> None:
        self.leave()
        for entry in self._history:
            print(as_line(entry))

    def _paint(self, text: str, colour: str) -> str:
        text = printable(text)
        return f"\x1b[{colour}m{text}\x1b[0m" if self._coloured and colour else text

    def _lines(self, width: int, height: int, warning: str | None) -> list[str]:
        status = self._stream.status()
        top = [*self._heading(status), *([self._paint(warning, _RED)] if warning else []), ""]
        channels = sorted(self._stream.stay.recording.channels.items())
        rows = max(min((height - len(top) - 8) // len(channels), 5), 1)
        for channel, signal in channels:
            top += self._lane(
                channel, signal, status["channels"][channel.name.lower()], width, rows
            )
        room = height - len(top) - 2
        past = [
            self._paint(line, _colour_of(entry))
            for entry in list(self._history)[1:][-height:]
            for line in textwrap.wrap(as_line(entry), max(width, 40), subsequent_indent=" " * 19)
        ]
        past = [*past[max(len(past) - room, 0) :], *[""] * room][: max(room, 0)]
        return [*top, "", *past, self._paint(self._footing(), _FAINT)][:height]

    def _heading(self, status: Entry) -> list[str]:
        stream, speed = self._stream, self._stream.pacer.speed
        recording, link = stream.stay.recording, status["link"]
        hurrying = isinf(speed) or stream.sent < stream.stay.start * RATE
        pace = "full speed" if hurrying else "real time" if speed == 1 else f"{speed:g}x"
        place = f"  {clock(stream.sent / RATE)} of {clock(recording.length / RATE)}  {pace}"
        late = f"  {status['behind_s']:.1f} s behind" if status["behind_s"] >= 1 else ""
        judge = f"{stream.setup.title} on {stream.setup.port or 'the C core'}  "
        state = self._paint(link_state(link), _GREEN if link["connected"] else _RED) if link else ""
        return [
            self._paint(recording.name, _BOLD) + place + self._paint(late, _YELLOW),
            printable(judge) + state,
        ]

    def _lane(
        self, channel: Channel, signal: str, reading: Entry, width: int, rows: int
    ) -> list[str]:
        colour, quality = _COLOURS.get(channel, _GREEN), reading["quality"]
        legend = [
            self._paint(f"{channel.name:5}{reading['bpm'] or '-':>3} bpm  ", _BOLD)
            + self._paint(f"{quality:10}", _FAINT if quality == "ok" else _YELLOW),
            self._paint(f"{'' if signal == channel.name else signal:{_LEGEND}.20}", _FAINT),
            *[" " * _LEGEND] * rows,
        ]
        if not self._braille or width <= _LEGEND + 8:
            return legend[:1]
        recent = self._stream.vitals.recent[:, channel]
        settled = recent[: len(recent) - self._stream.sent % _STRIDE]  # or the shape would shimmer
        wave = waveform(settled, width - _LEGEND - 1, rows)
        return [left + self._paint(line, colour) for left, line in zip(legend, wave, strict=False)]

    def _footing(self) -> str:
        stream = self._stream
        coming = "no more alarms in the record"
        if stream.coming:
            coming = f"next alarm: {stream.coming[0].type} at {clock(stream.coming[0].at or 0)}"
        return f"{tally(stream.tally)} | {coming} | Ctrl-C stops"


def _colour_of(entry: Entry) -> str:
    if entry["event"] == "verdict":
        return _RED if entry["verdict"] == "sound" else _CYAN
    return _YELLOW if entry["event"] == "link" else ""
