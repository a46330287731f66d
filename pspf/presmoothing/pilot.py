"""The bias pilot: a Gaussian mixture that stands in for the unknown prior (section 3.3.1).

The criterion sees the swarm only through M x, so pilots are fitted there, after standardising.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..numerics import checks
from ..numerics.linalg import Array, Indices, cholesky, moments, vectorised, whiten

#: Added to each variance, so that a component which holds a single point stays a density.
RIDGE = 1e-6


class Components(NamedTuple):
    """A Gaussian mixture with weights (J,), means (J, k) and covariances (J, k, k)."""

    weights: Array
    means: Array
    covs: Array

    def transformed(self, matrix: Array, shift: Array | float = 0.0) -> "Components":
        """The mixture of `matrix @ x + shift`."""
        return Components(
            self.weights, self.means @ matrix.T + shift, matrix @ self.covs @ matrix.T
        )


@dataclass(frozen=True)
class EMPilot:
    """The paper's pilot: two components, from a few iterations of EM.

    It starts from the two halves of a Gaussian, cut across the swarm's leading axis, and is smooth
    in the particles' positions.

    Parameters
    ----------
    iterations : int
    subsample : int
        The most particles that it looks at.
    """

    iterations: int = 4
    subsample: int = 4096

    def __post_init__(self) -> None:
        for name in ("iterations", "subsample"):
            object.__setattr__(self, name, checks.whole_number(name, getattr(self, name)))

    def _fit(self, u: Array, axis: Array) -> Components:
        k = len(u)
        mixture = Components(np.empty(2), np.empty((2, k)), np.empty((2, k, k)))
        _two_component_em(thin(u, self.subsample), axis, self.iterations, *mixture)
        return mixture


@dataclass(frozen=True)
class MixturePilot:
    """A richer and much slower pilot: scikit-learn's `GaussianMixture`, run to convergence.

    Parameters
    ----------
    components : int or "bic"
        The number of components; "bic" takes the best of one to five.
    subsample : int
        The most particles that it looks at.
    """

    components: int | str = "bic"
    subsample: int = 4096

    def __post_init__(self) -> None:
        object.__setattr__(self, "subsample", checks.whole_number("subsample", self.subsample))
        if self.components != "bic":
            count = checks.whole_number('components, unless "bic",', self.components)
            object.__setattr__(self, "components", count)

    def _fit(self, u: Array, axis: Array) -> Components:
        from sklearn.mixture import GaussianMixture

        points = thin(u, self.subsample).T
        distinct = len(np.unique(points, axis=0))
        if distinct == 1:
            return Components(np.ones(1), points[:1].copy(), np.zeros((1, len(u), len(u))))
        counts = range(1, 6) if isinstance(self.components, str) else [self.components]
        fits = [
            GaussianMixture(count, reg_covar=RIDGE, max_iter=500, random_state=0).fit(points)
            for count in sorted({min(count, distinct) for count in counts})
        ]
        best = min(fits, key=lambda fit: fit.bic(points))
        return Components(best.weights_, best.means_, best.covariances_)


#: A function as pilot takes the particles' M x, (n, d_y), and returns (weights, means, covs).
Pilot = EMPilot | MixturePilot | Callable[[Array], Any]


def check_pilot(pilot: Any) -> None:
    if isinstance(pilot, type) or not (
        isinstance(pilot, EMPilot | MixturePilot) or callable(pilot)
    ):
        raise TypeError(f"pilot must be EMPilot(), MixturePilot() or a function, not {pilot!r}")


def call_pilot(pilot: Callable[[Array], Any], points: Array) -> Components:
    """Run a user's pilot and check what it returns."""
    weights, means, covs = (checks.finite("the pilot's result", part) for part in pilot(points))
    count, k = weights.size, points.shape[1]
    if k == 1 and means.shape == covs.shape == (count,):
        means, covs = means[:, None], covs[:, None, None]
    expected, given = (
        ((count,), (count, k), (count, k, k)),
        (weights.shape, means.shape, covs.shape),
    )
    if given != expected:
        raise ValueError(f"the pilot must return arrays of shapes {expected}, not {given}")
    if (weights < 0).any() or abs(weights.sum() - 1) > 1e-6:
        raise ValueError(f"the pilot's weights must be probabilities, not {weights}")
    for cov in covs:
        checks.covariance("each of the pilot's covariances", cov, singular=True)
    return Components(weights, means, covs)


