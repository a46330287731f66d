"""A chart's Bokeh figures: drawn by HoloViews, or "fed", which the browser fills with data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh import models, plotting

from pspf.plots.convert import AXIS_LOOK, FONT
from pspf.sketches.colours import BLUE, GRID, INK, LINE

from . import hooks
from .assets import PAPER

# The browser leaves each range a map from its ticks to their labels (js/figure/pane.js).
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
    """How many `panes` lie one over another, and whether an `overview` of time lies under them.

    With `plots`, the panes are those. Otherwise they are empty until the browser feeds them, and
    only if they are for `maps` can they draw images and text.
    """

    panes: int = 1
    overview: bool = False
    maps: bool = False
    plots: Sequence[hv.Overlay] = ()

    def joined(self, other: "Stack") -> "Stack":
        """A stack of fed figures that can draw what this stack or `other` can."""
        return Stack(
            max(self.panes, other.panes), self.overview or other.overview, self.maps or other.maps
        )


class _Renderers:
    """Makes named renderers. They share what they can, since each model slows a page's opening."""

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


def figures_of(stack: Stack) -> list[models.Plot]:
    """New figures, which share their x range."""
    renderer = _Renderers()
    panes = [_rendered(plot) for plot in stack.plots]
    panes = panes or [_fed(renderer, stack.maps) for _ in range(stack.panes)]
    for i, figure in enumerate(panes):
        figure.styles = _share(f"pane-{i}")
        figure.x_range = panes[0].x_range
        _equip(figure, renderer)
    return panes + ([_overview(panes[0].x_range, renderer)] if stack.overview else [])


def column_of(stack: Stack) -> models.Column:
    return models.Column(children=figures_of(stack), sizing_mode="stretch_both")


class Figures(hooks.PerDisplay):
    """A `Stack` in Panel."""

    @classmethod
    def applies(cls, object: Any) -> bool:
        return isinstance(object, Stack)

    def column(self) -> models.Column:
        return column_of(self.object)


def _fed(renderer: _Renderers, maps: bool) -> models.Plot:
    """A renderer for each kind of mark, lowest first. Styles are columns, so any sketch fits."""
    painted = {"fill_color": "fill", "line_color": "edge", "line_width": "width"}
    dots = models.Scatter(x="x", y="y", size="size", marker="marker", **painted)
    renderers = [
        renderer("areas", models.Patches(xs="x", ys="y", line_join="round", **painted)),
        renderer("low dots", dots),
        renderer("lines", _lines()),
        renderer("high dots", dots),
    ]
    if maps:
        # The browser needs a sample of Bokeh's array class, to make its images of that class.
        blank = {"image": [np.zeros((1, 1), "f4")], "x": [0], "y": [0], "dw": [0], "dh": [0]}
        renderers = [renderer("images", _images(), blank), *renderers, renderer("texts", _texts())]
    return _empty(name="fed", renderers=renderers)


def _rendered(plot: hv.Overlay) -> models.Plot:
    """A HoloViews plot less its title, legend and guides, for which the chart has its own."""
    figure = hv.render(plot, backend="bokeh")
    figure.update(name="finished", frame_width=None, frame_height=None, width=None, height=None)
    figure.update(left=[], right=[], above=[], below=[], center=[], min_border_left=0, **_LOOK)
    figure.update(min_border_top=0, min_border_bottom=0)
    return figure


def _equip(figure: models.Plot, renderer: _Renderers) -> None:
    """Axes, a cursor and tools. An invisible area fills the frame, so that hover works anywhere."""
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
    """A pane's height as a CSS variable, since new `styles` would lay out the whole page."""
    return {"flex": f"var(--{name}, 1)", "min-height": "0"}


def _empty(**properties: Any) -> models.Plot:
    """A figure with no axes, and unless they are given no tools."""
    ranges = {"x_range": models.Range1d(), "y_range": models.Range1d()}
    bare: dict[str, Any] = {"x_axis_type": None, "y_axis_type": None, "tools": []}
    return plotting.figure(**ranges | bare | _LOOK | properties)


def _axis(range: models.Range) -> models.LinearAxis:
    return models.LinearAxis(
        ticker=models.CustomJSTicker(major_code=_TICKS),
        formatter=models.CustomJSTickFormatter(code=_LABEL, args={"range": range}),
        axis_label=models.PlainText(" "),  # a string with $$ in it would be read as TeX
        # Then a longer tick label does not move the frame, which would lay out the whole page.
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
