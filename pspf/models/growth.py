"""The nonlinear growth model, the oldest test of a particle filter."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.exact.quadrature import Quadrature
from pspf.numerics.linalg import Array
from pspf.statespace.observation import NonlinearGaussian
from pspf.statespace.parametric import Parametric

from .common import first_column, noise, noise_cov

SHOCK_VARIANCE, START_VARIANCE = 10.0, 5.0


@dataclass(frozen=True)
class Growth(Parametric):
    """A state that swings between two sides and is seen only through its square.

    x_t = x_{t-1} / 2 + 25 x_{t-1} / (1 + x_{t-1}²) + 8 cos(1.2 t) + N(0, 10) for t = 1, 2, ... from
    x_0 ~ N(0, 5), and y_t = x_t² / 20 + N(0, xi²). After Gordon, Salmond and Smith (1993).

    The posterior often has two modes, so the `EnKF` is far off. `SIR` does well on most series at
    the default xi, and degenerates when xi is small. The exact filter is quadrature.
    """

    xi: float = noise(1.0, span=(0.01, 10.0))

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return math.sqrt(START_VARIANCE) * rng.standard_normal((n, 1))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return self.transition_mean(x, t) + math.sqrt(SHOCK_VARIANCE) * rng.standard_normal(x.shape)

    @cached_property
    def observation(self) -> NonlinearGaussian:
        return NonlinearGaussian(lambda x, t: x**2 / 20, noise_cov(self.xi))

    def transition_mean(self, x: Array, t: int) -> Array:
        return x / 2 + 25 * x / (1 + x**2) + 8 * math.cos(1.2 * (t + 1))  # rows count from 0

    def transition_cov(self, x: Array, t: int) -> Array:
        return np.full((len(x), 1), SHOCK_VARIANCE)

    @cached_property
    def exact(self) -> Quadrature:
        spread = math.sqrt(START_VARIANCE)
        return Quadrature(self.transition_mean, self.transition_cov, initial_sd=spread)

    def suggest(self, y: Array) -> dict[str, float]:
        # x² / 20 all but never leaves [0, 50], so what lies outside is noise.
        values = first_column(y)
        outside = values - values.clip(0, 50)
        return {"xi": math.sqrt(np.mean(outside[outside != 0] ** 2))} if outside.any() else {}
