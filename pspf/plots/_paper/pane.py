"""Copies one Bokeh plot to Matplotlib's axes, with its title, legend and colour bar."""

from typing import Any

from bokeh import models
from bokeh.core.property.vectorization import Field
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import Bbox

from pspf.plots._scales import curved_axis

from . import marks
from .properties import Source, colour_scale
from .rulers import Ruler

_EDGES = {"left": "left", "right": "right", "above": "top", "below": "bottom"}
#: Bokeh's levels from the bottom. Matplotlib's grid has a z-order of 0.5, and its spines 2.5.
_LEVELS = {"image": 0.1, "underlay": 0.6, "glyph": 1.0, "guide": 1.5, "annotation": 2.0}
#: The gap in inches between a plot's axis labels and a legend or title beyond them.
_GAP = 0.06
_ALIGNED = {"left": 0.0, "center": 0.5, "right": 1.0}


def draw_pane(source: Source, axes: Any) -> list[Any]:
    """Draw a Bokeh plot on `axes`. Returns `axes`, and a twin of it for each further y axis."""
    plot, reader = source.model, source.reader
    x = _ruler(plot, axes, "x", "default")
    ys = {"default": _ruler(plot, axes, "y", "default")}
    ys |= {name: _ruler(plot, axes.twinx(), "y", name) for name in plot.extra_y_ranges}
    layers = [ruler.axes for ruler in ys.values()]
    axes.set(facecolor=source.colour("background_fill"), axisbelow=True)
    for layer in layers:
        layer.spines[:].set(visible=layer is axes, **source.stroke("outline_line"))
        layer.tick_params(which="both", **_bare("left", "right", "top", "bottom"))

    beside = [(side, model) for side in _EDGES for model in getattr(plot, side) if model.visible]
    for side, model in beside:
        if isinstance(model, models.Axis):
            ruler = x if side in ("above", "below") else ys[model.y_range_name]
            ruler.dress(reader.of(model), _EDGES[side])
    inside = [model for model in [*plot.renderers, *plot.center] if model.visible]
    for k, model in enumerate(inside):
        if isinstance(model, models.Grid):
            _grid(reader.of(model), axes)
        elif not isinstance(model, models.Legend | models.ColorBar):
            if model.coordinates is not None:
                reader.lose("subcoordinates")
            y = ys[model.y_range_name]
            for artist in marks.draw(_mark(source, model), x, y, y.axes):
                artist.set_zorder(_LEVELS.get(model.level, 2.4) + 0.1 * k / len(inside))

    for side, model in [*beside, *(("center", model) for model in inside)]:
        if isinstance(model, models.Legend):
            _legend(reader.of(model), side, layers)
        elif isinstance(model, models.ColorBar):
            _colour_bar(reader.of(model), layers)
        elif isinstance(model, models.Title):
            _note(reader.of(model), side, layers)
    if plot.title and plot.title.visible and plot.title.text:
        title = reader.of(plot.title)
        place = {"x": _ALIGNED[title["align"]], "ha": title["align"], "y": _taken(layers).y1}
        axes.set_title(reader.words(title["text"]), pad=0, va="bottom", **place, **title.font())
    return layers


def _bare(*edges: str) -> dict[str, bool]:
    return {f"{kind}{edge}": False for kind in ("", "label") for edge in edges}


def _ruler(plot: Any, axes: Any, side: str, name: str) -> Ruler:
    extent = getattr(plot, f"extra_{side}_ranges").get(name, getattr(plot, f"{side}_range"))
    scale = getattr(plot, f"extra_{side}_scales").get(name, getattr(plot, f"{side}_scale"))
    shown = [a for a in getattr(plot, f"{side}axis") if getattr(a, f"{side}_range_name") == name]
    is_dated = any(isinstance(axis, models.DatetimeAxis) for axis in shown)
    curved = curved_axis(plot, side) if name == "default" else None
    return Ruler(axes, side, extent, scale, curved, is_dated)


def _mark(source: Source, model: Any) -> Source:
    if isinstance(model, models.GlyphRenderer):
        glyph = model.muted_glyph if model.muted else model.glyph
        return source.reader.of(glyph, model.data_source.data)
    return source.reader.of(model)


