"""`Sketch`: a picture as plain data, which the dashboard and `pspf.plots` both draw.

A sketch holds *positions*, which are evenly spaced on the screen. On a linear axis a position is
the value itself. On other axes it is the value's log₁₀, `symlog` or `stretch`, so that a value as
small as 10⁻⁸⁰⁰ can be drawn. The dashboard draws the positions, and labels the ticks in the data's
units. `pspf.plots` converts the positions back to values, and gives the axis a matching scale.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from pspf.numerics.lattice_rule import golden_sequence
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch, unstretch

from .colours import HEAT
from .densities import Interval

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Style(NamedTuple):
    """How a mark looks. `size` is a line's width or a dot's diameter; higher layers lie on top.

    `shape` is a line's dashes or a dot's marker. An `outlined` area has an edge, and an outlined
    dot is hollow. For text, `size` is the font's. `shades` are an image's colours from 0 to 1, by
    default those of `HEAT`.
    """

    kind: Literal["line", "area", "dots", "image", "text"]
    colour: str
    size: float = 2.0
    alpha: float = 1.0
    shape: str = ""
    outlined: bool = False
    layer: int = 0
    shades: tuple[str, ...] = ()


class Mark(NamedTuple):
    """A line, an area, dots, an image or text. NaN separates the pieces of a line or an area.

    The legend shows `name`, unless it starts with an underscore.

    For dots, `values` are their diameters. For an image that spans x and y, they are its cells from
    0 to 1, with the lowest row first and NaN for grey. For text, they are the room along x at each
    point.

    For text, `texts` are the words at each point. They may list several wordings with | between
    them, and the first that fits is shown. For other marks, `texts` are the tooltips of the points
    or cells.
    """

    name: str
    style: Style
    x: Any
    y: Any
    values: Array | None = None
    texts: Sequence[str] | None = None


class Axis(NamedTuple):
    """An axis of a sketch. Its `limits` and the keys of its `ticks` are positions, not values.

    `scale` says what a position stands for: the value itself, its log₁₀, its `symlog` with `unit`,
    the `stretch` of a b, or a step in time. With "places" the axis has categories, which the ticks
    name. `names` has a label for each step from 1, such as its date.
    """

    label: str
    limits: Interval
    ticks: dict[float, str] | None = None
    scale: Literal["linear", "log", "symlog", "stretch", "steps", "places"] = "linear"
    unit: float = 1.0
    names: Sequence[str] = ()

    def values(self, positions: Any) -> Array:
        """What `positions` stand for, in the data's own units."""
        at = np.asarray(positions, dtype=float)
        if self.scale == "log":
            return 10.0**at
        if self.scale == "symlog":
            return self.unit * np.sinh(at * math.log(10))
        return unstretch(at) if self.scale == "stretch" else at

    def positions(self, values: Any) -> Array:
        """Where `values` in the data's own units lie."""
        if self.scale == "log":
            return np.log10(values)
        if self.scale == "symlog":
            return symlog(values, self.unit)
        return stretch(values) if self.scale == "stretch" else np.asarray(values, dtype=float)


@dataclass(frozen=True, eq=False)
class Sketch:
    """Marks on two axes.

    `note` is a remark beside the legend. `scores` maps a mark's name to text that follows it in the
    legend, such as "off by 0.25". `below` is a lower pane that shares the x axis. `focus` is a
    point that a zoomed plot keeps in view from one step to the next.
    """

    x: Axis
    y: Axis
    marks: Sequence[Mark] = ()
    note: str = ""
    scores: Mapping[str, str] = field(default_factory=dict)
    below: "Sketch | None" = None
    focus: tuple[float, float] | None = None

    @property
    def panes(self) -> list["Sketch"]:
        """This sketch and those below it."""
        return [self, *(self.below.panes if self.below else [])]


def palette_of(style: Style) -> list[str]:
    """64 colours, evenly interpolated from an image's first shade to its last."""
    known = np.array([list(bytes.fromhex(shade[1:])) for shade in style.shades or HEAT])
    at = np.linspace(0, len(known) - 1, 64)
    channels = [np.interp(at, np.arange(len(known)), channel) for channel in known.T]
    return ["#" + bytes(colour).hex() for colour in np.rint(channels).astype(int).T.tolist()]


