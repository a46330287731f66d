"""The EM algorithm (Dempster, Laird and Rubin, 1977) for the pilot's mixture of two Gaussians.

The log-odds of the two components are a quadratic in the point, and one component's sums are the
totals less the other's. So each iteration needs one pass over the points, not four. With a constant
1 prepended to each point, the quadratic and the sums are (k + 1, k + 1) lower triangles.
"""

import math

import numpy as np

from pspf.numerics.linalg import (
    BLOCK,
    Array,
    add_multiple,
    cholesky,
    compiled,
    dot,
    exp_negative,
    vectorised,
)
from pspf.numerics.shape import skewness_and_kurtosis

#: Added to each variance, so that a component which holds a single point stays a density.
RIDGE = 1e-6
#: The two means start this many standard deviations from the centre: `_NEAR` if the swarm looks
#: Gaussian, `_FAR` if it is skewed or bimodal. From a far start, a few iterations leave two modes
#: even for a Gaussian swarm, and the false bias makes estimates vary between seeds.
_NEAR, _FAR = 0.4, 0.8
#: The start for heavy tails: (weight, variance) of a narrow and of a wide component. The mixture
#: has unit variance.
_CORE_AND_HALO = (0.8, 0.5), (0.2, 3.0)
#: When a moment of the swarm is this many standard errors from its Gaussian value, EM's start moves
#: half way to the start for skewed or heavy-tailed points.
_SIGNIFICANT = 4.0
#: This share of every point goes to both components, so that neither can become empty.
_SLIVER = 1e-9


def two_component_em(
    points: Array, sd: Array, axis: Array, iterations: int
) -> tuple[Array, Array, Array]:
    """The weights, means and covariances that fit the columns of `points` (k, m).

    EM starts from N(0, diag(sd²)) split in two along `axis`, a direction in standardised
    coordinates. It cannot find heavy tails from that start, so for heavy-tailed points the start
    moves smoothly to a narrow and a wide component with a common mean.
    """
    k, m = points.shape
    mixture = np.empty(2), np.empty((2, k)), np.empty((2, k, k))
    triangles, work = np.zeros((5, k + 1, k + 1)), np.empty((2, max(m, BLOCK)))
    _start(points, sd, axis, work, *mixture)
    _iterate(points, sd, iterations, *mixture, triangles, work)
    return mixture


@compiled
def _start(
    points: Array, sd: Array, axis: Array, work: Array, weights: Array, means: Array, covs: Array
) -> None:
    k, m = points.shape
    heavy, parted = _departures(points, sd, axis, work[0, :m], work[1, :m])
    half = (_NEAR + (_FAR - _NEAR) * parted) * math.sqrt(1 - heavy)
    for c in range(2):
        weight, variance = _CORE_AND_HALO[c]
        weights[c] = 0.5 + (weight - 0.5) * heavy
        width = 1 + (variance - 1) * heavy
        for j in range(k):
            means[c, j] = (2 * c - 1) * half * axis[j] * sd[j]
            for i in range(k):
                covs[c, i, j] = ((i == j) - half * half * axis[i] * axis[j]) * sd[i] * sd[j] * width


@compiled
def _iterate(
    points: Array,
    sd: Array,
    iterations: int,
    weights: Array,
    means: Array,
    covs: Array,
    triangles: Array,
    work: Array,
) -> None:
    k, m = points.shape
    odds, factor, scores = triangles[0], triangles[1], triangles[2]
    everyone, first = triangles[3], triangles[4]  # sums over all, and over the first component
    for iteration in range(iterations):
        _log_odds(weights, means, covs, factor, scores, odds)
        _sums(points, odds, iteration == 0, work, everyone, first)
        for c in range(2):
            # The M step. The second component's sums are the totals less the first component's.
            own, shared = 1 - 2 * c, c + _SLIVER
            count = own * first[0, 0] + shared * m
            weights[c] = count / (m * (1 + 2 * _SLIVER))
            for j in range(k):
                means[c, j] = (own * first[j + 1, 0] + shared * everyone[j + 1, 0]) / count
                for i in range(j + 1):
                    second = (own * first[j + 1, i + 1] + shared * everyone[j + 1, i + 1]) / count
                    ridge = RIDGE * sd[j] * sd[j] * (i == j)
                    covs[c, i, j] = covs[c, j, i] = second - means[c, i] * means[c, j] + ridge


