"""Systematic resampling (Kitagawa, 1996; Carpenter, Clifford and Fearnhead, 1999).

A mixture is sampled by picking its components systematically and adding a draw from the kernel.
"""

import numpy as np

from pspf.numerics.balanced import BalancedGenerator
from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array, Indices, root
from pspf.numerics.mixture import Mixture, Swarm


def ancestors(weights: Array, n: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling: n indices, with each count within 1 of n times its weight."""
    return systematic(weights, n, rng.random())


def systematic(weights: Array, n: int, offset: float) -> Indices:
    """The component at each of the levels (i + 1 − offset) / n, for an `offset` in [0, 1]."""
    chosen = np.zeros(n + 2, np.intp)
    _pick(weights, n / np.add.reduce(weights), offset, chosen)
    return chosen[:n]


@compiled
def _pick(weights: Array, scale: float, end: float, chosen: Indices) -> None:
    # Slot i goes to the first component that ends after it, so count the components that end
    # before.
    for p in range(len(weights) - 1):
        end += scale * weights[p]
        chosen[np.uintp(min(int(end), len(chosen) - 1))] += 1
    count = 0
    for i in range(len(chosen)):
        count += chosen[i]
        chosen[i] = count


def resample(mixture: Mixture, n: int, rng: np.random.Generator, balanced: bool = False) -> Array:
    """n draws (n, d) from the mixture. A `Swarm` of n particles is returned unchanged."""
    if isinstance(mixture, Swarm) and len(mixture.means) == n:
        return mixture.means
    chosen = ancestors(mixture.weights, n, rng)
    if not np.count_nonzero(mixture.cov):
        return mixture.means.take(chosen, axis=0)
    if balanced:
        rng = BalancedGenerator(rng, n, mixture.means.T.take(chosen, axis=1).T)
    x = rng.standard_normal((n, len(mixture.cov))).dot(root(mixture.cov).T)
    _add_chosen(x, np.ascontiguousarray(mixture.means.T, float), chosen)
    return x


@compiled
def _add_chosen(x: Array, columns: Array, chosen: Indices) -> None:
    for p in range(len(x)):
        for j in range(len(columns)):
            x[p, j] += columns[j, chosen[p]]
