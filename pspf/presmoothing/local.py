"""The update of `PSPFPlus`: a window around y, then a Gaussian for each cluster inside it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, Indices, apply, centred, moments, normalise
from pspf.numerics.mixture import Mixture
from pspf.statespace.frame import Frame
from pspf.statespace.observation import Measurement, Noise

from .criterion import CriterionValues, check_b
from .gaps import beyond_gap
from .kernel import Cloud, smoothed
from .pilot import Components
from .window import Ladder, climb, squared_width, window

#: A particle with less than this share of the largest weight is dropped.
_NEGLIGIBLE = 1e-14


class Local:
    """A swarm `x` (n, D) and a linear measurement, prepared so that any b is cheap to try.

    Parameters
    ----------
    carried : int
        How many leading coordinates are the state; any others came from augmentation.
    freedom : float
        How many random numbers each particle took, or inf unless all were drawn evenly.
    weights : (n,) array, optional
        Of a swarm that was steered toward y.

    Attributes
    ----------
    points, residual : (k, n) and (k,) arrays
        Each particle's M (x − μ̂), and y − M μ̂, in the axes of `frame`.
    shares : (K, n) array
        Each particle's weight in each cluster.
    roughness : float
        The swarm's squared skewness and kurtosis, which `divide` takes to be explained.
    """

    def __init__(
        self,
        x: Array,
        measurement: Measurement,
        carried: int,
        freedom: float,
        weights: Array | None = None,
    ) -> None:
        self.measurement, self.carried, self.freedom = measurement, carried, freedom
        self.steered, (mean, deviations, cov) = weights is not None, moments(x, weights)
        weights = np.full(len(x), 1 / len(x)) if weights is None else weights
        self.swarm = Cloud(0.0, mean, cov, deviations, weights)
        self.frame = frame = Frame(cov, measurement)
        self.residual = frame.residuals(mean[None, :])[0]
        self.shares, self.roughness = weights[None, :], 0.0

    @lazy
    def points(self) -> Array:
        return apply(self.frame.projection, self.swarm.deviations)

    @lazy
    def state(self) -> Cloud:
        return (
            self.swarm if self.carried == len(self.swarm.mean) else self.swarm.leading(self.carried)
        )

    @property
    def hidden(self) -> Array:
        """The whitened state, unless `points` say all of it."""
        whole = len(self.residual) >= len(self.swarm.mean)
        return self.points[:0] if whole else self.state.white

    def shape_score(self) -> float:
        """S of the state, or of the signal if that is less Gaussian."""
        if self.carried == len(self.swarm.mean):
            return self.swarm.shape[0]
        # Apart, since even a slight curve would leave a remainder of any shape between them.
        spread, k = self.frame.spread, len(self.residual)
        signal = Cloud(0.0, np.zeros(k), np.diag(spread), self.points, self.swarm.weights)
        return max(self.state.shape[0], signal.shape[0])

    def divide(self, memberships: Array) -> None:
        """Give each cluster a Gaussian of its own. A column of `memberships` (K, n) sums to one."""
        shares = memberships * self.swarm.weights
        self.shares = shares[shares.sum(axis=1) > 0]
        for stale in "ladder", "surprise":
            vars(self).pop(stale, None)

    @lazy
    def ladder(self) -> Ladder:
        """The rungs that are worth trying. In many dimensions no window improves on a Gaussian."""
        if (
            len(self.residual) > 2
            and len(self.shares) == 1
            and not (self.roughness or self.steered)
        ):
            return Ladder(*np.array([[0], [0], [len(self.swarm.weights)], [math.inf], [0], [0]]))
        return self._climb(whole=self.steered)

    def _climb(self, whole: bool) -> Ladder:
        swarm = self.points, self.hidden, self.residual, self.frame.spread, self.shares
        return climb(*swarm, self.freedom, self.carried, self.roughness, whole)

    def window(self, b: float) -> tuple[Array, float]:
        """The window at each particle over its largest value, and the log of that value."""
        out = np.empty(len(self.swarm.weights))
        return out, window(self.points, self.residual, self.frame.spread, squared_width(b), out)

    def clouds(self, b: float) -> Iterator[Cloud]:
        """Each cluster as the window weighs it, in two if a curved h(x) meets y twice."""
        if not b and len(self.shares) == 1:
            yield self.swarm
            return
        (seen, log_top), points = self.window(b), self.swarm.deviations
        for share in self.shares:
            weights, upper = share * seen, None
            kept = np.flatnonzero(weights > _NEGLIGIBLE * weights.max())
            if b and self.carried < len(points):
                upper = beyond_gap(points[: self.carried].take(kept, axis=1), weights.take(kept))
            for side in (kept,) if upper is None else (kept[upper], kept[~upper]):
                yield self._cloud(side, weights.take(side), log_top)

    def _cloud(self, members: Indices, weights: Array, log_top: float) -> Cloud:
        mass, points = weights.sum(), self.swarm.deviations.take(members, axis=1)
        mean, deviations, cov = centred(points, weights := weights / mass)
        return Cloud(log_top + math.log(mass), self.swarm.mean + mean, cov, deviations, weights)

    def at(self, b: float, inflation: float = 1.0) -> tuple[Mixture, float, float]:
        """p̂(x | y), log p̂(y) and the particles that count, with each Gaussian's `inflation`."""
        remainder = self.measurement
        if b:
            rest = np.sqrt(1 - 1 / (1 + squared_width(b) * self.frame.spread))
            noise = Noise(rest[:, None] * self.frame.rotation, remainder.noise.log_peak)
            remainder = remainder._replace(noise=noise)

        def updated(cloud: Cloud) -> Cloud:
            frame = self.frame if cloud is self.swarm else Frame(cloud.cov, remainder)
            return cloud.updated(frame, self.carried, inflation, corrected=0 < b < 1)

        return smoothed(map(updated, self.clouds(b)), len(self.swarm.weights))

    def smoothed(self, b: float) -> Mixture:
        """The prior times the window."""
        clouds = [cloud.leading(self.carried) for cloud in self.clouds(b)]
        return smoothed(clouds, len(self.swarm.weights))[0]

    def pilot_of_y(self, b: float) -> Components:
        """The Gaussians that are fitted inside the window, for M x."""
        log_masses, means, covs = (
            np.array([getattr(cloud, part) for cloud in self.clouds(b)])
            for part in ("log_mass", "mean", "cov")
        )
        assert self.measurement.matrix is not None
        return Components(normalise(log_masses)[0], means, covs).transformed(
            self.measurement.matrix
        )

    def criterion(self, b: ArrayLike) -> CriterionValues:
        """The ladder's errors in the units of p(y)², joined by straight lines in their logs."""
        at, ladder = check_b(b), self._whole_ladder
        unit = 2 * (ladder.log_evidence[self.ladder.best] + self.measurement.noise.log_peak)
        bias, variance = (
            unit + np.interp(at, ladder.b, np.log(np.maximum(part, 1e-9)))
            for part in (ladder.squared_bias, ladder.variance)
        )
        total = np.log(np.maximum(ladder.squared_bias + ladder.variance, 1e-9))
        return CriterionValues(at, bias, variance, unit + np.interp(at, ladder.b, total))

    @lazy
    def _whole_ladder(self) -> Ladder:
        """The rungs that the choice was made from, then those that it had no need to try."""
        tried, whole = self.ladder, self._climb(whole=True)
        if len(tried.b) == 1:
            return whole
        parts = zip(tried, whole, strict=True)
        return Ladder(*(np.append(ours, rest[len(ours) :]) for ours, rest in parts))

    @property
    def clusters(self) -> int:
        return len(self.shares)

    @lazy
    def surprise(self) -> float:
        """The root mean square distance of y from the nearest cluster, in standard deviations."""
        if len(self.shares) == 1:
            squares = self.residual.dot(self.residual / (1 + self.frame.spread))
        else:
            centres = self.points.dot(self.shares.T) / (masses := self.shares.sum(axis=1))
            within = np.diag(1 + self.frame.spread) - (centres * masses) @ centres.T
            errors = self.residual[:, None] - centres
            squares = (errors * np.linalg.solve(within, errors)).sum(axis=0).min()
        return math.sqrt(max(squares, 0) / len(self.residual))

    def particles(self) -> Array:
        """The states that it was given, (n, d_x)."""
        return (self.swarm.deviations + self.swarm.mean[:, None])[: self.carried].T
