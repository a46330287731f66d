"""Lorenz's ring of weather, the standard test of data assimilation in many dimensions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import noise, noise_cov, noise_of_flow, steps_in

LONGEST_STEP = 0.05


@dataclass(frozen=True)
class Lorenz96(Parametric):
    """d sites on a circle with ẋ_j = (x_{j+1} − x_{j−2}) x_{j−1} − x_j + forcing, and no noise.

    It starts from N((1, 0, ..., 0), 0.001 I), and the whole state is observed every `dt` with noise
    N(0, xi² I). The equations are Lorenz's (1996) and the setting is that of Sakov and Oke (2008).
    There is no exact filter.

    The usual score is the root mean square error of the state, averaged over the steps after the
    first 200. A score above 1 means that the filter has lost the state. With 40 members, the DAPPER
    package publishes 0.18 to 0.22 for tuned ensemble Kalman filters. docs/benchmarks.md has the
    scores of the filters here.
    """

    d: int = parameter(40, "d", "Sites on the circle. Chaos needs at least 5.", span=(4, 40))
    xi: float = noise(1.0, span=(0.01, 10.0))
    forcing: float = parameter(
        8.0, "F", "The energy put in at each site.", span=(0, 12), estimate=False
    )
    dt: float = parameter(
        0.05,
        "Δ",
        "Time between observations; 0.05 stands for six hours.",
        constraint="positive",
        span=(0.01, 0.5),
        estimate=False,
    )

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return np.eye(1, self.d) + math.sqrt(0.001) * rng.standard_normal((n, self.d))

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return self.transition_mean(x, t)

    @cached_property
    def observation(self) -> LinearGaussian:
        return LinearGaussian(np.eye(self.d), noise_cov(self.xi, self.d))

    def transition_mean(self, x: Array, t: int) -> Array:
        steps = steps_in(self.dt, LONGEST_STEP)
        x, h = np.ascontiguousarray(np.transpose(x)), self.dt / steps
        for _ in range(steps):  # the classical Runge-Kutta method
            a = self._velocity(x)
            b = self._velocity(x + h / 2 * a)
            c = self._velocity(x + h / 2 * b)
            x = x + h / 6 * (a + 2 * (b + c) + self._velocity(x + h * c))
        return x.T

    def transition_cov(self, x: Array, t: int) -> Array:
        return np.zeros((self.d, self.d))

    def suggest(self, y: Array) -> dict[str, float]:
        return {"d": y.shape[1]} | noise_of_flow(self, y)

    def _velocity(self, x: Array) -> Array:
        """The time derivative ẋ, for x with a row per site."""
        ring = x.take(np.arange(-2, len(x) + 1), axis=0, mode="wrap")
        return (ring[3:] - ring[:-3]) * ring[1:-2] - x + self.forcing
