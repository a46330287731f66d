"""The likelihood-informed subspace, found by population Monte Carlo (Cappé and others, 2004).

It serves a likelihood that is known only as a function of the whole state. Taking the swarm as a
Gaussian prior, it fits a Gaussian posterior by adaptive importance sampling with tempering. In
coordinates in which the prior is standard, the principal axes of that posterior are independent
under both. So each axis can have a site of its own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array, Indices, inverse_root, moments, normalise, squared_norms
from pspf.numerics.qmc import QMCGenerator

from .table import REACH

#: A round makes this many draws, and as many again for each coordinate that y depends on.
_DRAWS = 128
#: The weights are tempered until the effective sample size is this share of the draws.
_SHARE = 0.3
#: Enough rounds to shrink by any factor that doubles can hold, or to move 50 standard deviations.
_ROUNDS = 60
#: An axis gets a site only if the Kullback–Leibler divergence of its posterior from its prior is
#: above this. Below it, weighing the draws is enough.
_INFORMATIVE = 0.1
#: This many of the likeliest particles test which coordinates the likelihood depends on.
_PROBES = 16

LogLikelihood = Callable[[Array], Array]


class PosteriorAxes(NamedTuple):
    """k indices of a state with d coordinates, which are independent and standard in the swarm."""

    rows: Array  # (k, d): a difference in the state, as differences in the indices
    lines: Array  # (k, d): the step that raises one index by one
    anchor: Array  # (d,): a state near the posterior's centre
    poor: bool  # the posterior is far from Gaussian, or y depends on a category


def posterior_axes(
    z: Array, log_likelihood: LogLikelihood, categories: Sequence[int] | Indices
) -> PosteriorAxes:
    """The informed axes of the swarm `z` (n, d), whose `categories` must be left as they are."""
    values = log_likelihood(z)
    read = _coordinates_that_matter(z, values, log_likelihood)
    free = np.setdiff1d(read, categories)
    mean, _, cov = moments(z)
    mean[list(categories)] = z[values.argmax(), list(categories)]
    inverse, factor = inverse_root(cov[np.ix_(free, free)])
    if not len(inverse):
        return PosteriorAxes(np.zeros((1, len(cov))), np.zeros((1, len(cov))), mean, True)
    whitener = np.zeros((len(inverse), len(cov)))
    whitener[:, free] = inverse
    steps = whitener @ cov  # the other coordinates follow by regression
    steps[:, list(categories)] = 0

    def standard(u: Array) -> Array:
        return log_likelihood(mean + u.T @ steps)

    centre, spread, converged = _fit_gaussian(standard, len(factor.T))
    variances, directions = np.linalg.eigh(spread)
    divergences = (variances - 1 - np.log(np.abs(variances)) + (centre @ directions) ** 2) / 2
    informed = divergences > _INFORMATIVE
    informed[0] = True
    directions = directions[:, informed].T
    directions *= np.where(directions.sum(axis=1) < 0, -1, 1)[:, None]  # eigh's signs are arbitrary
    poor = not converged or len(free) < len(read)
    return PosteriorAxes(directions @ whitener, directions @ steps, mean + centre @ steps, poor)


def _coordinates_that_matter(z: Array, values: Array, log_likelihood: LogLikelihood) -> Indices:
    """The coordinates that y depends on, found by swapping each between particles."""
    (n, d), count = z.shape, min(len(z), _PROBES)
    best = np.argpartition(values, n - count)[n - count :]
    if d == 1 or values.max() == -np.inf:
        return np.arange(d)
    swapped = np.tile(z[best], (d, 1, 1))
    swapped[np.arange(d), :, np.arange(d)] = z[np.arange(count) * (n // count)].T
    changed = log_likelihood(swapped.reshape(-1, d)).reshape(d, count)
    return np.flatnonzero(~np.isclose(changed, values[best], rtol=1e-10).all(axis=1))


def _fit_gaussian(log_likelihood: LogLikelihood, r: int) -> tuple[Array, Array, bool]:
    """The mean and covariance of N(0, I) times the likelihood, and whether the search ended."""
    m = _DRAWS * (1 + r)
    noise = QMCGenerator(np.random.default_rng(0), m).next_scores(r)
    mean, cov, settled = np.zeros(r), np.eye(r), False
    for _ in range(_ROUNDS):
        u = mean[:, None] + np.linalg.cholesky(cov) @ noise
        log_weights = log_likelihood(u) + (squared_norms(noise) - squared_norms(u)) / 2
        if log_weights.max() == -np.inf:
            if cov.trace() > REACH**2 * r:
                return np.zeros(r), np.eye(r), False
            cov = 4 * cov  # no draw can give y, so look twice as far
            continue
        weights, tempered = _tempered(log_weights, _SHARE * m)
        mean, _, fitted = moments(u.T, weights)
        cov = fitted + cov * weights.dot(weights)  # a few draws must not make it singular
        if settled and not tempered:
            return mean, cov, True
        settled = not tempered
    return mean, cov, False


def _tempered(log_weights: Array, ess: float) -> tuple[Array, bool]:
    """The weights to the highest power, up to 1, that leaves this effective sample size."""
    from scipy.optimize import brentq

    def weights(log_power: float) -> Array:
        return normalise(np.exp(log_power) * log_weights)[0]

    def excess(log_power: float) -> float:
        tempered = weights(log_power)
        return float(-np.log(ess * tempered.dot(tempered)))

    if excess(0.0) >= 0:
        return weights(0.0), False
    lowest = -700.0  # its exponential is about the least double
    log_power = brentq(excess, lowest, 0, xtol=0.01) if excess(lowest) > 0 else lowest
    return weights(log_power), True
