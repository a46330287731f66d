"""Gaps between modes on a line: Otsu's (1979) threshold, and valley seeking in a histogram.

`two_class_cut` always gives a cut, however many clusters lie in a row. `beyond_gap` takes weighted
particles, and gives a cut only at a clear gap, however little weight lies beyond it. A local
likelihood's weights leave such a gap where h(x) = y has two roots.
"""

import math

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

#: A gap holds under this share of its lighter side's count or peak. Uniform points give ≥ 0.14.
_EMPTY = 0.05
_BINS = 24
#: The histogram spans the particles that have at least this share of the largest weight.
_IN_RANGE = 1e-3
#: Each side needs this effective sample size, for a Gaussian of its own.
_FEWEST = 4.0


def two_class_cut(position: Array) -> tuple[float, bool]:
    """Where to cut standardised points in two, and whether a gap is there.

    The cut maximises two Gaussians' likelihood or, if one fits better, the variance explained.
    """
    ordered = np.sort(position)
    m = len(ordered)
    left = np.arange(1, m) / m
    explained = np.minimum((ordered.cumsum()[:-1] / m) ** 2 / (left * (1 - left)), 1 - 1e-12)
    gain = left * np.log(left) + (1 - left) * np.log1p(-left) - np.log1p(-explained) / 2
    at = gain.argmax() if gain.max() > 0 else explained.argmax()
    middle, sd = (ordered[at] + ordered[at + 1]) / 2, math.sqrt(1 - explained[at])
    near = np.count_nonzero(np.abs(ordered - middle) < sd / 4)
    return float(middle), bool(near + 0.5 < _EMPTY * min(at + 1, m - at - 1))


def beyond_gap(deviations: Array, weights: Array) -> Array | None:
    """Which columns lie above the clearest gap in any row, if there is one."""
    row, threshold = _clearest(deviations, weights, np.empty((3, _BINS)))
    return deviations[row] > threshold if row >= 0 else None


@compiled
def _clearest(deviations: Array, weights: Array, work: Array) -> tuple[int, float]:
    masses, squares, peaks = work[0], work[1], work[2]
    found, threshold, least, top = -1, 0.0, _EMPTY, 0.0
    for weight in weights:
        top = max(top, weight)
    for j in range(len(deviations)):
        row, low, high = deviations[j], np.inf, -np.inf
        for p in range(len(row)):
            if weights[p] > _IN_RANGE * top:
                low, high = min(low, row[p]), max(high, row[p])
        if not high > low:
            continue
        for at in range(_BINS):
            masses[at] = squares[at] = 0.0
        scale, total, total_square = _BINS / (high - low), 0.0, 0.0
        for p in range(len(row)):
            at = int(min(max((row[p] - low) * scale, 0.0), _BINS - 1.0))
            masses[at] += weights[p]
            squares[at] += weights[p] * weights[p]
            total, total_square = total + weights[p], total_square + weights[p] * weights[p]
        peak = 0.0
        for at in range(_BINS - 1, -1, -1):  # the fullest bin from here up
            peaks[at] = peak = max(peak, masses[at])
        peak = mass = square = 1e-300
        for at in range(1, _BINS - 2):
            peak = max(peak, masses[at - 1])
            mass += masses[at - 1]
            square += squares[at - 1]
            valley = (masses[at] + masses[at + 1] + 1e-9) / 2
            depth = valley / min(peak, peaks[at + 2] + 1e-300)
            ess_above = (total - mass) ** 2 / max(total_square - square, 1e-30)
            ess = min(mass * mass / square, ess_above)
            if depth < least and ess > _FEWEST:
                found, threshold, least = j, low + (at + 1) / scale, depth
    return found, threshold
