"""Two ways to pick b from a grid, each with a smooth form for `Candidates.continuous`.

A pick that jumps from one b to another makes the likelihood jump with the model's parameters. The
smooth forms average over the grid instead, under weights that favour the same pick.
"""

import math

import numpy as np

from pspf.numerics.linalg import Array


def least(grid: Array, loss: Array, smooth: bool, scale: float) -> float:
    """The b with the least `loss`. If `smooth`, a loss larger by `scale` has 1/e the weight."""
    best = loss.argmin()  # which is the place of a NaN, if there is one
    if not math.isfinite(loss[best]):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    if not smooth:
        return float(grid[best])
    return _average(grid, np.exp((loss[best] - loss) / scale))


def first(grid: Array, margins: Array, smooth: bool, scale: float) -> float:
    """The first b that passes all its tests, or else the last b.

    Row i of `margins` holds the tests of `grid[i]`, and a margin of zero or more passes. If
    `smooth`, a test is passed with a probability that is logistic in its margin over `scale`.
    """
    passed = (1 + np.tanh(margins / (2 * scale))) / 2 if smooth else margins >= 0
    chances = np.append(passed.prod(axis=1)[:-1], 1.0)
    none_before = np.cumprod(np.append(1.0, 1 - chances[:-1]))
    return _average(grid, chances * none_before)


def _average(grid: Array, weights: Array) -> float:
    return min(float(weights @ grid / weights.sum()), 1.0)
