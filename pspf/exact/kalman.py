"""The filter of Kalman (1960), run on each component of a start that is a Gaussian mixture."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array, normalise
from pspf.numerics.mixture import Mixture
from pspf.statespace.observation import Measurement

from .kalman_update import KalmanAxes


@dataclass(frozen=True)
class Kalman:
    """The exact filter for x_t = matrix(t) @ x_{t-1} + N(0, cov(t)) and a linear Gaussian y."""

    initial: Mixture
    matrix: Callable[[int], Array]
    cov: Callable[[int], Array]

    def start(self) -> Mixture:
        return self.initial

    def step(
        self, previous: Mixture, measurement: Measurement | None, t: int
    ) -> tuple[Mixture, float]:
        matrix = self.matrix(t)
        means, cov = previous.means @ matrix.T, matrix @ previous.cov @ matrix.T + self.cov(t)
        return update_mixture(Mixture(previous.weights, means, cov), measurement)


def update_mixture(prior: Mixture, measurement: Measurement | None) -> tuple[Mixture, float]:
    """The exact posterior and log p(y) of a Gaussian mixture under a linear measurement."""
    if measurement is None:
        return prior, 0.0
    axes = KalmanAxes(prior.cov, measurement)
    errors, log_densities = axes.innovations(prior.means)
    weights, increment = normalise(np.log(prior.weights) + log_densities)
    return Mixture(weights, axes.correct(prior.means, errors), axes.posterior_cov()), increment
