"""A state that jumps up or down at every step, seen precisely."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.exact.gaussian_sum import GaussianSum
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import noise, noise_cov

PERSISTENCE, SHOCK_SD = 0.8, 0.25


@dataclass(frozen=True)
class Jumps(Parametric):
    """A state that jumps up or down, so that every prediction has two modes, seen precisely.

    x_t = 0.8 x_{t-1} ± (1, ..., 1) + N(0, 0.25² I) from x_0 ~ N(0, I), and y_t = x_t + N(0, xi² I).
    One toss of a fair coin gives the sign for all coordinates.

    The model is this project's own, and shows the case that pre-smoothing was made for: the weights
    of `SIR` degenerate, and the single Gaussian of the `EnKF` is wrong. The exact filter is a
    Gaussian sum.
    """

    d: int = parameter(2, "d", "Dimension of the state and of y.", span=(1, 20))
    xi: float = noise(0.02)

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return rng.standard_normal((n, self.d))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        sign = np.where(rng.random((len(x), 1)) < 0.5, -1.0, 1.0)
        return PERSISTENCE * x + sign + SHOCK_SD * rng.standard_normal(x.shape)

    @cached_property
    def observation(self) -> LinearGaussian:
        return LinearGaussian(np.eye(self.d), noise_cov(self.xi, self.d))

    def transition_mean(self, x: Array, t: int) -> Array:
        return PERSISTENCE * x

    @cached_property
    def exact(self) -> GaussianSum:
        eye, ones = np.eye(self.d), np.ones(self.d)
        start = Mixture(np.ones(1), np.zeros((1, self.d)), eye)
        shock = Mixture(np.full(2, 0.5), np.array([-ones, ones]), SHOCK_SD**2 * eye)
        return GaussianSum(start, PERSISTENCE * eye, shock)

    def suggest(self, y: Array) -> dict[str, float]:
        return {"d": y.shape[1]}