@vectorised
def _departures(
    points: Array, sd: Array, axis: Array, radii: Array, along: Array
) -> tuple[float, float]:
    """How surely the points are heavy-tailed, and how surely skewed or light-tailed on `axis`.

    Each is from 0 to 1. `radii` and `along` are work space.
    """
    k, m = points.shape
    for p in range(m):
        radii[p] = along[p] = 0.0
    for j in range(k):
        row, scale, slope = points[j], 1 / sd[j], axis[j]
        for p in range(m):
            u = row[p] * scale
            radii[p] += u * u
            along[p] += u * slope
    rank = 0.0  # under a Gaussian the squared radii are χ² with these degrees of freedom
    for p in range(m):
        rank += radii[p] / m
    gaussian = rank * (rank + 2)
    tail_score = max(dot(radii, radii) / m - gaussian, 0.0) / math.sqrt(8 * gaussian / m + 1e-12)
    heavy = (tail_score / _SIGNIFICANT) ** 4

    variance = dot(along, along) / m + 1e-12
    skewness, kurtosis = skewness_and_kurtosis(along, along[:0], 0.0, variance)
    jarque_bera = m * (skewness**2 / 6 + min(kurtosis, 0.0) ** 2 / 24)
    parted = (jarque_bera / _SIGNIFICANT**2) ** 2
    return heavy / (1 + heavy), parted / (1 + parted)


@compiled
def _log_odds(
    weights: Array, means: Array, covs: Array, factor: Array, scores: Array, odds: Array
) -> None:
    """The coefficients of log(first component's weighted density / second's)."""
    k = means.shape[1]
    for j in range(k + 1):
        for i in range(j + 1):
            odds[j, i] = 0.0
    for c in range(2):
        sign = 1 - 2 * c
        cholesky(covs[c], factor)
        odds[0, 0] += sign * math.log(weights[c])
        for row in range(k):  # a row of `scores` takes (1, point) to an independent N(0, 1)
            pivot = max(factor[row, row], 1e-8 * math.sqrt(covs[c, row, row]))
            odds[0, 0] -= sign * math.log(pivot)
            for j in range(row + 2):
                rest = -means[c, row] if j == 0 else 1.0 * (j == row + 1)
                for earlier in range(row):
                    rest -= factor[row, earlier] * scores[earlier, j]
                scores[row, j] = rest / pivot
                for i in range(j + 1):
                    odds[j, i] -= sign * scores[row, j] * scores[row, i] * (0.5 if i == j else 1)


@vectorised
def _sums(
    points: Array, odds: Array, fresh: bool, work: Array, everyone: Array, first: Array
) -> None:
    """The E step: sums of moments, weighted by the first component's responsibilities.

    They go to `first`. If `fresh`, the unweighted sums go to `everyone`.
    """
    k = len(points)
    for j in range(k + 1):
        for i in range(j + 1):
            first[j, i] = 0.0
    for start in range(0, points.shape[1], BLOCK):
        m = min(BLOCK, points.shape[1] - start)
        share, term = work[0, :m], work[1, :m]
        for p in range(m):
            share[p] = odds[0, 0]
        for j in range(k):
            row, linear, square = points[j, start:], odds[j + 1, 0], odds[j + 1, j + 1]
            for p in range(m):
                term[p] = linear + square * row[p]
            for i in range(j):
                add_multiple(term, odds[j + 1, i + 1], points[i, start:])
            for p in range(m):
                share[p] += term[p] * row[p]
        count = 0.0
        for p in range(m):
            less, more = exp_negative(-abs(share[p]))
            share[p] = (more if share[p] > 0 else less) / (less + more)
            count += share[p]
        first[0, 0] += count
        for j in range(k):
            row, total, plain = points[j, start : start + m], 0.0, 0.0
            for p in range(m):
                term[p] = share[p] * row[p]
                total += term[p]
                plain += row[p]
            first[j + 1, 0] += total
            everyone[j + 1, 0] += plain * fresh
            for i in range(j + 1):
                first[j + 1, i + 1] += dot(term, points[i, start:])
                if fresh:
                    everyone[j + 1, i + 1] += dot(row, points[i, start:])
