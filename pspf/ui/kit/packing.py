"""Converts a `Sketch` to the JSON that js/figure/ draws. Its arrays are written in base64."""

import json
from base64 import b64encode
from typing import Any

import numpy as np

from pspf.sketches.sketch import Axis, Mark, Sketch, palette_of

from .figures import Stack

#: An array of at most this length is always sent in double precision.
_FEW = 32
#: A series with more steps than this gets an overview strip under it while it is zoomed in.
_LONG = 120


def to_json(value: Any) -> str:
    """JSON of lists, dicts and numbers, among which there may be sketches."""
    return json.dumps(value, default=_sketch, separators=(",", ":"), ensure_ascii=False)


def needs_of(sketch: Sketch) -> Stack:
    """The Bokeh figures that are needed to draw `sketch`."""
    kinds = {mark.style.kind for pane in sketch.panes for mark in pane.marks}
    long = sketch.x.scale == "steps" and bool(np.ptp(sketch.x.limits) > _LONG)
    return Stack(len(sketch.panes), long, bool(kinds & {"image", "text"}))


def _sketch(sketch: Sketch) -> dict[str, Any]:
    needs = needs_of(sketch)
    return {
        "x": _axis(sketch.x),
        "y": _axis(sketch.y),
        "marks": [_mark(mark) for mark in sketch.marks],
        "note": sketch.note,
        "scores": dict(sketch.scores),
        "needs": {"panes": needs.panes, "overview": needs.overview, "maps": needs.maps},
        "below": sketch.below,
        "focus": sketch.focus if sketch.focus and np.isfinite(sketch.focus).all() else None,
    }


def _axis(axis: Axis) -> dict[str, Any]:
    low, high = map(float, axis.limits)
    ticks = axis.ticks and [(float(at), text) for at, text in axis.ticks.items() if np.isfinite(at)]
    return axis._asdict() | {
        "limits": (low, high) if 0 < high - low < np.inf else (0, 1),  # JSON has no NaN
        "ticks": None if ticks is None else list(ticks),
        "unit": float(axis.unit),
        "names": list(axis.names),
    }


def _mark(mark: Mark) -> dict[str, Any]:
    style = mark.style
    packed = style._asdict() | {"name": mark.name, "x": _numbers(mark.x), "y": _numbers(mark.y)}
    packed |= {"size": float(style.size), "alpha": float(style.alpha), "layer": int(style.layer)}
    if mark.values is not None:
        packed["values"] = _numbers(mark.values)
    if mark.texts is not None:
        packed["texts"] = [str(text) for text in np.ravel(mark.texts)]
    if style.kind == "image":
        packed |= {"cells": np.shape(np.asarray(mark.values)), "shades": palette_of(style)}
    return packed


def _numbers(values: Any) -> str:
    """An array in base64, with the prefix "f" for single precision or "d" for double.

    A long array gets single precision, unless its values are too extreme or too close together.
    """
    flat = np.asarray(values, dtype="<f8").ravel()
    if len(flat) > _FEW:
        low, high = float(np.fmin.reduce(flat)), float(np.fmax.reduce(flat))
        if 1e-30 < (size := max(-low, high)) < 1e30 and high - low > size / 100:
            return "f" + b64encode(flat.astype("<f4").tobytes()).decode()
    return "d" + b64encode(flat.tobytes()).decode()
