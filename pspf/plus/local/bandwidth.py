"""The local likelihood's b, from a grid, by the rule of Goldenshluger and Lepski (2011).

A window's bias (see `window.py`) is the largest gap, beyond noise, between its log p̂(y) and a
narrower window's. To that is added the bias that an Edgeworth expansion expects, since a posterior
can be wrong where p̂(y) happens to be right.
"""

import math
from typing import NamedTuple

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array
from pspf.numerics.shape import CHANCE
from pspf.plus import tuning

from .window import Signals, estimates_on

#: The grid of h² = 1/b² − 1, from b = 0 up. `bandwidth_grid` appends h² = 0, which is b = 1.
_SQUARED_WIDTHS = np.concatenate([[math.inf], 2.0 / 3.0 ** np.arange(14)])


class BandwidthGrid(NamedTuple):
    """For each b, from 0 up: log p̂(y), the effective sample size, and the parts of the error.

    The errors are divided by p(y)², so they approximate those of log p̂(y).
    """

    b: Array
    log_evidence: Array
    ess: Array
    noise: Array  # the variance that independent draws would give
    squared_bias: Array
    variance: Array

    @classmethod
    def of_one_gaussian(cls, n: int) -> "BandwidthGrid":
        """A grid that holds only b = 0."""
        return cls(*np.array([[0], [0], [n], [math.inf], [0], [0]]))

    @property
    def best(self) -> int:
        return int((self.squared_bias + self.variance).argmin())


def bandwidth_grid(
    signals: Signals, qmc_dimension: float, d: int, non_normality: float, whole: bool
) -> BandwidthGrid:
    """The estimated errors of p̂(y) at each b, for a state of d coordinates.

    Unless the `whole` grid is wanted, it ends at the first window that is too noisy to trust.
    """
    wide = int((_SQUARED_WIDTHS[1:] * signals.spread[0] > tuning.FAINT).sum())
    squared_widths = np.append(_SQUARED_WIDTHS[: max(wide, 1) + 1], 0.0)
    found = estimates_on(signals, squared_widths, math.inf if whole else tuning.TRUSTED_NOISE)
    b = (1 + found.squared_width) ** -0.5
    variance = found.noise * qmc_share(found.ess, qmc_dimension * len(signals.spread))
    squared_bias = np.empty(len(b))
    _expected_bias(b, found.learning, found.misfit, non_normality, squared_bias)
    # The more Gaussian the swarm, the clearer a gap between two windows must be to count as bias.
    # For a Gaussian swarm the threshold rises by 2 log n, which chance rarely exceeds.
    how_gaussian = variance / (variance + non_normality)
    caution = CHANCE + how_gaussian * 2 * math.log(found.ess[0])
    _add_seen_bias(found.log_evidence, found.noise, variance, caution, squared_bias)
    _add_posterior_variance(found.ess, found.noise, d * (d + 3) / 2, variance)
    return BandwidthGrid(b, found.log_evidence, found.ess, found.noise, squared_bias, variance)


def qmc_share(ess: Array | float, dimension: float) -> Array | float:
    """The variance of a lattice's estimate, as a share of that from independent draws.

    In one or two dimensions the share is 1 / ESS. In more, the gain fades quickly.
    """
    return ess ** -(min(2 / dimension, 1) ** 2)


@compiled
def _expected_bias(
    b: Array, learning: Array, misfit: Array, non_normality: float, squared_bias: Array
) -> None:
    """The squared bias that skewness and kurtosis typically cause.

    It is the larger of two figures: from the shape of the whole swarm, whose effect a window of
    width h cuts like h⁴, and from the shape of the particles inside the window.
    """
    for j in range(len(b)):
        from_swarm = learning[j] * non_normality * (1 - b[j] ** 2) ** 4
        # The misfit counts twice: in this step's p̂(y), and through the posterior in the next.
        squared_bias[j] = max(from_swarm, 2 * misfit[j])


@compiled
def _add_seen_bias(
    log_evidence: Array, noise: Array, variance: Array, caution: Array, squared_bias: Array
) -> None:
    """Add each window's largest squared gap to a narrower window, less what chance explains.

    Chance explains up to `caution` times the narrower window's variance.
    """
    for j in range(len(squared_bias)):
        largest = 0.0
        for narrower in range(j + 1, len(squared_bias)):
            if noise[narrower] > tuning.TRUSTED_NOISE:
                continue
            gap = log_evidence[narrower] - log_evidence[j]
            if gap < 0:  # a chance hole in the swarm would make the gap in logs unbounded
                gap = math.expm1(gap)
            largest = max(largest, gap * gap - caution[narrower] * variance[narrower])
        squared_bias[j] += largest


@compiled
def _add_posterior_variance(ess: Array, noise: Array, moments: float, variance: Array) -> None:
    """Add the noise that a window's weights put in the posterior's means and covariances.

    `moments` is the number of those means and covariances. A window with very few particles errs by
    more than its variance says, so it is penalised further.
    """
    for j in range(1, len(variance)):
        from_weights = max(1 / ess[j] - 1 / ess[0], 0.0)
        variance[j] *= 1 + tuning.POSTERIOR_WEIGHT * moments * from_weights / noise[j]
        variance[j] *= max(noise[j] / tuning.TRUSTED_NOISE, 1.0) ** 2
    variance[0] = 0.0  # control variates leave next to none at b = 0
