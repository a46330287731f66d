"""Rank-one lattice rules: n points that fill a cube far more evenly than random ones.

Coordinate j of point i lies in stratum (i g_j + s_j) mod n of the unit interval. The shifts s_j are
random, so each point alone is uniform. SciPy's quasi-random engines suit only some n, or would have
to be stored, where a lattice is one addition for each number.
"""

import math
from functools import lru_cache

import numpy as np

from .compiler import compiled
from .linalg import Array

#: How many different rules there are for each n. Steps take turns, so that no two in a row align.
RULES = 8
_MOST_ROWS = 24
#: Each coordinate's importance in the error that the search minimises.
_IMPORTANCE = 0.15


def rows_for(n: int) -> int:
    """How many coordinates n points can fill. With more, some would be near copies of others."""
    return min(n // 24, _MOST_ROWS)


@lru_cache(maxsize=4096)
def multiplier(n: int, rule: int, row: int) -> int:
    """g for one coordinate: of some candidates, the one that does best beside the earlier ones."""
    if row == 0:
        return 1
    earlier = [multiplier(n, rule, j) for j in range(row)]
    tries = min(max(2**19 // n, 3), 48)
    drawn = np.random.default_rng([rule, row]).integers(1, n, 8 * tries).tolist()
    coprime = [g for g in drawn if math.gcd(g, n) == 1] or [1]
    product = np.ones(n)
    for g in earlier:
        _worst_error(product, g, True)
    return min(coprime[:tries], key=lambda g: _worst_error(product, g, False))


@compiled
def _worst_error(product: Array, g: int, keep: bool) -> float:
    """Σ_i Π_j (1 + γ 2π² B₂(u_ij)), the worst squared error over smooth functions, plus one."""
    n, stratum, total = len(product), 0, 0.0
    for i in range(n):
        u = stratum * (1 / n)
        term = product[i] * (1 + _IMPORTANCE * 2 * math.pi**2 * (u * u - u + 1 / 6))
        total += term
        if keep:
            product[i] = term
        stratum += g - n * (stratum + g >= n)
    return total


@compiled
def deal(values: Array, g: int, stratum: int, out: Array) -> None:
    """out[i] = values[(i g + stratum) mod n], for both halves of i at once to keep busy."""
    n = len(values)
    half, other = n // 2, (stratum + n // 2 * g) % n
    for i in range(half):
        out[i], out[np.uintp(half + i)] = values[np.uintp(stratum)], values[np.uintp(other)]
        stratum += g - n * (stratum + g >= n)
        other += g - n * (other + g >= n)
    if n % 2:
        out[n - 1] = values[other]
