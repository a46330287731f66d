"""Copies one of Bokeh's axes to Matplotlib: its scale, limits, ticks and label."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from bokeh import models
from matplotlib import dates, ticker
from matplotlib.scale import FuncScale

from pspf.numerics.linalg import Array
from pspf.sketches.sketch import Axis

from .properties import POINTS, Source

_MS_PER_DAY = 86_400_000
#: A logarithmic axis that spans fewer powers of ten has round ticks between them, as in Bokeh.
_FEW_DECADES = 2


class Ruler:
    """The "x" or "y" axis of Matplotlib's `axes`, set to match a Bokeh range and scale.

    It converts Bokeh's values to Matplotlib's: times from milliseconds to days, and categories to
    the positions that Bokeh gives them.
    """

    def __init__(
        self, axes: Any, side: str, extent: Any, scale: Any, curved: Axis | None, is_dated: bool
    ) -> None:
        self.axes, self.side, self.axis = axes, side, getattr(axes, f"{side}axis")
        self.is_log = isinstance(scale, models.LogScale) and not curved
        self.factors: dict[Any, float] = {}
        self.is_dated = is_dated and not isinstance(extent.start, timedelta | np.timedelta64)
        self.unit = _MS_PER_DAY if is_dated else 1
        if curved:
            axes.set(**{f"{side}scale": _curved(self.axis, curved)})
        elif self.is_log:
            axes.set(**{f"{side}scale": "log"})
        if isinstance(extent, models.FactorRange):
            self.factors, length = _places(extent)
            limits = np.array([-0.5, 0.5]) * length * (1 + extent.range_padding) + length / 2
        else:
            limits = self.at([extent.start, extent.end])
        if np.isfinite(limits).all():
            axes.set(**{f"{side}lim": tuple(limits)})

    @property
    def limits(self) -> tuple[float, ...]:
        return tuple(self.axis.get_view_interval())

    def at(self, values: Any) -> Array:
        """Matplotlib's coordinates of one value or several. NaN is a gap, as it is in Bokeh."""
        if np.isscalar(values) or not hasattr(values, "__len__"):
            values = [values]
        if getattr(values, "dtype", None) is not None and values.dtype.kind in "biuf":
            found = np.asarray(values, float)
        else:
            found = np.array([self._number(value) for value in values], float)
        return np.where(found > 0, found, np.nan) if self.is_log else found / self.unit

    def _number(self, value: Any) -> float:
        if isinstance(value, str):
            return self.factors.get(value, np.nan)
        if isinstance(value, tuple | list | np.ndarray):  # nested categories, and perhaps a shift
            *names, shift = (*value, 0) if isinstance(value[-1], str) else value
            return self.factors.get(tuple(names) if names[1:] else names[0], np.nan) + shift
        if pd.isna(value):
            return np.nan
        if isinstance(value, date | np.datetime64):
            value = pd.Timestamp(value).tz_localize(None) - pd.Timestamp("1970").as_unit("s")
        if isinstance(value, timedelta | np.timedelta64):
            return pd.Timedelta(value).total_seconds() * 1000
        return float(value)

    def dress(self, axis: Source, edge: str) -> None:
        """Draw Bokeh's `axis` along an `edge` of the frame, such as "left"."""
        self.axis.set_ticks_position(edge)
        self.axis.set_label_position(edge)
        self.axis.set_label_text(
            axis.reader.words(axis["axis_label"]), **axis.font("axis_label_text")
        )
        self.axes.spines[edge].set(visible=True, **axis.stroke("axis_line"))
        self._tick(axis)
        font, turn = axis.font("major_label_text"), axis["major_label_orientation"]
        self.axis.set_tick_params(
            color=axis.colour("major_tick_line"),
            width=axis.widths("major_tick_line")[0],
            length=POINTS * axis["major_tick_out"],
            labelcolor=font["color"],
            labelsize=font["size"],
            labelrotation=90 * (turn == "vertical") if isinstance(turn, str) else np.degrees(turn),
            **{f"label{edge}": font["size"] > 0},
        )
        self.axis.get_offset_text().set(**font)
        self.axis.set_minor_formatter(ticker.NullFormatter())
        self.axis.set_tick_params(which="minor", color=axis.colour("minor_tick_line"), width=0.4)
        axis.skip("major_tick_in", "group_text_font_size")

    def _tick(self, axis: Source) -> None:
        chooser, writer, named = axis["ticker"], axis["formatter"], axis["major_label_overrides"]
        count = getattr(chooser, "desired_num_ticks", 6)
        if self.factors:
            self.axis.set_ticks(list(self.factors.values()))
            named = {key: named.get(key) or _name(key) for key in self.factors}
        elif self.is_dated:
            self.axis.set_major_locator(days := dates.AutoDateLocator(minticks=3, maxticks=8))
            self.axis.set_major_formatter(dates.ConciseDateFormatter(days))
        elif self.unit > 1:
            self.axis.set_major_formatter(lambda days, _: str(timedelta(days)))
        elif not self.is_log or np.ptp(np.log10(self.limits)) < _FEW_DECADES:
            self.axis.set_major_locator(ticker.MaxNLocator(count + 1, steps=[1, 2, 5, 10]))
            self.axis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
        if isinstance(chooser, models.FixedTicker):
            self.axis.set_major_locator(ticker.FixedLocator(self.at(list(chooser.ticks)).tolist()))
        if isinstance(writer, models.PrintfTickFormatter):
            self.axis.set_major_formatter(ticker.FormatStrFormatter(writer.format))
        elif _settings(writer) != _settings(type(axis.model)().formatter):
            axis.reader.lose(f"the {self.side} ticks' {type(writer).__name__}")
        if named:
            texts = dict(zip(self.at(list(named)), named.values(), strict=True))
            self.axis.set_major_formatter(lambda at, _: axis.reader.words(texts.get(at, f"{at:g}")))


def _curved(ruler: Any, axis: Axis) -> Any:
    def values(positions: Any) -> Any:
        with np.errstate(over="ignore"):  # Matplotlib also asks about points far outside
            return axis.values(positions)

    return FuncScale(ruler, (axis.positions, values))


def _settings(formatter: Any) -> tuple[type, dict[str, Any]]:
    """A tick formatter's type and settings, less any nested models, which never compare equal."""
    values = formatter.properties_with_values().items()
    return type(formatter), {k: v for k, v in values if not isinstance(v, models.Model)}


def _name(factor: Any) -> str:
    return factor if isinstance(factor, str) else "\n".join(reversed(factor))


def _places(extent: Any) -> tuple[dict[Any, float], float]:
    """The middle of each category, and the length of them all. Groups have a gap between them."""
    places, end, last = {}, 0.0, None
    for factor in extent.factors:
        group = () if isinstance(factor, str) else tuple(factor[:-1])
        if last is not None:
            gap = extent.group_padding if group[:1] != last[:1] else extent.subgroup_padding
            end += extent.factor_padding if group == last else gap
        places[tuple(factor) if group else factor] = end + 0.5
        end, last = end + 1, group
    return places, end
