"""The guard for an outlying y: a floor on the effective sample size, and a Student t tail.

The guard is not in the paper (see docs/extensions.md). When y lies beyond the swarm, every estimate
of p(y) is tiny and so is its squared error, and C̄ cannot tell an error of one in the logarithm
from an error of thousands. Each switch below is a smooth ramp, which keeps the likelihood
continuous in a model's parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array, normalise, squared_norms
from pspf.numerics.shape import skewness_and_kurtosis

from .kernel import ShrunkKernel

#: The kernel is widened while the effective sample size is below this number, or below n / 10 if
#: that is smaller.
_ENOUGH = 6.0
#: Each trial widens the kernel by the share `_GROWTH`, plus `_FIRST_STEP` so that a width of zero
#: can grow.
_GROWTH, _FIRST_STEP = 0.3, 0.01
#: The Student t is phased in as the `normal_score` of y's squared distance crosses this range.
_OUTLYING = 2.0, 2.5
#: If this many particles lie as far out as y, they describe the tail and no Student t is used.
_COMPANY = 8
#: Particles beyond y are counted under a Gaussian blur of at least this variance, so that the count
#: is smooth in their positions.
_BLUR = 0.01
#: Excess kurtosis counts as real beyond this many standard errors.
_SIGNIFICANT = 4.0
#: n times the variance of the relative excess in `degrees_of_freedom`, for Gaussian draws.
_EXCESS_VARIANCE = 7.3
#: A Student t with more degrees of freedom than this is treated as a Gaussian.
GAUSSIAN_DEGREES = 1e6


class Tail(NamedTuple):
    """log p(y) under a Student t fitted to the swarm, and the `share` of weight it gets."""

    share: float
    log_evidence: float = 0.0
    inflation: float = 1.0  # the factor on the prior's covariance, given how far out y lies


def ramp(x: float, start: float, end: float) -> float:
    """A smooth step in x, from 0 at `start` to 1 at `end`."""
    u = min(max((x - start) / (end - start), 0.0), 1.0)
    return u * u * (3 - 2 * u)


def normal_score(square: float, k: int) -> float:
    """Φ⁻¹(F(square)) for the χ² distribution F with k degrees, by Wilson and Hilferty (1931)."""
    return ((square / k) ** (1 / 3) - 1 + 2 / (9 * k)) * math.sqrt(4.5 * k)


def widened(estimator: ShrunkKernel, b: float, ess: float) -> tuple[float, float]:
    """Lower b until the effective sample size is large enough.

    Returns the new b, and how far the given `ess` fell short, from 0 (not at all) to 1.
    """
    enough = min(_ENOUGH, estimator.projected.shape[1] / 10)
    shortfall = remaining = ramp(ess, enough, enough / 2)
    if not shortfall:
        return b, 0.0
    angle = trial = math.acos(b)  # b is the cosine, and the kernel's width the sine
    while remaining and trial < math.pi / 2:
        step = min(_GROWTH * trial + _FIRST_STEP, math.pi / 2 - trial)
        angle += remaining * step
        trial += step
        ess = estimator.posterior(math.cos(trial), math.sin(trial) ** 2)[0].ess
        remaining *= ramp(ess, enough, enough / 2)
    return max(math.cos(angle), 0.0), shortfall


def tail(estimator: ShrunkKernel) -> Tail:
    """p(y) under a Student t prior, with a share of 1 if hardly a particle lies as far out as y."""
    k, squares = len(estimator.axes.spread), np.empty(len(estimator.residuals))
    least = _squared_distances(estimator.residuals, estimator.axes.spread, squares)
    share = ramp(normal_score(least, k), *_OUTLYING)
    if not share:  # y is not an outlier, which is the usual case
        return Tail(0.0)

    from scipy.special import ndtr

    variances = 1 + estimator.axes.spread
    sd, radius = np.sqrt(variances), math.sqrt(least)
    points = estimator.projected / sd[:, None]
    toward = estimator.residuals[squares.argmin()] / sd / radius
    along = float(toward**2 @ (1 / variances))  # the noise's variance in y's direction
    radii = np.sqrt(squared_norms(points) + max((1 / variances).sum() - along, 0))
    farther = ndtr((radii - radius) / math.sqrt(along + _BLUR)).sum()
    share *= ramp(math.log(farther + 1e-9), math.log(_COMPANY), 0)
    if share:  # under large noise, many particles explain even an outlying y
        share *= ramp(estimator.posterior(1.0, 0.0)[0].ess, 4 * _ENOUGH, 2 * _ENOUGH)
    if not share:
        return Tail(0.0)

    from scipy.special import poch

    nu = degrees_of_freedom(toward @ points)
    peak = math.log(poch(nu / 2, k / 2) / (nu / 2 - 1) ** (k / 2)) if nu < GAUSSIAN_DEGREES else 0.0
    falls = (nu + k) / 2 * np.log1p(squares / (nu - 2))
    sizes = estimator.swarm.sizes
    log_evidence = normalise(np.log(sizes / sizes.sum()) - falls)[1] + peak
    log_evidence += estimator.measurement.noise.log_peak - float(np.log(sd).sum())
    return Tail(share, log_evidence, (nu - 2 + least) / (nu - 2 + k))


@compiled
def _squared_distances(residuals: Array, spread: Array, squares: Array) -> float:
    """Fill in y's squared Mahalanobis distance from each cluster, and return the least."""
    least = math.inf
    for c in range(len(squares)):
        squares[c] = 0.0
        for j in range(len(spread)):
            squares[c] += residuals[c, j] ** 2 / (1 + spread[j])
        least = min(least, squares[c])
    return least


def degrees_of_freedom(u: Array) -> float:
    """The ν of the Student t with the kurtosis of the positive half of `u`; huge for a Gaussian."""
    half = np.maximum(u, 0)
    kurtosis = skewness_and_kurtosis(half, half[:0], 0.0, half.dot(half) / len(u) + 1e-300)[1]
    excess = (kurtosis + 3) / 6 - 1  # with half its values at zero, a Gaussian's kurtosis is 6
    noise = _SIGNIFICANT * math.sqrt(_EXCESS_VARIANCE / len(u))
    return 4 + 2 / (excess * ramp(excess, noise, 2 * noise) + 1e-12)
