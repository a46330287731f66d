"""Adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert 2012).

Each round draws parameter values from a proposal that is fitted to the weighted points so far.
Every point is weighted as if it came from the mixture of all the rounds' proposals. So all the runs
are used, and a point that a poor early proposal made unlikely does not keep a huge weight. A
filter's unbiased estimate may replace the true likelihood: its noise only makes the weights more
variable.
"""

from typing import Any, NamedTuple

import numpy as np

from pspf.inference.parallel import no_warnings, one_blas_thread
from pspf.numerics.linalg import Array, Indices, effective_size, normalise
from pspf.resampling.ordinary import ancestors

from .shear import Shear, straighten

#: The degrees of freedom of each Student component of the proposal, and the most components.
_DEGREES, _COMPONENTS = 5, 12
#: The degrees of freedom, the weight and the relative scale of one wide, heavy-tailed component,
#: which guards against huge importance weights (Hesterberg 1995).
_DEFENSIVE_DEGREES, _DEFENSIVE_SHARE, _DEFENSIVE_SCALE = 2, 0.1, 1.3


class StudentMixture:
    """A mixture of Student distributions, with a wide, defensive component for the tails."""

    def __init__(self, weights: Array, means: Array, covs: Array) -> None:
        self.modes, mean = len(weights), weights @ means
        cov = np.tensordot(weights, covs, 1) + (means - mean).T * weights @ (means - mean)
        self._weights = np.append((1 - _DEFENSIVE_SHARE) * weights, _DEFENSIVE_SHARE)
        self._means = np.vstack([means, mean])
        self._roots = np.linalg.cholesky(np.concatenate([covs, [_DEFENSIVE_SCALE**2 * cov]]))
        self._degrees = np.append(np.full(len(weights), _DEGREES), _DEFENSIVE_DEGREES)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        k = ancestors(self._weights, count, rng)
        z = rng.standard_normal((count, self._means.shape[1]))
        z *= np.sqrt(self._degrees[k] / rng.chisquare(self._degrees[k]))[:, None]
        return self._means[k] + np.einsum("nij,nj->ni", self._roots[k], z)

    def log_density(self, points: Array) -> Array:
        from scipy.stats import multivariate_t

        terms = []
        parts = self._weights, self._means, self._roots, self._degrees
        for weight, mean, root, degrees in zip(*parts, strict=True):
            if weight:  # whiten first, or SciPy would reject very unequal scales as singular
                z = np.linalg.solve(root, (points - mean).T).T
                standard = multivariate_t.logpdf(z, np.zeros(len(mean)), df=degrees)
                terms.append(np.log(weight) - np.log(root.diagonal()).sum() + standard)
        return np.logaddexp.reduce(terms, axis=0)


class ShearedProposal(NamedTuple):
    """A `StudentMixture` that is bent by `shears` to follow a curved posterior, and then scaled."""

    straight: StudentMixture
    mean: Array
    root: Array
    shears: list[Shear]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        z = self.straight.draw(count, rng)
        for shear in reversed(self.shears):
            z = z + shear.shift(z)
        return self.mean + z @ self.root.T

    def log_density(self, points: Array) -> Array:
        z = np.linalg.solve(self.root, (points - self.mean).T).T
        for shear in self.shears:
            z = z - shear.shift(z)
        return (
            self.straight.log_density(np.clip(z, -1e100, 1e100)) - np.linalg.slogdet(self.root)[1]
        )


