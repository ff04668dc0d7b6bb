"""A drawing as a PNG."""

import io
import warnings

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text as Label
from matplotlib.transforms import Affine2D

from pyalarm.report.drawing import FONT, Box, Dots, Drawing, Shape, Stroke, Text
from pyalarm.support.terminal import printable

_ZOOM = 2  # for dense screens and print
_DPI = 72  # makes a point, in which matplotlib gives sizes, one of the drawing's pixels
_SIDES = {"start": "left", "middle": "center", "end": "right"}


def as_png(drawing: Drawing) -> bytes:
    file = io.BytesIO()
    with style.context("default"), warnings.catch_warnings():  # whatever a matplotlibrc says
        warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not support")
        figure = Figure((drawing.width / _DPI, drawing.height / _DPI), _ZOOM * _DPI)
        place = Affine2D().translate(0, -drawing.height).scale(_ZOOM, -_ZOOM)
        for artist in map(_artist, drawing.shapes):
            artist.set(transform=place, zorder=1)
            figure.add_artist(artist)
        FigureCanvasAgg(figure).print_png(file, metadata={"Title": printable(drawing.title)})
    return file.getvalue()


def _artist(shape: Shape) -> Artist:
    match shape:
        case Stroke():
            line = Line2D(*shape.points.T, color=shape.colour, linewidth=shape.width)
            line.set(solid_capstyle="butt", linestyle="--" if shape.dashed else "-")
            return line
        case Dots():
            dots = Line2D(*shape.points.T, color=shape.colour, linestyle="", marker="o")
            dots.set(markersize=2 * shape.radius, markeredgewidth=0)
            return dots
        case Box():
            box = Rectangle((shape.x, shape.y), shape.width, shape.height)
            box.set(facecolor=shape.colour, alpha=shape.opacity, linewidth=0)
            return box
        case Text():
            label = Label(
                shape.x, shape.y, printable(shape.text), color=shape.colour, parse_math=False
            )
            label.set(family=FONT, size=shape.size, weight="bold" if shape.bold else "normal")
            label.set(horizontalalignment=_SIDES[shape.anchor])
            return label
