"""Bokeh's glyphs and annotations, as Matplotlib's lines, shapes, markers, text and images."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from pspf.numerics.linalg import Array

from .properties import POINTS, Source, mapped, pick
from .rulers import Ruler

_MARKERS = {"circle": "o", "cross": "+", "x": "x", "star": "*", "diamond": "d", "square": "s"}
_MARKERS |= {"triangle": "^", "inverted_triangle": "v", "hex": "H", "plus": "P", "dot": "."}
_MARKERS |= {"dash": "_", "y": "1"}
_BASELINES = {"middle": "center", "alphabetic": "baseline", "hanging": "top", "top": "top"}
#: More shapes than this in one glyph, such as the cells of a mesh, are saved as pixels.
_MOST_SHAPES = 5000

#: The outlines of a glyph's items, each (k, 2). NaN parts the pieces of one outline.
Outlines = Any


def draw(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    """Put a glyph or an annotation on `axes`, and return its artists."""
    kind = type(mark.model).__name__
    if kind in _OUTLINES:
        return _shapes(mark, _OUTLINES[kind](mark, x, y), axes)
    if kind in _OTHERS:
        return _OTHERS[kind](mark, x, y, axes)
    mark.reader.lose(f"a {kind}")
    mark.skip(*mark.model.properties())
    return []


def key(mark: Source, item: int) -> Any:
    """The sample of one item of a glyph, for the legend."""
    edge, fill = (tuple(pick(mark.colours(part), item)) for part in ("line", "fill"))
    if not mark.has("line_width"):
        return Patch(visible=False)
    width, dashes = pick(mark.widths(), item), pick(mark.dashes(), item)
    if mark.has("marker"):
        shape = _marker(mark, pick(mark["marker"], item))
        size = np.clip(POINTS * np.median(mark["size"]), 3, 5)
        return Line2D([], [], ls="", marker=shape, ms=size, mec=edge, mfc=fill, mew=width)
    if mark.has("fill_color"):
        return Patch(facecolor=fill, edgecolor=edge, linewidth=width)
    return Line2D([], [], color=edge, linewidth=width, linestyle=dashes, solid_capstyle="butt")


def _line(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    steps = {"before": "steps-pre", "after": "steps-post", "center": "steps-mid"}
    style = steps[mark["mode"]] if mark.has("mode") else "default"
    across, up = x.at(mark["x"]), y.at(mark["y"])
    return axes.plot(across, up, drawstyle=style, solid_capstyle="butt", **mark.stroke())


def _marker(mark: Source, name: str, angle: float = 0.0) -> MarkerStyle:
    if name not in _MARKERS:
        mark.reader.lose(f"the marker {name!r}")
    shape = _MARKERS.get(name) or _MARKERS.get(name.partition("_")[0], "o")
    return MarkerStyle(shape, transform=Affine2D().rotate(angle))


def _markers(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    across, up, sizes = np.broadcast_arrays(x.at(mark["x"]), y.at(mark["y"]), mark["size"])
    if not len(across):
        mark.skip(*mark.model.properties())
        return []
    names, angles = np.broadcast_arrays(np.atleast_1d(mark["marker"]), mark["angle"])
    shapes = [_marker(mark, *pair) for pair in zip(names, angles, strict=True)]
    dots = PathCollection(
        [shape.get_path().transformed(shape.get_transform()) for shape in shapes],
        (POINTS * np.nan_to_num(sizes)) ** 2,
        offsets=np.ma.masked_invalid(np.column_stack([across, up])),
        offset_transform=axes.transData,
        transform=Affine2D(),
        **_paint(mark),
    )
    return [axes.add_collection(dots)]


def _paint(mark: Source) -> dict[str, Any]:
    edges = mark.colours("line")
    return {
        "facecolors": mark.colours("fill") if mark.has("fill_color") else "none",
        "edgecolors": edges,
        "linewidths": mark.widths() * edges[:, 3].any(),
        "linestyles": mark.dashes(),
    }


def _shapes(mark: Source, outlines: Outlines, axes: Any) -> list[Any]:
    paths = [_path(outline, mark.has("fill_color")) for outline in outlines]
    if not paths:
        mark.skip(*mark.model.properties())
        return []
    shapes = PathCollection(paths, rasterized=len(paths) > _MOST_SHAPES, **_paint(mark))
    return [axes.add_collection(shapes)]


def _path(points: Array, closed: bool) -> Path:
    if not closed:
        return Path(points)
    gaps = ~np.isfinite(points).all(axis=1)
    if len(points) and not gaps.any():
        return Path(np.vstack([points, points[:1]]), closed=True)
    pieces = (p[np.isfinite(p).all(axis=1)] for p in np.split(points, np.flatnonzero(gaps)))
    return Path.make_compound_path(*(_path(piece, True) for piece in pieces if len(piece)))


def _through(*corners: tuple[Any, Any]) -> Outlines:
    """An outline for each item, from the x and y of each of its corners."""
    parts = np.broadcast_arrays(*(np.atleast_1d(part) for corner in corners for part in corner))
    return np.stack(parts, axis=-1).reshape(-1, len(corners), 2)


def _boxes(*sides: Any) -> Outlines:
    left, right, bottom, top = sides
    return _through((left, bottom), (right, bottom), (right, top), (left, top))


def _ends(mark: Source, ruler: Ruler, *names: str) -> list[Array]:
    return [ruler.at(mark[name]) for name in names]


def _around(mark: Source, ruler: Ruler, size: str) -> tuple[Array, Array]:
    middle, half = ruler.at(mark[ruler.side]), ruler.at(mark[size]) / 2
    return middle - half, middle + half


def _edges(mark: Source, ruler: Ruler, *names: str) -> list[Any]:
    """Two opposite sides of a `BoxAnnotation`. A side with no value lies on the plot's edge."""
    given = [mark[name] for name in names]
    return [
        limit if value is None or hasattr(value, "symbol") else ruler.at(value)
        for value, limit in zip(given, sorted(ruler.limits), strict=True)
    ]


