"""Lays out the Matplotlib figure: a grid of panes, each with the size that it has in Bokeh."""

import io
import re
from html import unescape
from typing import Any, NamedTuple

import holoviews as hv
import matplotlib
import numpy as np
from bokeh import models
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from pspf.statespace.calls import warn

from .own_options import OwnOptions
from .pane import draw_pane
from .properties import POINTS, Reader, Source

_DPI = 300
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "lines.scale_dashes": False,  # Bokeh's dashes are in pixels, whatever the width of the line
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text
}
#: The space around each pane's labels and title, in inches.
_GAP = 0.05
#: The pixels assumed for a plot's axes and title, if Bokeh gives only the plot's outer size.
_BORDER = 50


class _Block(NamedTuple):
    """A pane or a grid of panes, measured in inches.

    `margins` are the room for labels to the left, right, top and bottom of its `size`. Each of
    `parts` is a Matplotlib artist with its left, top, width and height, measured from the top left
    corner inside the margins.
    """

    size: tuple[float, float]
    margins: tuple[float, ...]
    parts: list[tuple[Any, float, float, float, float]]


def figure_bytes(plot: hv.core.Dimensioned, format: str) -> bytes:
    """The content of a file in one of Matplotlib's formats."""
    file = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure_of(plot).savefig(file, format=format, dpi=_DPI)
    return file.getvalue()


@matplotlib.rc_context(_STYLE)
def figure_of(plot: hv.core.Dimensioned) -> Figure:
    """Matplotlib's figure. It is made without pyplot, so the user's back end does not matter."""
    reader = Reader()
    own = OwnOptions(reader)
    shown = hv.render(own.translated(plot), backend="bokeh")
    # 1 inch square until the layout is done, so that figure coordinates are inches.
    figure = Figure(figsize=(1, 1))
    FigureCanvasAgg(figure)
    whole = _block(shown, figure, reader, own)
    if not whole.parts:
        raise ValueError(f"a {type(plot).__name__} has nothing that a figure can show")
    whole = _grid([(whole, 0, 0)])
    figure.set_size_inches(across := whole.size[0], up := whole.size[1])
    for artist, left, top, width, height in whole.parts:
        corner = left / across, 1 - (top + height) / up
        artist.set_position((*corner, width / across, height / up) if width else corner)
    if lost := reader.lost():
        warn(UserWarning(f"the saved figure differs from the screen: it lacks {', '.join(lost)}"))
    return figure


def _block(model: Any, figure: Figure, reader: Reader, own: OwnOptions) -> _Block:
    def grid(cells: Any) -> _Block:
        return _grid([(_block(part, figure, reader, own), i, j) for part, i, j, *_ in cells])

    if isinstance(model, models.Plot):
        return _pane(reader.of(model), figure, own)
    if isinstance(model, models.GridPlot | models.GridBox):
        return grid(model.children)
    if isinstance(model, models.Row):
        return grid((part, 0, k) for k, part in enumerate(model.children))
    if isinstance(model, models.Column):
        return grid((part, k, 0) for k, part in enumerate(model.children))
    if isinstance(model, models.Tabs):
        reader.lose("the tabs, whose panes stand side by side")
        return grid((tab.child, 0, k) for k, tab in enumerate(model.tabs))
    if isinstance(model, models.Div):  # the title of a layout
        words = reader.words(unescape(re.sub(r"<[^>]*>", "", str(model.text))))
        text = figure.text(0, 0, words, size=10, weight="bold", va="top")
        box = text.get_window_extent().transformed(figure.transFigure.inverted())
        return _Block((box.width, box.height), (_GAP,) * 4, [(text, 0, 0, 0, 0)])
    if not isinstance(model, models.Spacer):
        reader.lose(f"a {type(model).__name__}")
    return _Block((0, 0), (0,) * 4, [])


def _pane(plot: Source, figure: Figure, own: OwnOptions) -> _Block:
    width, height = (
        POINTS / 72 * (getattr(plot.model, f"frame_{side}") or _within(plot.model, side))
        for side in ("width", "height")
    )
    axes = figure.add_axes((0, 0, width, height))
    layers = draw_pane(plot, axes)
    own.run_hooks(plot.model, axes)
    box = Bbox.union([layer.get_tightbbox() for layer in layers])
    box = box.transformed(figure.transFigure.inverted())
    margins = np.maximum([-box.x0, box.x1 - width, box.y1 - height, -box.y0], 0) + _GAP
    return _Block((width, height), tuple(margins), [(axes, 0, 0, width, height)])


def _within(plot: Any, side: str) -> float:
    return max((getattr(plot, side) or 400) - _BORDER, 1)


def _grid(cells: list[tuple[_Block, int, int]]) -> _Block:
    """Blocks by row and column, with the left and top edges of their frames in line."""

    def starts(places: list[int], axis: int) -> tuple[dict[int, float], float]:
        found, reach = {}, 0.0
        for place in sorted(set(places)):
            blocks = [cell[0] for cell, at in zip(cells, places, strict=True) if at == place]
            found[place] = reach + max(block.margins[2 * axis] for block in blocks)
            reach = found[place] + max(b.size[axis] + b.margins[2 * axis + 1] for b in blocks)
        return found, reach

    lefts, width = starts([column for _, _, column in cells], 0)
    tops, height = starts([row for _, row, _ in cells], 1)
    parts = [
        (artist, lefts[column] + left, tops[row] + top, wide, tall)
        for block, row, column in cells
        for artist, left, top, wide, tall in block.parts
    ]
    return _Block((width, height), (0,) * 4, parts)
