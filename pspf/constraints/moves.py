"""The constraints that every transition obeys, as far as a large sample of transitions shows.

Two kinds are found: linear equations, such as a fixed total or a coordinate that is another's lag;
and signs, of a coordinate or of its change.
"""

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.support import Support

from .relations import ROUNDING, LinearRelations


class Equations:
    """The linear equations that hold between each state `x` and where it `moved`."""

    def __init__(self, x: Array, moved: Array, support: Support | None) -> None:
        self._pairs = pairs = LinearRelations(np.hstack([x, moved]))
        linear = pairs.varies & (np.tile(support.periods, 2) == 0 if support else True)
        self._violation = pairs.violation(linear)
        self._free = np.flatnonzero(linear[: x.shape[1]])
        if support:
            self._free = np.setdiff1d(self._free, support.categories)

    def enforce(self, earlier: Array, later: Array) -> Array:
        """The states nearest to `earlier` that the equations allow before the states `later`."""
        if not (self._violation.any() and len(self._free)):
            return earlier
        scores = (np.hstack([earlier, later]) - self._pairs.mean) / self._pairs.sd
        left, sizes, right = np.linalg.svd(self._violation[:, self._free], full_matrices=False)
        firm = sizes > 1e-4  # skip equations that concern `later` alone
        shifts = scores @ self._violation @ left[:, firm] / sizes[firm] @ right[firm]
        earlier = earlier.copy()
        earlier[:, self._free] -= shifts * self._pairs.sd[self._free]
        return earlier


class Signs:
    """The signs that each coordinate and its change have kept in all the moves seen so far."""

    def __init__(self, d: int) -> None:
        #: Four blocks of d flags: the coordinate was never negative, its change was never negative,
        #: the coordinate was never positive, and its change was never positive.
        self.kept = np.ones(4 * d, bool)

    def see(self, x: Array, moved: Array) -> None:
        self.kept &= ~self.broken(x, moved).any(axis=0)

    def broken(self, earlier: Array, later: Array) -> Array:
        """Which of the kept signs each move from `earlier` to `later` breaks, (m, 4 d)."""
        change, slack = later - earlier, ROUNDING * np.abs(later)
        return np.hstack([earlier < 0, change < -slack, earlier > 0, change > slack]) & self.kept
