"""Sample skewness and kurtosis, and Jarque and Bera's (1980) test of normality."""

import math

import numpy as np

from .compiler import vectorised
from .linalg import Array, squared_norms

#: A squared deviation counts as chance up to this many times its sampling variance. It is the 95%
#: point of Jarque and Bera's statistic, which is `non_normality` times the sample size.
CHANCE = 6.0


@vectorised
def skewness_and_kurtosis(
    values: Array, weights: Array, mean: float, variance: float
) -> tuple[float, float]:
    """The skewness and the excess kurtosis under `weights`, which need not sum to one.

    An empty array stands for equal weights.
    """
    scale, mass, third, fourth = 1 / math.sqrt(variance), 1e-300, 0.0, 0.0
    for p in range(len(values)):
        weight = weights[p] if len(weights) else 1.0
        u = (values[p] - mean) * scale
        cube = weight * u * u * u
        mass, third, fourth = mass + weight, third + cube, fourth + cube * u
    return third / mass, fourth / mass - 3


def shape_of(rows: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The skewness and excess kurtosis of each of the `rows` (k, n); zeros for a constant row."""
    skewness, kurtosis = np.zeros((2, len(rows)))
    weights = np.ones(rows.shape[1]) if weights is None else weights
    _shape_of(np.ascontiguousarray(rows, float), weights, skewness, kurtosis)
    return skewness, kurtosis


@vectorised
def _shape_of(rows: Array, weights: Array, skewness: Array, kurtosis: Array) -> None:
    for j in range(len(rows)):
        row, mass, offset, square = rows[j], 1e-300, 0.0, 0.0
        for p in range(len(row)):
            mass, offset = mass + weights[p], offset + weights[p] * (row[p] - row[0])
        mean = row[0] + offset / mass
        for p in range(len(row)):
            square += weights[p] * (row[p] - mean) ** 2
        if square > (1e-14 * mean) ** 2 * mass:
            skewness[j], kurtosis[j] = skewness_and_kurtosis(row, weights, mean, square / mass)


def multivariate_shape(u: Array, offset: float = 0.0) -> tuple[Array, Array]:
    """The skewness vector E r u and the kurtosis matrix E r u u', for r = |u|² − `offset`.

    `u` holds standardised points, (k, n).
    """
    weighted = u * (squared_norms(u) - offset)
    return weighted.sum(axis=1) / u.shape[1], weighted @ u.T / u.shape[1]


def non_normality(skewness: Array, kurtosis: Array) -> Array:
    """Jarque and Bera's (1980) statistic over n. For n independent Gaussian draws it is χ²₂ / n."""
    return skewness**2 / 6 + kurtosis**2 / 24
