"""The Gaussian sum filter (Alspach and Sorenson, 1972), for a linear model with mixture shocks."""

from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array, mean_and_cov, whiten
from pspf.numerics.mixture import Mixture
from pspf.statespace.observation import Measurement

from .kalman import update_mixture

#: Components are merged if their means share a cell of a grid this many standard deviations wide.
_CELL = 0.02
#: Beyond this many components, those of least weight are dropped, to bound the cost of a step.
_MOST_TERMS = 4096


@dataclass(frozen=True)
class GaussianSum:
    """The exact filter for x_t = matrix @ x_{t-1} + a draw from `shock`, and a linear Gaussian y.

    The posterior has a Gaussian component for every sequence of the shock's components, so their
    number grows exponentially. Sequences that differ only in the distant past give nearly the same
    Gaussian, and are merged.
    """

    initial: Mixture
    matrix: Array
    shock: Mixture

    def start(self) -> Mixture:
        return self.initial

    def step(
        self, previous: Mixture, measurement: Measurement | None, t: int
    ) -> tuple[Mixture, float]:
        weights = np.outer(self.shock.weights, previous.weights).ravel()
        means = np.vstack(self.shock.means[:, None] + previous.means @ self.matrix.T)
        cov = self.matrix @ previous.cov @ self.matrix.T + self.shock.cov
        posterior, increment = update_mixture(Mixture(weights, means, cov), measurement)
        return _pruned(posterior.weights, posterior.means, posterior.cov), increment


def _pruned(weights: Array, means: Array, cov: Array) -> Mixture:
    """Approximate a mixture by fewer components. Merging keeps its mean and its covariance."""
    weights, means = weights[weights > 1e-200], means[weights > 1e-200]
    cells = np.floor(whiten((means - means[0]).T, cov)[0].T / _CELL + 0.5)
    cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    masses = np.bincount(cell, weights)
    centres = np.column_stack([np.bincount(cell, weights * x) / masses for x in means.T])
    within = mean_and_cov((means - centres[cell]).T, weights)[1]
    heaviest = np.argsort(-masses)[:_MOST_TERMS]
    return Mixture(masses[heaviest] / masses[heaviest].sum(), centres[heaviest], cov + within)
