"""The Bokeh figures of a `Chart`, which are of two kinds.

A "finished" figure is drawn once by HoloViews. A "fed" figure starts empty, and the browser fills
it with each new sketch, so that a new step needs no new Bokeh objects.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh import models, plotting

from pspf.plots.convert import AXIS_LOOK, FONT
from pspf.sketches.colours import BLUE, GRID, INK, LINE

from . import hooks
from .assets import PAPER

# JavaScript that reads an axis's ticks and labels, which js/figure/pane.js stores on its range.
_TICKS = "return [...cb_data.range.labels?.keys() ?? []]"
_LABEL = "return range.labels?.get(tick) ?? ''"
_COLUMNS = "x", "y", "size", "marker", "fill", "edge", "width", "dash", "text", "colour", "style"
_LOOK: dict[str, Any] = {
    "title": None,
    "toolbar_location": None,
    "context_menu": None,
    "outline_line_color": None,
    # Explicit, since a host's dark theme would replace the defaults behind our dark lines.
    "background_fill_color": "white",
    "border_fill_color": "white",
    "output_backend": "canvas",
    "sizing_mode": "stretch_both",
    "lod_threshold": None,
    "min_border": 0,
    "min_border_right": 8,
}


class Stack(NamedTuple):
    """The figures that a chart needs: how many `panes` lie one above another, and what they draw.

    An `overview` is a strip under the panes that shows the whole of a long series. If `plots` are
    given, HoloViews draws those as the panes. Otherwise the browser fills the panes, which can draw
    images and text only if `maps` is true.
    """

    panes: int = 1
    overview: bool = False
    maps: bool = False
    plots: Sequence[hv.Overlay] = ()

    def joined(self, other: "Stack") -> "Stack":
        """A stack of empty figures that can draw whatever this stack or `other` can."""
        return Stack(
            max(self.panes, other.panes), self.overview or other.overview, self.maps or other.maps
        )


class _Renderers:
    """Makes named Bokeh renderers that share their helper objects, so that a page opens faster."""

    def __init__(self) -> None:
        self._all, self._policy = models.AllIndices(), models.UnionRenderers()
        self._none = models.Selection()

    def __call__(self, name: str, glyph: models.Glyph, data: Any = None) -> models.GlyphRenderer:
        source = models.ColumnDataSource(
            data=data or {column: [] for column in _COLUMNS},
            selected=self._none,
            selection_policy=self._policy,
        )
        view = models.CDSView(filter=self._all)
        unselectable = {"selection_glyph": None, "nonselection_glyph": None}
        return models.GlyphRenderer(
            name=name, glyph=glyph, data_source=source, view=view, **unselectable
        )


def column_of(stack: Stack) -> models.Column:
    """A column of new Bokeh figures for `stack`, which share one x range."""
    renderer = _Renderers()
    panes = [_rendered(plot) for plot in stack.plots]
    panes = panes or [_fed(renderer, stack.maps) for _ in range(stack.panes)]
    for i, figure in enumerate(panes):
        figure.styles = _share(f"pane-{i}")
        figure.x_range = panes[0].x_range
        _equip(figure, renderer)
    if stack.overview:
        panes.append(_overview(panes[0].x_range, renderer))
    return models.Column(children=panes, sizing_mode="stretch_both")


class Figures(hooks.PerDisplay):
    """A Panel pane that displays a `Stack`."""

    @classmethod
    def applies(cls, object: Any) -> bool:
        return isinstance(object, Stack)

    def column(self) -> models.Column:
        return column_of(self.object)


def _fed(renderer: _Renderers, maps: bool) -> models.Plot:
    """An empty figure with a renderer for each kind of mark, from the bottom layer up.

    Colours and sizes are columns of the data, so the same renderers can draw any sketch.
    """
    painted = {"fill_color": "fill", "line_color": "edge", "line_width": "width"}
    dots = models.Scatter(x="x", y="y", size="size", marker="marker", **painted)
    renderers = [
        renderer("areas", models.Patches(xs="x", ys="y", line_join="round", **painted)),
        renderer("low dots", dots),
        renderer("lines", _lines()),
        renderer("high dots", dots),
    ]
    if maps:
        # Bokeh's array class is not public in the browser. This dummy image gives the browser an
        # instance, from which it takes the class.
        blank = {"image": [np.zeros((1, 1), "f4")], "x": [0], "y": [0], "dw": [0], "dh": [0]}
        renderers = [renderer("images", _images(), blank), *renderers, renderer("texts", _texts())]
    return _empty(name="fed", renderers=renderers)


def _rendered(plot: hv.Overlay) -> models.Plot:
    """A HoloViews plot as a Bokeh figure, without title, legend or axes. `Chart` adds its own."""
    figure = hv.render(plot, backend="bokeh")
    figure.update(name="finished", frame_width=None, frame_height=None, width=None, height=None)
    figure.update(left=[], right=[], above=[], below=[], center=[], min_border_left=0, **_LOOK)
    figure.update(min_border_top=0, min_border_bottom=0)
    return figure


def _equip(figure: models.Plot, renderer: _Renderers) -> None:
    """Add axes, a line at the current step, and tools for panning, zooming and hovering.

    An invisible rectangle fills the frame, so that the hover tool responds everywhere.
    """
    across, up = _axis(figure.x_range), _axis(figure.y_range)
    grid = models.Grid(dimension=1, ticker=up.ticker, grid_line_color=GRID)
    figure.update(below=[across], left=[up], center=[grid, _cursor()], min_border_top=6)
    sides = {side: side for side in ("left", "right", "bottom", "top")}
    unseen = models.Quad(**sides, fill_color=None, line_color=None)
    figure.renderers.append(backdrop := renderer("backdrop", unseen, {s: [] for s in sides}))
    pan = models.PanTool(name="pan")
    zoom = models.WheelZoomTool(name="zoom", modifiers="ctrl", maintain_focus=False)
    hover = models.HoverTool(
        name="hover", renderers=[backdrop], tooltips="", limit=1, point_policy="follow_mouse"
    )
    figure.toolbar.update(tools=[pan, zoom, hover], active_drag=pan, active_scroll=zoom)


def _overview(window: models.Range, renderer: _Renderers) -> models.Plot:
    """A whole series in a strip, on which the part that is in view can be dragged."""
    tool = models.RangeTool(x_range=window)
    tool.overlay.update(fill_color=BLUE, fill_alpha=0.2, line_color=BLUE, line_dash="solid")
    return _empty(
        name="overview",
        renderers=[renderer("lines", _lines())],
        center=[_cursor()],
        tools=[tool],
        background_fill_color=PAPER,
        visible=False,
        styles=_share("overview"),
    )


def _share(name: str) -> dict[str, Any]:
    """CSS that takes a pane's height from a variable, which the browser can change cheaply."""
    return {"flex": f"var(--{name}, 1)", "min-height": "0"}


