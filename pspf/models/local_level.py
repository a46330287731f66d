"""A random walk seen through noise, the simplest state space model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.exact.kalman import Kalman
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import first_column, noise, noise_cov, typical_change


@dataclass(frozen=True)
class LocalLevel(Parametric):
    """x_t = x_{t-1} + N(0, sigma²) from x_0 ~ N(x0, spread²), and y_t = x_t + N(0, xi²).

    The defaults are the usual estimates for `pspf.data.nile()`, with a nearly diffuse start.
    """

    sigma: float = parameter(
        math.sqrt(1469), "σ", "Standard deviation of a step of the level.", constraint="positive"
    )
    xi: float = noise(math.sqrt(15099), span=(0.001, 1000.0))
    x0: float = parameter(1120.0, "x₀", "Mean of the level at the start.", estimate=False)
    spread: float = parameter(
        1000.0,
        "spread",
        "Standard deviation of the level at the start.",
        constraint="positive",
        estimate=False,
    )

    labels = ("level",)

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return self.x0 + self.spread * rng.standard_normal((n, 1))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return x + self.sigma * rng.standard_normal(x.shape)

    @cached_property
    def observation(self) -> LinearGaussian:
        return LinearGaussian([[1.0]], noise_cov(self.xi))

    def transition_mean(self, x: Array, t: int) -> Array:
        return x

    def transition_cov(self, x: Array, t: int) -> Array:
        return np.array([[self.sigma**2]])

    @cached_property
    def exact(self) -> Kalman:
        start = Mixture(np.ones(1), np.full((1, 1), float(self.x0)), self.spread**2 * np.eye(1))
        return Kalman(start, lambda t: np.eye(1), lambda t: self.sigma**2 * np.eye(1))

    def suggest(self, y: Array) -> dict[str, float]:
        values = first_column(y)
        share = typical_change(values) / math.sqrt(3)  # a change has variance σ² + 2 ξ²
        return {"sigma": share, "xi": share, "x0": float(values[0]), "spread": 10 * share}