class WeightedSample:
    """Every point so far, with its normalised weight."""

    def __init__(self, p: int) -> None:
        self.points, self.weights, self.log_evidence = np.empty((0, p)), np.empty(0), -np.inf
        self.log_target = np.empty(0)
        self._rounds: list[tuple[StudentMixture | ShearedProposal, int]] = []
        self._moments: list[tuple[Array, Array]] = []

    def add(
        self, proposal: StudentMixture | ShearedProposal, points: Array, log_target: Array
    ) -> None:
        self._rounds.append((proposal, len(points)))
        self.points = np.vstack([self.points, points])
        self.log_target = np.append(self.log_target, log_target)
        if np.isinf(self.log_target).all():
            raise ValueError("the model failed at every value near the posterior's mode")
        terms = [np.log(count) + each.log_density(self.points) for each, count in self._rounds]
        self._log_proposal = np.logaddexp.reduce(terms, axis=0)
        self.weights, self.log_evidence = normalise(self.log_target - self._log_proposal)
        mean = self.weights @ self.points
        self._moments.append((mean, np.sqrt(self.weights @ (self.points - mean) ** 2)))

    @property
    def drift(self) -> float:
        """The largest change of a mean or an sd over the last two rounds, in sds."""
        if len(self._moments) < 3:
            return np.inf
        before, now = np.array(self._moments[-3]), np.array(self._moments[-1])
        return float(np.max(np.abs(now - before) / (now[1] + 1e-300)))

    @property
    def ess(self) -> float:
        """How many independent draws the points are worth."""
        return effective_size(self.weights) if len(self.weights) else 0.0

    @property
    def pareto_shape(self) -> float:
        """The shape of a generalised Pareto fitted to the largest weights.

        Above 0.7, importance sampling is unreliable (Vehtari and others 2024).
        """
        from scipy.stats import genpareto

        count = int(min(len(self.weights) / 5, 3 * np.sqrt(len(self.weights))))
        threshold, *largest = np.sort(self.weights)[-count - 1 :] / self.weights.max()
        with no_warnings():
            return float(genpareto.fit(largest - threshold + 1e-12, 0.3, floc=0)[0])

    def resample(self, count: int, rng: np.random.Generator) -> Indices:
        """Equally weighted picks in random order, but with the repeats of a point side by side."""
        order = rng.permutation(len(self.weights))
        return order[ancestors(self.weights[order], count, rng)]

    def proposal(self, modes: int, rng: np.random.Generator) -> StudentMixture | ShearedProposal:
        """A mixture fitted to the weighted points, with at least `modes` components.

        Half of the weight comes from a tempered, and so wider, posterior. That puts components at
        the ends of a curved ridge, so that the next round explores farther along it.
        """
        from sklearn.mixture import GaussianMixture

        p = self.points.shape[1]
        enough = min(6 * (p + 1), np.isfinite(self.log_target).sum())
        if enough <= p + 1:
            return self._rounds[-1][0]
        flattened = self.log_target / (1 + 3 / np.sqrt(p))
        parts = [
            _capped(logs - self._log_proposal, enough) for logs in (self.log_target, flattened)
        ]
        weights = np.mean(parts, axis=0)
        ess, mean = effective_size(weights), weights @ self.points
        root = np.linalg.cholesky((self.points - mean).T * weights @ (self.points - mean))
        picks, repeats = np.unique(ancestors(weights, 2000, rng), return_counts=True)
        z = np.linalg.solve(root, (self.points[picks] - mean).T).T
        z, shears = straighten(z, repeats / repeats.sum(), np.linalg.inv(root).T)
        count = int(np.clip(ess // enough, modes, _COMPONENTS))
        options: dict[str, Any] = {"init_params": "k-means++", "random_state": 0, "reg_covar": 1e-8}
        with no_warnings(), one_blas_thread():
            found = GaussianMixture(count, **options).fit(np.repeat(z, repeats, axis=0))
        # The covariance of a component with few effective points is unreliable, so it is widened by
        # a share of the average covariance.
        usual = np.tensordot(found.weights_, found.covariances_, 1)
        covs = found.covariances_ + usual / (1 + ess * found.weights_ / 2)[:, None, None]
        return ShearedProposal(
            StudentMixture(found.weights_, found.means_, covs), mean, root, shears
        )


def _capped(log_weights: Array, enough: int) -> Array:
    """Normalised weights.

    If their effective sample size is below `enough`, the `enough` largest are made equal.
    """
    weights = normalise(log_weights.copy())[0]
    if effective_size(weights) < enough:
        weights = normalise(np.minimum(log_weights, np.sort(log_weights)[-enough]))[0]
    return weights
