"""Choosing b from the criterion (section 3.3.4 of the paper)."""

import math
from typing import Any

import numpy as np

from pspf.numerics import checks
from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

from .criterion import Criterion

#: Evenly spaced in the angle whose sine is b, and so dense near 1, where C̄ changes fastest.
GRID = np.sin(np.linspace(0, np.pi / 2, 33))

_ZOOM = np.linspace(0, 1, 9)
_SHARPNESS = 20


def least_error(criterion: Criterion, smooth: bool) -> float:
    """The paper's rule. A `smooth` choice is continuous in the particles' positions."""
    return (smooth_minimiser if smooth else global_minimiser)(criterion)


#: The rules that `bandwidth` can name.
RULES = {"mse": least_error}


def check_bandwidth(bandwidth: Any) -> None:
    chosen = isinstance(bandwidth, str) and bandwidth in RULES
    if not (chosen or (checks.is_number(bandwidth) and 0 <= bandwidth <= 1)):
        names = ", ".join(f'"{name}"' for name in RULES)
        raise ValueError(f"bandwidth must be {names} or a number in [0, 1], not {bandwidth!r}")


def global_minimiser(criterion: Criterion) -> float:
    """The b in [0, 1] with the least C̄.

    C̄ often has several local minima, and a narrow one wherever the bias changes sign. Each that
    the grid brackets is zoomed in on, all at once.
    """
    _, _, values, sign = criterion.terms(GRID)
    padded = np.concatenate([[np.inf], values, [np.inf]])
    dips = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    if not len(dips):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    crossings = np.flatnonzero(sign[:-1] * sign[1:] < 0)
    low = GRID[np.concatenate([np.maximum(dips - 1, 0), crossings])]
    high = GRID[np.concatenate([np.minimum(dips + 1, len(GRID) - 1), crossings + 1])]
    rows = np.arange(len(low))
    for _ in range(5):
        b = np.minimum(low[:, None] + (high - low)[:, None] * _ZOOM, 1)
        values = criterion.terms(b.ravel())[2].reshape(b.shape)
        best = values.argmin(axis=1)
        low, high = b[rows, np.maximum(best - 1, 0)], b[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
    return float(b.flat[values.argmin()])


def smooth_minimiser(criterion: Criterion) -> float:
    """The average of the grid under weights C̄(b)^-20.

    The minimiser itself jumps when two local minima change places, which would make the
    likelihood too rough to optimise. This follows it closely and is smooth.
    """
    return _soft_minimum(GRID, criterion.terms(GRID)[2])


@compiled
def _soft_minimum(grid: Array, log_values: Array) -> float:
    least, total, moment = math.inf, 0.0, 0.0
    for value in log_values:
        least = min(least, value)
    for i in range(len(grid)):
        tie = log_values[i] == least  # C̄ is zero throughout for a swarm of one point
        weight = 1.0 if tie else math.exp(_SHARPNESS * (least - log_values[i]))
        total, moment = total + weight, moment + weight * grid[i]
    return min(moment / total, 1.0)
