"""A picture as a list of shapes, and its SVG. Units are pixels, with y downwards."""

from dataclasses import dataclass, field
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyalarm.support.terminal import printable

INK = "#1b1f24"
FAINT = "#59636e"
WHITE = "#ffffff"
FONT = "DejaVu Sans"  # the one that matplotlib ships

Points = NDArray[np.float64]
"""Rows of x and y."""


@dataclass(frozen=True)
class Stroke:
    points: Points  # a row with NaN lifts the pen
    colour: str = INK
    width: float = 1
    dashed: bool = False


@dataclass(frozen=True)
class Dots:
    points: Points
    colour: str
    radius: float


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str
    opacity: float = 1


@dataclass(frozen=True)
class Text:
    x: float
    y: float  # of the baseline
    text: str
    size: float = 13
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False


Shape = Stroke | Dots | Box | Text


@dataclass
class Drawing:
    title: str  # for a screen reader
    width: int
    height: int
    shapes: list[Shape] = field(default_factory=list)


def points(x: ArrayLike, y: ArrayLike) -> Points:
    """Pair coordinates; either may be a single number."""
    return np.column_stack(np.broadcast_arrays(x, y)).astype(np.float64)


def segments(x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike) -> Points:
    """Return the points of separate straight lines."""
    ends = np.broadcast_arrays(x1, y1, x2, y2, np.nan, np.nan)
    return np.column_stack(ends).astype(np.float64).reshape(-1, 2)


def markup(text: object) -> str:
    """Return any text as it must stand in HTML or SVG, in an element or an attribute."""
    return escape(printable(str(text)))


def as_svg(drawing: Drawing) -> str:
    width, height = drawing.width, drawing.height
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" role="img" stroke-linejoin="round" '
            f'font-family="{FONT},Verdana,sans-serif">',
            f"<title>{markup(drawing.title)}</title>",
            *map(_element, [Box(0, 0, width, height, WHITE), *drawing.shapes]),
            "</svg>\n",
        ]
    )


def _element(shape: Shape) -> str:
    match shape:
        case Stroke():
            dashes = ' stroke-dasharray="5 4"' if shape.dashed else ""
            return (
                f'<path fill="none" stroke="{shape.colour}" stroke-width="{shape.width:g}"{dashes} '
                f'd="{_path(shape.points)}"/>'
            )
        case Dots():
            places = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in shape.points)
            return (
                f'<path stroke="{shape.colour}" stroke-width="{2 * shape.radius:g}" '
                f'stroke-linecap="round" d="{places}"/>'
            )
        case Box():
            return (
                f'<rect x="{shape.x:g}" y="{shape.y:g}" width="{shape.width:g}" '
                f'height="{shape.height:g}" fill="{shape.colour}" opacity="{shape.opacity:g}"/>'
            )
        case Text():
            weight = ' font-weight="bold"' if shape.bold else ""
            return (
                f'<text x="{shape.x:g}" y="{shape.y:g}" font-size="{shape.size:g}"{weight} '
                f'fill="{shape.colour}" text-anchor="{shape.anchor}">{markup(shape.text)}</text>'
            )


def _path(places: Points) -> str:
    """Steps repeat, so they compress well; rounding comes first, so that no error adds up."""
    drawn = ~np.isnan(places).any(axis=1)
    lifted = ~np.concatenate([[False], drawn])[:-1][drawn]
    hundredths = np.rint(100 * places[drawn]).astype(np.int64)
    steps = np.diff(hundredths, axis=0, prepend=[[0, 0]]).ravel()
    distinct, which = np.unique(steps, return_inverse=True)
    spelt = np.array([f"{step / 100:g}" for step in distinct], dtype=object)[which]
    strokes = np.split(spelt, 2 * np.flatnonzero(lifted))[1:]
    return "".join("m" + " ".join(stroke) for stroke in strokes)
