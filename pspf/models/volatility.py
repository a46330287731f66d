"""Stochastic volatility, the standard model of daily returns."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.non_gaussian import NonGaussian
from pspf.statespace.parametric import parameter

from .autoregression import Autoregression, persistence, shock
from .common import Law, first_column


@dataclass(frozen=True)
class Volatility(Autoregression):
    """Returns y_t ~ N(0, exp x_t), whose log variance is an autoregression.

    x_t = level + rho (x_{t-1} − level) + N(0, sigma²), from its stationary distribution. This is
    Taylor's (1982) model, with values that suit daily exchange rates in percent.

    A single return says little about the variance, so the weights stay even and `SIR` does well
    here. The exact filter is quadrature.
    """

    level: float = parameter(-1.0, "level", "Mean of the log variance.", span=(-10, 5))
    rho: float = persistence(0.97)
    sigma: float = shock(0.18)

    labels = ("log_variance",)

    @cached_property
    def observation(self) -> NonGaussian:
        return NonGaussian(lambda s, t: Law("norm", scale=np.exp(s / 2)))

    def suggest(self, y: Array) -> dict[str, float]:
        # The mean of y² is exp(level + var(x) / 2).
        square = float(np.mean(first_column(y) ** 2)) or 1.0
        return {"level": math.log(square) - self._spread**2 / 2}