def _empty(**properties: Any) -> models.Plot:
    """A figure with no axes, and with no tools unless `properties` has some."""
    ranges = {"x_range": models.Range1d(), "y_range": models.Range1d()}
    bare: dict[str, Any] = {"x_axis_type": None, "y_axis_type": None, "tools": []}
    return plotting.figure(**ranges | bare | _LOOK | properties)


def _axis(range: models.Range) -> models.LinearAxis:
    return models.LinearAxis(
        ticker=models.CustomJSTicker(major_code=_TICKS),
        formatter=models.CustomJSTickFormatter(code=_LABEL, args={"range": range}),
        axis_label=models.PlainText(" "),  # a string with $$ in it would be read as TeX
        # With this mode a longer tick label does not move the plot's frame. If the frame moved,
        # Bokeh would lay out the whole page again.
        axis_label_standoff_mode="axis",
        axis_label_text_color=INK,
        major_label_policy=models.NoOverlap(min_distance=1),
        major_label_standoff=3,
        major_tick_out=4,
        **AXIS_LOOK,
    )


def _cursor() -> models.Span:
    """The line at the current step. As an overlay, it moves without a repaint of the data."""
    return models.Span(
        name="cursor", dimension="height", level="overlay", line_color=INK, line_alpha=0.55
    )


def _lines() -> models.MultiLine:
    style = {"line_color": "edge", "line_width": "width", "line_dash": {"field": "dash"}}
    return models.MultiLine(xs="x", ys="y", line_join="round", **style)


def _images() -> models.Image:
    shades = models.LinearColorMapper(palette=["white"], low=0, high=1, nan_color=LINE)
    return models.Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=shades)


def _texts() -> models.Text:
    font = {"text_font_size": {"field": "size"}, "text_font_style": {"field": "style"}}
    place = {"x": "x", "y": "y", "text_align": "center", "text_baseline": "middle"}
    return models.Text(text="text", text_color="colour", text_font={"value": FONT}, **place, **font)
