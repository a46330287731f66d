"""Translates the properties of Bokeh's objects for Matplotlib, and notes any that were not used."""

import re
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.property.vectorization import Field, Value
from matplotlib import colors
from matplotlib.mathtext import MathTextParser

from pspf.numerics.linalg import Array

#: Points for each of Bokeh's pixels, at which a plot of the usual width fills a journal's column.
POINTS = 0.55
#: Points per pixel for the text around a frame: a little more than `POINTS`, so that Bokeh's 13
#: pixels are 8 points.
TEXT_POINTS = 8 / 13
_PIXELS = {"px": 1, "pt": 4 / 3, "em": 13, "%": 0.13}
_DASHES = {"dashed": [6], "dotted": [2, 4], "dotdash": [2, 4, 6, 4], "dashdot": [6, 4, 2, 4]}
#: Properties that are ignored without a warning: interactive settings, and choices such as the
#: typeface that a printed figure makes for itself.
_IDLE = re.compile(
    r"tags|name|level|syncable|js_.*|hatch_(color|alpha)|.*_font|.*_standoff|.*_(cap|join)"
    r"|.*_range_name|.*_policy|handles|major_label_text_(align|baseline)"
)


class Reader:
    """Wraps each Bokeh object in a `Source`, and lists what the Matplotlib figure will lack.

    A property that was set in Bokeh and never read through its `Source` counts as lost.
    """

    def __init__(self) -> None:
        self._sources: dict[Any, Source] = {}
        self._lost: list[str] = []

    def of(self, model: Any, data: Any = None) -> "Source":
        """The `Source` of a Bokeh model. `data` has the columns that a glyph's properties name."""
        if model not in self._sources:
            self._sources[model] = Source(model, data or {}, self)
        return self._sources[model]

    def lose(self, what: str) -> None:
        self._lost.append(what)

    def lost(self) -> list[str]:
        unread = (what for source in self._sources.values() for what in source.unread())
        return list(dict.fromkeys([*self._lost, *unread]))

    def words(self, text: Any) -> str:
        """Text for Matplotlib, which takes TeX between $ where Bokeh takes it between $$.

        Any other $ is a dollar sign.
        """
        parts = re.split(r"\$\$(.+?)\$\$", str(getattr(text, "text", text) or ""))
        for k, part in enumerate(parts):
            parts[k] = part.replace("\u200b", "").replace("$", r"\$")
            if k % 2:
                try:
                    MathTextParser("path").parse(f"${part}$")
                    parts[k] = f"${part}$"
                except ValueError:
                    self.lose(f"the typesetting of {part}")
        return "".join(parts)


