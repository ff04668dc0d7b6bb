"""One channel on a strip's paper: its scale, its trace, and what the method made of it."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyalarm.contract import frames as codes
from pyalarm.contract.frames import MISSING, RATE, Channel
from pyalarm.contract.marks import Marks
from pyalarm.report.drawing import FAINT, INK, Box, Dots, Shape, Stroke, Text, points, segments

MM = 3  # pixels
SECOND = 25 * MM
HEIGHT = 35 * MM  # the top 5 mm are for the beats
LEFT = 150  # pixels before the paper
BEAT_COLOURS = ("#0969da", "#8250df", "#1a7f37")  # by detector
DOUBT = "#e3a008"
DOUBT_OPACITY = 0.22
RUN = "#cf222e"
RUN_HEIGHT = 4  # pixels

_SPAN = 30  # mm for the trace
_SPILL = 2  # mm by which a peak may pass that, rather than halve the ECG's gain
_COLOURS = {Channel.ABP: "#a40e26", Channel.PPG: "#05667a", Channel.PAP: "#7d4e00"}
_PRESSURES = {  # the code of 0 mmHg, mmHg a count, and the full scales to choose from
    Channel.ABP: (codes.ABP_ZERO, codes.ABP_MMHG, (150, 240, 300)),
    Channel.PAP: (codes.PAP_ZERO, codes.PAP_MMHG, (60, 120)),
}
_UNMARKED = Marks({}, *np.empty((2, 0, 2), dtype=np.int64))

Codes = NDArray[np.uint8]


@dataclass(frozen=True)
class Scale:
    """A code stands `floor + gain * (code - zero)` mm above the foot of its lane."""

    zero: int
    gain: float
    floor: float
    unit: str
    ticks: dict[float, str]  # by height in mm


def scale_for(channel: Channel, samples: Codes) -> Scale:
    """Choose a customary scale that holds the samples. Nothing small is ever magnified."""
    present = samples[samples != MISSING].astype(int)
    if channel == Channel.PPG:
        return Scale(codes.PPG_ZERO, _SPAN / 255, _SPAN / 2, "no unit", {})
    if channel in _PRESSURES:
        zero, mmhg, tops = _PRESSURES[channel]
        highest = (present.max(initial=zero) - zero) * mmhg
        top = next((top for top in tops if highest <= top), tops[-1])
        ticks = {_SPAN * third / 3: str(top * third // 3) for third in range(4)}
        return Scale(zero, _SPAN * mmhg / top, 0, "mmHg", ticks)
    zero = codes.ECG_ZERO
    low = (present.min(initial=zero) - zero) * codes.ECG_MV
    high = (present.max(initial=zero) - zero) * codes.ECG_MV
    fitting = (
        (per_mv, floor)
        for per_mv in (10, 5)
        for floor in (15, 10, 20, 5, 25)
        if floor + per_mv * low >= -_SPILL and floor + per_mv * high <= _SPAN + _SPILL
    )
    per_mv, floor = next(fitting)  # every code fits at 5 mm/mV
    heights = range(floor % 10, _SPAN + 1, 10)
    ticks = {float(height): f"{(height - floor) / per_mv:g}" for height in heights}
    return Scale(zero, per_mv * codes.ECG_MV, floor, f"{per_mv} mm/mV", ticks)


def across(frames: ArrayLike, start: int) -> NDArray[np.float64]:
    """Return the x of frames in a row that begins with frame `start`."""
    return LEFT + (np.asarray(frames, dtype=np.float64) - start) * SECOND / RATE


def legend(
    channel: Channel, signal: str, samples: Codes, scale: Scale, top: float
) -> Iterator[Shape]:
    """Draw what stands left of the paper."""
    colour = _COLOURS.get(channel, INK)
    yield Text(16, top + 34, channel.name, 15, colour, bold=True)
    name = [] if signal == channel.name else textwrap.wrap(signal, 10, max_lines=2, placeholder="…")
    clipped = ["clipped"] if np.isin(samples, (1, 255)).any() else []
    for row, line in enumerate([*name, scale.unit, *clipped]):
        yield Text(16, top + 51 + 15 * row, line, 12, FAINT)
    foot = top + HEIGHT
    for height, text in scale.ticks.items():
        yield Text(LEFT - 5, foot - MM * height + (4 if height else 0), text, 11, FAINT, "end")
    if channel <= Channel.ECG2:  # the calibration pulse: 1 mV for 0.2 s
        base = foot - MM * min(scale.floor, 20)
        rise = np.array([0, 0, 1, 1, 0, 0]) * MM * scale.gain / codes.ECG_MV
        yield Stroke(points(LEFT - 50 + np.array([0, 4, 4, 19, 19, 23]), base - rise), colour, 1.2)


def lane(
    channel: Channel, samples: Codes, marks: Marks | None, scale: Scale, start: int, top: float
) -> Iterator[Shape]:
    """Draw the samples from frame `start` on."""
    marks = (marks or _UNMARKED).within(start, start + len(samples))
    for left, right in across(marks.doubts, start):
        yield Box(left, top, right - left, HEIGHT, DOUBT, DOUBT_OPACITY)
    for left, right in across(marks.runs, start):
        yield Box(left, top + 11, right - left, RUN_HEIGHT, RUN)

    missing = samples == MISSING
    heights = scale.floor + scale.gain * (samples.astype(int) - scale.zero)
    x = across(np.arange(len(samples)), 0)
    y = np.where(missing, np.nan, top + HEIGHT - MM * heights)
    yield Stroke(points(x, y), _COLOURS.get(channel, INK), 1.15)

    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    if len(edges):
        middle, (lefts, rights) = top + HEIGHT - MM * _SPAN / 2, across(edges, 0).T
        yield Stroke(segments(lefts, middle, rights, middle), FAINT, dashed=True)
        for left, right in zip(lefts, rights, strict=True):
            if right - left >= SECOND:
                yield Text((left + right) / 2, middle - 6, "no signal", 12, FAINT, "middle")

    for row, (beats, colour) in enumerate(zip(marks.beats.values(), BEAT_COLOURS, strict=False)):
        yield Dots(points(across(beats, start), top + 6 + 6 * row), colour, 2.6)
