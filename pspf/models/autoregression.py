"""The autoregressive state that `Counts` and `Volatility` share."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pspf.exact.quadrature import Quadrature
from pspf.exact.separable import Separable
from pspf.numerics.linalg import Array
from pspf.statespace.parametric import Parametric, parameter


def persistence(default: float) -> Any:
    """Declare the parameter `rho`."""
    about = "The share of a deviation from the level that is left a step later."
    return parameter(default, "ρ", about, constraint=(-1, 1), span=(0, 0.99))


def shock(default: float) -> Any:
    """Declare the parameter `sigma`."""
    about = "Standard deviation of a shock to the state."
    return parameter(default, "σ", about, constraint="positive", span=(0.01, 2.0))


class Autoregression(Parametric):
    """x_t = level + rho (x_{t-1} − level) + N(0, sigma² I), from its stationary distribution.

    A subclass declares those parameters, and a `NonGaussian` observation of each coordinate.
    """

    d = 1
    level: float
    rho: float
    sigma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.rho) == 1:
            raise ValueError(f"rho must lie strictly inside its bounds, not at {self.rho:g}")

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return self.level + self._spread * rng.standard_normal((n, self.d))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return self.transition_mean(x, t) + self.sigma * rng.standard_normal(x.shape)

    def transition_mean(self, x: Array, t: int) -> Array:
        return self.level + self.rho * (x - self.level)

    def transition_cov(self, x: Array, t: int) -> Array:
        return self.sigma**2 * np.eye(self.d)

    @cached_property
    def exact(self) -> Quadrature | Separable:
        def variance(x: Array, t: int) -> Array:
            return np.full_like(x, self.sigma**2)

        one = Quadrature(self.transition_mean, variance, self.level, self._spread)
        return one if self.d == 1 else Separable(one, self.observation, self.d)

    @property
    def _spread(self) -> float:
        return self.sigma / math.sqrt(1 - self.rho**2)
