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
    """Every prediction has two modes, and y is far sharper than either.

    x_t = 0.8 x_{t-1} ± (1, ..., 1) + N(0, 0.25² I) from x_0 ~ N(0, I), with one fair sign for all
    coordinates, and y_t = x_t + N(0, xi² I). The model is this project's own: it is the case that
    pre-smoothing was made for, where SIR collapses and the EnKF's one Gaussian is wrong.

    With the defaults, 30 steps and 1000 particles, expect the log-likelihood to be off by about
    0.15 for `PSPFPlus`, 2 for `PSPF`, and 30 or more for `SIR` and `EnKF`. The exact reference is
    a Gaussian sum.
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
