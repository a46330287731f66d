"""Maps named, constrained parameters to an unconstrained vector for an optimiser, and back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array
from pspf.statespace.parametric import Constraint, bounds_of

from .packing import Packing


class Box(NamedTuple):
    """The parameters' bounds, and the map between their `values` and an unconstrained `point`.

    A parameter with one bound becomes the log of its distance from the bound, and with two bounds a
    logit. An unbounded parameter is unchanged. The last axis of every array runs over the
    parameters.
    """

    low: Array
    high: Array

    @property
    def bounded(self) -> Array:
        return np.isfinite(self.low) | np.isfinite(self.high)

    def point(self, values: Array) -> Array:
        above, below = (np.where(gap == np.inf, 1, gap) for gap in self.gaps(values))
        return np.where(self.bounded, np.log(above) - np.log(below), values)

    def values(self, point: Array) -> Array:
        low, high = self
        odds = np.exp(np.clip(point, -600, 600))
        with np.errstate(invalid="ignore"):
            between = low + (high - low) * (odds / (1 + odds))
        cases = [~self.bounded, high == np.inf, low == -np.inf]
        return self.inside(np.select(cases, [point, low + odds, high - 1 / odds], between))

    def slopes(self, values: Array) -> Array:
        """The derivative of each parameter with respect to its coordinate."""
        above, below = self.gaps(values)
        return 1 / np.where(self.bounded, 1 / (above + 1e-300) + 1 / (below + 1e-300), 1)

    def gaps(self, values: Array) -> tuple[Array, Array]:
        return values - self.low, self.high - values

    def inside(self, values: Array) -> Array:
        """The nearest values that are not on a bound or beyond it."""
        return np.clip(values, np.nextafter(self.low, 1e308), np.nextafter(self.high, -1e308))


class Space:
    """The names of the scalar parameters, their `Box`, and the point to start from.

    An array in `start` counts as its entries. Each entry has the array's constraint, unless it is
    given its own.
    """

    def __init__(self, start: Mapping[str, Any], constraints: Mapping[str, Constraint]) -> None:
        if not isinstance(start, Mapping) or not start:
            raise ValueError(f"start must map each parameter's name to a value, not be {start!r}")
        if not isinstance(constraints, Mapping):
            raise ValueError(f"constraints must map names to constraints, not be {constraints!r}")
        self.packing = Packing(start)
        self.names = self.packing.names
        if unknown := [name for name in constraints if name not in (*start, *self.names)]:
            raise ValueError(f"constraints names {unknown}, but start has only {list(start)}")
        self.bounds = {
            entry: bounds_of(name, constraints.get(entry, constraints.get(name)))
            for name in start
            for entry in self.packing.entries(name)
        }
        start = self.packing.scalars(start)
        for name, (low, high) in self.bounds.items():
            if not (arguments.is_number(value := start[name]) and low < value < high):
                raise ValueError(
                    f"{name} must lie strictly in ({low:g}, {high:g}), not at {value!r}"
                )
        self.box = Box(*np.array(list(self.bounds.values())).T)
        self.bounded = self.box.bounded
        self.start = self.box.point(np.array(list(start.values()), dtype=float))

    @property
    def scale(self) -> Array:
        """A typical size of each coordinate: 1 for a log or a logit, and otherwise the start."""
        return np.where(self.bounded | (self.start == 0), 1, self.start)

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def params(self, point: Array) -> dict[str, float]:
        return self.named(self.box.values(point))

    def restricted(self, start: Mapping[str, float]) -> "Space":
        """The space of only the parameters in `start`."""
        return Space(start, {name: self.bounds[name] for name in start})
