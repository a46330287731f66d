"""Converts a `Sketch` to HoloViews elements, whose values are in the data's own units."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models.annotations.labels import Title

from pspf.numerics.linalg import Array
from pspf.sketches.colours import GRID, LINE, MUTED
from pspf.sketches.sketch import Axis, Mark, Sketch, palette_of

from ._scales import Rescale

#: The default options of every plot.
_FRAME: dict[str, Any] = {
    "frame_width": 440,
    "frame_height": 300,
    "toolbar": "above",
    "fontsize": {"title": "14px", "labels": "13px", "ticks": "12px", "legend": "12px"},
    "show_grid": True,
    "show_frame": False,
    "gridstyle": {"grid_line_color": GRID, "xgrid_line_color": None},
}
#: A logarithmic axis stays within this many powers of ten of 1, so that its values are floats.
_DECADES = 300
#: On a log axis that spans fewer powers of ten, Bokeh spaces its ticks linearly. The sketch's own
#: ticks are then used instead.
_FEW_DECADES = 2
#: Bokeh names Helvetica alone, which some browsers replace by a serif font.
FONT = "Helvetica, Arial, sans-serif"
#: The properties of Bokeh's axes, both in these plots and in the dashboard.
AXIS_LOOK: dict[str, Any] = {
    "axis_label_text_font_style": "normal",
    "axis_label_text_font": FONT,
    "major_label_text_font": FONT,
    "axis_line_color": LINE,
    "major_label_text_color": MUTED,
    "major_tick_in": 0,
    "major_tick_line_color": LINE,
}
#: The characters in a line of a note, which Bokeh does not wrap.
_NOTE_WIDTH = 72
_TEX = re.compile(r"(?<=\$)(?=\$)|(?<=\\)(?=[(\[])")


def load_backend() -> None:
    """Register Bokeh's options with HoloViews, which also makes Bokeh the backend if none is set.

    That side effect is why each plot calls this, and importing the package does not.
    """
    import_module("holoviews.plotting.bokeh")


def plain(text: str) -> str:
    """Text that Bokeh will not take for TeX: a zero-width space breaks each opening delimiter."""
    return _TEX.sub("\u200b", text)


def framed(layers: Sequence[hv.Element], hooks: Sequence[Any] = (), **options: Any) -> hv.Overlay:
    """The overlay of `layers`, with the default options of every plot and any further `options`.

    The options are set on each layer, since composing with `*` drops the options of an overlay.
    """
    for layer in layers:
        beside = {"legend_position": "right"} if isinstance(layer, hv.Scatter | hv.Polygons) else {}
        layer.opts(
            backend="bokeh", hooks=[*hooks, _as_in_the_dashboard], **_FRAME | beside | options
        )
    return hv.Overlay(layers).opts(legend_position="right", backend="bokeh")


def _as_in_the_dashboard(plot: Any, element: Any) -> None:
    figure = plot.state
    figure.output_backend = "canvas"  # a lecture room's computer may have no WebGL
    for axis in figure.axis:
        axis.update(minor_tick_line_color=None, **AXIS_LOOK)
    if isinstance(element, hv.QuadMesh):  # or seams would show between its cells
        cells = plot.handles["glyph"]
        cells.update(line_color=cells.fill_color, line_alpha=1)


def plot_of(sketch: Sketch, title: str) -> hv.Overlay | hv.Layout:
    """A whole sketch as an overlay, or as a column of overlays if it has several panes."""
    panes = overlays(sketch, title, notes=True)
    return panes[0] if len(panes) == 1 else hv.Layout(panes).cols(1)


def overlays(sketch: Sketch, title: str, notes: bool = False) -> list[hv.Overlay]:
    """An overlay for each pane, on one x axis. The dashboard writes the `notes` itself."""
    name = re.sub(r"\W+", "_", title.lower())
    top, *rest = (pane if notes else replace(pane, note="") for pane in sketch.panes)
    # HoloViews links plots whose axes have the same labels. `axiswise` stops a close-up from taking
    # the range of a wider plot beside it.
    alone = {} if rest else {"axiswise": True}
    return [
        _overlay(top, sketch.x, title, (f"{name}_x", f"{name}_y"), **alone),
        *(
            _overlay(pane, sketch.x, "", (f"{name}_x", f"{name}_y{i}"), frame_height=200)
            for i, pane in enumerate(rest, 2)
        ),
    ]


def overlay(sketch: Sketch, title: str, name: str) -> hv.Overlay:
    """A sketch's top pane as an overlay. HoloViews links the axes of plots with one `name`."""
    return _overlay(sketch, sketch.x, title, (f"{name}_x", f"{name}_y"))


def _overlay(
    sketch: Sketch, across: Axis, title: str, names: tuple[str, str], **options: Any
) -> hv.Overlay:
    load_backend()
    axes = {"x": _within_floats(across), "y": _within_floats(sketch.y)}
    dimensions = [
        hv.Dimension(name, label=plain(axis.label) or " ")
        for name, axis in zip(names, axes.values(), strict=True)
    ]
    marks = sorted(
        (mark for mark in sketch.marks if len(mark.x)),
        key=lambda mark: (mark.style.kind != "image", mark.style.layer),
    )
    layers = [_element(mark, axes["x"], axes["y"], dimensions) for mark in marks]
    for side, axis in axes.items():
        options |= _axis_options(side, axis)
    hooks = [Rescale(*pair) for pair in axes.items() if pair[1].scale in ("symlog", "stretch")]
    note = "" if not marks or sketch.note in title else sketch.note
    # HoloViews fills in a title's braces.
    title = plain(title if marks else sketch.note).replace("{", "{{").replace("}", "}}")
    if not any(isinstance(layer, hv.Scatter | hv.Polygons) for layer in layers):
        layers.append(hv.Scatter([], *dimensions))  # only to carry `legend_position`
    plot = framed(layers, hooks, title=title, **options)
    scores = {name: sketch.scores.get(name, "") for name in (mark.name for mark in sketch.marks)}
    last = [*hooks, _as_in_the_dashboard, partial(_annotate, scores, note)]
    layers[-1].opts(hooks=last, backend="bokeh")
    return plot


