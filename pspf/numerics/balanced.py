"""Moment matching: normal draws with exact sample moments, behind NumPy's Generator.

This is `PSPF(draws="balanced")`. It takes its quasi-Monte Carlo points from the lattice rules that
`qmc` uses. But `qmc` keeps each single draw exact, whereas moment matching adjusts every draw by
O(n^(−1/2)), continuously in the particles' positions.
"""

import math
from typing import Any

import numpy as np

from .lattice_rule import uniforms_along
from .linalg import Array, moments, whiten

#: In each step, each particle's first draws come from the lattice, up to this many.
_LATTICE_ROWS = 3
#: Balancing costs one degree of freedom per constraint, so it needs this many particles for each.
_PARTICLES_PER_CONSTRAINT = 8
#: New draws are made uncorrelated with the swarm and earlier draws, up to this many rows.
_MEMORY = 64


class BalancedGenerator(np.random.Generator):
    """A Generator that balances each normal draw which has one row per particle.

    Such a draw gets a sample mean of exactly zero, a unit sample covariance, and no sample
    correlation with the swarm or with earlier draws. If the swarm has one coordinate, the draws
    follow a lattice rule along it. Every other distribution and shape is drawn as usual.
    """

    def __init__(self, rng: np.random.Generator, n: int, swarm: Array | None = None) -> None:
        super().__init__(rng.bit_generator)
        self._plain, self._n = rng, n
        self._basis = np.empty((0, n)) if swarm is None else whiten(*moments(swarm)[1:])[0]
        # Only one dimension has an order that is continuous in the particles' positions.
        self._line = swarm[:, 0] if swarm is not None and swarm.shape[1] == 1 else None
        self._lattice_rows_used = 0

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        shape = () if size is None else tuple(size) if np.iterable(size) else (size,)
        rows = math.prod(shape[1:])
        needed = _PARTICLES_PER_CONSTRAINT * (1 + rows + len(self._basis))
        if shape[:1] != (self._n,) or out is not None or not rows or self._n < needed:
            return self._plain.standard_normal(size, dtype, out)
        z = self._raw(rows)
        z -= z.sum(axis=1, keepdims=True) / self._n
        z -= np.dot(z @ self._basis.T / self._n, self._basis)
        z = whiten(z, z @ z.T / self._n)[0]
        if len(self._basis) + rows <= _MEMORY:
            self._basis = np.concatenate([self._basis, z])
        return np.ascontiguousarray(z.T, dtype=dtype).reshape(shape)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        natural = np.broadcast_shapes(np.shape(loc), np.shape(scale))
        if (size is None and not natural) or np.any(np.less(scale, 0)):
            return self._plain.normal(loc, scale, size)
        z = self.standard_normal(natural if size is None else size)
        z *= np.asarray(scale)
        z += np.asarray(loc)
        return z

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return self._plain.spawn(n_children)

    def _raw(self, rows: int) -> Array:
        from scipy.special import ndtri

        used = self._lattice_rows_used
        count = min(rows, _LATTICE_ROWS - used)
        if self._line is None or not count:
            return self._plain.standard_normal((rows, self._n))
        self._lattice_rows_used += count
        u = uniforms_along(self._plain, self._n, range(used, used + count))
        z = np.empty((rows, self._n))
        z[:count, self._line.argsort(kind="stable")] = ndtri(np.maximum(u, 1e-16))
        self._plain.standard_normal(out=z[count:])
        return z
