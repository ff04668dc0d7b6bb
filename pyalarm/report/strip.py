"""One alarm on ECG paper: 25 mm/s, every channel, the beats, the doubts and the verdict."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyalarm.contract.frames import MISSING, RATE, frames_in
from pyalarm.contract.methods import find_method
from pyalarm.contract.verdicts import action
from pyalarm.report import lanes, wording
from pyalarm.report.drawing import (
    FAINT,
    WHITE,
    Box,
    Dots,
    Drawing,
    Shape,
    Stroke,
    Text,
    points,
    segments,
)
from pyalarm.report.lanes import LEFT, MM, SECOND, across
from pyalarm.report.study import Studied, Window
from pyalarm.sources.journal import SPOKEN_OF
from pyalarm.sources.loading import instant

SOUND = "#cf222e"
SUPPRESS = "#1f5f8b"
REASON = "#6639ba"

_LONGEST_ROW = 20 * RATE  # frames; a longer strip goes on in further rows
_NARROWEST = 920  # pixels; the key needs them
_MARGIN = 16
_FLAGS = 22  # pixels above a row
_AXIS = 26  # and below it
_BAR = 5  # pixels in the mark of the reason's seconds
_TINT = 0.07  # of the paper above it
_GLYPH = 0.58  # a character's width, generously, as a share of the font's size


def draw_strip(studied: Studied, window: Window) -> Drawing:
    start, stop = _span(studied, window)
    rows = math.ceil((stop - start) / _LONGEST_ROW)
    length = RATE * math.ceil((stop - start) / rows / RATE)
    width = max(LEFT + length // RATE * SECOND + 2 * _MARGIN, _NARROWEST)
    drawing = Drawing(wording.summary(studied), width, 0)
    studied = _without_empty_lanes(studied, start, stop)
    _add_heading(drawing, studied)
    for first in range(start, stop, length):
        drawing.shapes += _row(studied, (start, stop), first, length, drawing.height + _FLAGS)
        drawing.height += _FLAGS + lanes.HEIGHT * len(studied.excerpt.signals) + _AXIS
    drawing.shapes += _key(studied, drawing.height + 14, width)
    drawing.height += 28
    if _spoken_of(studied):
        drawing.shapes += [
            Box(_MARGIN, drawing.height - 1, 22, _BAR, REASON),
            Text(
                _MARGIN + 28, drawing.height + 5, "the seconds that the reason speaks of", 12, FAINT
            ),
        ]
        drawing.height += 18
    return drawing


def _without_empty_lanes(studied: Studied, start: int, stop: int) -> Studied:
    """A flat line is a signal. If there is none at all, one lane stays to say so."""
    excerpt = studied.excerpt
    shown = excerpt.frames[max(start - excerpt.start, 0) : stop - excerpt.start]
    named = sorted(excerpt.signals.items())
    having = [(channel, name) for channel, name in named if (shown[:, channel] != MISSING).any()]
    return replace(studied, excerpt=replace(excerpt, signals=dict(having or named[:1])))


def _spoken_of(studied: Studied) -> list[tuple[int, int]]:
    """Return the first and last frame of the seconds that each verdict's reason names, if any."""
    spans = []
    for verdict in filter(None, (studied.verdict, studied.outcomes[0].second_look)):
        now = instant(studied.alarm) + frames_in(verdict.delay_s)
        first, last = (now - frames_in(verdict.features.get(name, 0) / 1000) for name in SPOKEN_OF)
        spans += [(first, last)] if first < last else []
    return spans


def _moments(studied: Studied) -> dict[str, int]:
    """Return the frames of the alarm and of what came of it, in order."""
    at = instant(studied.alarm)
    moments = {"alarm": at}
    if studied.verdict.delay_s:
        moments["verdict"] = at + frames_in(studied.verdict.delay_s)
    if again := studied.outcomes[0].second_look:
        moments["second look"] = at + frames_in(again.delay_s)
    return moments


def _span(studied: Studied, window: Window) -> tuple[int, int]:
    """The window grows to hold the reason and a late verdict, and moves back where the record
    ends in it."""
    at, excerpt = instant(studied.alarm), studied.excerpt
    wanted = max(at + frames_in(window.after), *_moments(studied).values())
    stop = min(wanted, excerpt.start + len(excerpt.frames))
    start = at - frames_in(window.before) - (wanted - stop) // RATE * RATE
    earliest = min((first for first, _ in _spoken_of(studied)), default=start)
    return start - RATE * math.ceil(max(start - earliest, 0) / RATE), stop


def _add_heading(drawing: Drawing, studied: Studied) -> None:
    verdict = studied.verdict
    drawing.shapes += [
        Box(_MARGIN, 14, LEFT - 2 * _MARGIN, 44, SOUND if verdict.sound else SUPPRESS),
        Text(LEFT / 2, 42, action(verdict).upper(), 16, WHITE, "middle", bold=True),
        Text(LEFT, 31, wording.heading(studied.alarm), 19, bold=True),
    ]
    lines = [Text(LEFT, 0, sentence, 16) for sentence in wording.reasons(studied)]
    if studied.missed:
        lines.append(Text(LEFT, 0, "A true alarm was suppressed.", 16, SOUND, bold=True))
    lines.append(Text(LEFT, 0, " · ".join(wording.circumstances(studied)), 13, FAINT))
    y = 33.0
    for line in lines:
        room = int((drawing.width - LEFT - _MARGIN) / (_GLYPH * line.size))
        for part in textwrap.wrap(line.text, room):
            y += line.size + 7
            drawing.shapes.append(Text(LEFT, y, part, line.size, line.colour, bold=line.bold))
    drawing.height = round(y) + 6