def _annotate(scores: dict[str, str], note: str, plot: Any, element: Any) -> None:
    """A hook that gives the legend a sketch's order and `scores`, and writes its note below."""
    figure, order = plot.state, [name.strip() for name in scores]
    for legend in figure.legend:
        ours = [item for item in legend.items if getattr(item.label, "value", None) in order]
        ours.sort(key=lambda item: order.index(item.label.value))
        legend.items = [*(item for item in legend.items if item not in ours), *ours]
        for item in ours:
            if score := scores.get(item.label.value):
                item.label = {"value": f"{item.label.value} {score}"}
    text = plain(textwrap.fill(note, _NOTE_WIDTH))
    if note and text not in [getattr(model, "text", None) for model in figure.below]:
        style: dict[str, Any] = {"text_font": FONT, "text_font_size": "12px", "text_color": MUTED}
        figure.add_layout(Title(text=text, text_font_style="italic", **style), "below")


def _within_floats(axis: Axis) -> Axis:
    """`axis`, or a linear axis of log₁₀ if its values underflow, as C̄ does at a far outlier."""
    if axis.scale == "log" and max(map(abs, axis.limits)) > _DECADES:
        return Axis(f"log₁₀ of the {axis.label}", axis.limits)
    return axis


def _values(axis: Axis, positions: Any) -> Array:
    if axis.scale == "log":
        positions = np.clip(positions, -_DECADES, _DECADES)
    return axis.values(positions)


def _axis_options(side: str, axis: Axis) -> dict[str, Any]:
    options: dict[str, Any] = {f"{side}lim": tuple(_values(axis, axis.limits).tolist())}
    if axis.scale == "log":
        options[f"log{side}"] = True
        if np.ptp(axis.limits) > _FEW_DECADES:
            return options
    ticks = [
        (float(f"{axis.values(at):.12g}"), plain(text.replace("\n", " ")))
        for at, text in (axis.ticks or {}).items()
    ]
    return options | ({f"{side}ticks": ticks} if ticks else {})


def _element(mark: Mark, across: Axis, up: Axis, dimensions: list[hv.Dimension]) -> hv.Element:
    """A line, an area, an image or dots. Text is drawn only in the dashboard, by the browser."""
    style, label = mark.style, mark.name.removeprefix("_").strip()
    x, y = _values(across, mark.x), _values(up, mark.y)
    options: dict[str, Any] = {"show_legend": not mark.name.startswith("_")}
    if style.kind == "line":
        element = hv.Curve((x, y), *dimensions, label=label)
        options |= {"color": style.colour, "alpha": style.alpha, "line_width": style.size}
        options["line_dash"] = style.shape or "solid"
    elif style.kind == "area":
        element = hv.Polygons(_polygons(x, y, dimensions), dimensions, label=label)
        options |= {"fill_color": style.colour, "fill_alpha": style.alpha, "line_width": style.size}
        options |= {"line_color": style.colour, "line_alpha": float(style.outlined)}
    elif style.kind == "image":
        rows, columns = np.shape(np.asarray(mark.values))
        x = _values(across, np.linspace(mark.x[0], mark.x[1], columns + 1))
        y = _values(up, np.linspace(mark.y[0], mark.y[1], rows + 1))
        element = hv.QuadMesh((x, y, mark.values), dimensions, "shade", label=label)
        options = {"cmap": palette_of(style), "clim": (0, 1), "clipping_colors": {"NaN": LINE}}
    else:
        sizes = {} if mark.values is None else {"diameter": mark.values}
        data = (x, y, *sizes.values())
        element = hv.Scatter(data, dimensions[0], [dimensions[1], *sizes], label=label)
        options |= {"size": hv.dim("diameter") if sizes else style.size, "alpha": style.alpha}
        options |= {"line_color": style.colour, "marker": style.shape or "circle"}
        options["fill_color"] = "white" if style.outlined else style.colour
        options["line_width"] = 1.6 if style.outlined or style.shape == "cross" else 0
    return element.opts(backend="bokeh", **options)


def _polygons(x: Array, y: Array, dimensions: list[hv.Dimension]) -> list[dict[str, Any]]:
    """An area's outline, in which NaN separates pieces, as HoloViews polygons.

    A piece that runs the opposite way round from the first is a hole in the polygon before it.
    """
    points, polygons, first = np.column_stack([x, y]), list[dict[str, Any]](), 0.0
    for piece in np.split(points, np.flatnonzero(np.isnan(points).any(axis=1))):
        piece = piece[~np.isnan(piece).any(axis=1)]
        if not len(piece):
            continue
        across, up = (piece - piece[0]).T
        winding = np.sign(across[:-1] @ up[1:] - across[1:] @ up[:-1])
        first = first or winding
        if winding * first < 0:
            polygons[-1].setdefault("holes", [[]])[0].append(piece)
        else:
            polygons.append({dimensions[0].name: piece[:, 0], dimensions[1].name: piece[:, 1]})
    return polygons
