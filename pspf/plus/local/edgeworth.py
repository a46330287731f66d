"""Edgeworth expansions, for what a Gaussian update misses if the swarm is skewed or heavy-tailed.

For standardised particles u and a standardised y, the true p(y) over the Gaussian's is the mean of
Mehler's kernel, a series in Hermite polynomials of both. Its terms of degree one and two vanish,
since the Gaussian has the particles' mean and covariance. Those of degree three and four correct
the estimate, and say what error to expect.
"""

import math

import numpy as np

from pspf.numerics.compiler import compiled, vectorised
from pspf.numerics.linalg import Array
from pspf.numerics.shape import CHANCE
from pspf.plus import tuning


def log_correction(signals: Array, weights: Array, spread: Array, error: Array) -> float:
    """The term to add to a Gaussian log p̂(y), for the skewness and kurtosis of the particles.

    `signals` (k, m) are the centred M x, with variances `spread`, and `error` is y less their mean.
    Without the term, p̂(y) does not integrate to one over y, which biases every step alike.
    """
    mean, variance = _mehler(signals, weights, spread, error, np.zeros((4, len(weights))))
    shrunk = mean / (1 + variance / tuning.TRUSTED_NOISE**2)
    return math.log1p(min(max(shrunk, -0.5), 1.0))  # past a factor of two the series diverges


@compiled
def skewness_term(skewness: Array, spread: Array, error: Array) -> float:
    """The leading term of `log_correction`, from the `skewness` on each axis."""
    total = 0.0
    for j in range(len(spread)):
        u = error[j] / math.sqrt(1 + spread[j])
        total += skewness[j] * (spread[j] / (1 + spread[j])) ** 1.5 * (u**3 - 3 * u) / 6
    return total


@vectorised
def _mehler(
    signals: Array, weights: Array, spread: Array, error: Array, logs: Array
) -> tuple[float, float]:
    """The weighted mean and variance of the terms of degree 3 and 4. `logs` is work space."""
    first, second, third, fourth = logs[0], logs[1], logs[2], logs[3]
    for j in range(len(signals)):
        row, rho, shrink = signals[j], spread[j] / (1 + spread[j]), 1 / (1 + spread[j])
        level = rho * (1 - error[j] * error[j] * shrink) / 2
        for p in range(len(weights)):
            cross, square = row[p] * error[j] * shrink, level - row[p] * row[p] * shrink / 2
            first[p] += cross
            second[p] += square
            third[p] += rho * cross
            fourth[p] += rho * (square - rho / 4)
    mean = variance = 0.0
    for p in range(len(weights)):
        a, b = first[p], second[p]
        term = third[p] * (1 + a) + fourth[p] + b * (a + (b + a * a) / 2) + a**3 * (4 + a) / 24
        mean, variance = mean + weights[p] * term, variance + (weights[p] * term) ** 2
    return mean, variance


@compiled
def misfit_along(skew: float, excess: float, ess: float, part: float, width: float) -> float:
    """The typical squared error of a Gaussian update that removes the share `part` of a variance.

    `skew` and `excess` kurtosis cause errors in p̂(y) and in the posterior's mean and variance.
    `width` is the variance inside the window over the whole swarm's.
    """
    left = (1 - part) ** 2 * min(width, 1.0)
    third = part * (part**2 + 3 * tuning.POSTERIOR_WEIGHT * left * (part + left))
    fourth = part**2 * (part**2 + tuning.POSTERIOR_WEIGHT * left * (4 * part + 6 * left))
    found = skew**2 / 6 * third + min(excess**2, 4.0) / 24 * fourth
    return max(found - CHANCE * third / ess, 0.0)


@vectorised
def misfit_across(
    x: Array, u: Array, weights: Array, mass: float, ess: float, skew: float, part: float
) -> float:
    """The typical squared error in a state coordinate x's mean and variance from a linear update.

    The update removes the share `part` of the variance of u, a standardised M x. It misses how the
    residual r of x on u depends on u, through E r u² and E r² u. Those terms dominate when an
    observed range confines the state to a ring.
    """
    m = xx = xu = xuu = xxu = 0.0
    for p in range(len(weights)):
        term = weights[p] * x[p]
        m, xx, xu = m + term, xx + term * x[p], xu + term * u[p]
        xuu, xxu = xuu + term * u[p] * u[p], xxu + term * x[p] * u[p]
    m, slope = m / mass, xu / mass
    xuu, xxu = xuu / mass - m, xxu / mass - 2 * m * slope
    rr = xx / mass - m * m - slope * slope
    ruu, rru = xuu - slope * skew, xxu - 2 * slope * xuu + slope * slope * skew
    found, chance = (ruu * part) ** 2 + rru**2 * part, rr * part**2 + rr**2 * part
    return tuning.POSTERIOR_WEIGHT * max(found / 2 - CHANCE * chance / ess, 0.0)