@lru_cache(maxsize=8)
def spread_indices(n: int, m: int) -> Indices:
    """A fixed choice of m of n particles, one from each stretch, that follows no period."""
    return ((np.arange(m) + np.random.default_rng(0).random(m)) * (n / m)).astype(np.intp)


def thin(u: Array, m: int) -> Array:
    """At most m columns of `u`, adjusted to have the mean and covariance of them all.

    Without the adjustment the criterion would take the subsample's noise for bias.
    """
    if u.shape[1] <= m:
        return u
    part = u.take(spread_indices(u.shape[1], m), axis=1)
    mean, _, cov = moments(u.T)
    factor = whiten(np.eye(len(u)), cov)[1]
    white = whiten(*moments(part.T)[1:])[0]
    return factor @ white + mean[:, None] if len(white) == factor.shape[1] else part


@vectorised
def _logistic(x: float) -> float:
    """1 / (1 + exp(-x)) to about 1e-11, with no library call that would stop vectorisation."""
    z = min(max(-x, -40.0), 40.0) * (1 / 128)
    power = 1.0
    for order in range(11, 0, -1):
        power = 1 + power * z * (1 / order)
    for _ in range(7):
        power *= power
    return 1 / (1 + power)


@vectorised
def _two_component_em(
    u: Array, axis: Array, iterations: int, weights: Array, means: Array, covs: Array
) -> None:
    """EM on the columns of `u` (k, m), written into `weights`, `means` and `covs`."""
    k, m = u.shape
    half = math.sqrt(2 / math.pi)  # the mean of half a standard normal
    for c in range(2):
        weights[c] = 0.5
        for j in range(k):
            means[c, j] = (2 * c - 1) * half * axis[j]
            for i in range(k):
                covs[c, i, j] = (i == j) - half * half * axis[i] * axis[j]

    factor, work, share = np.empty((k, k)), np.empty((k, m)), np.empty((2, m))
    for _ in range(iterations):
        for c in range(2):  # E step: the log of weight times density, by forward substitution
            cholesky(covs[c], factor)
            level = math.log(weights[c])
            for j in range(k):
                factor[j, j] = max(factor[j, j], 1e-8)
                level -= math.log(factor[j, j])
            for p in range(m):
                share[c, p] = level
            for j in range(k):
                centre, scale = means[c, j], 1 / factor[j, j]
                for p in range(m):
                    work[j, p] = (u[j, p] - centre) * scale
                for i in range(j):
                    slope = factor[j, i] * scale
                    for p in range(m):
                        work[j, p] -= slope * work[i, p]
                for p in range(m):
                    share[c, p] -= 0.5 * work[j, p] * work[j, p]
        for p in range(m):
            share[0, p] = _logistic(share[0, p] - share[1, p])
        for p in range(m):
            share[1, p] = 1 - share[0, p]

        for c in range(2):  # M step
            count = 1e-15
            for p in range(m):
                count += share[c, p]
            weights[c] = count / m
            for j in range(k):
                total = 0.0
                for p in range(m):
                    total += share[c, p] * u[j, p]
                means[c, j] = centre = total / count
                for p in range(m):
                    work[j, p] = u[j, p] - centre
                for i in range(j + 1):
                    total = 0.0
                    for p in range(m):
                        total += share[c, p] * work[j, p] * work[i, p]
                    covs[c, i, j] = covs[c, j, i] = total / count + RIDGE * (i == j)
