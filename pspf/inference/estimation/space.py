"""Named, constrained parameters as a point that an optimiser may move anywhere."""

import math
from collections.abc import Mapping

import numpy as np

from pspf.numerics import checks
from pspf.numerics.linalg import Array
from pspf.statespace.parametric import Constraint, bounds_of


class Space:
    """One bound gives the log of the distance to it, two give a logit, and none changes nothing."""

    def __init__(self, start: Mapping[str, float], constraints: Mapping[str, Constraint]) -> None:
        if not isinstance(start, Mapping) or not start:
            raise ValueError(f"start must map each parameter's name to a value, not be {start!r}")
        if not isinstance(constraints, Mapping):
            raise ValueError(f"constraints must map names to constraints, not be {constraints!r}")
        if unknown := [name for name in constraints if name not in start]:
            raise ValueError(f"constraints names {unknown}, but start has only {list(start)}")
        self.constraints = constraints
        self.bounds = {name: bounds_of(name, constraints.get(name)) for name in start}
        self.names = list(start)
        self.bounded = np.array([np.isfinite(pair).any() for pair in self.bounds.values()])
        self.start = self.point(start)

    def point(self, params: Mapping[str, float]) -> Array:
        point = []
        for name, (low, high) in self.bounds.items():
            value = params[name]
            if not (checks.is_number(value) and low < value < high):
                raise ValueError(
                    f"{name} must lie strictly in ({low:g}, {high:g}), not at {value!r}"
                )
            above = math.log(value - low) if low > -math.inf else 0.0
            below = math.log(high - value) if high < math.inf else 0.0
            point.append(value if (low, high) == (-math.inf, math.inf) else above - below)
        return np.array(point, dtype=float)

    def params(self, point: Array) -> dict[str, float]:
        return {name: self._natural(name, z)[0] for name, z in zip(self.names, point, strict=True)}

    def slopes(self, point: Array) -> Array:
        """The derivative of each parameter with respect to its coordinate."""
        return np.array(
            [self._natural(name, z)[1] for name, z in zip(self.names, point, strict=True)]
        )

    def _natural(self, name: str, z: float) -> tuple[float, float]:
        low, high = self.bounds[name]
        if (low, high) == (-math.inf, math.inf):
            return float(z), 1.0
        odds = math.exp(min(max(z, -700), 700))
        if high == math.inf:
            return low + odds, odds
        if low == -math.inf:
            return high - 1 / odds, 1 / odds
        share = odds / (1 + odds)
        return low + (high - low) * share, (high - low) * share * (1 - share)