def _segments(across: Any, up: Any) -> Outlines:
    return _through(*zip(across, up, strict=True))


def _span(mark: Source, x: Ruler, y: Ruler) -> Outlines:
    if mark["dimension"] == "width":
        return _segments(x.limits, _ends(mark, y, "location", "location"))
    return _segments(_ends(mark, x, "location", "location"), y.limits)


def _slope(mark: Source, x: Ruler, y: Ruler) -> Outlines:
    across = np.array(x.limits)
    return _segments(across, y.at(mark["y_intercept"] + mark["gradient"] * across * x.unit))


def _whiskers(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    mark.data, is_upright = mark["source"].data, mark["dimension"] == "height"
    base, reach = (x, y) if is_upright else (y, x)
    pairs = _ends(mark, base, "base", "base"), _ends(mark, reach, "lower", "upper")
    lines = _segments(*(pairs if is_upright else pairs[::-1]))
    artists = _shapes(mark, lines, axes)
    for end, name in enumerate(["lower_head", "upper_head"]):
        if head := mark[name]:
            tee = {"marker": "_" if is_upright else "|", "ms": POINTS * head.size, "ls": ""}
            colour, width = mark.colour("line"), mark.widths()[0]
            artists += axes.plot(*lines[:, end].T, color=colour, mew=width, **tee)
    return artists


def _paths(mark: Source, x: Ruler, y: Ruler) -> Outlines:
    pairs = zip(mark["xs"], mark["ys"], strict=True)
    return [np.column_stack([x.at(across), y.at(up)]) for across, up in pairs]


def _polygons(mark: Source, x: Ruler, y: Ruler) -> Outlines:
    """The outlines of a MultiPolygons glyph, with each hole wound against its outer ring."""
    outlines = []
    for item in zip(mark["xs"], mark["ys"], strict=True):
        rings: list[Any] = [np.empty((0, 2))]
        for polygon in zip(*item, strict=True):
            for k, (across, up) in enumerate(zip(*polygon, strict=True)):
                ring = np.column_stack([x.at(across), y.at(up)])
                u, v = (ring - ring[:1]).T
                is_anticlockwise = np.nansum(u[:-1] * v[1:] - u[1:] * v[:-1]) > 0
                rings += [ring if is_anticlockwise == (k == 0) else ring[::-1], [[np.nan] * 2]]
        outlines.append(np.vstack(rings))
    return outlines


def _hexagons(mark: Source, x: Ruler, y: Ruler) -> Outlines:
    q, r, size, aspect = (np.asarray(mark[name]) for name in ("q", "r", "size", "aspect_scale"))
    is_pointy = mark["orientation"] == "pointytop"
    middles = 3**0.5 * (q + r / 2) - 1.5j * r if is_pointy else 1.5 * q - 3**0.5 * 1j * (r + q / 2)
    turns = np.exp(1j * np.pi * (np.arange(6) + is_pointy / 2) / 3)
    corners = [size * (middles + mark["scale"] * turn) for turn in turns]
    wide, tall = (1 / aspect, 1) if is_pointy else (1, aspect)
    return _through(*((wide * corner.real, tall * corner.imag) for corner in corners))


def _circles(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    """Draw a Circle glyph, whose radius is in the units of x."""
    points = 72 * axes.bbox.width / axes.figure.dpi / np.ptp(x.limits)
    sizes = np.atleast_1d(2 * points * np.asarray(mark["radius"])) ** 2
    return [axes.scatter(x.at(mark["x"]), y.at(mark["y"]), sizes, **_paint(mark))]


def _texts(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    names = "text", "text_align", "text_baseline", "angle", "x_offset", "y_offset"
    columns, artists = [mark[name] for name in names], []
    for k, at in enumerate(
        zip(*np.broadcast_arrays(x.at(mark["x"]), y.at(mark["y"])), strict=True)
    ):
        text, align, baseline, angle, right, down = (pick(column, k) for column in columns)
        place = {"ha": align, "va": _BASELINES.get(baseline, "bottom"), "rotation_mode": "anchor"}
        place |= {"xytext": (POINTS * right, -POINTS * down), "textcoords": "offset points"}
        font = mark.font("text", k, POINTS) | {"rotation": np.degrees(angle), "clip_on": True}
        artists.append(axes.annotate(mark.reader.words(text), at, **place, **font))
    return artists


def _arrows(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    mark.data = mark["source"].data
    style = {"arrowstyle": "<" * bool(mark["start"]) + "-" + ">" * bool(mark["end"])}
    lines = _segments(_ends(mark, x, "x_start", "x_end"), _ends(mark, y, "y_start", "y_end"))
    return [axes.annotate("", end, start, arrowprops=style | mark.stroke()) for start, end in lines]


def _images(mark: Source, x: Ruler, y: Ruler, axes: Any) -> list[Any]:
    artists = []
    for k, cells in enumerate(mark["image"]):
        if mark.has("color_mapper"):
            shades = mapped(cells, mark["color_mapper"], mark.reader)
        else:  # four bytes to a cell
            shades = np.ascontiguousarray(cells).view(np.uint8).reshape(*cells.shape, 4) / 255
        shades[..., 3] *= pick(mark["global_alpha"], k)
        edges = [
            pick(ruler.at(mark[ruler.side]), k)
            + pick(ruler.at(mark[size]), k) * np.linspace(0, 1, count + 1)
            for ruler, size, count in zip((x, y), ("dw", "dh"), cells.shape[::-1], strict=True)
        ]
        artists.append(axes.pcolormesh(*edges, shades, rasterized=True))
    return artists


_OUTLINES: dict[str, Callable[[Source, Ruler, Ruler], Outlines]] = {
    "Patch": lambda m, x, y: [np.column_stack([x.at(m["x"]), y.at(m["y"])])],
    "Patches": _paths,
    "MultiLine": _paths,
    "MultiPolygons": _polygons,
    "HexTile": _hexagons,
    "Quad": lambda m, x, y: _boxes(*_ends(m, x, "left", "right"), *_ends(m, y, "bottom", "top")),
    "Rect": lambda m, x, y: _boxes(*_around(m, x, "width"), *_around(m, y, "height")),
    "VBar": lambda m, x, y: _boxes(*_around(m, x, "width"), *_ends(m, y, "bottom", "top")),
    "HBar": lambda m, x, y: _boxes(*_ends(m, x, "left", "right"), *_around(m, y, "height")),
    "VStrip": lambda m, x, y: _boxes(*_ends(m, x, "x0", "x1"), *y.limits),
    "HStrip": lambda m, x, y: _boxes(*x.limits, *_ends(m, y, "y0", "y1")),
    "BoxAnnotation": lambda m, x, y: _boxes(
        *_edges(m, x, "left", "right"), *_edges(m, y, "bottom", "top")
    ),
    "Segment": lambda m, x, y: _segments(_ends(m, x, "x0", "x1"), _ends(m, y, "y0", "y1")),
    "HSpan": lambda m, x, y: _segments(x.limits, _ends(m, y, "y", "y")),
    "VSpan": lambda m, x, y: _segments(_ends(m, x, "x", "x"), y.limits),
    "Span": _span,
    "Slope": _slope,
}
_OTHERS: dict[str, Callable[[Source, Ruler, Ruler, Any], list[Any]]] = {
    "Line": _line,
    "Step": _line,
    "Scatter": _markers,
    "Circle": _circles,
    "Text": _texts,
    "Label": _texts,
    "Arrow": _arrows,
    "Whisker": _whiskers,
    "Image": _images,
    "ImageRGBA": _images,
}
