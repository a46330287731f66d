"""Two ways to pick b from a grid: the least loss, and the first b that passes a test.

Either pick jumps from one grid point to another as the model's parameters change, and the
likelihood jumps with it. `fit` needs a continuous likelihood, and then sets
`Candidates.continuous`. So each pick has a smooth form: a weighted average of the grid, with most
weight near the same b.
"""

import math

import numpy as np

from pspf.numerics.linalg import Array


def least(grid: Array, loss: Array, smooth: bool, scale: float) -> float:
    """The b with the least `loss`; if `smooth`, the mean with weights exp(−loss / scale)."""
    best = loss.argmin()  # argmin returns the position of any NaN
    if not math.isfinite(loss[best]):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    if not smooth:
        return float(grid[best])
    return _average(grid, np.exp((loss[best] - loss) / scale))


def first(grid: Array, margins: Array, smooth: bool, scale: float) -> float:
    """The first b that passes all its tests, or else the last b.

    Row i of `margins` holds the tests of `grid[i]`, and a margin of zero or more passes. If
    `smooth`, each test instead passes with the probability logistic(margin / `scale`), and the
    result is the expected value of the first b that passes.
    """
    passed = (1 + np.tanh(margins / (2 * scale))) / 2 if smooth else margins >= 0
    chances = np.append(passed.prod(axis=1)[:-1], 1.0)
    none_before = np.cumprod(np.append(1.0, 1 - chances[:-1]))
    return _average(grid, chances * none_before)


def _average(grid: Array, weights: Array) -> float:
    return min(float(weights @ grid / weights.sum()), 1.0)
