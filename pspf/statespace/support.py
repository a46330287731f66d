"""The support of the state: bounds, counts, categories, and angles with their circular mean."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array, Indices


@dataclass(frozen=True)
class Angle:
    """An entry of `support` for a value that equals itself plus any multiple of `period`.

    Radians are kept in [−π, π), as `arctan2` gives them, and any other unit in [0, period).

    Examples
    --------
    >>> import pspf
    >>> compass = pspf.LinearGaussian([[1.0]], [[25.0]], support=[pspf.Angle(360)])
    """

    period: float = 2 * math.pi

    def __post_init__(self) -> None:
        if not (arguments.is_number(self.period) and self.period > 0):
            raise ValueError(f"period must be a positive number, not {self.period!r}")


Entry = str | tuple[float | None, float | None] | Angle


def shortest_turn(difference: Array, period: Array | float) -> Array:
    """A difference of angles, reduced to [−period / 2, period / 2)."""
    return difference - period * np.floor(difference / period + 0.5)


def wrap(x: Array, periods: Array) -> Array:
    """A copy of `x` (..., d) with each angle in its range. Other coordinates have period 0."""
    x = np.array(x, dtype=float)
    for j in np.flatnonzero(periods):
        period = periods[j]
        start = -period / 2 if math.isclose(period, 2 * math.pi) else 0.0
        turned = x[..., j] - period * np.floor((x[..., j] - start) / period)
        x[..., j] = np.where((turned >= start + period) | (turned < start), start, turned)
    return x


def nearest(x: Array, centre: Array, periods: Array) -> Array:
    """A copy of `x` (..., d) with each angle within half a turn of `centre`."""
    x = np.array(x, dtype=float)
    for j in np.flatnonzero(periods):
        x[..., j] = centre[..., j] + shortest_turn(x[..., j] - centre[..., j], periods[j])
    return x


def circular_mean(x: Array, periods: Array, weights: Array | None = None) -> Array:
    """The mean of the rows of `x`, (d,): for an angle, the direction of its mean unit vector."""
    weights = np.full(len(x), 1 / len(x)) if weights is None else weights
    mean = weights @ x
    for j in np.flatnonzero(periods):
        unit = 2 * math.pi / periods[j]
        radians = x[:, j] * unit
        mean[j] = math.atan2(weights @ np.sin(radians), weights @ np.cos(radians)) / unit
    return wrap(mean, periods)


class Support:
    """A model's `support`, parsed. `ranges` gives narrower bounds for some coordinates.

    Attributes
    ----------
    kinds : tuple of "real", "bounded", "count", "category" and "angle"
        "positive" is bounded below.
    low, high, periods : (d,) arrays
        The period is 0 for all but angles.
    bounded, counts, categories, angles : arrays of coordinates
    whole : array of coordinates
        The counts and the categories.
    bent : array of coordinates
        The bounded coordinates and the counts. A Gaussian kernel can smooth these only after a
        nonlinear transformation, such as a log.
    start : (m, d) array or None
        Draws of the model's initial state, which show what totals a population starts with.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        ranges: Mapping[int, tuple[float, float]] | None = None,
        start: Array | None = None,
    ) -> None:
        self.entries, self.start = entries, start
        parsed = [_parse(entry) for entry in entries]
        for j, (low, high) in (ranges or {}).items():
            if parsed[j][0] in ("real", "bounded", "count"):
                parsed[j] = "count" if parsed[j][0] == "count" else "bounded", low, high, 0
        self.kinds, *numbers = zip(*parsed, strict=True)
        self.low, self.high, self.periods = (np.array(part, dtype=float) for part in numbers)
        self.bounded, self.counts, self.categories, self.angles = (
            np.flatnonzero([kind == wanted for kind in self.kinds])
            for wanted in ("bounded", "count", "category", "angle")
        )
        self.whole = np.concatenate([self.counts, self.categories])
        self.bent = np.concatenate([self.bounded, self.counts])

    def unless_real(self) -> "Support | None":
        """This support, or None if every coordinate is real."""
        return None if set(self.kinds) == {"real"} else self

    def fault(self, x: Array) -> str | None:
        """Describe a value in `x` (n, d) that is outside the support, if any. Bounds are inside."""
        if x.shape[1] != len(self.kinds):
            return f"{x.shape[1]} coordinates, but support has {len(self.kinds)} entries"
        for j in (*self.bounded, *self.whole):
            column = x[:, j]
            wrong = (column < self.low[j]) | (column > self.high[j])
            if self.kinds[j] != "bounded":
                wrong |= column != np.rint(column)
            if wrong.any():
                value, entry = column[wrong.argmax()], self.entries[j]
                return f"{value:.9g} in coordinate {j}, whose support is {entry!r}"
        return None

    def snap(self, x: Array) -> Array:
        """The states `x` (n, d) brought into the support, by reflecting, rounding or wrapping."""
        x = wrap(x, self.periods)
        for j in self.bounded:
            low, high, column = self.low[j], self.high[j], x[:, j]
            if column.min() <= low or column.max() >= high:
                column = np.where(column < low, 2 * low - column, column)
                column = np.where(column > high, 2 * high - column, column)
                # Strictly inside, where a log is finite.
                x[:, j] = column.clip(np.nextafter(low, high) + 1e-300, np.nextafter(high, low))
        for j in self.whole:
            x[:, j] = np.rint(x[:, j]).clip(self.low[j], self.high[j]) + 0.0  # never −0.0
        return x

    def groups(self, x: Array) -> Indices | None:
        """A group number for each row of `x`, by its categories; None if all rows agree."""
        labels = np.zeros(len(x), np.intp)
        for j in self.categories:
            values, own = np.unique(x[:, j], return_inverse=True)
            several = labels.any()
            labels = labels * len(values) + own
            if several:
                labels = np.unique(labels, return_inverse=True)[1]
        return labels if labels.any() else None


