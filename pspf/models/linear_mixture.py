"""Experiment 1 of the paper (section 4.2.1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.exact.kalman import Kalman
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import noise, noise_cov

PERSISTENCE = 0.95


@dataclass(frozen=True)
class LinearMixture(Parametric):
    """A linear Gaussian system in d dimensions that starts in one of three clusters.

    x_t = 0.95 x_{t-1} + N(0, 0.1 + 0.2 I) and y_t = x_t + N(0, xi² I). The start is equally likely
    to be near (0, 0, ...), (1, 1, ...) or (-1, 1, -1, ...), with standard deviation `spread`. The
    paper prints a spread of 1, but its Table 3 is reproduced by 0.1.
    """

    d: int = parameter(2, "d", "Dimension of the state and of y.", span=(1, 20))
    xi: float = noise(0.1)
    spread: float = parameter(
        0.1,
        "spread",
        "Standard deviation of the three clusters that the state starts in.",
        constraint="positive",
        span=(0.01, 2.0),
        estimate=False,
    )

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        cluster = rng.integers(3, size=n)
        return self._centres.take(cluster, axis=0) + self.spread * rng.standard_normal((n, self.d))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return rng.standard_normal(x.shape) @ self._shock_root + PERSISTENCE * x

    @cached_property
    def observation(self) -> LinearGaussian:
        return LinearGaussian(np.eye(self.d), noise_cov(self.xi, self.d))

    def transition_mean(self, x: Array, t: int) -> Array:
        return PERSISTENCE * x

    def transition_cov(self, x: Array, t: int) -> Array:
        return self._shock_cov

    @cached_property
    def exact(self) -> Kalman:
        start = Mixture(np.full(3, 1 / 3), self._centres, self.spread**2 * np.eye(self.d))
        return Kalman(start, lambda t: PERSISTENCE * np.eye(self.d), lambda t: self._shock_cov)

    def suggest(self, y: Array) -> dict[str, float]:
        return {"d": y.shape[1]}

    @property
    def _centres(self) -> Array:
        return np.array([np.zeros(self.d), np.ones(self.d), np.resize([-1.0, 1.0], self.d)])

    @property
    def _shock_cov(self) -> Array:
        return 0.1 + 0.2 * np.eye(self.d)

    @cached_property
    def _shock_root(self) -> Array:
        return np.linalg.cholesky(self._shock_cov).T.copy()
