"""Gaussian mixtures with one shared covariance: the posterior that each filter hands on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .lazy import lazy
from .linalg import LOG_2PI, Array, effective_size, mean_and_cov, root, whiten
from .streams import Seed, seed_key

#: A particle is worth keeping if resampling picks it with about this chance or more.
_PICKABLE = 1e-3


def squared_bandwidth(n: float, d: int) -> float:
    """Silverman's (1986) h² for the kernel h² Σ: the best for the density of a Gaussian sample."""
    return (4 / ((d + 2) * n)) ** (2 / (d + 4))


@dataclass(frozen=True, eq=False, repr=False)
class Mixture:
    """A mixture of Gaussians that share one covariance. Particles are the case `cov = 0`.

    Attributes
    ----------
    weights : (n,) array that sums to one
    means : (n, d) array
    cov : (d, d) array
        The covariance of each component. That of the whole mixture is `total_cov`.

    Examples
    --------
    >>> two = Mixture(np.array([0.5, 0.5]), np.array([[-1.0], [3.0]]), np.array([[1.0]]))
    >>> two.mean, two.total_cov, two.quantile(0.25).round(3)
    (array([1.]), array([[5.]]), array([-1.]))
    """

    weights: Array
    means: Array
    cov: Array

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.weights)} components, mean={self.mean})"

    @lazy
    def _moments(self) -> tuple[Array, Array]:
        mean, between = mean_and_cov(self.means.T, self.weights)
        return mean, between + self.cov

    @property
    def mean(self) -> Array:
        """The mean of the whole mixture, (d,)."""
        return self._moments[0]

    @property
    def total_cov(self) -> Array:
        """The covariance of the whole mixture, (d, d)."""
        return self._moments[1]

    @property
    def ess(self) -> float:
        """The effective sample size of the weights, 1 / sum(weights²)."""
        return effective_size(self.weights)

    def marginal(self, coordinates: int | Sequence[int]) -> "Mixture":
        """The mixture of one coordinate, or of several."""
        keep = np.atleast_1d(coordinates)
        return Mixture(self.weights, self.means[:, keep], self.cov[np.ix_(keep, keep)])

    def sample(self, n: int, seed: Seed = None) -> Array:
        """n independent draws, (n, d). `seed` is an int, a Generator or None."""
        n, rng = arguments.whole_number("n", n), np.random.default_rng(seed_key(seed))
        chosen = rng.choice(len(self.weights), n, p=self.weights / self.weights.sum())
        return self.means[chosen] + self._kernel_draws(n, rng)

    def _kernel_draws(self, n: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((n, len(self.cov))) @ root(self.cov).T

    def density(self, points: ArrayLike) -> Array:
        """The density at `points`, (m, d); in one dimension a flat array will do."""
        d = len(self.cov)
        at = arguments.finite("points", points)
        at = at.reshape(-1, d) if at.ndim < 2 and d in (1, at.size) else at
        if at.ndim != 2 or at.shape[1] != d:
            raise ValueError(f"points must have shape (m, {d}), not {at.shape}")
        return self._density(at)

    def _density(self, points: Array) -> Array:
        from scipy.spatial.distance import cdist

        if not root(self.cov).diagonal().all():
            raise ValueError("this mixture has no density: its components' covariance is singular")
        centres, factor = whiten((self.means - self.mean).T, self.cov)
        at = whiten((points - self.mean).T, self.cov)[0].T
        blocks = np.array_split(at, 1 + len(at) * len(self.weights) // 2**20)
        sums = [
            np.exp(-0.5 * cdist(part, centres.T, "sqeuclidean")) @ self.weights for part in blocks
        ]
        log_scale = np.log(factor.diagonal()).sum() + len(factor) * LOG_2PI / 2
        return np.concatenate(sums) * np.exp(-log_scale)

    def quantile(self, q: ArrayLike) -> Array:
        """The `q`-quantiles of each coordinate, with shape `q.shape + (d,)`."""
        levels = arguments.levels("q", q)
        columns = [self._quantiles(levels.ravel(), j) for j in range(len(self.cov))]
        return np.stack(columns, axis=-1).reshape(*levels.shape, len(self.cov))

    def _quantiles(self, levels: Array, j: int) -> Array:
        from scipy.optimize import brentq
        from scipy.special import ndtr

        centres, sd = self.means[:, j], np.sqrt(self.cov[j, j])
        if sd <= 1e-14 * np.abs(centres).max():
            return np.quantile(centres, levels, weights=self.weights, method="inverted_cdf")
        u = (centres - self.mean[j]) / sd

        def excess(at: float, level: float) -> float:
            return float(ndtr(at - u) @ self.weights - level)

        found = [brentq(excess, u.min() - 40, u.max() + 40, (q,), maxiter=500) for q in levels]
        return self.mean[j] + sd * np.array(found)


class Swarm(Mixture):
    """Equally weighted particles, which need no resampling."""

    def __init__(self, x: Array) -> None:
        super().__init__(np.full(len(x), 1 / len(x)), x, np.zeros((x.shape[1],) * 2))


@dataclass(frozen=True, eq=False, repr=False)
class Regularised(Mixture):
    """A kernel-smoothed posterior, with the unsmoothed (`bare`) particles to fall back on.

    Smoothing creates new states, and a model may refuse such a state for a reason that the swarm
    does not reveal.
    """

    bare_weights: Array
    bare_states: Array

    @classmethod
    def of(cls, smoothed: Mixture, bare: Mixture | None) -> Mixture:
        """`smoothed`, with those of the `bare` particles that resampling could pick."""
        if bare is None:
            return smoothed
        kept = np.flatnonzero(bare.weights > _PICKABLE / len(bare.weights))
        weights, states = bare.weights[kept], bare.means.take(kept, axis=0)
        return cls(smoothed.weights, smoothed.means, smoothed.cov, weights / weights.sum(), states)

    @property
    def smoothed(self) -> Mixture:
        """The posterior without the bare particles, as a `Swarm` where possible."""
        if self.cov.any() or np.ptp(self.weights):
            return Mixture(self.weights, self.means, self.cov)
        return Swarm(self.means)

    @property
    def bare(self) -> Mixture:
        return Mixture(self.bare_weights, self.bare_states, np.zeros_like(self.cov))


@dataclass(frozen=True, eq=False, repr=False)
class Gridded(Mixture):
    """A smooth density in one dimension, held as the masses of sorted cells of one `width`."""

    width: float

    def marginal(self, coordinates: int | Sequence[int]) -> Mixture:
        super().marginal(coordinates)  # refuses a coordinate that does not exist
        return self

    def _kernel_draws(self, n: int, rng: np.random.Generator) -> Array:
        return self.width * (rng.random((n, 1)) - 0.5)

    def _density(self, points: Array) -> Array:
        return np.interp(points[:, 0], self.means[:, 0], self.weights / self.width, 0, 0)

    def _quantiles(self, levels: Array, j: int) -> Array:
        return np.interp(levels, self.weights.cumsum(), self.means[:, 0] + self.width / 2)