def span(*intervals: Iterable[float] | Array, pad: float = 0.0) -> Interval:
    """The least interval around all the finite values, widened by the share `pad` on each side."""
    values = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in intervals])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    margin = pad * (high - low) if high > low else abs(low) / 10 or 1.0
    return low - margin, high + margin


def steady(wanted: Interval, before: Axis | None, label: str, fill: float = 0.55) -> Axis:
    """An axis that shows the interval `wanted`, and moves as little as it can from `before`.

    The axis `before` keeps its length if `wanted` covers at least the share `fill` of that length,
    and no more than all of it. It is then shifted only if `wanted` lies partly outside it.
    """
    low, high = wanted
    if before is not None and before.label == label:
        start, end = before.limits
        if fill <= (high - low) / (end - start) <= 1:
            if start <= low and high <= end:
                return before
            shift = (low + high - start - end) / 2
            return Axis(label, (start + shift, end + shift))
    return Axis(label, span(wanted, pad=0.06))


def blank(note: str, across: str = "", up: str = "") -> Sketch:
    """An empty picture with a note that says why. Its axes have any labels given, and no scale."""
    ticks = {0.0: ""} if across or up else {}
    return Sketch(Axis(across, (0, 1), ticks), Axis(up, (0, 1), ticks), note=note)


def jitter(count: int) -> Array:
    """Evenly spread offsets from −½ to ½, which keep the dots of a strip plot apart."""
    return golden_sequence(count) - 0.5


def rule(name: str, style: Style, x: float, limits: Interval) -> Mark:
    """A vertical line at `x`, between the heights `limits`."""
    return Mark(name, style, [x, x], limits)


def segments(x0: Any, y0: Any, x1: Any, y1: Any) -> tuple[Array, Array]:
    """Separate straight lines as one path."""
    x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
    return np.column_stack([x0, x1, gap]).ravel(), np.column_stack([y0, y1, gap]).ravel()


def round_stride(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(m * decade for m in (1, 2, 5, 10) if m * decade >= least)


def power_of_ten(k: int, plain: int = 3) -> str:
    """10ᵏ, written out if k is at most `plain` from zero."""
    return f"{10.0**k:,g}" if abs(k) <= plain else "10" + str(k).translate(_SUPERSCRIPTS)


def log_axis(label: str, limits: Interval, plain: int = 3, most: int = 6) -> Axis:
    """An axis whose positions are log₁₀ of the values, with about `most` powers of ten as ticks.

    Powers within `plain` of zero are written out, as 0.01.
    """
    low, high = math.ceil(limits[0]), math.floor(limits[1])
    stride = max(1, math.ceil((high - low + 1) / most))
    decades = range(math.ceil(low / stride) * stride, high + 1, stride)
    ticks = {float(k): power_of_ten(k, plain) for k in decades}
    if high - low < 2 and plain and max(abs(low), abs(high)) < 6:
        between = (m * 10.0**k for k in range(low - 1, high + 1) for m in (2, 5))
        ticks |= {math.log10(value): f"{value:,g}" for value in between}
    return Axis(label, limits, dict(sorted(ticks.items())), "log")


def symlog(values: Any, unit: float) -> Array:
    """A scale that is linear within `unit` of zero and logarithmic beyond, for either sign."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values), np.arcsinh(values / unit) / math.log(10), np.nan)


def symlog_axis(label: str, limits: Interval, unit: float, most: int = 6) -> Axis:
    """An axis for values that have been through `symlog`. `unit` is a power of ten."""
    room, first = (limits[1] - limits[0]) / (most + 1), round(math.log10(unit))
    ticks = {0.0: "0"}
    for sign, minus in (1, ""), (-1, "−"):
        last = 0.0
        for k in range(first, min(first + math.ceil(max(map(abs, limits))) + 1, 290)):
            at = float(symlog(10.0**k, unit))
            if at - last >= room and limits[0] <= sign * at <= limits[1]:
                ticks[sign * at], last = minus + power_of_ten(k), at
    return Axis(label, limits, dict(sorted(ticks.items())), "symlog", unit)


def stretch_axis(ends: tuple[str, str] = ("0", "1"), pad: float = 0.03) -> Axis:
    """An axis for values of b that have been through `stretch`. `ends` label 0 and 1."""
    labels = {0: ends[0], **{b: f"{b:g}" for b in (0.5, 0.9, 0.99, 0.999)}, 1: ends[1]}
    ticks = {float(stretch(b)): text for b, text in labels.items()}
    return Axis("b", (-pad, 1 + pad), ticks, "stretch")