def _grid(grid: Source, axes: Any) -> None:
    stroke, side = grid.stroke("grid_line"), "xy"[grid["dimension"]]
    grid.skip("axis", "ticker")
    if stroke["color"][3]:
        axes.grid(axis=side, alpha=stroke["color"][3], **stroke)


def _taken(layers: list[Any]) -> Bbox:
    """The box around the plot and all its labels so far, plus a gap, in the axes' coordinates."""
    box = Bbox.union([layer.get_tightbbox() for layer in layers])
    return box.padded(_GAP * layers[0].figure.dpi).transformed(layers[0].transAxes.inverted())


def _legend(legend: Source, side: str, layers: list[Any]) -> None:
    keys, labels = [], []
    for item in legend["items"]:
        parts = [_mark(legend, renderer) for renderer in item.renderers]
        if not (item.visible and parts):
            continue
        if isinstance(item.label, Field):  # an entry for each value of a column
            column = list(parts[0].data[item.label.field])
            entries = {label: column.index(label) for label in dict.fromkeys(column)}
        else:
            entries = {item.label.value: item.index or 0}
        for label, row in entries.items():
            samples = tuple(marks.key(part, row) for part in parts)
            keys.append(samples if samples[1:] else samples[0])
            labels.append(legend.reader.words(str(label)))
    if not keys:
        legend.skip(*legend.model.properties())
        return

    taken, where = _taken(layers), legend["location"]
    place: dict[str, Any] = {"loc": "upper right"}
    if side != "center":
        corner, at = {
            "right": ("upper left", (taken.x1, 1)),
            "left": ("upper right", (taken.x0, 1)),
            "above": ("lower left", (0, taken.y1)),
            "below": ("upper left", (0, taken.y0)),
        }[side]
        place = {"loc": corner, "bbox_to_anchor": at, "borderaxespad": 0, "frameon": False}
    elif isinstance(where, str):
        words = where.replace("top", "upper").replace("bottom", "lower").split("_")
        place["loc"] = " ".join(dict.fromkeys(words))
    rows, columns = legend["nrows"], legend["ncols"]
    rows = 1 if legend["orientation"] == "horizontal" and rows == "auto" else rows
    if columns == "auto":
        columns = 1 if rows == "auto" else -(-len(keys) // rows)
    font, axes = legend.font("label_text"), layers[-1]
    if earlier := axes.get_legend():
        axes.add_artist(earlier).set_clip_on(False)
    drawn = axes.legend(keys, labels, ncols=columns, fontsize=font["size"], **place)
    drawn.set_title(legend.reader.words(legend["title"]))
    drawn.get_title().set(**legend.font("title_text"))
    ground, border = legend.colour("background_fill"), legend.colour("border_line")
    drawn.get_frame().set(alpha=None, facecolor=ground, edgecolor=border, linewidth=0.5)
    for text in drawn.texts:
        text.set(**font)


def _colour_bar(bar: Source, layers: list[Any]) -> None:
    if isinstance(mapper := bar["color_mapper"], models.CategoricalColorMapper):
        return bar.reader.lose("a colour bar of categories")
    axes, (shades, norm) = layers[0], colour_scale(mapper, bar.reader)
    width = 2 * _GAP * axes.figure.dpi / axes.bbox.width
    strip = axes.inset_axes((_taken(layers).x1, 0, width, 1))
    drawn = axes.figure.colorbar(ScalarMappable(norm, shades), cax=strip)
    drawn.set_label(bar.reader.words(bar["title"]), **bar.font("title_text"))
    strip.tick_params(labelsize=bar.font("major_label_text")["size"], width=0.5)
    bar.skip("location", "ticker", "bar_line_color", "major_tick_line_color", "orientation")


def _note(note: Source, side: str, layers: list[Any]) -> None:
    taken, align = _taken(layers), note["align"]
    height, hang = (taken.y1, "bottom") if side == "above" else (taken.y0, "top")
    place = {"transform": layers[0].transAxes, "ha": align, "va": hang}
    layers[0].text(_ALIGNED[align], height, note.reader.words(note["text"]), **place, **note.font())
