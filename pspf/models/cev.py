"""The interest rate model of section 5.1 of the paper."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pspf.exact.quadrature import Quadrature
from pspf.numerics.linalg import Array
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.parametric import Parametric, parameter

from .common import first_column, noise, noise_cov, typical_change


@dataclass(frozen=True)
class CEV(Parametric):
    """The diffusion dX = (alpha − beta X) dτ + sigma X^gamma dB, observed with noise N(0, xi²).

    It starts at `x0` and takes `substeps` Euler steps per observation, `dt` years apart. A rate
    that an Euler step takes below zero has no volatility until the drift brings it back. The
    defaults are the paper's estimates for daily NIBOR; `CEV.tbill()` suits `pspf.data.tbill()`.
    """

    alpha: float = parameter(
        math.exp(1.570), "α", "Drift at a rate of zero, per year.", constraint="positive"
    )
    beta: float = parameter(
        math.exp(0.815),
        "β",
        "Speed of reversion to the level α/β, per year.",
        constraint="positive",
    )
    sigma: float = parameter(
        math.exp(-1.612), "σ", "Volatility at a rate of one.", constraint="positive"
    )
    gamma: float = parameter(
        math.exp(0.486), "γ", "Volatility grows as the rate to this power.", constraint="positive"
    )
    xi: float = noise(math.exp(-3.739))
    x0: float = parameter(3.96, "x₀", "The rate before the first observation.", estimate=False)
    dt: float = parameter(
        1 / 252, "Δ", "Years between observations.", constraint="positive", estimate=False
    )
    substeps: int = parameter(1, "substeps", "Euler steps between observations.", span=(1, 10))

    labels = ("rate",)

    @classmethod
    def tbill(cls) -> "CEV":
        """The model for the quarterly US Treasury bill rate.

        The volatility and the noise are maximum likelihood estimates. The data say little about the
        drift, so it is set to a weak pull toward 5%, which is within a standard error of its
        estimate.
        """
        return cls(alpha=0.05, beta=0.01, sigma=0.4, gamma=0.77, xi=0.035, x0=2.82, dt=1 / 4)

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        return np.full((n, 1), self.x0)

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        for _ in range(self.substeps):
            x = self._euler_mean(x, t) + self._euler_sd(x) * rng.standard_normal(x.shape)
        return x

    @cached_property
    def observation(self) -> LinearGaussian:
        return LinearGaussian([[1.0]], noise_cov(self.xi))

    def transition_mean(self, x: Array, t: int) -> Array:
        for _ in range(self.substeps):
            x = self._euler_mean(x, t)
        return x

    @property
    def transition_cov(self) -> Any:
        """The transition's variance. None for several Euler steps, which are not Gaussian."""
        return self._euler_variance if self.substeps == 1 else None

    @cached_property
    def exact(self) -> Quadrature:
        return Quadrature(self._euler_mean, self._euler_variance, self.x0, substeps=self.substeps)

    def suggest(self, y: Array) -> dict[str, float]:
        rates = first_column(y)
        level, change = float(np.abs(rates).mean()) or 1.0, typical_change(rates)
        beta = min(change**2 / (2 * float(rates.var()) or 1.0), 0.5) / self.dt
        sigma = change / math.sqrt(self.dt * level)
        start = {"alpha": beta * level, "beta": beta, "sigma": sigma, "gamma": 0.5}
        return start | {"xi": change / 3, "x0": float(rates[0])}

    def _euler_mean(self, x: Array, t: int) -> Array:
        step = self.dt / self.substeps
        return (1 - step * self.beta) * x + step * self.alpha

    def _euler_sd(self, x: Array) -> Array:
        return self.sigma * math.sqrt(self.dt / self.substeps) * np.maximum(x, 0) ** self.gamma

    def _euler_variance(self, x: Array, t: int) -> Array:
        return self._euler_sd(x) ** 2