class Source:
    """A Bokeh object that records which of its properties have been read.

    `source[name]` is a property's value, or the column of data that the property refers to.
    """

    def __init__(self, model: Any, data: Any, reader: Reader) -> None:
        self.model, self.data, self.reader = model, data, reader
        self._read: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self._read.add(name)
        value = getattr(self.model, name)
        spec = self.model.lookup(name).property
        if hasattr(spec, "to_serializable"):
            value = spec.to_serializable(self.model, name, value)
        if not isinstance(value, Field | Value):
            return value
        found = self.data[value.field] if isinstance(value, Field) else value.value
        if isinstance(value.transform, models.ColorMapper):
            return mapped(found, value.transform, self.reader)
        if isinstance(value.transform, models.Transform):
            self.reader.lose(f"the {type(value.transform).__name__} of {name}")
        return found

    def has(self, name: str) -> bool:
        return name in self.model.properties()

    def skip(self, *names: str) -> None:
        """Mark properties as read, because they need no counterpart in Matplotlib."""
        self._read.update(names)

    def unread(self) -> list[str]:
        if isinstance(self.model, models.Plot):  # most of its properties are about the page
            return []
        given = self.model.properties_with_values(include_defaults=False)
        names = [name for name in given if name not in self._read and not _IDLE.fullmatch(name)]
        return [f"the {name} of a {type(self.model).__name__}" for name in names]

    def colours(self, prefix: str) -> Array:
        """RGBA from a colour and its alpha: one row, or a row for each item of the glyph."""
        if not self.has(f"{prefix}_color"):
            return np.zeros((1, 4))
        colour, alpha = rgba(self[f"{prefix}_color"]), self[f"{prefix}_alpha"]
        alpha = np.nan_to_num(np.asarray(1.0 if alpha is None else alpha, float)).clip(0, 1)
        return colour * np.stack(np.broadcast_arrays(1, 1, 1, alpha), axis=-1)

    def colour(self, prefix: str) -> tuple[float, ...]:
        return tuple(self.colours(prefix)[0].tolist())

    def widths(self, prefix: str = "line") -> Array:
        return POINTS * np.atleast_1d(np.asarray(self[f"{prefix}_width"], float))

    def dashes(self, prefix: str = "line") -> list[Any]:
        """Matplotlib's line styles: one, or one for each item."""
        given = self[f"{prefix}_dash"]
        is_one = isinstance(given, str) or all(isinstance(k, int | np.integer) for k in given)
        return [_dash(each) for each in ([given] if is_one else given)]

    def stroke(self, prefix: str = "line") -> dict[str, Any]:
        """The arguments of one Matplotlib line."""
        width, style = self.widths(prefix)[0], self.dashes(prefix)[0]
        return {"color": self.colour(prefix), "linewidth": width, "linestyle": style}

    def font(self, prefix: str = "text", item: int = 0, points: float = TEXT_POINTS) -> Any:
        """The arguments of one Matplotlib text."""
        size, style = (pick(self[f"{prefix}_font_{what}"], item) for what in ("size", "style"))
        number, unit = re.findall(r"([\d.]+)(.*)", size.lower())[0]
        return {
            "color": tuple(pick(self.colours(prefix), item)),
            "size": float(number) * _PIXELS.get(unit, 1) * points,
            "weight": "bold" if "bold" in style else "normal",
            "style": "italic" if "italic" in style else "normal",
        }


def pick(values: Any, item: int) -> Any:
    """The value for a glyph's item number `item`. `values` may be a single value for all items."""
    return values if np.isscalar(values) or values is None else values[item % len(values)]


def _dash(pattern: Any) -> Any:
    if isinstance(pattern, str):
        pattern = _DASHES.get(pattern) or [int(k) for k in re.findall(r"\d+", pattern)]
    lengths = [POINTS * length for length in pattern]
    return (0, lengths * (1 + len(lengths) % 2)) if any(lengths) else "solid"


def rgba(given: Any) -> Array:
    """One or several of CSS's colours, as rows from 0 to 1."""
    if isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype.kind == "f":
        return given
    several = isinstance(given, list | np.ndarray) or hasattr(given, "to_numpy")
    return np.array([_rgba(colour) for colour in (given if several else [given])]).reshape(-1, 4)


def _rgba(colour: Any) -> Any:
    colour = colour.to_css() if hasattr(colour, "to_css") else colour
    if isinstance(colour, str) and colour.startswith("rgb"):
        colour = [float(part) for part in re.findall(r"[\d.]+", colour)]
    if colour is None or isinstance(colour, str):
        return colors.to_rgba("none" if colour in (None, "transparent") else colour)
    return (*(channel / 255 for channel in colour[:3]), colour[3] if len(colour) > 3 else 1)


def colour_scale(mapper: Any, reader: Reader) -> tuple[colors.Colormap, colors.Normalize]:
    if not isinstance(mapper, models.LinearColorMapper | models.LogColorMapper):
        reader.lose(f"the spacing of colours by a {type(mapper).__name__}")
    ends = {"bad": mapper.nan_color, "under": mapper.low_color, "over": mapper.high_color}
    shades = colors.ListedColormap(rgba(list(mapper.palette))).with_extremes(
        **{end: _rgba(colour) for end, colour in ends.items() if colour is not None}
    )
    norm = colors.LogNorm if isinstance(mapper, models.LogColorMapper) else colors.Normalize
    return shades, norm(mapper.low, mapper.high)


def mapped(values: Any, mapper: Any, reader: Reader) -> Array:
    """The RGBA that a colour mapper gives each value."""
    if isinstance(mapper, models.CategoricalColorMapper):
        known = dict(zip(mapper.factors, mapper.palette, strict=False))
        return rgba([known.get(factor, mapper.nan_color) for factor in values])
    shades, norm = colour_scale(mapper, reader)
    return shades(norm(np.ma.masked_invalid(np.asarray(values, float))))
