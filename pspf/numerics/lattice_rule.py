"""Rank-one lattice rules: n quasi-Monte Carlo points that fill a cube evenly.

Coordinate j of point i is (i g_j / n + s_j) mod 1. The shifts s_j are random (Cranley and
Patterson, 1976), so each point alone is uniform. The multipliers g_j are found component by
component, as in Sloan and Reztsov (2002). SciPy's quasi-random engines suit only some n, or would
have to be stored, where a lattice takes one multiplication for each number.
"""

import math
from functools import lru_cache

import numpy as np

from .compiler import compiled
from .linalg import Array, Indices

#: How many different rules there are for each n.
RULE_COUNT = 8
#: A rule has at most `_MOST_COORDINATES` coordinates, and needs `_POINTS_PER_COORDINATE` points for
#: each. With fewer points, some coordinates would be near copies of others.
_MOST_COORDINATES, _POINTS_PER_COORDINATE = 24, 24
#: Each coordinate's weight in the error that the search minimises.
_WEIGHT = 0.15
#: The search for a multiplier tries `_EVALUATIONS` / n candidates, within these limits.
_FEWEST_TRIES, _MOST_TRIES, _EVALUATIONS = 3, 48, 2**19


class LatticeRule:
    """One rule for n particles.

    Attributes
    ----------
    dimension : int
    particles : (n,) indices
        The particle that each point belongs to, which is a scrambled order.
    """

    def __init__(self, n: int, index: int) -> None:
        self._n, self._index = n, index
        self.dimension = min(n // _POINTS_PER_COORDINATE, _MOST_COORDINATES)
        self.particles, self._points = _scrambled(n)

    def least_step(self, coordinates: range) -> float:
        """How close successive points come in any of the `coordinates`, from 0 to 1/2."""
        on_lattice = range(coordinates.start, min(coordinates.stop, self.dimension))
        steps = [_multiplier(self._n, self._index, j) / self._n for j in on_lattice]
        return min([0.5, *steps, *(1 - step for step in steps)])

    def points(self, coordinate: int, shift: float, out: Array) -> None:
        """Fill `out` with one `coordinate` of each particle's point, under the random `shift`."""
        _shifted(self._points, _multiplier(self._n, self._index, coordinate), shift, out)

    def deal(self, values: Array, coordinate: int, shift: int, out: Array) -> None:
        """Give each particle `values[i]`, where its point's `coordinate` is in [i/n, (i+1)/n)."""
        _deal(values, self._points, _multiplier(self._n, self._index, coordinate), shift, out)


rule = lru_cache(maxsize=4 * RULE_COUNT)(LatticeRule)


def uniforms_along(rng: np.random.Generator, n: int, rows: range) -> Array:
    """Uniforms (len(rows), n) for n particles that are sorted along the lattice's first coordinate.

    Row j is coordinate j + 1 of the points, in order. Rows that n is too small for are independent.
    """
    u, points = np.empty((len(rows), n)), np.arange(float(n))
    for row, out in zip(rows, u, strict=True):
        if row < min(n // _POINTS_PER_COORDINATE, _MOST_COORDINATES):
            _shifted(points, _multiplier(n, 0, row + 1), rng.random(), out)
        else:
            rng.random(out=out)
    return u


@lru_cache(maxsize=4)
def _scrambled(n: int) -> tuple[Indices, Array]:
    """The particle of each point, and the point of each particle."""
    particles = np.random.default_rng(n).permutation(n)
    return particles, particles.argsort().astype(float)


@lru_cache(maxsize=4096)
def _multiplier(n: int, index: int, coordinate: int) -> int:
    """The multiplier g of a coordinate: the best of some candidates, given the earlier g."""
    if coordinate == 0:
        return 1
    earlier = [_multiplier(n, index, j) for j in range(coordinate)]
    tries = min(max(_EVALUATIONS // n, _FEWEST_TRIES), _MOST_TRIES)
    drawn = np.random.default_rng([index, coordinate]).integers(1, n, 8 * tries).tolist()
    coprime = [g for g in drawn if math.gcd(g, n) == 1] or [1]
    product = np.ones(n)
    for g in earlier:
        _worst_error(product, g, True)
    return min(coprime[:tries], key=lambda g: _worst_error(product, g, False))


@compiled
def _worst_error(product: Array, g: int, keep: bool) -> float:
    """n (1 + e²), for the rule's worst-case integration error e once multiplier g is added."""
    n, stratum, total = len(product), 0, 0.0
    for i in range(n):
        u = stratum * (1 / n)
        term = product[i] * (1 + _WEIGHT * 2 * math.pi**2 * (u * u - u + 1 / 6))
        total += term
        if keep:
            product[i] = term
        stratum += g - n * (stratum + g >= n)
    return total


@compiled
def _modulo(whole: float, n: float) -> float:
    """`whole` mod n in floating point, which vectorises and is exact below 2⁵⁰."""
    return whole - n * np.floor((whole + 0.5) * (1 / n))


@compiled
def _shifted(points: Array, g: int, shift: float, out: Array) -> None:
    n = float(len(points))
    stratum = np.floor(shift * n)
    within = shift * n - stratum
    for p in range(len(points)):
        out[p] = min((_modulo(points[p] * g + stratum, n) + within) * (1 / n), 1 - 2.0**-53)


@compiled
def _deal(values: Array, points: Array, g: int, shift: int, out: Array) -> None:
    strata = out.view(np.int64)
    for p in range(len(points)):
        strata[p] = np.int32(_modulo(points[p] * g + shift, float(len(points))))
    for p in range(len(points)):
        out[p] = values[np.uintp(strata[p])]


def golden_sequence(count: int) -> Array:
    """Multiples of the golden ratio, modulo 1. Any stretch of them is spread evenly over [0, 1)."""
    return np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
