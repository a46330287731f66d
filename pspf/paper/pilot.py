"""The bias pilot of Kleppe and Skaug (section 3.3.1): a Gaussian mixture in place of the prior.

The criterion sees the swarm only through M x, so pilots are fitted there, after standardising.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array, Indices, inverse_root, mean_and_cov, moments, whiten

from .em import RIDGE, two_component_em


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

    EM starts from two Gaussians that lie a little apart on the swarm's leading axis, or from a
    narrow and a wide Gaussian if the swarm has heavy tails. The fit is a smooth function of the
    particles' positions.

    Parameters
    ----------
    iterations : int
        The number of EM iterations.
    subsample : int
        The pilot is fitted to at most this many particles.
    """

    iterations: int = 4
    subsample: int = 2048

    def __post_init__(self) -> None:
        for name in ("iterations", "subsample"):
            object.__setattr__(self, name, arguments.whole_number(name, getattr(self, name)))

    def _fit(self, points: Array, sd: Array, axis: Array) -> Components:
        """Fit the columns of `points` (k, n), which are about standard once divided by `sd`."""
        return Components(*two_component_em(points, sd, axis, self.iterations))


@dataclass(frozen=True)
class MixturePilot:
    """A richer and much slower pilot: scikit-learn's `GaussianMixture`, run to convergence.

    Parameters
    ----------
    components : int or "bic"
        The number of components; "bic" takes the best of one to five.
    subsample : int
        The pilot is fitted to at most this many particles.
    """

    components: int | str = "bic"
    subsample: int = 4096

    def __post_init__(self) -> None:
        object.__setattr__(self, "subsample", arguments.whole_number("subsample", self.subsample))
        if self.components != "bic":
            count = arguments.whole_number('components, unless "bic",', self.components)
            object.__setattr__(self, "components", count)

    def _fit(self, points: Array, sd: Array, axis: Array) -> Components:
        from sklearn.mixture import GaussianMixture

        points = points.T / sd
        distinct = len(np.unique(points, axis=0))
        if distinct == 1:
            return Components(np.ones(1), points[:1] * sd, np.zeros((1, len(sd), len(sd))))
        counts = range(1, 6) if isinstance(self.components, str) else [self.components]
        fits = [
            GaussianMixture(count, reg_covar=RIDGE, max_iter=500, random_state=0).fit(points)
            for count in sorted({min(count, distinct) for count in counts})
        ]
        best = min(fits, key=lambda fit: fit.bic(points))
        return Components(best.weights_, best.means_, best.covariances_).transformed(np.diag(sd))


#: A user's pilot is a function from the particles' M x, (n, d_y), to (weights, means, covs).
Pilot = EMPilot | MixturePilot | Callable[[Array], Any]


def check_pilot(pilot: Any) -> None:
    if isinstance(pilot, type) or not (
        isinstance(pilot, EMPilot | MixturePilot) or callable(pilot)
    ):
        raise TypeError(f"pilot must be EMPilot(), MixturePilot() or a function, not {pilot!r}")


def call_pilot(pilot: Callable[[Array], Any], points: Array) -> Components:
    """Run a user's pilot and check what it returns."""
    result = pilot(points)
    if not isinstance(result, tuple | list) or len(result) != 3:
        raise ValueError(f"the pilot must return (weights, means, covs), not {result!r}")
    weights, means, covs = (arguments.finite("the pilot's result", part) for part in result)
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
        arguments.covariance("each of the pilot's covariances", cov, singular=True)
    return Components(weights, means, covs)


@lru_cache(maxsize=8)
def spread_indices(n: int, m: int) -> Indices:
    """A fixed stratified sample of m of n indices.

    Equally spaced indices could fall in step with a pattern in the particles' order.
    """
    return ((np.arange(m) + np.random.default_rng(0).random(m)) * (n / m)).astype(np.intp)


def thin(u: Array, m: int, variances: Array | None = None) -> Array:
    """At most m columns of `u`, adjusted to have the mean and covariance of all its columns.

    Without the adjustment the criterion would take the subsample's noise for bias. Rows that
    are known to be centred and uncorrelated may come with their `variances`.
    """
    if u.shape[1] <= m:
        return u
    part = u.take(spread_indices(u.shape[1], m), axis=1)
    mean, cov = mean_and_cov(u) if variances is None else (np.zeros(len(u)), np.diag(variances))
    factor = inverse_root(cov)[1]
    white = whiten(*moments(part.T)[1:])[0]
    return factor @ white + mean[:, None] if len(white) == factor.shape[1] else part