def _row(
    studied: Studied, span: tuple[int, int], first: int, length: int, top: int
) -> Iterator[Shape]:
    excerpt = studied.excerpt
    right = LEFT + length // RATE * SECOND
    foot = top + lanes.HEIGHT * len(excerpt.signals)
    yield from _paper(top, right, foot)

    numbers = np.arange(*span) - excerpt.start
    shown = np.zeros((len(numbers), excerpt.frames.shape[1]), dtype=np.uint8)
    shown[numbers >= 0] = excerpt.frames[numbers[numbers >= 0]]
    for place, (channel, signal) in enumerate(sorted(excerpt.signals.items())):
        y, scale = top + place * lanes.HEIGHT, lanes.scale_for(channel, shown[:, channel])
        samples = shown[first - span[0] :, channel][:length]
        yield from lanes.legend(channel, signal, samples, scale, y)
        yield from lanes.lane(channel, samples, excerpt.marks.get(channel), scale, first, y)

    for left, end in across(np.clip(_spoken_of(studied), first, first + length), first):
        if left < end:
            yield Box(left, top, end - left, foot - top, REASON, _TINT)
            yield Box(left, foot - _BAR, end - left, _BAR, REASON)

    moments = _moments(studied)
    if (last := max(*moments.values(), first)) < first + length:
        x = float(across(last, first))
        yield Box(x, top, right - x, foot - top, WHITE, 0.5)
        if min(span[1], first + length) - last >= 2 * RATE:
            yield Text(right, top - 7, "after the decision", 12, FAINT, "end")
    yield from _flags(moments, first, length, (top, foot), span[1] == first + length)

    at = moments["alarm"]
    for second in range(math.ceil((first - at) / RATE), (first + length - at) // RATE + 1):
        x = float(across(at + second * RATE, first))
        yield Stroke(segments(x, foot, x, foot + 4), FAINT)
        yield Text(x, foot + 17, f"{second:+d} s" if second else "0", 11, FAINT, "middle")


def _paper(top: int, right: int, foot: int) -> Iterator[Shape]:
    yield Box(LEFT, top, right - LEFT, foot - top, "#fffafa")
    for step, colour, width in ((MM, "#f9dede", 0.5), (5 * MM, "#eeb0b0", 0.7)):
        x, y = np.arange(LEFT, right + 1, step), np.arange(top, foot + 1, step)
        yield Stroke(segments(x, top, x, foot), colour, width)
        yield Stroke(segments(LEFT, y, right, y), colour, width)
    y = np.arange(top, foot + 1, lanes.HEIGHT)
    yield Stroke(segments(LEFT, y, right, y), "#c98585")


def _flags(
    moments: dict[str, int], first: int, length: int, ends: tuple[int, int], last_row: bool
) -> Iterator[Shape]:
    """Names stand left of their lines, or follow the one before where there is no room."""
    top, foot = ends
    free = 0.0
    for name, frame in moments.items():
        if first <= frame < first + length + last_row:
            x = float(across(frame, first))
            colour = SUPPRESS if name == "verdict" else SOUND
            yield Stroke(segments(x, top - 4, x, foot), colour, 1.8, dashed=name != "alarm")
            free = max(x, free + 8 * len(name) + 12)
            yield Text(free, top - 7, name, 13, colour, "end", bold=True)


def _key(studied: Studied, y: int, width: int) -> Iterator[Shape]:
    note = "large square: 0.2 s · signals as the module gets them: 125 Hz, 8 bits"
    yield Text(width - 2 * _MARGIN, y, note, 12, FAINT, "end")
    if not studied.excerpt.marks:
        return
    detectors = max((len(marks.beats) for marks in studied.excerpt.marks.values()), default=0)
    colours = lanes.BEAT_COLOURS[: max(detectors, 1)]
    for row, colour in enumerate(colours):
        yield Dots(points(_MARGIN + 3 + 7 * row, y - 4), colour, 2.6)
    beats = "beat, by detector" if detectors > 1 else "detected beat"
    yield Text(_MARGIN + 6 + 7 * len(colours), y, beats, 12, FAINT)
    if find_method(studied.verdict.method).doubt_stages:
        yield Box(LEFT + 10, y - 11, 22, 13, lanes.DOUBT, lanes.DOUBT_OPACITY)
        yield Text(LEFT + 38, y, "signal that the method doubts", 12, FAINT)
    else:
        yield Text(LEFT, y, "this method marks no stretch as doubtful", 12, FAINT)
    if any(len(marks.runs) for marks in studied.excerpt.marks.values()):
        yield Box(LEFT + 230, y - 6, 22, lanes.RUN_HEIGHT, lanes.RUN)
        yield Text(LEFT + 258, y, "ventricular run", 12, FAINT)
