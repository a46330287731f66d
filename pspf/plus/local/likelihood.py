"""Local likelihood at any one b: a window around y, and a Gaussian for each cluster inside it.

`window.py` has the idea, and `bandwidth.py` the choice of b.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics.lattice_rule import golden_sequence
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import ROUNDING, Array, Indices, apply, centred, moments, normalise
from pspf.numerics.mixture import Mixture
from pspf.paper.criterion import CriterionValues, check_b
from pspf.paper.pilot import Components
from pspf.presmoothing.clusters.gaps import beyond_gap
from pspf.statespace.observation import Measurement, Noise

from .bandwidth import BandwidthGrid, bandwidth_grid
from .posterior import WeightedSample, smoothed
from .window import Signals, squared_width, window


class LocalLikelihood:
    """The local likelihood estimate of the prior near y, and its update by y, for any b.

    It plays the part that `ShrunkKernel` has in the paper's filter. The swarm `x` is (n, D), and
    the `measurement` is linear and Gaussian. What does not depend on b is computed once.

    Parameters
    ----------
    carried : int
        How many leading coordinates are the state; the rest are an appended h(x).
    qmc_dimension : float
        As in `Prediction`.
    weights : (n,) array, optional
        The importance weights of a swarm that was pooled from several.

    Attributes
    ----------
    points, residual : (k, n) and (k,) arrays
        Each particle's M (x − μ̂), and y − M μ̂, in the axes of `axes`.
    shares : (K, n) array
        Each particle's weight in each cluster.
    non_normality : float
        The swarm's squared skewness and kurtosis, as far as its clusters do not explain them.
    """

    def __init__(
        self,
        x: Array,
        measurement: Measurement,
        carried: int,
        qmc_dimension: float,
        weights: Array | None = None,
    ) -> None:
        self.measurement, self.carried, self.qmc_dimension = measurement, carried, qmc_dimension
        self.steered = weights is not None
        mean, deviations, cov = moments(x, weights)
        weights = np.full(len(x), 1 / len(x)) if weights is None else weights
        self.swarm = WeightedSample(0.0, mean, cov, deviations, weights)
        self.axes = axes = KalmanAxes(cov, measurement)
        self.residual = axes.residuals(mean[None, :])[0]
        self.shares, self.non_normality = weights[None, :], 0.0

    @lazy
    def points(self) -> Array:
        return apply(self.axes.projection, self.swarm.deviations)

    @lazy
    def state(self) -> WeightedSample:
        return (
            self.swarm if self.carried == len(self.swarm.mean) else self.swarm.leading(self.carried)
        )

    @property
    def hidden(self) -> Array:
        """The whitened state, or no rows if M x determines the state."""
        whole = len(self.residual) >= len(self.swarm.mean)
        return self.points[:0] if whole else self.state.white

    def shape_score(self) -> float:
        """The `Shape.score` of the state, or of the appended h(x) if that is larger."""
        if self.carried == len(self.swarm.mean):
            return self.swarm.shape.score
        # If x and h(x) were whitened together, the residual of even a slightly curved h would
        # become a coordinate that is far from Gaussian.
        spread, k = self.axes.spread, len(self.residual)
        signal = WeightedSample(0.0, np.zeros(k), np.diag(spread), self.points, self.swarm.weights)
        return max(self.state.shape.score, signal.shape.score)

    def divide(self, memberships: Array) -> None:
        """Give each cluster a Gaussian of its own. A column of `memberships` (K, n) sums to one."""
        # Each particle is drawn into one cluster, so the posterior is no larger than the swarm.
        count, n = memberships.shape
        labels = (memberships.cumsum(axis=0)[:-1] < golden_sequence(n) + ROUNDING).sum(axis=0)
        shares = (labels == np.arange(count)[:, None]) * self.swarm.weights
        self.shares = shares[shares.sum(axis=1) > 0]
        for stale in "grid", "surprise":
            vars(self).pop(stale, None)

    @lazy
    def grid(self) -> BandwidthGrid:
        """The b to try: only 0 for a Gaussian swarm and a y of three or more dimensions."""
        one_gaussian = len(self.shares) == 1 and not (self.non_normality or self.steered)
        if len(self.residual) > 2 and one_gaussian:
            return BandwidthGrid.of_one_gaussian(len(self.swarm.weights))
        return self._grid(whole=self.steered)

    def _grid(self, whole: bool) -> BandwidthGrid:
        signals = Signals(self.points, self.residual, self.axes.spread, self.shares, self.hidden)
        return bandwidth_grid(signals, self.qmc_dimension, self.carried, self.non_normality, whole)

    def window(self, b: float) -> tuple[Array, float]:
        """The window at each particle over its largest value, and the log of that value."""
        out = np.empty(len(self.swarm.weights))
        return out, window(self.points, self.residual, self.axes.spread, squared_width(b), out)

    def samples(self, b: float) -> Iterator[WeightedSample]:
        """Each cluster as the window weighs it, cut in two where h(x) = y has two roots."""
        if not b and len(self.shares) == 1:
            yield self.swarm
            return
        (seen, log_top), points = self.window(b), self.swarm.deviations
        if len(self.shares) > 1:
            vars(self).pop("points", None)  # as large as the swarm, and made again if needed
        for share in self.shares:
            weights, upper = share * seen, None
            kept = np.flatnonzero(weights > ROUNDING * weights.max())
            if b and self.carried < len(points):
                upper = beyond_gap(points[: self.carried].take(kept, axis=1), weights.take(kept))
            for side in (kept,) if upper is None else (kept[upper], kept[~upper]):
                yield self._sample(side, weights.take(side), log_top)

    def _sample(self, members: Indices, weights: Array, log_top: float) -> WeightedSample:
        mass, points = weights.sum(), self.swarm.deviations.take(members, axis=1)
        weights = weights / mass
        mean, deviations, cov = centred(points, weights)
        return WeightedSample(
            log_top + math.log(mass), self.swarm.mean + mean, cov, deviations, weights
        )

    def at(self, b: float, inflation: float = 1.0) -> tuple[Mixture, float, float]:
        """p̂(x | y), log p̂(y) and the effective sample size. `inflation` scales prior variances."""
        remainder = self.measurement
        if b:
            rest = np.sqrt(1 - 1 / (1 + squared_width(b) * self.axes.spread))
            noise = Noise(rest[:, None] * self.axes.rotation, remainder.noise.log_peak)
            remainder = remainder._replace(noise=noise)

        def updated(sample: WeightedSample) -> WeightedSample:
            axes = self.axes if sample is self.swarm else KalmanAxes(sample.cov, remainder)
            return sample.updated(axes, self.carried, inflation, corrected=0 < b < 1)

        return smoothed(map(updated, self.samples(b)), len(self.swarm.weights))

    def smoothed(self, b: float) -> Mixture:
        """The prior times the window."""
        samples = [sample.leading(self.carried) for sample in self.samples(b)]
        return smoothed(samples, len(self.swarm.weights))[0]

    def pilot_of_y(self, b: float) -> Components:
        """The Gaussians that are fitted inside the window, for M x."""
        log_masses, means, covs = (
            np.array([getattr(sample, part) for sample in self.samples(b)])
            for part in ("log_mass", "mean", "cov")
        )
        assert self.measurement.matrix is not None
        return Components(normalise(log_masses)[0], means, covs).transformed(
            self.measurement.matrix
        )

    def criterion(self, b: ArrayLike) -> CriterionValues:
        """The grid's errors in the units of p(y)², joined by straight lines in their logs."""
        at, grid = check_b(b), self._whole_grid
        unit = 2 * (grid.log_evidence[self.grid.best] + self.measurement.noise.log_peak)
        bias, variance = (
            unit + np.interp(at, grid.b, np.log(np.maximum(part, 1e-9)))
            for part in (grid.squared_bias, grid.variance)
        )
        total = np.log(np.maximum(grid.squared_bias + grid.variance, 1e-9))
        return CriterionValues(at, bias, variance, unit + np.interp(at, grid.b, total))

    @lazy
    def _whole_grid(self) -> BandwidthGrid:
        """The grid that b was chosen from, extended by the narrower windows that were skipped."""
        tried, whole = self.grid, self._grid(whole=True)
        if len(tried.b) == 1:
            return whole
        parts = zip(tried, whole, strict=True)
        return BandwidthGrid(*(np.append(ours, rest[len(ours) :]) for ours, rest in parts))

    @property
    def clusters(self) -> int:
        return len(self.shares)

    @lazy
    def surprise(self) -> float:
        """The root mean square distance of y from the nearest cluster, in standard deviations."""
        if len(self.shares) == 1:
            squares = self.residual.dot(self.residual / (1 + self.axes.spread))
        else:
            centres = self.points.dot(self.shares.T) / (masses := self.shares.sum(axis=1))
            within = np.diag(1 + self.axes.spread) - (centres * masses) @ centres.T
            errors = self.residual[:, None] - centres
            squares = (errors * np.linalg.solve(within, errors)).sum(axis=0).min()
        return math.sqrt(max(squares, 0) / len(self.residual))

    def particles(self) -> Array:
        """The predictive particles, (n, d_x)."""
        return (self.swarm.deviations + self.swarm.mean[:, None])[: self.carried].T
