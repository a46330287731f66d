"""Pick components by weight, then draw from each."""

import numpy as np

from ..numerics.balanced import BalancedGenerator
from ..numerics.linalg import Array, Indices, apply, root
from ..numerics.mixture import Mixture, Swarm


def ancestors(weights: Array, n: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling: n indices, each appearing within one of n times its weight."""
    ends = weights.cumsum()
    ends *= n / ends[-1]
    ends += rng.random()
    # Slot i goes to the first component that ends after it, so count the ones that end before.
    return np.bincount(ends[:-1].astype(np.intp), minlength=n)[:n].cumsum()


def resample(mixture: Mixture, n: int, rng: np.random.Generator, balanced: bool = False) -> Array:
    """n draws (n, d) from the mixture. A swarm of that size is returned as it is."""
    if isinstance(mixture, Swarm) and len(mixture.means) == n:
        return mixture.means
    chosen = ancestors(mixture.weights, n, rng)
    if not mixture.cov.any():
        return mixture.means.take(chosen, axis=0)
    x = mixture.means.T.take(chosen, axis=1)
    source = BalancedGenerator(rng, n, x.T) if balanced else rng
    x += apply(root(mixture.cov), source.standard_normal((n, len(x))).T)
    return x.T
