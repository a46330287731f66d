"""A sketch drawn on a long-lived Bokeh figure, of which only the data change."""

import re
from typing import Any, ClassVar

import bokeh.models
import numpy as np
import param
from bokeh.core.serialization import Serializable, Serializer
from bokeh.document import Document
from bokeh.palettes import interp_palette
from panel.pane.base import Pane

from pspf.numerics.linalg import Array
from pspf.sketches.colours import FAINT, HEAT, INK
from pspf.sketches.sketch import Axis, Mark, Sketch, Style

from .theme import LINE, MUTED

models: Any = bokeh.models  # whose type stubs lack many of its classes
_BLANK = Axis("", (0, 1), {})
_SHADES, _INLINE = interp_palette(HEAT, 64), Serializer(deferred=False)


class Drawing:
    """One figure. It keeps a renderer for each mark that it has met, and hides those not in use."""

    def __init__(self, margins: dict[str, int]) -> None:
        self.sides = _Side(horizontal=True), _Side(horizontal=False)
        x, y = self.sides
        self.cursor = models.Span(
            dimension="height", line_color=INK, line_alpha=0.55, level="overlay", visible=False
        )
        grid = {"grid_line_color": FAINT, "grid_line_alpha": 0.7}
        self.plot = models.Plot(
            x_range=x.range,
            y_range=y.range,
            below=[x.axis],
            left=[y.axis],
            center=[models.Grid(dimension=1, axis=y.axis, **grid), self.cursor],
            toolbar_location=None,
            outline_line_color=None,
            sizing_mode="stretch_both",
            **margins,
        )
        self._renderers: dict[tuple[str, Style, bool], models.GlyphRenderer] = {}
        self._sketch: Sketch | None = None

    def draw(self, sketch: Sketch | None, cursor: float | None) -> None:
        self.cursor.update(location=cursor, visible=cursor is not None)
        if sketch is self._sketch:
            return
        self._sketch, drawn, known = sketch, set(), len(self._renderers)
        self.sides[0].show(sketch.x if sketch else _BLANK)
        self.sides[1].show(sketch.y if sketch else _BLANK)
        for mark in sketch.marks if sketch else ():
            key = mark.name, mark.style, mark.values is None
            while key in drawn:
                key = key[0] + " ", *key[1:]
            drawn.add(key)
            if key in self._renderers:
                self._renderers[key].data_source.data = _columns(mark)
            else:
                self._renderers[key] = _renderer(mark)
        for key, renderer in self._renderers.items():
            if renderer.visible != (key in drawn):
                renderer.visible = key in drawn
        if len(self._renderers) > known:
            order = sorted(self._renderers, key=lambda key: key[1].layer)
            self.plot.renderers = [self._renderers[key] for key in order]


class _Side:
    def __init__(self, horizontal: bool) -> None:
        self.range, self._shown = models.Range1d(), _BLANK
        self._free = models.BasicTicker(desired_num_ticks=4, num_minor_ticks=0)
        self._fixed = models.FixedTicker(ticks=[])
        self.axis = models.LinearAxis(
            ticker=self._fixed,
            formatter=models.BasicTickFormatter(precision="auto", power_limit_low=-4),
            axis_line_color=LINE,
            major_tick_line_color=LINE,
            major_tick_in=0,
            major_tick_out=4,
            major_label_standoff=3,
            major_label_text_color=MUTED,
            major_label_text_font_size="12px",
            axis_label_standoff=2 if horizontal else 4,
            axis_label_text_color=INK,
            axis_label_text_font_size="13px",
            axis_label_text_font_style="normal",
        )

    def show(self, axis: Axis) -> None:
        before, self._shown = self._shown, axis
        if axis.limits != before.limits:
            self.range.update(start=float(axis.limits[0]), end=float(axis.limits[1]))
        if axis.label != before.label:
            self.axis.axis_label = _plain(axis.label) or None
        if axis.ticks != before.ticks:
            ticks = {float(at): _plain(text) for at, text in (axis.ticks or {}).items()}
            self._fixed.ticks = list(ticks)
            ticker = self._free if axis.ticks is None else self._fixed
            self.axis.update(ticker=ticker, major_label_overrides=ticks)