def interval(entry: Any) -> tuple[float, float] | None:
    """The ends that "positive" or (low, high) stands for; None if `entry` is no such interval."""
    match entry:
        case "positive":
            return 0.0, math.inf
        case (Real() | None as least, Real() | None as most):
            low = -math.inf if least is None else float(least)
            high = math.inf if most is None else float(most)
            return (low, high) if low < high else None
    return None


def _parse(entry: Any) -> tuple[str, float, float, float]:
    match entry:
        case "real" | "category":
            return entry, -math.inf, math.inf, 0
        case "count":
            return "count", 0, math.inf, 0
        case Angle(period):
            return "angle", -math.inf, math.inf, period
    if ends := interval(entry):
        return "real" if ends == (-math.inf, math.inf) else "bounded", *ends, 0
    raise ValueError(
        'each entry of support must be "real", "positive", (low, high), "count", "category" or '
        f"pspf.Angle(period), not {entry!r}"
    )


_checked = lru_cache(maxsize=64)(Support)


def as_support(entries: Any) -> Support | None:
    """Check a `support` as the user gave it."""
    if entries is None:
        return None
    if isinstance(entries, str) or not isinstance(entries, Sequence) or not entries:
        raise ValueError(f"support must be a list with an entry per coordinate, not {entries!r}")
    try:
        return _checked(tuple(tuple(e) if isinstance(e, list) else e for e in entries))
    except TypeError:  # an entry that cannot be hashed, which the parser will name
        return Support(entries)


def support_of(model: Any) -> Support | None:
    """The support of a model's state, or None if every coordinate is real."""
    support = as_support(model.support)
    return support and support.unless_real()


def periods_of(entries: Any, d_y: int | None) -> Array | None:
    """The period of each entry of y, 0 if it is real, or None if there is no angle."""
    support = as_support(entries)
    if support is None:
        return None
    if d_y not in (None, len(support.kinds)):
        raise ValueError(f"support must have {d_y} entries, one for each of y, not {entries!r}")
    if not set(support.kinds) <= {"real", "angle"}:
        raise ValueError(
            f'an observation\'s support takes "real" and pspf.Angle(period), not {entries!r}; '
            "for any other kind of y give its distribution to pspf.NonGaussian"
        )
    return support.periods if len(support.angles) else None
