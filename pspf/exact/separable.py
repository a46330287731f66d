"""The exact filter for independent coordinates: a product of one grid filter for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Gridded, Mixture
from pspf.statespace.observation import Measurement, Observation, measure

from .quadrature import Quadrature

#: The number of sampled points that a `Product` offers as its `means`.
_POINTS = 2048


@dataclass(frozen=True, eq=False, repr=False)
class Product(Mixture):
    """A distribution of independent coordinates, each held on its own grid.

    `masses` and `nodes` hold all the grids end to end, with their `sizes` and cell `widths`.
    Moments, quantiles, marginals and the density are computed from the grids. The full product grid
    would be far too large to list, so `means` is only a Latin hypercube sample from it.
    """

    masses: Array
    nodes: Array
    sizes: Array
    widths: Array

    @classmethod
    def of(cls, parts: Sequence[Mixture]) -> "Product":
        levels = _latin_hypercube(len(parts))
        points = np.hstack([part.quantile(u) for part, u in zip(parts, levels, strict=True)])
        return cls(
            np.full(_POINTS, 1 / _POINTS),
            points,
            np.zeros((len(parts),) * 2),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.array([len(part.weights) for part in parts]),
            np.array([getattr(part, "width", 0.0) for part in parts]),
        )

    @lazy
    def parts(self) -> list[Mixture]:
        cuts, point = self.sizes.cumsum()[:-1], np.zeros((1, 1))
        masses, nodes = np.split(self.masses, cuts), np.split(self.nodes, cuts)
        grids = zip(masses, nodes, self.widths, strict=True)
        return [Gridded(p, x, point, h) if h else Mixture(p, x, point) for p, x, h in grids]

    @lazy
    def _moments(self) -> tuple[Array, Array]:
        variances = [part.total_cov.item() for part in self.parts]
        return np.hstack([part.mean for part in self.parts]), np.diag(variances)

    def marginal(self, coordinates: int | Sequence[int]) -> Mixture:
        chosen = [self.parts[j] for j in np.atleast_1d(coordinates)]
        return chosen[0] if len(chosen) == 1 else Product.of(chosen)

    def _density(self, points: Array) -> Array:
        return np.prod([p.density(x) for p, x in zip(self.parts, points.T, strict=True)], axis=0)

    def _quantiles(self, levels: Array, j: int) -> Array:
        return self.parts[j].quantile(levels)[:, 0]


@lru_cache(maxsize=4)
def _latin_hypercube(d: int) -> Array:
    levels = np.tile((np.arange(_POINTS) + 0.5) / _POINTS, (d, 1))
    return np.random.default_rng(0).permuted(levels, axis=1)


@dataclass(frozen=True)
class Separable:
    """The exact filter for d independent copies of a model with one coordinate.

    `part` is the filter of one copy, and `observation` is the observation of one copy.
    """

    part: Quadrature
    observation: Observation
    d: int

    def start(self) -> Mixture:
        return Product.of([self.part.start()] * self.d)

    def step(
        self, previous: Mixture, measurement: Measurement | None, t: int
    ) -> tuple[Mixture, float]:
        row = np.full(self.d, np.nan)
        if measurement is not None:
            assert measurement.density is not None
            row = measurement.density.row
        steps = [
            self.part.step(previous.marginal(j), measure(self.observation, row[[j]], t, 1), t)
            for j in range(self.d)
        ]
        parts, increments = zip(*steps, strict=True)
        return Product.of(parts), sum(increments)