def _plain(text: str) -> str:
    """Bokeh would typeset text between `$$` or `\\[` marks, also a column's name."""
    return re.sub(r"([$\\])", "\\1\u2060", text)


class _Inline(np.ndarray, Serializable):
    """An array that travels inside Bokeh's message. Others cost two more websocket frames each."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return _INLINE.encode(np.asarray(self))


def _packed(column: Array) -> Any:
    """Bokeh compresses an array, which takes longer than to spell out a few numbers."""
    return column.tolist() if len(column) <= 4 else column.view(_Inline)


def _columns(mark: Mark) -> dict[str, Any]:
    x, y = np.ascontiguousarray(mark.x, float), np.ascontiguousarray(mark.y, float)
    columns, image = {"x": x, "y": y}, {}
    if mark.style.kind == "image":
        columns = {"x": x[:1], "y": y[:1], "dw": np.diff(x), "dh": np.diff(y)}
        image = {"image": [np.ascontiguousarray(mark.values, np.float32)]}
    elif mark.values is not None:
        columns["size"] = np.asarray(mark.values)
    return {name: _packed(column) for name, column in columns.items()} | image


def _renderer(mark: Mark) -> models.GlyphRenderer:
    kind, colour, size, alpha, shape, outlined, *_ = mark.style
    glyph: models.Glyph
    if kind == "line":
        dash = shape or "solid"
        glyph = models.Line(line_color=colour, line_width=size, line_alpha=alpha, line_dash=dash)
    elif kind == "area":
        edge = colour if outlined else None
        glyph = models.Patch(fill_color=colour, fill_alpha=alpha, line_color=edge, line_width=size)
    elif kind == "dots":
        stroked = outlined or shape in ("cross", "x")
        glyph = models.Scatter(
            marker=shape or "circle",
            size=size if mark.values is None else "size",
            fill_color="white" if outlined else colour,
            fill_alpha=alpha,
            line_color=colour if stroked else None,
            line_width=1.6 if size > 5 else 1,
        )
    else:
        shades = models.LinearColorMapper(palette=_SHADES, low=0, high=1, nan_color=LINE)
        glyph = models.Image(x="x", y="y", dw="dw", dh="dh", color_mapper=shades)
    return models.GlyphRenderer(
        name=mark.name,
        data_source=models.ColumnDataSource(_columns(mark)),
        glyph=glyph,
        selection_glyph=None,
        nonselection_glyph=None,
    )


class Canvas(Pane):
    """A pane for a `Sketch`, with a figure of its own wherever it is displayed."""

    cursor = param.Number(None, doc="Where a vertical line stands.")
    tapped = param.Number(None, doc="The x of the last click.")

    priority = False
    _updates = True
    _rerender_params: ClassVar = ["object", "cursor"]
    _rename: ClassVar = {"cursor": None, "tapped": None}

    def __init__(self, label: str = "", **margins: int) -> None:
        super().__init__(None, name=label, sizing_mode="stretch_both", margin=0)
        self._margins = {"min_border": 4, "min_border_left": 60, "min_border_right": 10} | margins
        self._drawings: dict[str, Drawing] = {}

    @classmethod
    def applies(cls, object: Any) -> bool:
        return object is None or isinstance(object, Sketch)

    def _get_model(
        self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None
    ) -> models.Plot:
        drawing = Drawing(self._margins)
        drawing.plot.name = self.name
        drawing.draw(self.object, self.cursor)
        ref = (root or drawing.plot).ref["id"]
        self._drawings[ref], self._models[ref] = drawing, (drawing.plot, parent)
        self._register_events("tap", model=drawing.plot, doc=doc, comm=comm)
        return drawing.plot

    def _update(self, ref: str, model: Any) -> None:
        self._drawings[ref].draw(self.object, self.cursor)

    def _process_event(self, event: Any) -> None:
        self.tapped = event.x

    def _cleanup(self, root: Any = None) -> None:
        self._drawings.pop(root and root.ref["id"], None)
        super()._cleanup(root)
