"""The mean squared error of p̂(y) at each b, if the prior were one of `Robust`'s pilot densities.

The units are those in which the observation noise has variance 1. `centre` is the mean prediction
of y less the observed y, and `spread` holds the variances of the particles' predictions. With
g = 1 − b² and K = I + g diag(spread), a particle whose prediction is x above the mean has the
weight w = N(0; centre + b x, K). If x is drawn from N(m, C), then

    E w = N(0; centre + b m, b² C + K),    E w² = N(0; centre + b m, b² C + K / 2) / √|4π K|.
"""

import math

import numpy as np

from pspf.numerics.compiler import vectorised
from pspf.numerics.linalg import Array, exp_negative

from .pilots import COV, MEAN_1, MEAN_2, SIZES, VAR_1, VAR_2, WEIGHT


def pilot_error(
    grid: Array, components: Array, weights: Array, centre: Array, spread: Array, n: int
) -> tuple[Array, Array]:
    """The mean squared error and the bias of p̂(y) / p(y), at each b of a `grid` that ends in 1.

    Both are averaged over the pilots, whose probabilities are `weights` and whose table of
    `components` comes from `fit_pilots`. y may have one or two dimensions.
    """
    work = np.zeros((4, len(grid)))
    _average(grid, components, weights, centre, spread, n, work)
    return work[0], work[1]


@vectorised
def _average(
    grid: Array,
    components: Array,
    weights: Array,
    centre: Array,
    spread: Array,
    n: int,
    work: Array,
) -> None:
    # The kernel uses the swarm's sample mean and covariance, whose sampling errors add variance.
    # `of_mean` and `of_cov` are n times the relative variance that each adds to p̂(y), at b = 0 and
    # for a Gaussian prior.
    of_mean = of_cov = 0.0
    for j in range(len(spread)):
        share, square = spread[j] / (1 + spread[j]), centre[j] ** 2 / (1 + spread[j])
        of_mean += square * share
        of_cov += share * share * (0.5 - square)
    of_cov += of_mean**2 / 2

    error, bias, mean, square_mean = work[0], work[1], work[2], work[3]
    evidence, start = 0.0, 0
    for i, weight in enumerate(weights):
        pilot = components[start : start + SIZES[i]]
        _density(grid, pilot, centre, spread, 1.0, mean)
        _density(grid, pilot, centre, spread, 0.5, square_mean)
        truth = mean[-1]
        for p in range(len(grid)):
            a, g = 1 - grid[p], 1 - grid[p] ** 2
            second = 2 + 2 * g * spread[1] if len(spread) == 2 else 1.0
            of_weights = square_mean[p] / math.sqrt((2 + 2 * g * spread[0]) * second) - mean[p] ** 2
            variance = max(of_weights, 0.0) + mean[p] ** 2 * (a * a * of_mean + g * g * of_cov)
            error[p] += weight * ((mean[p] - truth) ** 2 + variance / n)
            bias[p] += weight * (mean[p] - truth)
        evidence += weight * truth
        start += SIZES[i]
    for p in range(len(grid)):
        error[p] /= evidence * evidence
        bias[p] /= evidence


@vectorised
def _density(
    grid: Array, pilot: Array, centre: Array, spread: Array, share: float, out: Array
) -> None:
    """Σ weight × N(0; centre + b m, b² C + share × K) at each b, without its powers of 2π."""
    plane = len(spread) == 2
    centre_1, centre_2 = centre[0], centre[1] if plane else 0.0
    spread_1, spread_2 = spread[0], spread[1] if plane else 0.0
    noise_2 = share if plane else 1.0  # in one dimension, the second axis gives a factor of 1
    for p in range(len(grid)):
        out[p] = 0.0
    for part in pilot:
        weight, mean_1, mean_2 = part[WEIGHT], part[MEAN_1], part[MEAN_2]
        var_1, cov, var_2 = part[VAR_1], part[COV], part[VAR_2]
        for p in range(len(grid)):
            b, g = grid[p], 1 - grid[p] ** 2
            u, v = centre_1 + b * mean_1, centre_2 + b * mean_2
            s_11 = b * b * var_1 + share * (1 + g * spread_1)
            s_12, s_22 = b * b * cov, b * b * var_2 + noise_2 * (1 + g * spread_2)
            scale = 1 / (s_11 * s_22 - s_12 * s_12)
            square = scale * (s_22 * u * u - 2 * s_12 * u * v + s_11 * v * v)
            above, below = exp_negative(-0.5 * square)
            out[p] += weight * math.sqrt(scale) * above / below
