"""A sketch as a HoloViews overlay."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np

from pspf.sketches.sketch import Axis, Mark, Sketch

#: What every plot of the package starts from.
_FRAME: dict[str, Any] = {
    "frame_width": 440,
    "frame_height": 300,
    "fontscale": 1.15,
    "toolbar": "above",
    "show_grid": True,
    "gridstyle": {"grid_line_color": "#EEF0F3"},
}


def load_backend() -> None:
    """Register Bokeh's options. That makes it the backend if there is none, so a plot must ask."""
    import_module("holoviews.plotting.bokeh")


def framed(layers: Sequence[hv.Element], **options: Any) -> hv.Overlay:
    """Layers on one frame. Each carries the options, as `*` would drop those of the overlay."""
    for layer in layers:
        beside = {"legend_position": "right"} if isinstance(layer, hv.Scatter | hv.Polygons) else {}
        layer.opts(backend="bokeh", **_FRAME | beside | options)
    return hv.Overlay(layers).opts(legend_position="right", backend="bokeh")


def overlay(sketch: Sketch, title: str, name: str) -> hv.Overlay:
    """`name` sets this plot's dimensions apart, since HoloViews links axes that share one."""
    load_backend()
    x, y = (
        hv.Dimension(f"{name}_{side}", label=axis.label or " ")
        for side, axis in (("x", sketch.x), ("y", sketch.y))
    )
    marks = sorted((mark for mark in sketch.marks if len(mark.x)), key=lambda m: m.style.layer)
    layers = [_element(mark, x, y) for mark in marks] or [hv.Curve([], x, y)]
    title = title if marks else sketch.note
    return framed(layers, title=title, **_axis("x", sketch.x), **_axis("y", sketch.y))


def _axis(side: str, axis: Axis) -> dict[str, Any]:
    ticks = [(at, text.replace("\n", " ")) for at, text in (axis.ticks or {}).items()]
    return {f"{side}lim": axis.limits} | ({f"{side}ticks": ticks} if ticks else {})


def _element(mark: Mark, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
    style, label = mark.style, mark.name.removeprefix("_")
    data = np.asarray(mark.x, dtype=float), np.asarray(mark.y, dtype=float)
    if style.kind == "line":
        element = hv.Curve(data, x, y, label=label)
        options = {"color": style.colour, "alpha": style.alpha, "line_width": style.size}
        options["line_dash"] = style.shape or "solid"
    elif style.kind == "area":
        pieces = np.split(np.column_stack(data), np.flatnonzero(np.isnan(data[0])))
        element = hv.Polygons([p[~np.isnan(p[:, 0])] for p in pieces], [x, y], label=label)
        options = {"fill_color": style.colour, "fill_alpha": style.alpha, "line_width": style.size}
        options |= {"line_color": style.colour, "line_alpha": float(style.outlined)}
    else:
        element = hv.Scatter(data, x, y, label=label)
        options = {"line_color": style.colour, "alpha": style.alpha, "size": style.size}
        options["fill_color"] = "white" if style.outlined else style.colour
        options["marker"] = style.shape or "circle"
    return element.opts(show_legend=label == mark.name, backend="bokeh", **options)
