"""Adaptive quadrature grids for likelihoods of one standard normal index each.

The grids are refined until they resolve each posterior, and are read by cubic interpolation.
"""

import math
from collections.abc import Callable

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

#: No particle of a Gaussian swarm lies farther from its mean than this many standard deviations.
REACH = 7
#: The spacing of the first nodes, which are for interpolation. Every fourth is enough for
#: quadrature, unless the likelihood is sharp.
_FINE, _STRIDE = 1 / 64, 4
SPACING = _FINE * _STRIDE
_NODES = np.arange(-REACH, REACH + _FINE, _FINE)
#: The largest error of an interpolated log-likelihood, and the most posterior mass on the end node
#: of a grid.
TOLERANCE = 1e-4
#: A grid is refined while one node holds this share of the posterior.
_AT_NODE = 0.35
#: The most rounds of refinement. If all nodes then have zero likelihood, y counts as impossible.
_ROUNDS = 5


class LikelihoodTable:
    """A table of `log_likelihood`, a function of m nodes for each of k indices, (k, m).

    A node is put on each of the `hints`, where a narrow peak may be.

    Attributes
    ----------
    nodes, values : (k, m) arrays
        Sorted nodes that cover and resolve each posterior, and the log-likelihood on them.
    """

    def __init__(self, log_likelihood: Callable[[Array], Array], hints: Array) -> None:
        nodes: Array = _NODES + (hints % SPACING)[:, None]
        values, masses = log_likelihood(nodes), np.empty(nodes.shape)
        self._even = nodes[:, 0].copy(), values
        self.nodes, self.values = nodes[:, ::_STRIDE].copy(), values[:, ::_STRIDE].copy()
        if _resolved(self.nodes, self.values, np.empty(self.nodes.shape)):
            return
        for _ in range(_ROUNDS):
            if _resolved(nodes, values, masses):
                break
            # While an index has zero likelihood at every node, each round doubles the grid.
            count = len(_NODES) // 2 if masses.any(axis=1).all() else nodes.shape[1]
            more = np.array(
                [_more_nodes(nodes[j], masses[j], at, count) for j, at in enumerate(hints)]
            )
            nodes, values = np.hstack([nodes, more]), np.hstack([values, log_likelihood(more)])
            order, masses = nodes.argsort(axis=1), np.empty(nodes.shape)
            nodes, values = (np.take_along_axis(part, order, axis=1) for part in (nodes, values))
        self.nodes, self.values = nodes, values

    def read(self, indices: Array) -> Array:
        """The sum of the log-likelihoods at each column of `indices`, or NaN where in doubt."""
        total = np.zeros(indices.shape[1])
        _interpolate(*self._even, np.ascontiguousarray(indices), total)
        return total


def _more_nodes(nodes: Array, masses: Array, hint: float, count: int) -> Array:
    low, high = nodes[0], nodes[-1]
    if not masses.any():  # look closer, farther, and around the hint
        near = np.linspace(-REACH, REACH, count // 2)
        far = np.linspace(2 * low, 2 * high, count - len(near) - 1)
        return np.concatenate([near, far, [hint]])
    if max(masses[0], masses[-1]) > TOLERANCE:
        edge = low if masses[0] > masses[-1] else high
        return edge + np.sign(edge) * np.linspace(0, 1, count + 1)[1:] ** 2 * 3 * abs(edge)
    # A peak between nodes may hold far more than they show, so each peak gets its share.
    peaks = np.zeros(len(nodes))
    peaks[1:-1] = (masses[1:-1] > masses[:-2]) & (masses[1:-1] >= masses[2:])
    worth = masses + peaks / max(peaks.sum(), 1)
    cumulative = np.append(0, (worth[:-1] + worth[1:] + 1e-12).cumsum())
    return np.interp((np.arange(count) + 0.5) / count * cumulative[-1], cumulative, nodes)


@compiled
def cell_width(nodes: Array, p: int) -> float:
    return (nodes[min(p + 1, len(nodes) - 1)] - nodes[max(p - 1, 0)]) / 2


@compiled
def posterior_masses(
    nodes: Array, values: Array, mean: float, variance: float, masses: Array
) -> float:
    """Fill in the posterior's mass at each node, and return the log of the evidence."""
    top, total = -math.inf, 0.0
    for p in range(len(nodes)):
        masses[p] = values[p] - 0.5 * (nodes[p] - mean) ** 2 / variance
        top = max(top, masses[p])
    for p in range(len(nodes)):
        masses[p] = (
            math.exp(masses[p] - top) * cell_width(nodes, p) if masses[p] > top - 40 else 0.0
        )
        total += masses[p]
    for p in range(len(nodes)):
        masses[p] = masses[p] / total if total else 0.0
    return top + math.log(total / math.sqrt(2 * math.pi * variance))


@compiled
def _resolved(nodes: Array, values: Array, masses: Array) -> bool:
    done = True
    for j in range(len(nodes)):
        found = posterior_masses(nodes[j], values[j], 0.0, 1.0, masses[j]) > -math.inf
        done = done and found and max(masses[j, 0], masses[j, -1]) <= TOLERANCE
        for mass in masses[j]:
            done = done and mass < _AT_NODE
    return done


@compiled
def _interpolate(first: Array, values: Array, indices: Array, total: Array) -> None:
    """Add the cubic through four nodes, whose error is at most 3/128 of the fourth difference."""
    for j in range(len(values)):
        f = values[j]
        for p in range(len(total)):
            at = (indices[j, p] - first[j]) * (1 / _FINE)
            if not 2 <= at < len(f) - 3:
                total[p] = math.nan
                continue
            i = int(at)
            u, slope = at - i, f[i + 1] - f[i]
            left, right = f[i - 1] - f[i] + slope, f[i + 2] - f[i + 1] - slope
            fourth = abs(f[i - 2] - 2 * f[i - 1] + f[i] - 2 * left + right)
            fourth += abs(f[i + 3] - 2 * f[i + 2] + f[i + 1] - 2 * right + left)
            cubic = f[i] + u * slope + u * (u - 1) * ((2 - u) * left + (1 + u) * right) * (1 / 6)
            total[p] += cubic if fourth < TOLERANCE * 128 / 3 else math.nan
