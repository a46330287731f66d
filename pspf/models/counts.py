"""Counts whose rate wanders."""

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
class Counts(Autoregression):
    """d independent series of counts, y_t ~ Poisson(exp x_t), whose log rates are autoregressions.

    x_t = level + rho (x_{t-1} − level) + N(0, sigma² I), from its stationary distribution. This is
    the model of Chan and Ledolter (1995). The larger the counts, the sharper the likelihood.

    With several series of large counts, the weights of `SIR` degenerate. The exact filter is
    quadrature in each coordinate.
    """

    d: int = parameter(1, "d", "The number of series.", span=(1, 10))
    level: float = parameter(
        6.0, "level", "Mean of the log rate: 1 gives counts near 3, and 6 near 400.", span=(-1, 9)
    )
    rho: float = persistence(0.8)
    sigma: float = shock(0.4)

    @property
    def labels(self) -> list[str]:  # type: ignore[override]
        return ["log_rate"] if self.d == 1 else [f"log_rate{j + 1}" for j in range(self.d)]

    @cached_property
    def observation(self) -> NonGaussian:
        return NonGaussian(lambda s, t: Law("poisson", mu=np.exp(s)))

    def suggest(self, y: Array) -> dict[str, float]:
        logs = np.log(np.abs(first_column(y.reshape(-1, 1))) + 0.5)
        sigma = max(float(logs.std()), 0.1) * math.sqrt(1 - self.rho**2)
        return {"d": y.shape[1], "level": float(logs.mean()), "sigma": sigma}
