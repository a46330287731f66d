"""Posteriors of states that have angles or categories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture

from .support import Support, circular_mean, nearest, wrap


@dataclass(frozen=True, eq=False, repr=False)
class Circular(Mixture):
    """A mixture in which each coordinate with a period above 0 is an angle.

    An angle's mean is the circular mean. For its variance and quantiles, each value is first taken
    within half a period of that mean. A credible interval is therefore in one piece, and may reach
    outside the angle's range, as from 350° to 370°.
    """

    periods: Array

    @lazy
    def _cut_open(self) -> tuple[Array, Mixture]:
        """The circular mean, and an ordinary mixture with each angle within half a period."""
        mean = circular_mean(self.means, self.periods, self.weights)
        return mean, Mixture(self.weights, nearest(self.means, mean, self.periods), self.cov)

    @property
    def mean(self) -> Array:
        return self._cut_open[0]

    @property
    def total_cov(self) -> Array:
        return self._cut_open[1].total_cov

    def marginal(self, coordinates: int | Sequence[int]) -> Mixture:
        part = super().marginal(coordinates)
        return Circular(part.weights, part.means, part.cov, self.periods[np.r_[coordinates]])

    def _density(self, points: Array) -> Array:
        return self._cut_open[1].density(nearest(points, self.mean, self.periods))

    def _quantiles(self, levels: Array, j: int) -> Array:
        return self._cut_open[1].marginal(j).quantile(levels)[:, 0]


def on_support(posterior: Mixture, support: Support | None) -> Mixture:
    """The posterior as a `Circular` mixture if the state has angles, and otherwise unchanged."""
    if support is None or not len(support.angles) or isinstance(posterior, Circular):
        return posterior
    means = wrap(posterior.means, support.periods)
    return Circular(posterior.weights, means, posterior.cov, support.periods)


def category_probabilities(
    posterior: Mixture, support: Support | None
) -> dict[int, dict[int, float]]:
    """For each coordinate that is a category, the probability of each label that occurs."""
    found = {}
    for j in () if support is None else support.categories:
        labels, which = np.unique(np.rint(posterior.means[:, j]), return_inverse=True)
        masses = np.bincount(which, posterior.weights)
        found[int(j)] = dict(zip(map(int, labels), masses.tolist(), strict=True))
    return found
