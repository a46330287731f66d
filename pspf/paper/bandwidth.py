"""Bandwidth selection: the b that minimises C̄ (Kleppe and Skaug, section 3.3.4)."""

import math
from typing import Any

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

from .criterion import COLUMNS, SIGN, TOTAL, Criterion, evaluate

#: The values of b at which C̄ is first evaluated. They are evenly spaced in arcsin(b), and so dense
#: near 1, where C̄ changes fastest.
GRID = np.sin(np.linspace(0, np.pi / 2, 33))

_GOLDEN = (3 - math.sqrt(5)) / 2
#: Steps of golden-section search, which narrow an interval of the grid some 500 times.
_SECTIONS = 14
#: The power in the soft minimum: a b whose C̄ is 12% above the least gets a tenth of the best b's
#: weight.
_SHARPNESS = 20


def global_minimiser(criterion: Criterion) -> float:
    """The b in [0, 1] with the least C̄.

    C̄ often has several local minima, and a narrow minimum wherever the bias changes sign. Every
    minimum that the grid brackets is refined by golden-section search.
    """
    table = np.empty((len(GRID), len(COLUMNS)))
    trial = np.empty(1), np.empty((1, len(COLUMNS)))
    b = _minimise(GRID, table, *trial, *criterion.arguments())
    if math.isnan(b):
        raise FloatingPointError("the observation is too far from every particle to weigh them")
    return b


@compiled
def _minimise(grid: Array, table: Array, trial_b: Array, trial: Array, *criterion: Any) -> float:
    last, found, least = len(grid) - 1, math.nan, math.inf
    values, signs = table[:, TOTAL], table[:, SIGN]
    evaluate(grid, table, *criterion)
    for i in range(last + 1):
        below, above = max(i - 1, 0), min(i + 1, last)
        if values[i] < least:
            found, least = grid[i], values[i]
        # Search the intervals on both sides of a dip separately, since either may hold a minimum.
        dips_here = (i == 0 or values[i] < values[below]) and values[i] <= values[above]
        dips_next = values[above] < values[i] and values[above] <= values[min(i + 2, last)]
        if i < last and (dips_here or dips_next or signs[i] * signs[above] < 0):
            b, value = _golden_sections(grid[i], grid[above], trial_b, trial, criterion)
            if value < least:
                found, least = b, value
    return found


@compiled
def _golden_sections(
    near: float, far: float, trial_b: Array, trial: Array, criterion: Any
) -> tuple[float, float]:
    """The b with the least C̄ between `near` and `far`, and its log C̄.

    During the search `near` is always the end that is nearer to the best b so far.
    """
    best = trial_b[0] = near + _GOLDEN * (far - near)
    evaluate(trial_b, trial, *criterion)
    least = trial[0, TOTAL] if trial[0, TOTAL] < math.inf else math.inf
    for _ in range(_SECTIONS - 1):
        trial_b[0] = best + _GOLDEN * (far - best)
        evaluate(trial_b, trial, *criterion)
        if trial[0, TOTAL] < least:
            near, best, least = best, trial_b[0], trial[0, TOTAL]
        else:
            near, far = trial_b[0], near
    return best, least


def smooth_minimiser(criterion: Criterion) -> float:
    """A soft minimiser: the mean of the grid's values of b under weights C̄(b)^-20.

    The exact minimiser jumps when two local minima change places, which would make the likelihood
    too rough to optimise. The weighted mean stays close to it and is smooth.
    """
    table = np.empty((len(GRID), len(COLUMNS)))
    evaluate(GRID, table, *criterion.arguments())
    return _soft_minimum(GRID, table[:, TOTAL].copy())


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
